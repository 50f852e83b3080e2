"""Coordinates, a gradient and a prolongation, with systems that scikit-fem assembles."""

import numpy as np
import pytest
import scipy.sparse as sp
import skfem
from skfem.helpers import curl, dot
from skfem.models import laplace
from skfem.models.elasticity import linear_elasticity

import vcycle


def edge_elements(axes, cells):
    """curl curl, the mass matrix, and the keywords for their mesh."""
    ticks = axes * [np.linspace(0, 1, cells + 1)]
    if axes == 2:
        mesh = skfem.MeshTri.init_tensor(*ticks)
        basis, ends = skfem.Basis(mesh, skfem.ElementTriN1()), mesh.facets
        curls = skfem.BilinearForm(lambda u, v, _: curl(u) * curl(v))
    else:
        mesh = skfem.MeshTet.init_tensor(*ticks)
        basis, ends = skfem.Basis(mesh, skfem.ElementTetN0()), mesh.edges
        curls = skfem.BilinearForm(lambda u, v, _: dot(curl(u), curl(v)))
    vertices = sp.eye_array(mesh.nvertices, format="csr")
    gradient = vertices[ends[1]] - vertices[ends[0]]
    K, M = curls.assemble(basis), skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    assert abs(K @ gradient).max() < 1e-12 * abs(K).max()
    return K, M, {"gradient": gradient, "coordinates": mesh.p.T}


@pytest.fixture
def solved(misfit):
    def report(solver, A):
        b = A @ np.random.default_rng(0).random(A.shape[0])
        assert misfit(A, solver.solve(b), b) <= 1.01e-8
        return solver.report

    return report


def is_auxiliary(report):
    return report.options["coarsening"]["kind"] == "auxiliary-space"


@pytest.mark.parametrize("mass", [1, 0, 10j, 1 + 1e3j])
@pytest.mark.parametrize(("axes", "cells"), [(2, 40), (3, 8)])
def test_edge_elements_take_few_iterations(solved, axes, cells, mass):
    K, M, mesh = edge_elements(axes, cells)
    report = solved(vcycle.Solver(K + mass * M, method="multigrid", **mesh), K + mass * M)
    assert is_auxiliary(report) and report.iterations <= 40 and not report.warnings


@pytest.mark.parametrize("form", ["dok", "coo", "csc", "lil", "dense"])
def test_a_gradient_may_have_any_format_and_type(solved, form):
    K, M, mesh = edge_elements(2, 16)
    G = mesh["gradient"].astype(np.int8)
    mesh = {"gradient": G.toarray() if form == "dense" else G.asformat(form)} | {
        "coordinates": mesh["coordinates"].tolist()
    }
    assert is_auxiliary(solved(vcycle.Solver(K + M, method="multigrid", **mesh), K + M))


def test_the_mesh_follows_updates_and_a_refused_one_is_forgotten(solved):
    (K, M, small), (L, N, large) = edge_elements(2, 16), edge_elements(2, 20)
    solver = vcycle.Solver(K + M, method="multigrid", **small)
    with pytest.raises(ValueError, match="a row for each of the matrix's 800 edges"):
        solver.update(K + M, **large)
    for A, mesh in [(K + 2 * M, {}), (K + 1j * M, {}), (L + 1j * N, large), (L + N, {})]:
        solver.update(A, **mesh)
        assert is_auxiliary(solved(solver, A))
    assert len(solver.spectrum(2).eigenvalues) >= 2
    solver.update(K + 1e4 * M)
    report = solved(solver, K + 1e4 * M)
    assert not is_auxiliary(report) and "gradient was dropped" in report.warnings[0]


def test_newton_passes_the_mesh_to_its_linear_solves():
    K, M, mesh = edge_elements(2, 16)
    A, linear = K + M, {"coarsening": "auxiliary-space"} | mesh
    u = vcycle.newton(
        lambda u: A @ u + u**3 - 1,
        np.zeros(800),
        jacobian=lambda u: A + sp.diags(3 * u**2),
        linear=linear,
    )
    assert np.linalg.norm(A @ u + u**3 - 1) <= 1e-8 * np.sqrt(800)


def test_coordinates_give_a_beam_its_modes(solved):
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 15, 121), np.linspace(0, 1, 9))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad1()))
    A = linear_elasticity().assemble(basis)[18:, 18:]
    inputs = [{"nullspace": vcycle.rigid_body_modes(mesh.p.T[9:])}, {}]
    inputs += [{"coordinates": mesh.p.T[9:]}, {"coordinates": basis.doflocs.T[18:]}]
    modes, bare, *told = (solved(vcycle.Solver(A, method="multigrid", **it), A) for it in inputs)
    assert all(report.iterations == modes.iterations < bare.iterations for report in told)


def test_a_prolongation_leads_from_a_coarser_mesh(solved):
    coarse = skfem.Basis(skfem.MeshTri().refined(4), skfem.ElementTriP1())
    fine = skfem.Basis(coarse.mesh.refined(), skfem.ElementTriP1())
    A, P = laplace.assemble(fine) + 1e-3 * sp.eye(fine.N), coarse.probes(fine.doflocs)
    solver = vcycle.Solver(A, method="multigrid", prolongation=P)
    for _ in range(2):
        report = solved(solver, A)
        assert report.levels[1]["unknowns"] == coarse.N and report.iterations <= 15
        with pytest.raises(ValueError, match="only a real matrix"):
            solver.update(1j * A)
        with pytest.raises(ValueError, match="it is 289 × 1089, and needs a row for each"):
            solver.update(A, prolongation=P.T)
        solver.update(A)


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("gradient", lambda G: G.T, "a row for each of the matrix's 56 edges"),
        ("gradient", abs, r"row 1 \(counted from 1\) has \[1.0, 1.0\]"),
        ("gradient", lambda G: 1j * G, "the gradient is complex"),
        ("gradient", lambda _: "G.mtx", "the gradient must hold numbers"),
        ("gradient", lambda _: None, "need the gradient too"),
        ("coordinates", lambda X: X.T, "2 × 25, and need a column for each of 1 to 3 axes"),
        ("coordinates", lambda X: X[1:], "one for each of the gradient's 25 columns"),
        ("coordinates", lambda X: X[:0], "0 rows"),
        ("coordinates", lambda X: X[None], "must have 1 or 2 axes"),
        ("coordinates", lambda X: 1j * X, "coordinates is complex"),
        ("coordinates", lambda X: np.r_[X[:3], np.nan * X[3:]], "not finite in row 3"),
        ("prolongation", lambda _: np.ones((56, 1)), "neither with a `gradient`"),
    ],
)
def test_a_bad_mesh_is_refused_with_its_cause(name, spoil, words):
    K, M, mesh = edge_elements(2, 4)
    with pytest.raises(ValueError, match=words):
        vcycle.Solver(K + M, **mesh | {name: spoil(mesh.get(name))})
