"""Solves that PyTorch can differentiate. They run on the CPU, in double precision.

>>> import torch, vcycle.torch
>>> values = torch.tensor([2.0, 1.0, 4.0], requires_grad=True)
>>> places = torch.tensor([0, 0, 1]), torch.tensor([0, 1, 1])
>>> vcycle.torch.solve((values, places), torch.tensor([3.0, 4.0])).sum().backward()
>>> values.grad
tensor([-0.5000, -0.5000, -0.1250])
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import torch

from ._adjoint import Equations, Systems
from ._arrays import Array, MatrixLike, Numbers
from ._reports import Report

__all__ = ["Solver", "newton", "solve"]


def _array(tensor: Any) -> Numbers:
    array: Numbers = tensor.numpy(force=True)
    return array


def _entries(A: Any, size: int) -> list[Any]:
    """The values, the rows and the columns."""
    if isinstance(A, tuple):
        values, (rows, columns) = A
        return [torch.as_tensor(array) for array in (values, rows, columns)]
    if not torch.is_tensor(A) or A.layout == torch.strided or A.shape != (size, size):
        raise ValueError(
            f"the matrix must be a sparse {size} by {size} tensor, or (values, (rows, columns))"
        )
    if A.layout == torch.sparse_csr:
        rows = torch.repeat_interleave(A.crow_indices().diff())
        return [A.values(), rows, A.col_indices()]
    A = A.to_sparse_coo().coalesce()
    return [A.values(), *A.indices()]


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, values: Any, b: Any, task: tuple[Systems, Any, Any, bool]) -> Any:
        systems, rows, columns, is_transposed = task
        x = systems.solve([*map(_array, (values, rows, columns))], _array(b), is_transposed)
        solution = torch.from_numpy(x).to(b.device)
        ctx.task = task
        ctx.save_for_backward(values, solution)
        return solution

    @staticmethod
    def backward(ctx: Any, cotangent: Any) -> tuple[Any, Any, None]:
        (systems, rows, columns, is_transposed), (values, x) = ctx.task, ctx.saved_tensors
        task = systems, rows, columns, not is_transposed
        v = _Solve.apply(values, cotangent.conj(), task).conj()
        if not ctx.needs_input_grad[0]:
            return None, v, None
        left, right = (columns, rows) if is_transposed else (rows, columns)
        products = v[left] * x[right].conj()
        return -products.reshape(len(values), -1).sum(1), v, None


class Solver:
    """Solves with one matrix after another, and reuses its work as `vcycle.Solver` does.

    It takes the same options. A gradient costs a transposed solve on the same hierarchy.
    """

    def __init__(self, **options: Any) -> None:
        self._systems = Systems(options)

    def solve(self, A: Any, b: Any) -> Any:
        """The x with A x = b, differentiable in `b` and in the values of `A`, to any order.

        `A` is a sparse tensor, or `(values, (rows, columns))` with duplicates summed. The columns
        of `b` are several systems.
        """
        b = torch.as_tensor(b)
        values, rows, columns = _entries(A, len(b))
        kind = torch.promote_types(torch.result_type(values, b), torch.float32)
        return _Solve.apply(values.to(kind), b.to(kind), (self._systems, rows, columns, False))

    @property
    def report(self) -> Report | None:
        """The report of the last solve, forward or backward. It is None before the first."""
        return self._systems.report


def solve(A: Any, b: Any, **options: Any) -> Any:
    """As `Solver(**options).solve(A, b)`."""
    return Solver(**options).solve(A, b)


class _Root(torch.autograd.Function):
    """The root `u` as a function of the residual there, through which the parameters act."""

    @staticmethod
    def forward(ctx: Any, residual: Any, u: Array, adjoint: Callable[[Array], Array]) -> Any:
        ctx.adjoint = adjoint
        return torch.tensor(u, device=residual.device)

    @staticmethod
    def backward(ctx: Any, cotangent: Any) -> tuple[Any, None, None]:
        if torch.is_grad_enabled():
            raise ValueError("newton cannot be differentiated twice")
        v = ctx.adjoint(_array(cotangent))
        return torch.from_numpy(-v).to(cotangent.device), None, None


def newton(
    residual: Callable[[Any, Any], Any],
    x0: Any,
    parameters: Any,
    *,
    jacobian: Callable[[Any, Any], MatrixLike] | None = None,
    sparsity: MatrixLike = None,
    **options: Any,
) -> Any:
    """The u with residual(u, parameters) = 0, by `vcycle.newton` with these options.

    It has a first derivative in every tensor that the residual depends on, by the implicit function
    theorem. That costs one transposed solve. The residual gets u in `float64`.

    `jacobian(u, parameters)` gives a SciPy matrix over the flattened unknowns. Without it, PyTorch
    makes the Jacobian on the entries of `sparsity`, or up to 2,000 unknowns on all.
    """
    guess = torch.as_tensor(x0)

    def shaped(u: Array) -> Any:
        return torch.tensor(u, device=guess.device).reshape(guess.shape)

    def value(u: Array) -> Array:
        with torch.no_grad():
            return _array(residual(shaped(u), parameters)).reshape(-1)

    def pullback(u: Array) -> Callable[[Array], Array]:
        point = shaped(u).requires_grad_()
        with torch.enable_grad():
            f = residual(point, parameters).reshape(-1)

        def product(v: Array) -> Array:
            (image,) = torch.autograd.grad(f, point, shaped(v).reshape(-1), retain_graph=True)
            return _array(image).reshape(-1)

        return product

    given = None if jacobian is None else lambda u: jacobian(shaped(u), parameters)
    equations = Equations(value, pullback, given, sparsity, options)
    u = equations.root(_array(guess.double()).reshape(-1))
    f = residual(shaped(u), parameters).reshape(-1)
    if not f.requires_grad:
        return shaped(u)
    return _Root.apply(f, u, equations.adjoint(u)).reshape(guess.shape)
