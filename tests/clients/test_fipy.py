import doctest

import fipy
import numpy as np
import pytest
from fipy.solvers.scipy import LinearLUSolver

import vcycle.fipy


def test_the_docstring():
    assert doctest.testmod(vcycle.fipy) == (0, 6)


def heated(solver):
    mesh = fipy.Grid2D(nx=80, ny=80, dx=1 / 80, dy=1 / 80)
    u = fipy.CellVariable(mesh, hasOld=True)
    u.constrain(1, mesh.facesLeft)
    equation = fipy.TransientTerm() == fipy.DiffusionTerm(1 + u.faceValue**2)
    for _ in range(3):
        u.updateOld()
        for _ in range(2):
            equation.sweep(u, dt=0.01, solver=solver)
    return u.value


def test_time_steps_follow_those_of_a_direct_solver():
    solver = vcycle.fipy.Solver(tolerance=1e-10, method="multigrid")
    np.testing.assert_allclose(heated(solver), heated(LinearLUSolver(tolerance=1e-12)), atol=1e-7)
    assert 0 < solver.convergence.iterations <= 15


def test_too_few_iterations_are_warned_of():
    with pytest.warns(fipy.solvers.convergence.DivergenceWarning):
        heated(vcycle.fipy.Solver(tolerance=1e-10, iterations=1, method="multigrid"))
