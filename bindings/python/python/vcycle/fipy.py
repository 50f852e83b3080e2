"""vcycle as a solver of FiPy 4.

>>> import fipy, vcycle.fipy
>>> mesh = fipy.Grid2D(nx=50, ny=50, dx=0.02, dy=0.02)
>>> u = fipy.CellVariable(mesh)
>>> u.constrain(0, mesh.exteriorFaces)
>>> (fipy.DiffusionTerm() + 1).solve(u, solver=vcycle.fipy.Solver(tolerance=1e-8))
>>> print(u.value.max().round(3))
0.074
"""

from typing import Any

from fipy.solvers.scipy import LinearLUSolver

from . import _linear
from ._arrays import Array, MatrixLike
from ._reports import ConvergenceError

__all__ = ["Solver"]


class Solver(LinearLUSolver):
    """Takes FiPy's `tolerance`, `criterion` and `iterations`, and the options of `vcycle.Solver`.

    Give the same one to each step or sweep, so that it reuses its work. As FiPy's own solvers do,
    it warns if a solve does not converge, and goes on.
    """

    def __init__(
        self,
        tolerance: float | str = "default",
        criterion: str = "default",
        iterations: int | str = "default",
        **options: Any,
    ) -> None:
        super().__init__(tolerance=tolerance, criterion=criterion, iterations=iterations)
        self._options = options
        self._solver: _linear.Solver | None = None

    def _solve_(self, L: MatrixLike, x: Array, b: Array) -> Array:
        if self._solver is None:
            self._solver = _linear.Solver(L, **self._options)
        else:
            self._solver.update(L)
        bound = self.tolerance * self._adaptTolerance(L, x, b)[0]
        try:
            limits = {"tol": 0.0, "atol": bound} if bound > 0 else {}
            x, code = self._solver.solve(b, x, max_iterations=self.iterations, **limits), 0
        except ConvergenceError as error:
            x, code = error.x, 1
        report, residual = self._solver.report, self._residualNorm(L, x, b)
        iterations = report and report.iterations
        self._setConvergence(suite="scipy", code=code, iterations=iterations, residual=residual)
        self.convergence.warn()
        return x
