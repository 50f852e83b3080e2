"""A block's own preconditioner and its own data."""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import vcycle


class MineError(Exception):
    pass


def saddle(F):
    """The matrix [F G; G' -C], its labels, G and -C."""
    n = F.shape[0]
    G, C = sp.eye(n, n // 10) - sp.eye(n, n // 10, k=-1), 0.1 * sp.eye(n // 10)
    return sp.bmat([[F, G], [G.T, -C]], format="csr"), np.repeat([0, 1], [n, n // 10]), G, -C


def solver_with(A, labels, kind, blocks, **keys):
    split = {"kind": kind, "fields": [[0], [1]], "blocks": blocks, **keys}
    return vcycle.Solver(A, fields=labels, split=split)


@pytest.mark.parametrize("n", [10, 150])
@pytest.mark.parametrize(
    "make",
    [
        lambda block: sla.splu(block.tocsc()),
        lambda block: sla.factorized(block.tocsc()),
        lambda block: sla.LinearOperator(block.shape, sla.splu(block.tocsc()).solve),
        lambda block: vcycle.Solver(block, method="direct").aspreconditioner(),
    ],
)
def test_a_function_makes_the_preconditioner_from_the_block(poisson, misfit, make, n):
    F, seen = poisson(n), []
    A, labels, _, _ = saddle(F)
    blocks = [{"preconditioner": lambda block: seen.append(block) or make(block)}, {}]
    b = np.ones(A.shape[0])
    assert misfit(A, solver_with(A, labels, "schur", blocks).solve(b), b) <= 1e-8
    assert len(seen) == 1 and abs(seen[0] - F).max() == 0


def test_exact_blocks_solve_at_once(poisson):
    F = poisson(10)
    A, labels, G, C = saddle(F)
    inverse, b = np.linalg.inv(F.toarray()), np.ones(110)
    S = C.toarray() - G.T @ (inverse @ G)
    for second in (
        {"preconditioner": np.linalg.inv(S)},
        {"preconditioner_matrix": S, "method": "direct"},
    ):
        blocks = [{"preconditioner": sla.aslinearoperator(inverse)}, second]
        solver = solver_with(A, labels, "schur", blocks, schur="block", factors="full")
        assert solver.solve(b) == pytest.approx(np.linalg.solve(A.toarray(), b))
        assert solver.report.iterations <= 2


@pytest.mark.parametrize("n", [10, 150])
def test_an_exception_comes_out_as_itself(poisson, misfit, n):
    A, labels, _, _ = saddle(poisson(n))
    b, state = np.ones(A.shape[0]), {"fails": False}

    def refuse(block):
        raise MineError

    def make(block):
        factors = sla.splu(block.tocsc())
        return lambda r: refuse(r) if state["fails"] else factors.solve(r)

    with pytest.raises(MineError):
        solver_with(A, labels, "schur", [{"preconditioner": refuse}])
    with pytest.raises(ValueError, match="has the shape"):
        solver_with(A, labels, "schur", [{"preconditioner": np.eye(3)}])
    solver = solver_with(A, labels, "schur", [{"preconditioner": make}])
    state["fails"] = True
    with pytest.raises(MineError):
        solver.solve(b)
    state["fails"] = False
    assert misfit(A, solver.solve(b), b) <= 1e-8


def test_an_update_takes_a_new_splitting(poisson, misfit):
    A, labels, _, _ = saddle(poisson(30))
    solver, b = solver_with(A, labels, "schur", []), np.ones(990)
    solver.solve(b)
    for reuse in ("rebuild", "keep"):
        solver.update(A, split={"kind": "lower", "blocks": [{"nullspace": np.ones(900)}]})
        assert misfit(A, solver.solve(b), b) <= 1e-8
        assert (solver.report.reuse, solver.report.options["split"]["kind"]) == (reuse, "lower")
