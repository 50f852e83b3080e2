"""The transpose, the limits and the callback of one solve."""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle


@pytest.fixture
def skew(poisson):
    return poisson(50) + 0.5 * sp.triu(poisson(50), 1) + sp.eye_array(2500)


@pytest.mark.parametrize("of_matrix", [1, 1 + 0.3j])
@pytest.mark.parametrize("of_rhs", [1, 2j])
def test_the_transpose_is_not_conjugated(skew, misfit, of_matrix, of_rhs):
    A, b = (
        of_matrix * skew + sp.eye_array(2500),
        of_rhs * np.random.default_rng(0).random((2500, 2)),
    )
    solver = vcycle.Solver(A, method="multigrid")
    assert misfit(A.T, solver.solve(b, transpose=True), b) <= 1e-8
    assert misfit(A, solver.solve(b), b) <= 1e-8 and solver.report.reuse == "keep"
    assert misfit(A.T, vcycle.solve(A, b, transpose=True), b) <= 1e-8


def test_an_operator_is_transposed_by_its_rmatvec(skew, misfit):
    A, b = skew + 0.01 * sp.eye_array(2500, k=7), np.ones(2500)
    solver = vcycle.Solver(sla.aslinearoperator(A), preconditioner_matrix=skew)
    assert misfit(A.T, solver.solve(b, transpose=True), b) <= 1e-8
    with pytest.raises(ValueError, match="rmatvec"):
        solver.solve(b, transpose=True, operator=lambda x: A @ x)


def test_limits_hold_for_one_call(poisson, misfit):
    A, b = poisson(100), np.ones(10000)
    solver = vcycle.Solver(A, method="multigrid")
    assert 1e-5 < 100 * misfit(A, solver.solve(b, atol=1e-2), b) <= 1e-2
    assert 100 * misfit(A, solver.solve(b, tol=0, atol=1e-8), b) <= 1e-8
    with pytest.raises(vcycle.ConvergenceError) as failure:
        solver.solve(b, max_iterations=2)
    assert (failure.value.report.status, failure.value.report.iterations) == ("iteration-limit", 2)
    assert misfit(A, solver.solve(b), b) <= 1e-8
    for bad in ({"tol": 0}, {"atol": -1}, {"atol": "1"}, {"max_iterations": 1.5}, {"callback": 3}):
        with pytest.raises(ValueError, match=r"tol|max_iterations|callback"):
            solver.solve(b, **bad)


def test_a_callback_follows_the_solve_and_may_end_it(poisson):
    solver, b, seen = vcycle.Solver(poisson(100), method="multigrid"), np.ones(10000), []
    solver.solve(b, callback=lambda *progress: seen.append(progress))
    assert seen == list(enumerate(solver.report.residuals))
    with pytest.raises(ZeroDivisionError):
        solver.solve(b, callback=lambda iteration, _: 1 / (iteration - 2))
    assert solver.report.iterations == 2
    with pytest.raises(RuntimeError, match="must not use the solver"):
        solver.solve(b, callback=lambda *_: solver.report)
