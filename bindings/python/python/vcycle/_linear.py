"""Linear systems."""

from __future__ import annotations

import json
import numbers
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import Array, MatrixLike, Numbers, columns, in_pairs, real_or_complex, to_scipy
from ._operators import Function, is_operator, product, transposed
from ._options import Settings, flatten, settings
from ._ranks import Alone, Shared
from ._reports import ConvergenceError, Report, Spectrum

_MOST_EIGENVALUES = 200
# The version of what a pickled `Solver` holds.
_PICKLE_VERSION = 1


@dataclass(frozen=True)
class Level:
    """The matrices of one level of a hierarchy, as SciPy's `csr_array`.

    `A` is the level's operator. `P` prolongs from the next level to this one, and `R` restricts to
    the next, whose operator is R A P. The last level has None for both.

    >>> import numpy as np, scipy.sparse, vcycle
    >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(9999, 9999))
    >>> fine, coarse, *_ = vcycle.Solver(A, coarsening="classical", precision="double").levels()
    >>> bool(abs(fine.R @ fine.A @ fine.P - coarse.A).max() < 1e-12)
    True
    """

    __module__ = "vcycle"

    A: MatrixLike
    P: MatrixLike | None
    R: MatrixLike | None


@dataclass(frozen=True)
class Task:
    """What one solve is asked for, beside its vectors."""

    tolerance: float | None
    absolute_tolerance: float | None
    max_iterations: int | None
    is_transposed: bool
    callback: Callable[[int, float], object] | None
    is_complex: bool = False
    operator: Function | None = None

    def __post_init__(self) -> None:
        tol, atol, most = self.tolerance, self.absolute_tolerance, self.max_iterations
        if not (tol is None or (isinstance(tol, numbers.Real) and (tol > 0 or atol))):
            raise ValueError(f"the tolerance `tol` must be a positive number, not {tol!r}")
        if not (atol is None or isinstance(atol, numbers.Real)):
            raise ValueError(f"`atol` must be zero or a positive number, not {atol!r}")
        if not (most is None or (isinstance(most, numbers.Integral) and 0 <= most < 2**31)):
            raise ValueError(f"`max_iterations` must be a whole number from 0 on, not {most!r}")
        if not (self.callback is None or callable(self.callback)):
            raise ValueError("`callback` must be a function of the iteration and the residual")


