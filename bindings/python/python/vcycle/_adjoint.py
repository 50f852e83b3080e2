"""What JAX and PyTorch share: solves for given values, and the adjoint of a nonlinear solve."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from ._arrays import Array, MatrixLike, Numbers, matrix
from ._linear import Solver
from ._nonlinear import newton
from ._reports import Report

# Without a pattern each row of the Jacobian costs a pass back through the residual.
_MOST_WITHOUT_PATTERN = 2000


class Systems:
    """A solver that is handed the entries with each solve, and is updated if they have changed.

    A backward pass may come after later forward ones, so it cannot count on the solver's matrix.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self._solver: Solver | None = None
        self._options, self._turn = options, threading.Lock()
        self._entries: list[Numbers] = []

    def solve(self, entries: list[Numbers], b: Numbers, is_transposed: bool) -> Numbers:
        """The solution for the matrix with these values, rows and columns, in the type of `b`."""
        values, rows, columns = entries
        with self._turn:
            is_same = self._entries and all(map(np.array_equal, entries, self._entries))
            if self._solver is None or not is_same:
                self._entries = []
                A = scipy.sparse.coo_array((values, (rows, columns)), shape=(len(b), len(b)))
                if self._solver is None:
                    self._solver = Solver(A, **self._options)
                else:
                    self._solver.update(A)
                self._entries = [np.array(array) for array in entries]
            return self._solver.solve(b, transpose=is_transposed).astype(b.dtype, copy=False)

    @property
    def report(self) -> Report | None:
        return None if self._solver is None else self._solver.report


@dataclass
class Equations:
    """F(u) = 0 on flat arrays. `pullback(u)` gives the exact product v -> F'(u)^T v."""

    residual: Callable[[Array], Array]
    pullback: Callable[[Array], Callable[[Array], Array]]
    jacobian: Callable[[Array], MatrixLike] | None
    sparsity: MatrixLike
    options: dict[str, Any]

    def root(self, guess: Array) -> Array:
        if self.jacobian is None:
            self.jacobian = _by_colours(self.pullback, self.sparsity, guess.size)
        u: Array = newton(self.residual, guess, self.jacobian, **self.options)
        return u

    def adjoint(self, u: Array) -> Callable[[Array], Array]:
        """The function from a cotangent to the v with F'(u)^T v = cotangent.

        The equations are read now, since a time loop may have changed them by the backward pass.
        The Jacobian's matrix only preconditions, so an approximate one gives no wrong gradient.
        """
        assert self.jacobian is not None
        transpose = LinearOperator((u.size, u.size), self.pullback(u), dtype=np.float64)
        jacobian, options = self.jacobian(u), self.options.get("linear", {})
        return lambda g: Solver(jacobian, **options).solve(g, transpose=True, operator=transpose.T)


def _by_colours(
    pullback: Callable[[Array], Callable[[Array], Array]], sparsity: MatrixLike, size: int
) -> Callable[[Array], MatrixLike]:
    """The Jacobian from a product for each group of rows that share no column."""
    if sparsity is None and size > _MOST_WITHOUT_PATTERN:
        raise ValueError(
            f"with more than {_MOST_WITHOUT_PATTERN} unknowns, give `sparsity` or `jacobian`"
        )
    pattern = scipy.sparse.csr_array(np.ones((size, size)) if sparsity is None else sparsity)
    if pattern.shape != (size, size):
        raise ValueError(f"the sparsity has the shape {pattern.shape}, for {size} unknowns")
    pattern = pattern.tocoo().tocsr()
    colour = np.empty(size, np.intp)
    groups = matrix(pattern.T, "sparsity").colours()
    for number, rows in enumerate(groups):
        colour[rows] = number
    of_entries = np.repeat(colour, np.diff(pattern.indptr))

    def jacobian(u: Array) -> MatrixLike:
        product = pullback(u)
        sums = np.array([product((colour == k).astype(np.float64)) for k in range(len(groups))])
        values = sums[of_entries, pattern.indices]
        return scipy.sparse.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)

    return jacobian
