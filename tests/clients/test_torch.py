import doctest

import numpy as np
import pytest
import torch
from torch.autograd import gradcheck, gradgradcheck

import vcycle.torch

pytestmark = pytest.mark.filterwarnings("ignore:Sparse")


def test_the_docstring():
    assert doctest.testmod(vcycle.torch) == (0, 5)


def test_gradients_in_the_values_and_in_b(transport, assert_slope):
    solver = vcycle.torch.Solver(tol=1e-12, method="multigrid")
    b = np.random.default_rng(0).random(3600)

    def loss(values, b):
        return torch.sin(solver.solve((values, transport.coords), b) / 50).sum()

    values, rhs = (torch.tensor(it, requires_grad=True) for it in (transport.data, b))
    total = loss(values, rhs)
    # The solver has gone on to another matrix before the backward pass.
    loss(2 * transport.data, b)
    total.backward()
    assert solver.report.method == "multigrid"
    assert_slope(lambda values: loss(values, b), transport.data, values.grad)
    assert_slope(lambda b: loss(transport.data, b), b, rhs.grad)


@pytest.mark.parametrize("factor", [1.0, 1 + 0.5j])
def test_several_systems_to_second_order(factor):
    dense = torch.tensor(factor * (np.triu(np.ones((5, 5))) + np.eye(5, k=-1) + 3 * np.eye(5)))
    A, b = dense.to_sparse(), torch.tensor(factor * np.arange(10.0).reshape(5, 2))

    def solve(values, b):
        return vcycle.torch.solve((values, tuple(A.indices())), b, tol=1e-13)

    inputs = A.values().clone().requires_grad_(), b.requires_grad_()
    assert torch.allclose(solve(*inputs), torch.linalg.solve(dense, b))
    assert gradcheck(solve, inputs) and gradgradcheck(solve, inputs)


@pytest.mark.parametrize("layout", ["to_sparse_coo", "to_sparse_csr"])
def test_a_sparse_tensor_gets_the_dense_gradient_on_its_entries(layout):
    dense = torch.tensor([[4.0, 1, 0], [0, 3, 1], [2, 0, 5]], requires_grad=True)
    A, b = getattr(dense.detach(), layout)().requires_grad_(), torch.ones(3)
    x = vcycle.torch.solve(A, b)
    (x.sum() + torch.linalg.solve(dense, b).sum()).backward()
    assert x.dtype == torch.float32
    assert torch.allclose(A.grad.to_dense(), dense.grad * (dense != 0))


def test_gradients_through_newton(transport, assert_slope):
    A = torch.sparse_coo_tensor(np.array(transport.coords), transport.data)
    source = np.random.default_rng(0).random((60, 60))

    def residual(u, p):
        return torch.mv(A, u.reshape(-1)).reshape(u.shape) + p[0] * u**3 - p[1] / 20

    def loss(*p):
        p = [torch.as_tensor(it, dtype=torch.float64) for it in p]
        u = vcycle.torch.newton(residual, torch.zeros(60, 60), p, sparsity=transport, tol=1e-12)
        return torch.sin(u).sum()

    p = [torch.tensor(it, dtype=torch.float64, requires_grad=True) for it in (0.05, source)]
    loss(*p).backward()
    assert_slope(lambda rate: loss(rate, source), 0.05, p[0].grad)
    assert_slope(lambda source: loss(0.05, source), source, p[1].grad, step=1e-3)
    with pytest.raises(ValueError, match="twice"):
        torch.autograd.grad(loss(*p), p, create_graph=True)


def test_a_time_loop_whose_residual_reads_the_step_from_outside(assert_slope):
    def loss(rate):
        u = torch.ones(3, dtype=torch.float64)
        for dt in (0.1, 1.0, 5.0):
            u = vcycle.torch.newton(
                lambda v, p: v - p[0] + dt * p[1] * v**3,  # noqa: B023
                torch.ones(3, dtype=torch.float64),
                (u, rate),
                tol=1e-12,
            )
        return u.sum()

    rate = torch.tensor(0.5, dtype=torch.float64, requires_grad=True)
    loss(rate).backward()
    assert_slope(loss, 0.5, rate.grad)
