"""A program for mpirun, which `test_ranks.py` starts."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from mpi4py import MPI

import vcycle

comm = MPI.COMM_WORLD
line = sp.diags([-1.5, 2.5, -1.0], [-1, 0, 1], shape=(90, 90))
A, b = sp.csr_array(sp.kronsum(line, line)), np.random.default_rng(0).random(8100)
own = slice(*(8100 * rank**2 // comm.size**2 for rank in (comm.rank, comm.rank + 1)))


def assert_solves(matrix, part, rhs=b):
    x = np.concatenate(comm.allgather(part))
    assert np.linalg.norm(matrix @ x - rhs) <= 1e-8 * np.linalg.norm(rhs)


solver = vcycle.Solver(A[own], comm=comm, method="multigrid")
assert_solves(A, solver.solve(b[own]))
assert_solves(A.T, solver.solve(b[own], transpose=True))
assert_solves(A, solver.solve(1j * b[own]), 1j * b)
near = sp.csr_array(A + 0.01 * sp.eye_array(8100))
solver.update(near[own].tocsc(), preconditioner_matrix=A[own])
assert_solves(near, solver.solve(b[own]))
assert solver.report.iterations <= 30

with pytest.raises(ValueError, match="rank 1: the right-hand side must hold numbers"):
    solver.solve("b" if comm.rank == 1 else b[own])
with pytest.raises(ValueError, match="rank 0: the matrix has 8099 columns"):
    vcycle.Solver(A[own, 1:], comm=comm)
with pytest.raises(ValueError, match="without `comm`"):
    pickle.dumps(solver)
print("passed")
