#!/usr/bin/env python3
"""Check that a change leaves every result of the command as it was, to the bit.

    oracle.py record  OLD_VCYCLE CASES ORACLE
    oracle.py compare NEW_VCYCLE CASES ORACLE [--only WORD]

Each line of CASES holds the arguments of one run, such as `solve A.mtx --set cycle=w`. A line that
starts with a number runs on so many MPI ranks. ORACLE keeps each run's exit status and JSON report
without its times: the residual histories, decisions, levels and resolved options. Cases that differ
only in the values of their residuals, as reordered arithmetic makes them, are counted apart.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MPIRUN = Path(__file__).with_name("mpirun")
TIME_LIMIT_SECONDS = 600
# A difference in one residual, and not in how many there are.
RESIDUAL = re.compile(r"\S*\.(relative_residual|residuals\[\d+\]):")


def without_times(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: without_times(item) for key, item in value.items() if "seconds" not in key}
    return [without_times(item) for item in value] if isinstance(value, list) else value


def run(vcycle: str, case: str) -> dict[str, Any]:
    words = shlex.split(case)
    launcher = [str(MPIRUN), words.pop(0)] if words[0].isdigit() else []
    command = [*launcher, vcycle, *words, "--json"]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=TIME_LIMIT_SECONDS, check=False
    )
    report = json.loads(done.stdout) if done.stdout.strip() else {"stderr": done.stderr}
    return {"exit": done.returncode, **without_times(report)}


def differences(old: Any, new: Any, place: str = "") -> Iterator[str]:
    """Where two reports differ, with both values."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif old != new:
        yield f"{place}: {old!s:.150} -> {new!s:.150}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("task", choices=["record", "compare"])
    parser.add_argument("vcycle")
    parser.add_argument("cases", type=Path)
    parser.add_argument("oracle", type=Path)
    parser.add_argument("--only", default="", help="run only the cases that contain this")
    arguments = parser.parse_args()
    lines = arguments.cases.read_text().splitlines()
    cases = [line for line in lines if line.strip() and arguments.only in line]
    if not cases:
        parser.error("there is no case to run")
    if arguments.task == "record":
        reports = {case: run(arguments.vcycle, case) for case in cases}
        arguments.oracle.write_text(json.dumps(reports))
        print(f"{len(cases)} cases recorded")
        return 0
    oracle, rounded, changed = json.loads(arguments.oracle.read_text()), 0, 0
    for case in cases:
        found = list(differences(oracle.get(case), run(arguments.vcycle, case)))
        if beyond_rounding := [line for line in found if not RESIDUAL.match(line)]:
            changed += 1
            print(f"changed: {case}", *beyond_rounding[:4], sep="\n    ", flush=True)
        elif found:
            rounded += 1
            print(f"other residuals: {case}", flush=True)
    same = len(cases) - rounded - changed
    print(f"{same} cases to the bit, {rounded} with other residuals alone, {changed} changed")
    return int(same < len(cases))


if __name__ == "__main__":
    sys.exit(main())
