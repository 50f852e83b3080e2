"""A user's program with equations in two units. It is never edited."""

import numpy as np
import scipy.sparse as sp

import vcycle


def test_a_report_gives_each_field():
    line = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(50, 50))
    A = sp.block_diag([line, 1e-12 * line], format="csr")
    solver = vcycle.Solver(A, stopping_test="auto")
    solver.solve(A @ np.ones(100))
    fields = solver.report.fields
    assert sorted((field["first_row"], field["rows"]) for field in fields) == [(0, 50), (50, 50)]
    assert all(field["residual"] <= 1e-8 for field in fields)
    assert np.allclose(vcycle.solve(A, A @ np.ones(100), stopping_test="plain")[:50], 1)


def test_a_nonlinear_report_has_warnings():
    _, report = vcycle.newton(lambda u: u**3 - 8, np.ones(3), full_output=True)
    assert list(report.warnings) == []
