"""A user's program with transposed solves, levels and a stored solver. It is never edited."""

import pickle
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import vcycle

A = sp.diags([-1.5, 3.0, -1.0], [-1, 0, 1], shape=(60, 60), format="csr")
b = np.arange(60.0)


def test_one_solve_and_the_levels():
    solver, seen = vcycle.Solver(A, comm=None, method="multigrid"), []
    x = solver.solve(
        b, transpose=True, atol=1e-9, max_iterations=50, callback=lambda k, r: seen.append(r)
    )
    assert np.allclose(A.T @ x, b, atol=1e-4) and seen[0] == 1
    x = vcycle.solve(A, b, transpose=True, atol=1e-9, callback=lambda k, r: None)
    assert np.allclose(A.T @ x, b, atol=1e-4)
    M = solver.aspreconditioner()
    assert np.isclose(x @ (M @ b), b @ (M.T @ x))
    levels = solver.levels()
    assert isinstance(levels[0], vcycle.Level) and (levels[0].A != A).nnz == 0
    assert levels[-1].P is None and levels[-1].R is None


def test_a_stored_solver():
    solver = pickle.loads((Path(__file__).parents[1] / "stored/solver.pickle").read_bytes())
    assert np.allclose(A @ solver.solve(b), b, atol=1e-6)
    assert solver.report.options["tolerance"] == 1e-10
    assert [field["label"] for field in solver.report.fields] == [3, 4]
