"""A user's program with labels, a preconditioner matrix and operators. It is never edited."""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle


def line(diagonal):
    return sp.diags([-1.0, diagonal, -1.0], [-1, 0, 1], shape=(3, 3), format="csr")


def test_labels_and_a_preconditioner_matrix():
    given = {"fields": [4, 9, 4], "mass": np.ones(3), "preconditioner_matrix": line(2.5)}
    solver = vcycle.Solver(line(2), **given)
    assert np.allclose(solver.solve(np.ones(3)), [1.5, 2, 1.5])
    assert [field["label"] for field in solver.report.fields] == [4, 9]
    solver.update(line(3), split={"kind": "none"}, **given)
    assert np.allclose(solver.solve(np.full(3, 7)), [4, 5, 4])


def test_operators():
    b = np.full(3, 7)
    x = vcycle.solve(sla.aslinearoperator(line(3)), b, preconditioner_matrix=line(2))
    assert np.allclose(x, [4, 5, 4])
    assert np.allclose(vcycle.Solver(line(2)).solve(b, operator=lambda x: 7 * x), 1)
