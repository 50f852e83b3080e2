"""Fields, a mass, a preconditioner matrix, operators, and the options of a splitting."""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle


class MineError(Exception):
    pass


def windy(A):
    return sp.csr_array(A + 0.03 * sp.eye(A.shape[0], k=1))


def test_each_label_has_its_backward_error(poisson):
    A, b = poisson(30), np.random.default_rng(0).random(900)
    labels = np.tile([5, -1, 2], 300)
    solver = vcycle.Solver(A, fields=labels, mass=np.ones(900), method="multigrid")
    x = solver.solve(b)
    left, size, norms = b - A @ x, abs(b) + abs(A) @ abs(x), abs(A) @ np.ones(900)
    assert [field["label"] for field in solver.report.fields] == [-1, 2, 5]
    for field in solver.report.fields:
        own = labels == field["label"]
        errors = [
            np.linalg.norm((left / u)[own]) / np.linalg.norm((size / u)[own]) for u in (1, norms)
        ]
        assert field["residual"] == pytest.approx(max(errors), rel=1e-3)
    solver.update(A, fields=labels.astype(float).reshape(-1, 1), mass=[1] * 900)
    solver.solve(b)
    assert solver.report.reuse == "keep"
    solver.update(A, fields=labels > 0)
    solver.solve(b)
    assert solver.report.reuse == "rebuild" and len(solver.report.fields) == 2


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"fields": [0, 0.5, 1, 1]}, "label of unknown 1 is 0.5"),
        ({"fields": [0, 0, 1, 2**40]}, "label of unknown 3"),
        ({"fields": [0, 1]}, "list of fields has 2 rows"),
        ({"fields": ["u", "u", "p", "p"]}, "must hold numbers"),
        ({"mass": np.eye(4)}, r"shape \(4, 4\)"),
        ({"mass": [1, np.nan, 1, 1]}, "mass is not finite in row 1"),
        ({"preconditioner_matrix": np.eye(3)}, "it is 3 . 3"),
        ({"split": {"blocks": [{"metod": "direct"}]}}, "did you mean `split.blocks.0.method`"),
        ({"split": {"blocks": {99: {"mass": [1]}}}}, "from 0 to 63"),
        ({"split": {"blocks": [{"preconditioner": 3}]}}, "preconditioner is a int"),
        ({"split": {"fields": [0, 1]}}, "a list of labels for each block"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_solver_as_it_was(poisson, given, words):
    solver = vcycle.Solver(poisson(2))
    for call in (vcycle.Solver, solver.update):
        with pytest.raises(ValueError, match=words):
            call(poisson(2), **given)
    solver.update(poisson(2))
    assert solver.solve(np.ones(4)) == pytest.approx(0.5)


def test_only_a_block_takes_a_preconditioner(poisson):
    with pytest.raises(ValueError, match="only a block"):
        vcycle.Solver(poisson(2), preconditioner=np.eye(4))


def test_a_preconditioner_matrix_stays_until_another_is_given(poisson):
    P, b = poisson(30), np.ones(900)
    A = windy(P)
    exact = sla.spsolve(A.tocsc(), b)
    assert vcycle.solve(A, b, preconditioner_matrix=P, tol=1e-11) == pytest.approx(exact)
    solver = vcycle.Solver(P, preconditioner_matrix=P, method="direct", tol=1e-11)
    solver.solve(b)
    solver.update(A)
    assert solver.solve(b) == pytest.approx(exact)
    assert solver.report.reuse == "keep" and solver.report.iterations > 5
    solver.update(A, preconditioner_matrix=A)
    solver.solve(np.arange(900))
    assert solver.report.reuse != "keep" and solver.report.iterations <= 4


@pytest.mark.parametrize("n", [30, 150])
def test_an_operator_is_solved_beside_its_preconditioner_matrix(poisson, misfit, n):
    P, b = poisson(n) + 0.1 * sp.eye(n * n), np.ones(n * n)
    A = windy(P)
    for operator in (sla.aslinearoperator(A), lambda x: A @ x):
        assert misfit(A, vcycle.solve(operator, b, preconditioner_matrix=P), b) <= 1e-8
    solver = vcycle.Solver(P)
    x = solver.solve(b, operator=A.dot)
    assert misfit(A, x, b) <= 1e-8 and len(solver.report.residuals) == solver.report.iterations + 1
    assert misfit(P, solver.solve(b), b) <= 1e-8
    for new, matrix in [(A.dot, A), (lambda x: 2 * (A @ x), 2 * A), (3 * A, 3 * A)]:
        solver.update(new)
        assert misfit(matrix, solver.solve(b, x), b) <= 1e-8 and solver.report.reuse == "keep"
    solver.update(A.dot, preconditioner_matrix=sp.diags(A.diagonal()))
    assert misfit(A, solver.solve(b), b) <= 1e-8 and solver.report.reuse == "rebuild"


def test_a_complex_operator_takes_a_real_preconditioner_matrix(poisson, misfit):
    P, b = poisson(30), np.exp(1j * np.arange(900))
    A = P + 0.02j * sp.eye(900)
    assert misfit(A, vcycle.solve(sla.aslinearoperator(A), b, preconditioner_matrix=P), b) <= 1e-8
    assert misfit(A, vcycle.solve(A, b, preconditioner_matrix=P), b) <= 1e-8
    with pytest.raises(ValueError, match="complex vectors only if"):
        vcycle.solve(A.dot, b, preconditioner_matrix=P)


@pytest.mark.parametrize("n", [10, 150])
def test_an_operator_that_goes_wrong_is_reported(poisson, misfit, n):
    P, b = poisson(n), np.ones(n * n)
    solver = vcycle.Solver(P)

    def raising(x):
        raise MineError

    for operator, kind, words in [
        (raising, MineError, None),
        (lambda x: x * np.nan, ValueError, "product is not finite in row 0"),
        (lambda x: x[1:], ValueError, "values for a vector"),
        (lambda x: 1j * x, ValueError, "is complex"),
        (lambda x: solver.solve(x), RuntimeError, "must not use the solver"),
        (sla.aslinearoperator(np.eye(3)), ValueError, "has the shape"),
    ]:
        with pytest.raises(kind, match=words):
            solver.solve(b, operator=operator)
    assert misfit(P, solver.solve(b), b) <= 1e-8
    with pytest.raises(ValueError, match="preconditioner_matrix"):
        vcycle.Solver(raising)


def test_newton_takes_the_fields(poisson):
    A = poisson(20)
    linear = {"fields": np.arange(400) % 2, "mass": np.ones(400), "preconditioner_matrix": A}
    u = vcycle.newton(
        lambda u: A @ u + 1e-4 * u**3 - 0.01, np.zeros(400), sparsity=A, linear=linear
    )
    assert abs(A @ u + 1e-4 * u**3 - 0.01).max() < 1e-7
    with pytest.raises(ValueError, match="list of fields has 2 rows"):
        vcycle.newton(lambda u: A @ u - 1, np.zeros(400), sparsity=A, linear={"fields": [0, 1]})


def test_the_keys_of_nested_blocks_reach_the_report_and_repeat_the_run(poisson):
    A, b, labels = poisson(30), np.ones(900), np.arange(900) % 3
    inner = {"kind": "lower", "blocks": [None, {"smoother": "ilu", "tol": 0.5}]}
    lists = [np.arange(2), [np.int64(2)]]
    split = {"kind": "upper", "fields": lists, "blocks": [{"split": inner}, {"method": "direct"}]}
    solver = vcycle.Solver(A, fields=labels, split=split, method="multigrid")
    x = solver.solve(b)
    resolved = solver.report.options["split"]
    assert resolved["fields"] == [[0, 1], [2]] and resolved["blocks"][1]["method"] == "direct"
    assert resolved["blocks"][0]["split"]["blocks"][1]["smoother"]["kind"] == "ilu"
    assert (vcycle.solve(A, b, fields=labels, **solver.report.options) == x).all()
