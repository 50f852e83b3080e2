"""Solves that JAX can differentiate. They run on the CPU, in double precision.

>>> import jax, jax.numpy as jnp, vcycle.jax
>>> places = jnp.array([0, 0, 1]), jnp.array([0, 1, 1])
>>> def total(values):
...     return vcycle.jax.solve((values, places), jnp.array([3.0, 4.0])).sum()
>>> print(jax.grad(total)(jnp.array([2.0, 1.0, 4.0])).round(4))
[-0.5   -0.5   -0.125]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._adjoint import Equations, Systems
from ._arrays import Array, MatrixLike, Numbers
from ._reports import Report

__all__ = ["Solver", "newton", "solve"]


def _entries(A: Any, size: int) -> list[Any]:
    """The values, the rows and the columns."""
    if isinstance(A, tuple):
        values, (rows, columns) = A
        return [jnp.asarray(array) for array in (values, rows, columns)]
    A = A.to_bcoo() if hasattr(A, "to_bcoo") else A
    if getattr(A, "n_sparse", None) != 2 or A.shape != (size, size):
        raise ValueError(
            f"the matrix must be a {size} by {size} BCOO or BCSR, or (values, (rows, columns))"
        )
    # JAX pads with entries that lie outside the matrix.
    is_inside = (A.indices < size).all(axis=1)
    return [jnp.where(is_inside, array, 0) for array in (A.data, *A.indices.T)]


class Solver:
    """Solves with one matrix after another, and reuses its work as `vcycle.Solver` does.

    It takes the same options. A gradient costs a transposed solve on the same hierarchy.
    """

    def __init__(self, **options: Any) -> None:
        self._systems = Systems(options)

    def solve(self, A: Any, b: Any) -> Any:
        """The x with A x = b, differentiable in `b` and in the values of `A`, to any order.

        `A` is a `BCOO`, a `BCSR`, or `(values, (rows, columns))` with duplicates summed. The
        columns of `b` are several systems. It works under `jit` and `vmap`.
        """
        b = jnp.asarray(b)
        values, rows, columns = _entries(A, len(b))
        b = b.astype(jnp.result_type(values, b, float))

        def product(x: Any) -> Any:
            return jnp.zeros_like(x).at[rows].add((values * x[columns].T).T)

        def on_host(is_transposed: bool, b: Any, *entries: Any) -> Numbers:
            return self._systems.solve([*map(np.asarray, entries)], np.asarray(b), is_transposed)

        def inverse(is_transposed: bool, _: object, b: Any) -> Any:
            call, result = partial(on_host, is_transposed), jax.ShapeDtypeStruct(b.shape, b.dtype)
            fixed = jax.lax.stop_gradient(values)
            return jax.pure_callback(
                call, result, b, fixed, rows, columns, vmap_method="sequential"
            )

        return jax.lax.custom_linear_solve(
            product, b, partial(inverse, False), partial(inverse, True)
        )

    @property
    def report(self) -> Report | None:
        """The report of the last solve, forward or backward. It is None before the first."""
        return self._systems.report


def solve(A: Any, b: Any, **options: Any) -> Any:
    """As `Solver(**options).solve(A, b)`."""
    return Solver(**options).solve(A, b)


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

    `jax.grad` and `jax.vjp` give its first derivative in `parameters`, which is any tree of arrays,
    by the implicit function theorem. That costs one transposed solve. The residual is compiled, but
    this call cannot stand under `jit` or `vmap`, and it needs `jax_enable_x64`.

    `jacobian(u, parameters)` gives a SciPy matrix over the flattened unknowns. Without it, JAX
    makes the Jacobian on the entries of `sparsity`, or up to 2,000 unknowns on all.
    """
    if jnp.zeros(()).dtype != np.float64:
        raise ValueError('newton needs double precision: jax.config.update("jax_enable_x64", True)')
    shape = jnp.shape(x0)
    flat = jax.jit(lambda u, parameters: residual(u.reshape(shape), parameters).reshape(-1))
    pull = jax.jit(lambda u, parameters, v: jax.vjp(lambda u: flat(u, parameters), u)[1](v)[0])

    def solved(guess: Any, parameters: Any) -> tuple[Array, Equations]:
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((guess, parameters))):
            raise ValueError("newton cannot stand under jit or vmap, or be differentiated twice")

        def pullback(u: Array) -> Callable[[Array], Array]:
            return lambda v: np.asarray(pull(u, parameters, v))

        equations = Equations(
            lambda u: np.asarray(flat(u, parameters)),
            pullback,
            None if jacobian is None else lambda u: jacobian(u.reshape(shape), parameters),
            sparsity,
            options,
        )
        return equations.root(np.asarray(guess).reshape(-1)), equations

    def forward(guess: Any, parameters: Any) -> tuple[Any, Any]:
        u, equations = solved(guess, parameters)
        to_parameters = jax.vjp(partial(flat, u), parameters)[1]
        return jnp.asarray(u.reshape(shape)), (
            jax.tree_util.Partial(equations.adjoint(u)),
            to_parameters,
        )

    def backward(saved: Any, cotangent: Any) -> tuple[Any, Any]:
        adjoint, to_parameters = saved
        return jnp.zeros(shape), to_parameters(-adjoint(np.asarray(cotangent).reshape(-1)))[0]

    root = jax.custom_vjp(
        lambda guess, parameters: jnp.asarray(solved(guess, parameters)[0].reshape(shape))
    )
    root.defvjp(forward, backward)
    return root(jnp.asarray(x0, float), parameters)
