"""Complex systems, against dense solves and residuals that NumPy computes."""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle

RANDOM = np.random.default_rng(1)
DENSE = RANDOM.random((6, 6)) + 1j * RANDOM.random((6, 6)) + 3 * np.eye(6)


@pytest.mark.parametrize("kind", [np.complex64, np.complex128, np.clongdouble])
@pytest.mark.parametrize("layout", ["dense", "csr", "csc", "coo", "bsr", "lil", "dia"])
def test_every_layout_and_type_matches_a_dense_solve(layout, kind):
    A, b = DENSE.astype(kind), (np.arange(12) * (1 - 2j)).astype(kind)[::2]
    given = A if layout == "dense" else sp.coo_array(A).asformat(layout)
    exact = np.linalg.solve(A.astype(complex), b.astype(complex))
    assert np.allclose(vcycle.solve(given, b), exact, rtol=1e-7, atol=0)


def test_the_solution_is_complex_if_any_input_is(poisson, misfit):
    K, b = poisson(40), RANDOM.random((1600, 2))
    solver = vcycle.Solver(K)
    assert solver.solve(b).dtype == np.float64
    x = solver.solve(b, x0=np.full(1600, 1e-3j))
    assert x.dtype == np.complex128 and misfit(K, x, b) <= 1e-8
    x = solver.solve(b @ [1, 1j])
    assert misfit(K, x, b @ [1, 1j]) == pytest.approx(solver.report.relative_residual, rel=1e-3)
    assert solver.report.reuse == "keep"


def test_an_update_may_change_between_real_and_complex(poisson, misfit):
    K, b = poisson(40), np.ones(1600)
    solver = vcycle.Solver(K, nullspace=b, tol=1e-10)
    for A, vectors in [(K * (1 + 1j), None), (K * (1 + 2j), 1j * b), (K, None), (K, 1j * b)]:
        solver.update(A, nullspace=vectors)
        x = solver.solve(b)
        assert x.dtype == A.dtype and misfit(A, x, b) <= 1e-10
        assert solver.report.options["coarsening"]["kind"] == "smoothed-aggregation"
    with pytest.raises(ValueError, match="row 0, column 0"):
        solver.update(np.array([[complex(1, np.nan)]]))
    assert misfit(K, solver.solve(b), b) <= 1e-10


def test_the_cycle_serves_scipy_and_has_an_adjoint(poisson, misfit):
    K, b = poisson(40), np.exp(1j * np.arange(1600))
    hermitian = sp.triu(K, 1) * np.exp(0.1j)
    hermitian = hermitian + hermitian.conj().T + 4 * sp.eye_array(1600)
    for A in (K, hermitian):
        cycle = vcycle.Solver(A).aspreconditioner()
        x, failed = sla.cg(A.astype(complex), b, M=cycle, rtol=1e-9, maxiter=40)
        assert not failed and misfit(A, x, b) <= 1e-8
        assert np.vdot(x, cycle @ b) == pytest.approx(np.vdot(cycle.H @ x, b))
    cycle = vcycle.Solver(K + 0.1j * sp.eye_array(1600)).aspreconditioner()
    assert np.allclose(cycle @ b.real + 1j * (cycle @ b.imag), cycle @ b)
    assert np.vdot(x, cycle @ b) == pytest.approx(np.vdot(cycle.H @ x, b))
    assert x @ (cycle @ b) == pytest.approx((cycle.T @ x) @ b)


def test_a_failure_carries_a_complex_iterate(poisson, misfit):
    A, b = poisson(40) + 0.01j * sp.eye_array(1600), np.ones(1600)
    with pytest.raises(vcycle.ConvergenceError) as failure:
        vcycle.solve(A, b, method="multigrid", max_iterations=3)
    assert misfit(A, failure.value.x, b) == pytest.approx(failure.value.report.relative_residual)


def test_the_spectrum_is_that_of_the_real_form(poisson):
    spectrum = vcycle.Solver(poisson(25) * (1 + 1j)).spectrum(2)
    assert spectrum.vectors.shape[0] == 2 * 625 and abs(spectrum.eigenvalues[0]) < 1


@pytest.mark.parametrize(
    ("A", "b", "options", "words"),
    [
        (1j * np.ones((2, 3)), [1, 1], {}, "2 × 3"),
        (sp.csc_array(1j * np.ones((2, 3))), [1, 1], {}, "2 × 3"),
        (1j * np.eye(2), [1, 1, 1], {}, "has 3 rows, but the matrix has 2"),
        (np.eye(2), [1, 1, 1j], {}, "has 3 rows, but the matrix has 2"),
        (1j * np.eye(2), [1, complex(0, np.inf)], {}, "not finite in row 1"),
        (np.eye(2), [1, complex(0, np.inf)], {}, "not finite in row 1"),
        ([[1, complex(0, np.nan)], [0, 1]], [1, 1], {}, "row 0, column 1"),
        ([[1j, 0], [0, 0]], [1, 1j], {}, "row 1 of the matrix is empty"),
        (1j * np.eye(2), [1, 1], {"nullspace": [1j, 1, 1]}, "has 3 rows, but the matrix has 2"),
        (1j * np.eye(2), [1, 1], {"complex_form": "both"}, "complex_form"),
    ],
)
def test_bad_input_names_complex_rows(A, b, options, words):
    with pytest.raises(ValueError, match=words):
        vcycle.solve(A, b, **options)


def test_nonlinear_equations_stay_real():
    with pytest.raises(ValueError, match="is complex, and must be real"):
        vcycle.newton(lambda u: u - 1, np.zeros(2), jacobian=lambda u: 1j * np.eye(2))
