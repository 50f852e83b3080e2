import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle

RANDOM = np.random.default_rng(1)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("number", [np.int8, np.uint64, np.float32, np.longdouble, bool])
def test_every_format_and_number_type(form, family, number):
    dense = np.array([[4, 1, 0, 0], [0, 3, 2, 0], [0, 0, 5, 0], [1, 0, 0, 2]]).astype(number)
    b = np.array([1, 0, 3, 4]).astype(number)
    x = vcycle.solve(getattr(sp, f"{form}_{family}")(dense), b)
    assert np.allclose(x, np.linalg.solve(dense.astype(float), b.astype(float)), rtol=1e-7)


@pytest.mark.parametrize("index", [np.int16, np.uint32, np.int64, ">i4"])
def test_unsorted_duplicates_and_any_index_type_leave_the_input_alone(index):
    A = sp.csr_array(([1.0, 2.0, 2.0, 3.0], [1, 0, 0, 1], [0, 3, 4]), shape=(2, 2))
    A.indices, A.indptr = A.indices.astype(index), A.indptr.astype(index)
    assert np.allclose(vcycle.solve(A, [6, 6]), [1, 2])
    assert A.indices.tolist() == [1, 0, 0, 1]


def test_the_solution_has_the_shape_of_b(poisson, misfit):
    A, B = poisson(30), RANDOM.random((900, 3))
    solver = vcycle.Solver(A, tol=1e-11)
    assert solver.report is None
    for b in (B[:, 1], B[::-1, :1], B, np.asfortranarray(B), B[:, :0]):
        x = solver.solve(b)
        assert x.shape == b.shape
        assert not b.size or misfit(A, x, b) <= 1e-11
    guess = solver.solve(B[:, 0])
    assert solver.solve(B[:, 0], guess) is not guess
    assert solver.report.iterations == 0


def test_a_sequence_reuses_and_its_options_repeat_it(poisson, misfit):
    A, b = poisson(70), RANDOM.random(4900)
    solver = vcycle.Solver(A)
    x = solver.solve(b)
    assert np.array_equal(vcycle.solve(A, b, **solver.report.options), x)
    A.data *= 1.001
    assert np.allclose(solver.solve(b), x), "the solver holds a copy"
    solver.update(A)
    assert 1e-8 < misfit(A, solver.solve(b, tol=1e-3), b) <= 1e-3
    assert solver.report.reuse == "keep"
    assert misfit(A, solver.solve(b), b) <= 1e-8
    solver.update(poisson(5))
    assert misfit(poisson(5), solver.solve(b[:25]), b[:25]) <= 1e-8


