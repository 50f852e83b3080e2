"""Nonlinear equations F(u) = 0."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, overload

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, MatrixLike, matrix, real
from ._options import Settings, flatten, path, settings
from ._reports import ConvergenceError, NonlinearRecord, NonlinearReport

Residual: TypeAlias = Callable[[Array], ArrayLike]
Jacobian: TypeAlias = Callable[[Array], MatrixLike]
Callback: TypeAlias = Callable[[NonlinearRecord], object]
Residuals: TypeAlias = Residual | Sequence[Residual]
Result: TypeAlias = Array | tuple[Array, NonlinearReport]
_Functions: TypeAlias = tuple[
    int, Callable[[Array], Array], Callable[[Array], _native.Matrix] | None, _native.Matrix | None
]
_Job: TypeAlias = tuple[Array, Settings, str | None, Callable[[str], object] | None]


def _functions(
    shape: tuple[int, ...], residual: Any, jacobian: Jacobian | None, sparsity: MatrixLike
) -> _Functions:
    """The user's functions of arrays of this shape, as functions of vectors."""
    size = math.prod(shape)
    if not callable(residual) or not (jacobian is None or callable(jacobian)):
        raise ValueError("the residual and the Jacobian must be functions of the unknowns")

    def of_vector(u: Array) -> Array:
        f = real(residual(u.reshape(shape)), "residual")
        if f.shape not in (shape, (size,), (size, 1)) and not f.size == size == 1:
            raise ValueError(f"the residual has the shape {f.shape}, and the unknowns {shape}")
        return f.reshape(-1)

    def derivative(u: Array) -> _native.Matrix:
        return matrix(jacobian and jacobian(u.reshape(shape)), "Jacobian")

    pattern = None if sparsity is None else matrix(sparsity, "sparsity")
    return size, of_vector, None if jacobian is None else derivative, pattern


def _job(guess: Array, callback: Callback | None, options: dict[str, Any]) -> _Job:
    if not guess.size:
        raise ValueError("there are no unknowns")
    if not (callback is None or callable(callback)):
        raise ValueError("`callback` must be a function of one record")
    keys = flatten(options)
    linear_file = path(keys.pop("linear.config", None))

    def observe(text: str) -> None:
        if callback is not None:
            callback(NonlinearRecord.from_dict(json.loads(text)))

    chosen = settings(keys, "linear.")
    return guess.reshape(-1), chosen, linear_file, None if callback is None else observe


def _result(outcome: tuple[Array, str, str | None], guess: Array, full_output: bool) -> Result:
    u, text, failure = outcome
    u, report = u.reshape(guess.shape), NonlinearReport.from_dict(json.loads(text))
    if failure:
        raise ConvergenceError(failure, report, u)
    for warning in report.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    return (u, report) if full_output else u


@overload
def newton(
    residual: Residual,
    x0: ArrayLike,
    jacobian: Jacobian | None = None,
    sparsity: MatrixLike = None,
    *,
    full_output: Literal[False] = False,
    **options: Any,
) -> Array: ...
@overload
def newton(
    residual: Residual,
    x0: ArrayLike,
    jacobian: Jacobian | None = None,
    sparsity: MatrixLike = None,
    *,
    full_output: Literal[True],
    **options: Any,
) -> tuple[Array, NonlinearReport]: ...
def newton(
    residual: Residual,
    x0: ArrayLike,
    jacobian: Jacobian | None = None,
    sparsity: MatrixLike = None,
    *,
    callback: Callback | None = None,
    full_output: bool = False,
    **options: Any,
) -> Result:
    """The u with residual(u) = 0, by Newton-Krylov from `x0`, whose shape it has.

    `jacobian(u)` gives a matrix over the flattened unknowns. Without it, the Jacobian is made by
    coloured differences on the entries of `sparsity`; without that too, by a difference for each
    column up to 2,000 unknowns, and beyond that nothing preconditions.
    A residual of NaN shortens the step.

    The options are the keys of a nonlinear option file, such as `tol=1e-10`,
    `newton={"forcing": 0.01}` or `linear={"config": "tuned.toml"}`. `callback` gets a
    `NonlinearRecord` at the start and after each step. Its result is ignored; to end the solve, it
    raises an exception. With `full_output`, the `NonlinearReport` is returned too.

    >>> import numpy as np, vcycle
    >>> vcycle.newton(lambda u: u**2 - [4, 9], np.ones(2)).round(6)
    array([2., 3.])
    """
    guess = real(x0, "first guess")
    functions = _functions(guess.shape, residual, jacobian, sparsity)
    return _result(_native.newton(functions, _job(guess, callback, options)), guess, full_output)


