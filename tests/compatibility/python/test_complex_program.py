"""A user's program with complex systems. It is never edited."""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle

LINE = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(40, 40))
K = sp.csr_array(sp.kronsum(LINE, LINE))
A = K + 0.05j * sp.eye_array(1600)
B = np.exp(1j * np.arange(1600))


def solves(matrix, x, b):
    is_small = np.linalg.norm(b - matrix @ x) <= 1e-8 * np.linalg.norm(b)
    return is_small and x.dtype == np.complex128 and x.shape == b.shape


def test_the_matrix_or_the_vector_may_be_complex():
    for matrix, b in [(A, B), (A, B.real), (K, B), (A.astype(np.complex64), np.c_[B, B.conj()])]:
        assert solves(matrix, vcycle.solve(matrix, b), b)


def test_a_sweep_of_frequencies():
    solver = vcycle.Solver(K, nullspace=np.ones(1600))
    x = solver.solve(B)
    for frequency in (0.01, 0.02):
        matrix = K + 1j * frequency * sp.eye_array(1600)
        solver.update(matrix, nullspace=np.ones(1600, complex))
        x = solver.solve(B, x0=x)
        assert solves(matrix, x, B) and solver.report.levels[0]["unknowns"] == 1600


def test_a_named_cycle_preconditions_scipy():
    for form in ("sum", "real-part", "real-form"):
        cycle = vcycle.Solver(A, complex_form=form).aspreconditioner()
        x, failed = sla.gmres(A, B, M=cycle, rtol=1e-9)
        assert not failed and cycle.dtype == np.complex128 and solves(A, x, B)
    assert solves(A, vcycle.solve(A.conj(), B.conj(), complex_form="difference").conj(), B)
    assert solves(A, vcycle.solve(A, B, krylov="cocg"), B)