class Solver:
    """Solves systems with one matrix after another, and reuses its work where that pays.

    `A` is any SciPy sparse matrix or dense array, real or complex, and is copied. The options are
    keys of an option file, such as `block_size=3`, `grid=(nx, ny)`, `smoother="ilu"` or
    `smoother={"kind": "jacobi", "damping": 0.7}`. Some more keywords are no such keys: `tol` is
    short for `tolerance`, `config` names an option file that the keywords override, and `nullspace`
    holds near-null vectors as columns. `coordinates` has a row for each node or unknown, and 1 to 3
    columns. `gradient` is the discrete gradient of edge elements, edges by vertices; `coordinates`
    then has a row for each vertex. `prolongation` leads from a smaller discretisation, with a row
    for each unknown, and makes the second level.

    `fields` has a whole number for each unknown, which labels its field, and `mass` is the diagonal
    of the mass matrix. With a `preconditioner_matrix`, the preconditioner is built from that, and
    `A` may also be a `LinearOperator` or a function x -> A x.

    `split={"kind": "schur", "fields": [[0, 1], [2]], "blocks": [{...}, {...}]}` composes the
    preconditioner from blocks. Each block takes these same keywords, and also `preconditioner`: a
    matrix or `LinearOperator` M with z = M r, or a function that takes the block as a SciPy matrix
    and returns one, or a function r -> z. An exception in any of your functions passes through.

    With `comm`, a communicator of mpi4py, each rank gives its rows of `A` with the columns of the
    whole matrix, and its part of each vector. All calls are then collective.

    A solver can be pickled. That keeps its matrix, its other inputs and its options, and sets up
    again when it is loaded.

    Bad input, or a method that cannot be set up, raises `ValueError`, and a failed allocation
    `MemoryError`. Calls from several threads take turns.

    >>> import numpy as np, scipy.sparse, vcycle
    >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(999, 999))
    >>> solver = vcycle.Solver(A, tol=1e-10)
    >>> x = solver.solve(np.ones(999))
    >>> solver.update(2 * A)
    >>> round(solver.solve(np.ones(999), x0=x)[499]), solver.report.converged
    (62500, True)
    """

    # A pickle names the module of its class, so that must be the public one.
    __module__ = "vcycle"

    def __init__(self, A: MatrixLike, *, comm: Any = None, **options: Any) -> None:
        self._ranks = Alone() if comm is None else Shared(comm)
        with self._ranks.agreed():
            keys = flatten(options)
        self._operator = A if is_operator(A) else None
        self._preconditioners = _own_preconditioners(keys)
        first = self._matrix(A, keys)
        if first is None:
            raise ValueError(
                "the matrix is an operator, but multigrid needs its entries; "
                "give a matrix that resembles it as `preconditioner_matrix`"
            )
        self._native = _native.Solver(first, self._settings(keys), self._operator is not None)
        for warning in json.loads(self._native.description())["warnings"]:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | None = None,
        *,
        tol: float | None = None,
        atol: float | None = None,
        max_iterations: int | None = None,
        transpose: bool = False,
        callback: Callable[[int, float], object] | None = None,
        operator: Any = None,
    ) -> Numbers:
        """The x with |b - A x| <= tol |b|, in the shape of `b`, whose columns are several systems.

        `x0` is the first guess, or one for each column, and is left as it is. `tol` and
        `max_iterations` hold for this call alone, and |b - A x| <= `atol` is enough too. If neither
        bound is met, `ConvergenceError` carries the report and the best iterate; any later columns
        are still solved. If equations in small units are left unsolved, a `RuntimeWarning` names
        them. `x` is complex128 if `A`, `b` or `x0` is complex.

        With `transpose`, it solves with `A.T` on the same hierarchy, and conjugates nothing.
        `callback(iteration, relative_residual)` is called at the start and after each iteration.
        Its result is ignored; to end the solve, it raises an exception.

        `operator` is a `LinearOperator` or a function x -> A x that takes the place of `A` in this
        call, so that the solver's matrix only preconditions.
        """
        with self._ranks.agreed():
            task = Task(tol, atol, max_iterations, bool(transpose), callback)
            rhs = real_or_complex(b, "right-hand side")
            systems = columns(rhs, "right-hand side", real_or_complex)
            guesses = None if x0 is None else columns(x0, "first guess", real_or_complex)
            if guesses is not None and len(guesses) not in (1, len(systems)):
                raise ValueError(
                    f"there are {len(guesses)} guesses for {len(systems)} right-hand sides"
                )
        is_complex = self._is_complex(rhs, guesses)
        task = replace(task, is_complex=is_complex)
        operator = self._operator if operator is None else operator
        if operator is not None:
            with self._ranks.agreed():
                operator = transposed(operator) if transpose else operator
                task = replace(task, operator=product(operator, self._native.rows(), is_complex))
        outcomes: list[tuple[Numbers, list[str] | None]] = []
        for k, system in enumerate(systems):
            guess = None if guesses is None else guesses[k % len(guesses)]
            if is_complex:
                system, guess = in_pairs(system), None if guess is None else in_pairs(guess)
            x, failure, warning = self._native.solve(system, guess, task)
            outcomes.append((x.view(np.complex128) if is_complex else x, failure))
            if warning:
                warnings.warn(warning, RuntimeWarning, stacklevel=2)
        solutions = [x for x, _ in outcomes]
        solution = solutions[0] if rhs.ndim == 1 else np.array(solutions).T.reshape(rhs.shape)
        for k, (_, failure) in enumerate(outcomes):
            if failure:
                place = f"column {k}: " if len(outcomes) > 1 else ""
                report = Report.from_dict(json.loads(failure[1]))
                raise ConvergenceError(place + failure[0], report, solution)
        return solution

    def update(
        self,
        A: MatrixLike,
        *,
        nullspace: ArrayLike | None = None,
        coordinates: ArrayLike | None = None,
        gradient: MatrixLike | None = None,
        prolongation: MatrixLike | None = None,
        fields: ArrayLike | None = None,
        mass: ArrayLike | None = None,
        preconditioner_matrix: MatrixLike | None = None,
        split: Mapping[str, Any] | str | None = None,
    ) -> None:
        """Takes the next matrix, of any pattern or size, and keeps, refreshes or rebuilds.

        What is not given anew is kept while the size is. So with a `preconditioner_matrix` in
        force, the hierarchy stays until you give another. `A` may be an operator, as for a new
        solver. A new `split` takes the place of the whole old one. A change between real and
        complex values starts afresh, with the same options.
        """
        given = {
            "nullspace": nullspace,
            "coordinates": coordinates,
            "gradient": gradient,
            "prolongation": prolongation,
            "fields": fields,
            "mass": mass,
            "preconditioner_matrix": preconditioner_matrix,
            "split": split,
        }
        keys, operator = flatten(given), A if is_operator(A) else None
        rows = self._native.rows()
        preconditioners, new = _own_preconditioners(keys), self._matrix(A, keys)
        is_only_operator_new = new is None and not keys and self._operator is not None
        if not is_only_operator_new or split is not None:
            self._native.update(new, self._settings(keys), split is not None, operator is not None)
        self._operator = operator
        if split is not None or self._native.rows() != rows:
            self._preconditioners = preconditioners

    @property
    def report(self) -> Report | None:
        """What the last solve did with its last column, and why. It is None before the first."""
        text = self._native.report()
        return None if text is None else Report.from_dict(json.loads(text))

    def levels(self) -> list[Level]:
        """Copies of each level's matrices, finest first.

        After an update that kept the hierarchy, the coarse ones belong to an earlier matrix. Under
        a splitting they are those of its first block, and for a complex matrix they may be real.
        """
        self._refuse_ranks("`levels`")
        return [Level(*(it and to_scipy(it) for it in level)) for level in self._native.levels()]

    def spectrum(self, count: int = 10, *, vtk: str | os.PathLike[str] | None = None) -> Spectrum:
        """The cycle's `count` slowest modes, their causes, and the settings that cured them.

        For a complex matrix they are those of its real form, with two rows for each complex one.
        With the solver's `coordinates`, `vtk` names a `.vtu` or `.vtk` file to write the modes to,
        for ParaView. If that cannot be written, it raises `OSError`.
        """
        self._refuse_ranks("`spectrum`")
        if not (isinstance(count, numbers.Integral) and 1 <= count <= _MOST_EIGENVALUES):
            raise ValueError(f"`count` must be a whole number from 1 to {_MOST_EIGENVALUES}")
        rows = self._native.rows() * (2 if self._is_complex() else 1)
        x, path = np.random.default_rng(0).random(rows), None if vtk is None else os.fspath(vtk)
        text, vectors, axes = self._native.spectrum(count, x, path)
        points = None if axes is None else axes[1].reshape(axes[0], -1).T
        arrays = {"vectors": vectors.reshape(-1, rows).T, "points": points}
        return Spectrum.from_dict(json.loads(text) | arrays)

    def aspreconditioner(self) -> LinearOperator:
        """One cycle as a fixed linear operator, which SciPy's solvers take as `M`.

        From here on the cycle runs in double precision, unless `precision` was named; naming
        "double" at the start spares a second set-up. The operator follows `update`, and a `solve`
        that changes the method. It takes real and complex vectors, and its `.T` and `.H` serve the
        transposed systems. A cycle that overflows raises `FloatingPointError`.

        >>> import numpy as np, scipy.sparse.linalg, vcycle
        >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(999, 999))
        >>> x, _ = scipy.sparse.linalg.cg(A, np.ones(999), M=vcycle.Solver(A).aspreconditioner())
        >>> round(x[499])
        125000
        """
        self._native.make_preconditioner_linear()
        rows = self._native.rows()

        def cycle(r: ArrayLike, is_transposed: bool) -> Numbers:
            vector = real_or_complex(r, "vector").reshape(-1)
            if self._is_complex(vector):
                return self._native.apply(in_pairs(vector), True, is_transposed).view(np.complex128)
            return self._native.apply(vector, False, is_transposed)

        def adjoint(r: Numbers) -> Numbers:
            return cycle(r.conj(), True).conj()

        kind = np.complex128 if self._is_complex() else np.float64
        forward = partial(cycle, is_transposed=False)
        return LinearOperator((rows, rows), matvec=forward, rmatvec=adjoint, dtype=kind)

    def _is_complex(self, *vectors: Numbers | None) -> bool:
        """Whether the matrix is complex, or one of the vectors."""
        if self._native.is_complex():
            return True
        return self._ranks.any(any(np.iscomplexobj(v) for v in vectors if v is not None))

    def _matrix(self, A: MatrixLike, keys: dict[str, Any]) -> _native.Matrix | None:
        """The matrix. For an operator it is the keys' preconditioner matrix, which is taken out."""
        if not is_operator(A):
            return self._ranks.matrix(A, "matrix", real_or_complex)
        given, kind = keys.pop("preconditioner_matrix", None), getattr(A, "dtype", None)
        is_complex = isinstance(kind, np.dtype) and kind.kind == "c"

        def convert(value: ArrayLike, name: str) -> Numbers:
            values = real_or_complex(value, name)
            return values.astype(np.complex128, copy=False) if is_complex else values

        name = "preconditioner matrix"
        return None if given is None else self._ranks.matrix(given, name, convert)

    def _settings(self, keys: dict[str, Any]) -> Settings:
        for key in [key for key in keys if key.rpartition(".")[2] == "preconditioner_matrix"]:
            keys[key] = self._ranks.matrix(keys[key], "preconditioner matrix", real_or_complex)
        with self._ranks.agreed():
            return settings(keys, convert=real_or_complex)

    def _refuse_ranks(self, what: str) -> None:
        if self._ranks.is_shared:
            raise ValueError(f"{what} needs a solver without `comm`")

    def __getstate__(self) -> dict[str, Any]:
        self._refuse_ranks("pickling")
        matrix, keys, data = self._native.inputs()
        return {
            "format_version": _PICKLE_VERSION,
            "matrix": matrix,
            "operator": self._operator,
            "options": json.loads(keys),
            "data": data,
            "preconditioners": self._preconditioners,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format_version"] > _PICKLE_VERSION:
            raise ValueError(
                f"a solver of format version {state['format_version']} needs a later vcycle; "
                f"this one reads up to {_PICKLE_VERSION}"
            )
        data = {k: to_scipy(it) if isinstance(it, tuple) else it for k, it in state["data"].items()}
        A = to_scipy(state["matrix"])
        if state["operator"] is not None:
            A, data["preconditioner_matrix"] = state["operator"], A
        Solver.__init__(self, A, **state["options"], **data, **state["preconditioners"])

    def __repr__(self) -> str:
        found = json.loads(self._native.description())
        sizes = " > ".join(f"{level['unknowns']:,}" for level in found["levels"])
        return f"<vcycle.Solver: {found['method']}, {sizes} unknowns>"


def _own_preconditioners(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key.endswith(".preconditioner")}


def solve(
    A: MatrixLike,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    tol: float | None = None,
    atol: float | None = None,
    transpose: bool = False,
    callback: Callable[[int, float], object] | None = None,
    **options: Any,
) -> Numbers:
    """The x with |b - A x| <= tol |b|, where `tol` is 1e-8 by default. See `Solver`.

    >>> import vcycle
    >>> vcycle.solve([[4, 1], [0, 2]], [7, 6]).round(6)
    array([1., 3.])
    >>> vcycle.solve([[2j, 0], [0, 1 + 1j]], [2 + 2j, 2]).round(6)
    array([1.-1.j, 1.-1.j])
    """
    solver = Solver(A, tol=None if atol and tol == 0 else tol, **options)
    bound = 0.0 if tol == 0 else None
    return solver.solve(b, x0, tol=bound, atol=atol, transpose=transpose, callback=callback)


def rigid_body_modes(coordinates: ArrayLike) -> Array:
    """The `nullspace` of elasticity, from a row of 1 to 3 coordinates for each node.

    >>> import vcycle
    >>> vcycle.rigid_body_modes([[0, 0], [1, 0], [0, 1], [1, 1]]).shape
    (8, 3)
    """
    axes = columns(coordinates, "array of coordinates")
    if not axes.size:
        raise ValueError("there are no coordinates")
    return _native.rigid_body_modes(axes).reshape(-1, axes.size).T