class _Problem(NamedTuple):
    """What `fas` and `mnm` are told about the equations, not yet checked."""

    residual: Residuals
    jacobian: Any
    sparsity: Any
    boundary: Any
    cells: bool
    block_size: int | None
    integrated: bool
    prolongations: Any


def _ends(boundary: Any, axes: int) -> list[tuple[str, str]]:
    """The boundary at the start and the end of each axis."""
    each = [boundary] * axes if isinstance(boundary, str) else boundary
    try:
        pairs = [(one, one) if isinstance(one, str) else tuple(one) for one in each]
        ends = [(str(start), str(end)) for start, end in pairs]
    except (TypeError, ValueError):
        ends = []
    if len(ends) != axes:
        raise ValueError(f"`boundary` must be a name, or a name or a pair for each of {axes} axes")
    return ends


def _on_grid(
    is_mnm: bool, problem: _Problem, guess: Array, job: _Job
) -> tuple[Array, str, str | None]:
    sparsity, count = problem.sparsity, problem.block_size
    if not (sparsity is None or callable(sparsity)):
        raise ValueError("on a grid, `sparsity` must be a function of the unknowns' shape")
    fields = () if count is None else guess.shape[-1:]
    if count is not None and (isinstance(count, bool) or (count,) != fields):
        raise ValueError(f"`block_size` is {count!r}, and must be the last extent of {guess.shape}")
    nodes = guess.shape[: guess.ndim - len(fields)]
    if not 1 <= len(nodes) <= 3:
        raise ValueError(f"the grid has {len(nodes)} axes, and must have 1, 2 or 3")
    boundary = "dirichlet" if problem.boundary is None else problem.boundary
    axes = list(zip(nodes, _ends(boundary, len(nodes)), strict=True))

    # NumPy's last axis runs fastest, and the library's first.
    def discretise(nodes: list[int]) -> _Functions:
        shape = (*reversed(nodes), *fields)
        return _functions(shape, problem.residual, problem.jacobian, sparsity and sparsity(shape))

    layout = axes[::-1], math.prod(fields), bool(problem.cells), bool(problem.integrated)
    return _native.multigrid_on_grid(is_mnm, discretise, layout, job)


def _on_levels(
    is_mnm: bool, problem: _Problem, guess: Array, job: _Job
) -> tuple[Array, str, str | None]:
    for name in ("boundary", "cells", "block_size", "integrated"):
        if getattr(problem, name):
            raise ValueError(f"`{name}` describes a grid, and does not go with `prolongations`")
    prolongations = problem.prolongations
    if not isinstance(prolongations, Sequence):
        raise ValueError("`prolongations` must be a list of matrices")
    transfers, count = (
        [matrix(one, "prolongation") for one in prolongations],
        len(prolongations) + 1,
    )

    def each(name: str, given: object) -> Sequence[Any]:
        if given is None:
            return [None] * count
        if not isinstance(given, Sequence) or len(given) != count:
            raise ValueError(f"`{name}` must be a list with one for each of the {count} levels")
        return given

    shapes = [guess.shape, *((transfer.columns(),) for transfer in transfers)]
    derivatives = each("jacobian", problem.jacobian), each("sparsity", problem.sparsity)
    finest, *rest = map(_functions, shapes, each("residual", problem.residual), *derivatives)
    coarser = list(zip(transfers, rest, strict=True))
    return _native.multigrid_on_levels(is_mnm, finest, coarser, job)


