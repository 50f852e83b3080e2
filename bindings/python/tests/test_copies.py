"""The levels of a hierarchy, and pickled solvers."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle


@pytest.mark.parametrize("coarsening", ["classical", "smoothed-aggregation", "black-box"])
def test_each_level_is_the_galerkin_product_of_the_one_before(poisson, coarsening):
    A = poisson(63)
    levels = vcycle.Solver(A, coarsening=coarsening, precision="double").levels()
    assert len(levels) > 1 and abs(levels[0].A - A).max() == 0
    assert (levels[-1].P, levels[-1].R) == (None, None)
    for fine, coarse in pairwise(levels):
        assert abs(fine.R @ fine.A @ fine.P - coarse.A).max() <= 1e-10 * abs(coarse.A).max()


def inputs(poisson):
    A, points = poisson(40), np.random.default_rng(0).random((1600, 2))
    halves = {"fields": np.arange(1600) // 800, "mass": np.ones(1600)}
    blocks = [{"nullspace": np.ones(800), "method": "multigrid"}, {"preconditioner": sla.splu}]
    yield A, {"coarsening": {"kind": "classical", "max_levels": 2}, "tol": 1e-5}
    yield A + 0.1j * sp.triu(A), {"nullspace": np.exp(0.01j * np.arange(1600))}
    yield A, {"coordinates": points, "prolongation": sp.kron(sp.eye_array(400), np.ones((4, 1)))}
    yield A, halves | {"split": {"kind": "lower", "blocks": blocks}}
    yield A, {"preconditioner_matrix": A + 0.01 * sp.eye_array(1600)}
    yield sla.aslinearoperator(A), {"preconditioner_matrix": A + 0.01 * sp.eye_array(1600)}


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_a_pickled_solver_repeats_the_run_to_the_bit(poisson):
    b = np.arange(1600.0)
    for A, options in inputs(poisson):
        solver = vcycle.Solver(A, **options)
        copy = pickle.loads(pickle.dumps(solver))
        assert np.array_equal(copy.solve(b), solver.solve(b)), options
        assert copy.report.options == solver.report.options


def test_a_pickle_has_the_last_matrix_and_not_the_users_array(poisson, misfit):
    A, b = poisson(30), np.ones(900)
    solver = vcycle.Solver(poisson(20), fields=np.arange(400) % 2)
    solver.update(A)
    A.data *= 2
    assert misfit(A / 2, pickle.loads(pickle.dumps(solver)).solve(b), b) <= 1e-8


def test_a_later_version_is_refused(poisson):
    state = vcycle.Solver(poisson(5)).__getstate__() | {"format_version": 2}
    with pytest.raises(ValueError, match="version 2 needs a later vcycle"):
        vcycle.Solver.__new__(vcycle.Solver).__setstate__(state)
