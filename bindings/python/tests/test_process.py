"""Threads, signals, forks, and the examples."""

import multiprocessing
import os
import runpy
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import vcycle

EXAMPLES = sorted(Path(__file__).parents[1].glob("examples/*.py"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example(example, capsys):
    runpy.run_path(str(example))
    assert capsys.readouterr().out


@pytest.fixture
def sigint_interrupts():
    """A process that is started in the background inherits an ignored SIGINT."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("sigint_interrupts")
def test_ctrl_c_ends_a_solve_while_other_threads_run(poisson, misfit):
    A, b = poisson(400), np.ones(160_000)
    crawl = {"method": "single-level", "smoother": "jacobi", "krylov": {"kind": "cg"}}
    solver = vcycle.Solver(A, **crawl, max_iterations=100_000, tol=1e-10)
    solving = threading.Event()

    # This thread needs the GIL to send the signal.
    def interrupt():
        solving.wait()
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        solving.set()
        solver.solve(b)
    assert solver.report.status == "cancelled"
    solver.update(poisson(9))
    assert misfit(poisson(9), solver.solve(b[:81]), b[:81]) <= 1e-10


def test_threads_share_a_solver(poisson, misfit):
    A, systems = poisson(80), np.random.default_rng(2).random((8, 6400))
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(vcycle.Solver(A).solve, systems))
    assert max(misfit(A, x, b) for x, b in zip(solutions, systems, strict=True)) <= 1e-8


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_of_a_process_with_threads_gives_the_same_bits(poisson):
    A, b = poisson(300), np.ones(90_000)
    x = vcycle.solve(A, b)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(vcycle.solve, (A, b)).get(timeout=120), x)
