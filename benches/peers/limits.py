"""Check what the command may cost beyond one solve.

    limits.py right-hand-sides    eight cost at most 4 times one, set-up included
    limits.py memory              the peak is at most 450 MB, and no more for 80 steps than for 8
    limits.py reading             Matrix Market 1.5 times as fast as SciPy, on one thread each

Each prints its figure and its bound. The exit status is 1 on a miss.
"""

import argparse
import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.io
from scipy.io import _fast_matrix_market

from problems import files_of, locate
from product import Report, command_line, flags_for, positive, run, seconds, task_for, why_not


def verdict(figure: str, bound: str, holds: bool) -> bool:
    print(f"{figure}; {bound}: {'holds' if holds else 'misses'}", flush=True)
    return holds


def converged(report: Report) -> Report:
    if not report["converged"]:
        sys.exit(f"vcycle failed, so there is no figure: {why_not(report)}")
    return report


def right_hand_sides(arguments: argparse.Namespace) -> bool:
    folder = locate(arguments.problem)
    matrix, one = files_of(folder)[0]
    first = scipy.io.mmread(one)
    with tempfile.TemporaryDirectory() as scratch:
        eight = Path(scratch, "eight.mtx")
        others = np.random.default_rng(8).random((len(first), 7))
        scipy.io.mmwrite(eight, np.hstack([first, others]))
        flags = flags_for(folder, arguments.cores)
        rounds = [
            [seconds(converged(run("solve", matrix, "--rhs", rhs, *flags))) for rhs in (one, eight)]
            for _ in range(arguments.rounds)
        ]
    few, many = np.min(rounds, axis=0)
    figure = f"eight right-hand sides {many:.2f} s, one {few:.2f} s: {many / few:.2f} times"
    return verdict(f"{arguments.problem}: {figure}", "at most 4", many <= 4 * few)


def peak_megabytes(*arguments: object) -> float:
    """The command's largest resident set. A child of this process would start from Python's."""
    with tempfile.NamedTemporaryFile("r") as kibibytes:
        launcher = ["time", "--format=%M", f"--output={kibibytes.name}"]
        converged(run(*arguments, timeout=None, launcher=launcher))
        return int(kibibytes.read()) * 1024 / 1e6


def peak_of_sequence(folder: Path, steps: int, cores: int) -> float:
    """The peak on links to a sequence's files, taken forth and back so that it has no jump."""
    files = files_of(folder.resolve())
    with tempfile.TemporaryDirectory() as scratch:
        for step, pair in enumerate(itertools.islice(itertools.cycle(files + files[::-1]), steps)):
            for letter, path in zip("Jb", pair, strict=True):
                Path(scratch, f"{letter}_{step:02}{''.join(path.suffixes)}").symlink_to(path)
        return peak_megabytes("sequence", scratch, *flags_for(folder, cores))


def memory(arguments: argparse.Namespace) -> bool:
    held = []
    if arguments.only != "sequence":
        folder = locate(arguments.problem)
        with tempfile.TemporaryDirectory() as scratch:
            flags = flags_for(folder, arguments.cores)
            peak = peak_megabytes(*task_for(folder), "--out", f"{scratch}/x", *flags)
        held.append(verdict(f"{arguments.problem}: peak {peak:.0f} MB", "at most 450", peak <= 450))
    if arguments.only != "peak":
        folder = locate(arguments.sequence)
        short, long = (peak_of_sequence(folder, steps, arguments.cores) for steps in (8, 80))
        # Two runs of one command differ by some pages, so the ratio counts to two decimals.
        ratio = round(long / short, 2)
        figure = f"80 steps {long:.1f} MB, 8 steps {short:.1f} MB: {ratio:.2f} times"
        held.append(verdict(f"{arguments.sequence}: {figure}", "at most 1.00", ratio <= 1))
    return all(held)


def reading(arguments: argparse.Namespace) -> bool:
    """vcycle's time includes building compressed rows. SciPy's is for triplets alone."""
    matrix = files_of(locate(arguments.problem))[0][0]
    # What threadpoolctl sets, if it is installed; `mmread` has no argument for it.
    _fast_matrix_market.PARALLELISM = 1
    ours, theirs = [], []
    for _ in range(arguments.rounds):
        start = time.perf_counter()
        triplets = scipy.io.mmread(matrix)
        theirs.append(time.perf_counter() - start)
        del triplets
        report = run("info", matrix, "--threads", 1)
        if "read_seconds" not in report:
            sys.exit(f"vcycle failed, so there is no figure: {why_not(report)}")
        ours.append(report["read_seconds"])
    ratio = min(theirs) / min(ours)
    figure = f"vcycle {min(ours):.3f} s, SciPy {min(theirs):.3f} s: {ratio:.2f} times as fast"
    return verdict(f"{arguments.problem}: {figure}", "at least 1.5", ratio >= 1.5)


def main() -> int:
    parser = command_line(__doc__)
    checks = parser.add_subparsers(required=True, metavar="right-hand-sides|memory|reading")
    for check in (right_hand_sides, memory, reading):
        one = checks.add_parser(check.__name__.replace("_", "-"))
        one.set_defaults(check=check)
        one.add_argument("problem", nargs="?", default="poisson3d", help="default: %(default)s")
        if check is not reading:
            one.add_argument("--cores", type=positive, default=1)
        if check is memory:
            one.add_argument("--sequence", default="soil3d", help="default: %(default)s")
            one.add_argument("--only", choices=("peak", "sequence"))
        else:
            one.add_argument("--rounds", type=positive, default=3)
    arguments = parser.parse_args()
    return int(not arguments.check(arguments))


if __name__ == "__main__":
    sys.exit(main())
