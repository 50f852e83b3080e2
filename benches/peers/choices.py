"""Time vcycle's defaults beside the choices that a user could name.

    choices.py coarsening [PROBLEM ...] [--kind classical ...]
    choices.py reuse [SEQUENCE ...] [--reuse keep ...] [--filter off ...]

The defaults must be within 20 % of the best `coarsening.kind`, and on a sequence within 15 % of
the best fixed `reuse` and `filter.kind`. The exit status is 1 if they are not. Seconds are set-up
plus solve, the best of the rounds. They and convergence are taken from the command's report.
"""

import argparse
import itertools
import re
import sys

from problems import files_of, locate
from product import (
    Report,
    command_line,
    describe,
    flags_for,
    positive,
    run,
    seconds,
    task_for,
    why_not,
)
from race import FASTEST

# For each comparison: the bound on the ratio, and the flag that narrows each option that it varies.
COMPARISONS = {
    "coarsening": (1.20, {"coarsening.kind": "--kind"}),
    "reuse": (1.15, {"reuse": "--reuse", "filter.kind": "--filter"}),
}
# A choice that takes this many times the best is not run again in later rounds.
HOPELESS = 2.0


def values_of(key: str, wanted: list[str] | None) -> list[str]:
    """The named values of an option. The command lists them when it refuses another."""
    refusal = why_not(run("info", "-", "--set", f"{key}=?"))
    listed = re.findall(r"`([^`]+)`", refusal.partition("expected")[2])
    known = [value for value in listed if value != "auto"]
    if not known:
        sys.exit(f"cannot learn the values of {key}: {refusal}")
    if unknown := set(wanted or ()) - set(known):
        sys.exit(f"{key} has no value {', '.join(sorted(unknown))}; it has {', '.join(known)}")
    return wanted or known


def compare(problem: str, choices: list[tuple[str, ...]], arguments: argparse.Namespace) -> bool:
    """Prints the time of the defaults and of each choice, and says whether the bound holds."""
    folder, bound = locate(problem), COMPARISONS[arguments.comparison][0]

    def solve(choice: tuple[str, ...]) -> Report:
        flags = flags_for(folder, arguments.cores, choice)
        return run(*task_for(folder), *flags, timeout=arguments.timeout)

    reports = {choice: solve(choice) for choice in [(), *choices]}
    for _ in range(1, arguments.rounds):
        cut = HOPELESS * min(seconds(reports[choice]) for choice in choices)
        for choice, report in reports.items():
            if not choice or seconds(report) < cut:
                reports[choice] = min(report, solve(choice), key=seconds)

    print(problem)
    for choice, report in reports.items():
        print(f"  {' '.join(choice) or 'defaults':<38} {describe(report)}")
    best = min(choices, key=lambda choice: seconds(reports[choice]))
    if not reports[()]["converged"]:
        holds, figure = False, "the defaults failed"
    elif not reports[best]["converged"]:
        holds, figure = True, "only the defaults converged"
    else:
        ratio = seconds(reports[()]) / seconds(reports[best])
        holds, figure = ratio <= bound, f"{ratio:.2f} times {' '.join(best)}, at most {bound:.2f}"
    print(f"{problem}: {figure}: {'holds' if holds else 'misses'}", flush=True)
    return holds


def main() -> int:
    parser = command_line(__doc__)
    comparisons = parser.add_subparsers(dest="comparison", required=True)
    for name, (_, options) in COMPARISONS.items():
        one = comparisons.add_parser(name)
        one.add_argument("problems", nargs="*", help="names or folders; default: the race's")
        one.add_argument("--cores", type=positive, default=1)
        one.add_argument("--rounds", type=positive, default=1)
        one.add_argument("--timeout", type=positive, default=60, help="seconds a run, with reading")
        for key, flag in options.items():
            one.add_argument(flag, dest=key, action="append", help="only this; may be repeated")
    arguments = parser.parse_args()

    axes = [
        [f"{key}={value}" for value in values_of(key, getattr(arguments, key))]
        for key in COMPARISONS[arguments.comparison][1]
    ]
    problems = arguments.problems or list(FASTEST)
    if arguments.comparison == "reuse":
        singles = [name for name in problems if len(files_of(locate(name))) < 2]
        if singles and arguments.problems:
            parser.error(f"{singles[0]} is not a sequence")
        problems = [name for name in problems if name not in singles]
    held = [compare(name, list(itertools.product(*axes)), arguments) for name in problems]
    print(f"{sum(held)} of {len(held)} problems hold")
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