def test_options_by_every_spelling(poisson, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('tolerance = 1e-4\ncycle = "f"\nsmoother.kind = "jacobi"\n')
    solver = vcycle.Solver(
        poisson(40),
        config=file,
        cycle="w",
        grid=(40, 40),
        krylov="gmres",
        smoother={"damping": np.float32(0.75)},
        **{"coarsening.max_levels": np.int64(3)},
    )
    solver.solve(np.ones(1600))
    chosen = solver.report.options
    assert (chosen["tolerance"], chosen["cycle"], chosen["grid"]) == (1e-4, "w", "40x40")
    assert (chosen["smoother"]["kind"], chosen["smoother"]["damping"]) == ("jacobi", 0.75)
    assert (chosen["krylov"]["kind"], chosen["coarsening"]["max_levels"]) == ("gmres", 3)


def broken():
    A = sp.csc_array(np.eye(2))
    A.indices[1] = 7
    return A


@pytest.mark.parametrize(
    ("A", "b", "options", "words"),
    [
        (np.ones((2, 3)), [1, 1], {}, "2 × 3"),
        (np.eye(2), [1, 1, 1], {}, "has 3 rows"),
        (np.eye(2), [1, np.nan], {}, "not finite in row 1"),
        ([[1, np.inf], [0, 1]], [1, 1], {}, "row 0, column 1"),
        ([[0, 0], [0, 1]], [1, 1], {}, "row 0 of the matrix is empty"),
        (np.eye(2), ["a", "b"], {}, "must hold numbers"),
        (np.eye(2), np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        (np.eye(2), 1.0, {}, "1 or 2 axes"),
        (None, [1, 1], {}, "NoneType"),
        (sla.aslinearoperator(np.eye(2)), [1, 1], {}, "needs its entries"),
        (broken(), [1, 1], {}, "position 1"),
        (np.eye(2), [1, 1], {"tol": -1}, "tolerance"),
        (np.eye(2), [1, 1], {"tol": 1e-12, "tolerance": 0.1}, "`tolerance` is given twice"),
        (np.eye(2), [1, 1], {"smoothr": "ilu"}, "did you mean `smoother.kind`"),
        (np.eye(2), [1, 1], {"config": "absent.toml"}, "absent.toml"),
        (np.eye(2), [1, 1], {"nullspace": np.ones(3)}, "has 3 rows"),
        (np.eye(2), [1, 1], {"x0": np.ones((2, 2))}, "2 guesses"),
    ],
)
def test_bad_input_names_its_cause(A, b, options, words):
    with pytest.raises(ValueError, match=words):
        vcycle.solve(A, b, **options)


def test_not_converging_keeps_the_report_and_the_best_iterate(poisson, misfit):
    A, b = poisson(40), np.ones(1600)
    with pytest.raises(vcycle.ConvergenceError, match="iteration limit") as caught:
        vcycle.solve(A, b, method="multigrid", max_iterations=2)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.report.status, error.report.iterations) == ("iteration-limit", 2)
    assert misfit(A, error.x, b) == pytest.approx(error.report.relative_residual)


@pytest.mark.parametrize("method", [sla.cg, sla.gmres, sla.bicgstab, sla.bicg])
def test_scipy_takes_the_preconditioner(poisson, misfit, method):
    A, b = poisson(60), RANDOM.random(3600)
    x, _ = method(A, b, M=vcycle.Solver(A).aspreconditioner(), rtol=1e-11, maxiter=15)
    assert misfit(A, x, b) < 1e-10


@pytest.mark.parametrize("coarsening", [None, "aggregation", "classical"])
def test_the_preconditioner_is_fixed_and_linear(poisson, coarsening):
    M = vcycle.Solver(poisson(60), coarsening=coarsening).aspreconditioner()
    r, s = RANDOM.random((2, 3600))
    assert np.allclose(M @ (r - 3 * s), M @ r - 3 * (M @ s), rtol=0, atol=1e-10)
    assert np.array_equal(M @ r, (M @ np.column_stack([s, r]))[:, 1])


def test_the_spectrum_is_that_of_the_dense_error_operator(poisson):
    A = poisson(14)
    options = {"smoother": {"kind": "jacobi", "damping": 1.3}, "coarsening.coarsest_size": 20}
    solver = vcycle.Solver(A, method="multigrid", **options)
    spectrum = solver.spectrum(1)
    error = np.eye(196) - solver.aspreconditioner() @ A.toarray()
    assert abs(spectrum.eigenvalues[0]) == pytest.approx(
        np.abs(np.linalg.eigvals(error)).max(), 1e-3
    )
    assert spectrum.vectors.shape == (196, 1)
    assert "smoother.damping" in "".join(ElementTree.fromstring(spectrum._repr_html_()).itertext())


def test_a_report_draws_each_iteration_and_keeps_text_as_text(poisson):
    solver = vcycle.Solver(poisson(40), method="multigrid")
    solver.solve(np.ones(1600))
    report = solver.report
    report.warnings.append("<script>&")
    page = ElementTree.fromstring(report._repr_html_())
    assert len(page.find(".//{*}polyline").get("points").split()) == report.iterations + 1
    assert "<script>&" in list(page.itertext())


def test_a_saved_report_is_a_copy_and_names_no_private_module():
    solver = vcycle.Solver(np.eye(2))
    solver.solve([1, 1])
    report = solver.report
    report.to_dict()["options"].clear()
    assert report == solver.report
    assert b"_reports" not in pickle.dumps(vcycle.ConvergenceError("", report, np.ones(2)))
    with pytest.raises(AttributeError, match="read-only"):
        report.converged = False
    for kind, wrong in [(vcycle.Report, "{}"), (vcycle.Spectrum, report.to_dict())]:
        with pytest.raises(ValueError, match=f"no {kind.__name__}"):
            kind.from_dict(wrong)


def test_rigid_body_modes_keep_every_distance():
    points = RANDOM.random((5, 3))
    modes = vcycle.rigid_body_modes(points)
    assert np.linalg.matrix_rank(modes) == 6
    for motion in modes.T.reshape(6, 5, 3):
        assert np.allclose(((motion[1:] - motion[0]) * (points[1:] - points[0])).sum(axis=1), 0)


@pytest.mark.parametrize("krylov", ["cg", "auto"])
def test_the_preconditioner_has_a_transpose_that_follows_an_update(poisson, krylov):
    A = poisson(40)
    solver = vcycle.Solver(A, method="multigrid", krylov=krylov)
    M = solver.aspreconditioner()
    r, s = np.random.default_rng(0).random((2, 1600))
    assert s @ M.matvec(r) == pytest.approx(r @ M.rmatvec(s), rel=1e-12)
    solver.update(A + 0.5 * sp.triu(A, 1) + sp.eye_array(1600))
    assert s @ (M @ r) == pytest.approx(r @ (M.T @ s), rel=1e-12)
    assert s @ (M @ r) != pytest.approx(r @ (M @ s), rel=1e-6)


def test_equations_that_are_left_unsolved_are_warned_of():
    diagonal = np.full(2000, 2.0)
    diagonal[0] = 1e30
    A = sp.diags([-np.ones(1999), diagonal, -np.ones(1999)], [-1, 0, 1])
    b, guess = np.eye(2000, 1)[:, 0] * 1e30, np.eye(2000, 1)[:, 0]
    np.testing.assert_allclose(vcycle.solve(A, b), np.linspace(1, 0, 2001)[:-1], atol=1e-4)
    solver = vcycle.Solver(A, method="single-level", smoother="jacobi", max_iterations=3)
    with pytest.warns(RuntimeWarning, match="1999 rows of one scale from row 2 on"):
        solver.solve(b, x0=guess)
