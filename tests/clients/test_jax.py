import doctest

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse as sp
from jax.experimental import sparse
from jax.test_util import check_grads

import vcycle.jax

jax.config.update("jax_enable_x64", True)
EXACT = {"tol": 1e-12, "method": "multigrid"}


def test_the_docstring():
    assert doctest.testmod(vcycle.jax) == (0, 4)


@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["eager", "jit"])
def test_gradients_in_the_values_and_in_b(transport, assert_slope, wrap):
    solver, b = vcycle.jax.Solver(**EXACT), np.random.default_rng(0).random(3600)

    def loss(values, b):
        return jnp.sin(solver.solve((values, transport.coords), b) / 50).sum()

    in_values, in_b = wrap(jax.grad(loss, (0, 1)))(transport.data, b)
    assert (solver.report.method, solver.report.reuse) == ("multigrid", "keep")
    assert_slope(lambda values: loss(values, b), transport.data, in_values)
    assert_slope(lambda b: loss(transport.data, b), b, in_b)


@pytest.mark.parametrize("kind", [sparse.BCOO, sparse.BCSR])
@pytest.mark.parametrize("factor", [1.0, 1 + 0.5j])
def test_sparse_arrays_in_both_modes_and_to_second_order(kind, factor):
    dense = factor * (np.triu(np.ones((5, 5))) + np.eye(5, k=-1) + 3 * np.eye(5))
    A, b = kind.fromdense(dense, nse=22), factor * np.arange(10.0).reshape(5, 2)

    def solve(scale, b):
        A_scaled = jax.tree.map(lambda it: it * scale if it.dtype.kind in "fc" else it, A)
        return vcycle.jax.solve(A_scaled, b, tol=1e-13)

    np.testing.assert_allclose(solve(1, b), np.linalg.solve(dense, b))
    np.testing.assert_allclose(jax.vmap(solve, (None, 1), 1)(1, b), solve(1, b))
    check_grads(solve, (1 + np.arange(22) / 50, b), order=2)


@pytest.mark.parametrize("given", ["sparsity", "an approximate Jacobian"])
def test_gradients_through_newton(transport, assert_slope, given):
    A = sparse.BCOO.from_scipy_sparse(transport)
    source = np.random.default_rng(0).random((60, 60))

    def residual(u, p):
        return (A @ u.reshape(-1)).reshape(u.shape) + p["rate"] * u**3 - p["source"] / 20

    def approximate(u, p):
        return transport + sp.diags(2.9 * np.ravel(p["rate"] * u**2))

    way = {"sparsity": transport} if given == "sparsity" else {"jacobian": approximate}

    def loss(rate, source):
        p = {"rate": rate, "source": source}
        return jnp.sin(vcycle.jax.newton(residual, np.zeros((60, 60)), p, tol=1e-12, **way)).sum()

    in_rate, in_source = jax.grad(loss, (0, 1))(0.05, source)
    assert_slope(lambda rate: loss(rate, source), 0.05, in_rate)
    assert_slope(lambda source: loss(0.05, source), source, in_source, step=1e-3)
    with pytest.raises(ValueError, match="under jit"):
        jax.jit(loss)(0.05, source)


def test_a_time_loop_whose_residual_reads_the_step_from_outside(assert_slope):
    def loss(rate):
        u = jnp.ones(3)
        for dt in (0.1, 1.0, 5.0):
            u = vcycle.jax.newton(
                lambda v, p: v - p[0] + dt * p[1] * v**3,  # noqa: B023
                jnp.ones(3),
                (u, rate),
                tol=1e-12,
            )
        return u.sum()

    assert_slope(loss, 0.5, jax.grad(loss)(0.5))
