"""PETSc's tutorials under the plug-in, beside PETSc's own preconditioners, on one rank.

    tutorials.py PLUGIN [ROUNDS]

It needs Debian's libpetsc-real-dev and libpetsc3.18-dev-examples. A time is the sum of PCSetUp and
KSPSolve in -log_view, and the best of the rounds.
"""

import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCES = Path("/usr/share/petsc/3.18/share/petsc/examples/src/snes/tutorials")
PROBLEMS = {
    "ex5": "-da_grid_x 5 -da_grid_y 5 -da_refine 7",
    "ex19": "-da_refine 6 -lidvelocity 100 -grashof 1e4",
}
SOLVERS = ["-ksp_type vcycle", "-pc_type vcycle", "-pc_type hypre", "-pc_type gamg", "-pc_type mg"]
# A run that takes so many times the best so far is given up, and not tried again.
PATIENCE = 15


def seconds(command: list[str], limit: float) -> float:
    """The time of the linear solver, or infinity if the run fails or exceeds the limit."""
    flags = ["-snes_converged_reason", "-log_view"]
    try:
        done = subprocess.run(
            command + flags, capture_output=True, text=True, timeout=limit, check=False
        )
    except subprocess.TimeoutExpired:
        return math.inf
    if "Nonlinear solve converged" not in done.stdout:
        return math.inf
    times = dict(re.findall(r"^(\w+) +\d+ +\S+ +(\S+)", done.stdout, re.MULTILINE))
    return float(times["PCSetUp"]) + float(times["KSPSolve"])


def main() -> None:
    plugin, rounds = Path(sys.argv[1]).resolve(), int(sys.argv[2]) if sys.argv[2:] else 3
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "PETSc"], text=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, options in PROBLEMS.items():
            program, source = f"{folder}/{name}", f"{SOURCES}/{name}.c"
            build = ["mpicc", "-O2", "-w", source, *flags.split(), "-lm", "-o", program]
            subprocess.run(build, check=True)
            best: dict[str, float] = {}
            for solver in SOLVERS * rounds:
                if best.get(solver) != math.inf:
                    command = [program, "-dll_append", str(plugin), *f"{options} {solver}".split()]
                    limit = 5 + PATIENCE * min(best.values(), default=10)
                    best[solver] = min(
                        best.get(solver, math.inf), seconds(command, min(limit, 300))
                    )
            for solver, time in best.items():
                print(f"{name:5} {solver:17} {time:6.2f} s {time / best[SOLVERS[0]]:6.1f}x")


if __name__ == "__main__":
    main()
