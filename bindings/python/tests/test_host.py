"""Limits on memory and threads, forks, and what the host program must live through."""

import os
import subprocess
import sys
import textwrap
from collections import deque
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import vcycle

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc, and limits that hold")
PRELUDE = """
import glob, os, resource, signal, threading
import numpy as np, scipy.sparse as sp, vcycle
line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(300, 300))
A, b = sp.csr_array(sp.kronsum(line, line)), np.ones(90_000)
def check(x):
    assert np.linalg.norm(b - A @ x) <= 1e-8 * np.linalg.norm(b)
"""


def words_of(script, **variables):
    """What a script prints in an interpreter of its own."""
    inherited = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    own = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(Path(vcycle.__file__).parents[1])}
    run = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(script)],
        env=inherited | own | variables,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


@linux
@pytest.mark.parametrize("method", ["multigrid", "direct"])
def test_under_each_cap_it_solves_or_raises_and_lives_on(method):
    outcomes = words_of(f"""
        solver = vcycle.Solver(line, method="{method}")
        for spare in [1, 4, 8, 12, 16, 24, 32, 48, 100, 700]:
            if child := os.fork():
                assert os.waitpid(child, 0)[1] == 0
                continue
            before = resource.getrlimit(resource.RLIMIT_AS)
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + spare * 2**20, before[1]))
            try:
                solver.update(A)
                x, outcome = solver.solve(b), "solved"
            except MemoryError:
                x, outcome = None, "raised"
            resource.setrlimit(resource.RLIMIT_AS, before)
            if x is None:
                solver.update(A)
                x = solver.solve(b)
            check(x)
            print(outcome, flush=True)
            os._exit(0)
    """)
    assert (len(outcomes), outcomes[0], outcomes[-1]) == (10, "raised", "solved")


@linux
def test_auto_honours_omp_num_threads():
    script = """
        vcycle.solve(A, b)
        names = [open(path).read() for path in glob.glob("/proc/self/task/*/comm")]
        print(sum(name.startswith("vcycle-") for name in names))
    """
    assert words_of(script, OMP_NUM_THREADS="1,2") == ["0"]
    assert words_of(script, OMP_NUM_THREADS="1", RAYON_NUM_THREADS="3") == ["3"]
    assert words_of(script, OMP_NUM_THREADS="many") == words_of(script)


@linux
def test_a_child_is_refused_a_busy_solver_and_can_use_any_other():
    outcomes = words_of("""
        idle = vcycle.Solver(A, threads=2)
        crawl = {"method": "single-level", "smoother": "jacobi", "krylov": "none"}
        busy = vcycle.Solver(A, **crawl, max_iterations=10**6)
        def keep_busy():
            while True:
                try:
                    busy.solve(b)
                except vcycle.ConvergenceError:
                    pass
        threading.Thread(target=keep_busy, daemon=True).start()
        status = 1
        while status:
            if not (child := os.fork()):
                signal.alarm(100)
                try:
                    busy.report
                except RuntimeError as error:
                    check(idle.solve(b))
                    del idle, busy
                    check(vcycle.solve(A, b))
                    print(error, flush=True)
                    os._exit(0)
                os._exit(1)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            assert status in (0, 1)
        os._exit(0)
    """)
    assert "forked;" in outcomes


def test_a_cycle_that_overflows_raises():
    A = 1e-100 * sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(1000, 1000))
    sweep = {"method": "single-level", "smoother": "gauss-seidel", "scaling": "none"}
    M = vcycle.Solver(A, **sweep).aspreconditioner()
    with pytest.raises(FloatingPointError, match="overflowed"):
        M @ np.full(1000, 1e250)
    with pytest.raises(ValueError, match="not finite in row 0"):
        M @ np.full(1000, np.nan)
    assert not (M @ np.zeros(1000)).any()


class Foreign:
    """As JAX's sparse arrays, it offers NumPy nothing but one element after another."""

    shape = (1000, 1000)

    def __len__(self):
        return 1000

    def __getitem__(self, index):
        pytest.fail("an element was read")


def test_an_unknown_kind_of_array_is_refused_unread():
    for A, b in [(Foreign(), [1.0]), ([Foreign()], [1.0]), ([[1.0]], Foreign())]:
        with pytest.raises(ValueError, match="Foreign, which is no known kind"):
            vcycle.solve(A, b)


def test_whatever_numpy_reads_whole_is_taken():
    dense = np.array([[4.0, 1.0], [0.0, 2.0]])

    class Tensor:
        shape = dense.shape

        def __array__(self, dtype=None, copy=None):
            return dense

    for A in [Tensor(), memoryview(dense), deque(dense), tuple(dense), dense.tolist()]:
        assert vcycle.solve(A, range(7, 5, -1)) == pytest.approx([1, 3])
