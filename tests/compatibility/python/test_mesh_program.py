"""A user's program that tells of its mesh. It is never edited."""

import numpy as np
import scipy.sparse as sp

import vcycle


def squares(cells):
    """curl curl on a grid of squares, with its gradient and the coordinates of its vertices."""
    step = sp.diags([-1.0, 1.0], [0, 1], shape=(cells, cells + 1))
    inner, outer = sp.eye(cells), sp.eye(cells + 1)
    gradient = sp.vstack([sp.kron(outer, step), sp.kron(step, outer)], format="csr")
    curl = sp.hstack([-sp.kron(step, inner), sp.kron(inner, step)])
    y, x = np.divmod(np.arange((cells + 1) ** 2), cells + 1)
    return sp.csr_array(curl.T @ curl), gradient, np.c_[x, y] / cells


def assert_solves(solver, A):
    b = np.sin(np.arange(A.shape[0]))
    assert np.linalg.norm(b - A @ solver.solve(b)) <= 1.01e-8 * np.linalg.norm(b)


def test_edge_elements_real_and_complex():
    K, G, points = squares(24)
    A = K + 0.01 * sp.eye(K.shape[0])
    solver = vcycle.Solver(A, gradient=G, coordinates=points, coarsening="auxiliary-space")
    assert_solves(solver, A)
    K, G, points = squares(30)
    A = K + 0.01j * sp.eye(K.shape[0])
    solver.update(A, gradient=G, coordinates=points)
    assert_solves(solver, A)
    assert solver.report.options["coarsening"]["kind"] == "auxiliary-space"


def test_a_prolongation_makes_the_second_level():
    A = sp.diags([-1.0, 2.01, -1.0], [-1, 0, 1], shape=(999, 999))
    by_three, by_nine = (sp.kron(sp.eye(999 // k), np.ones((k, 1))) for k in (3, 9))
    solver = vcycle.Solver(A, method="multigrid", prolongation=by_three)
    assert_solves(solver, A)
    assert solver.report.levels[1]["unknowns"] == 333
    solver.update(A, prolongation=by_nine)
    assert_solves(solver, A)
    assert solver.report.levels[1]["unknowns"] == 111


def test_elements_may_be_named():
    A = sp.diags([-1.0, 2.01, -1.0], [-1, 0, 1], shape=(999, 999))
    for elements in ("ignored", "high-order", "discontinuous"):
        assert_solves(vcycle.Solver(A, coarsening={"elements": elements}), A)
