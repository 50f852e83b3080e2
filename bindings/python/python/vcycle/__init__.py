"""Algebraic and black-box multigrid for the Jacobians of a Newton loop.

>>> import numpy as np, scipy.sparse, vcycle
>>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(999, 999))
>>> x = vcycle.solve(A, np.ones(999), tol=1e-10)
>>> round(x[499])
125000

`Solver` reuses its work from one matrix to the next. `newton`, `fas` and `mnm` solve nonlinear
equations. The public names are those of `__all__`, and `__version__`. The modules `vcycle.jax`,
`vcycle.torch`, `vcycle.fipy` and `vcycle.petsc4py` serve those libraries, and are imported by name.
"""

from ._linear import Level, Solver, rigid_body_modes, solve
from ._native import VERSION
from ._nonlinear import fas, mnm, newton
from ._reports import ConvergenceError, NonlinearRecord, NonlinearReport, Report, Spectrum

__version__ = VERSION
del VERSION

__all__ = [
    "ConvergenceError",
    "Level",
    "NonlinearRecord",
    "NonlinearReport",
    "Report",
    "Solver",
    "Spectrum",
    "fas",
    "mnm",
    "newton",
    "rigid_body_modes",
    "solve",
]