def _multigrid(
    is_mnm: bool,
    problem: _Problem,
    x0: ArrayLike,
    callback: Callback | None,
    full_output: bool,
    options: dict[str, Any],
) -> Result:
    guess = real(x0, "first guess")
    method = _on_grid if problem.prolongations is None else _on_levels
    return _result(
        method(is_mnm, problem, guess, _job(guess, callback, options)), guess, full_output
    )


@overload
def fas(
    residual: Residuals, x0: ArrayLike, *, full_output: Literal[False] = False, **options: Any
) -> Array: ...
@overload
def fas(
    residual: Residuals, x0: ArrayLike, *, full_output: Literal[True], **options: Any
) -> tuple[Array, NonlinearReport]: ...
def fas(
    residual: Residuals,
    x0: ArrayLike,
    *,
    jacobian: Jacobian | Sequence[Jacobian] | None = None,
    sparsity: Any = None,
    boundary: str | Sequence[str | tuple[str, str]] | None = None,
    cells: bool = False,
    block_size: int | None = None,
    integrated: bool = False,
    prolongations: Sequence[MatrixLike] | None = None,
    callback: Callback | None = None,
    full_output: bool = False,
    **options: Any,
) -> Result:
    """The u with residual(u) = 0, by the full approximation scheme from `x0`.

    On a grid, `x0` has an axis for each of 1 to 3 dimensions. `residual(u)` is called on every
    level, and takes the spacing from `u.shape`; so is `jacobian(u)`, which may be left out.

    - `boundary`: "dirichlet" (the default; a vertex there is no unknown), "held" (it is one),
      "neumann" or "periodic"; or a list with a name or a pair of names for each axis.
    - `cells=True`: the unknowns lie in cells, and not at vertices.
    - `block_size=k`: the last axis of `x0` holds the k unknowns of a node.
    - `integrated=True`: the equations are integrals over cells, as finite elements are.
    - `sparsity(shape)`: the Jacobian's pattern, if a node meets more than the 3, 9 or 27 around it.

    On any other mesh, `prolongations` lists the interpolation to each level from the next coarser.
    `residual`, and `jacobian` or `sparsity`, are then lists with one for each level, finest first.

    The other options are those of `newton`, such as `multigrid={"cycle": "w", "full": True}`.

    >>> import numpy as np, vcycle
    >>> def heat(u):  # -u'' = 8, with u = 0 at both ends
    ...     return -np.diff(np.pad(u, 1), 2) * (len(u) + 1) ** 2 - 8
    >>> print(vcycle.fas(heat, np.zeros(63)).max().round(4))
    1.0
    """
    problem = _Problem(
        residual, jacobian, sparsity, boundary, cells, block_size, integrated, prolongations
    )
    return _multigrid(False, problem, x0, callback, full_output, options)


@overload
def mnm(
    residual: Residuals, x0: ArrayLike, *, full_output: Literal[False] = False, **options: Any
) -> Array: ...
@overload
def mnm(
    residual: Residuals, x0: ArrayLike, *, full_output: Literal[True], **options: Any
) -> tuple[Array, NonlinearReport]: ...
def mnm(
    residual: Residuals,
    x0: ArrayLike,
    *,
    jacobian: Jacobian | Sequence[Jacobian] | None = None,
    sparsity: Any = None,
    boundary: str | Sequence[str | tuple[str, str]] | None = None,
    cells: bool = False,
    block_size: int | None = None,
    integrated: bool = False,
    prolongations: Sequence[MatrixLike] | None = None,
    callback: Callback | None = None,
    full_output: bool = False,
    **options: Any,
) -> Result:
    """As `fas`, by the multilevel nonlinear method, which copes with rough coefficients.

    >>> import numpy as np, vcycle
    >>> def bratu(u):  # -u'' = exp(u), with u = 0 at both ends
    ...     return -np.diff(np.pad(u, 1), 2) * (len(u) + 1) ** 2 - np.exp(u)
    >>> u, report = vcycle.mnm(bratu, np.zeros(63), full_output=True)
    >>> print(report.status, u.max().round(3))
    converged 0.141
    """
    problem = _Problem(
        residual, jacobian, sparsity, boundary, cells, block_size, integrated, prolongations
    )
    return _multigrid(True, problem, x0, callback, full_output, options)
