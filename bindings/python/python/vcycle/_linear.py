"""Linear systems."""

from __future__ import annotations

import json
import numbers
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import Array, MatrixLike, Numbers, columns, in_pairs, matrix, real_or_complex
from ._operators import is_operator, product
from ._options import flatten, settings
from ._reports import ConvergenceError, Report, Spectrum

_MOST_EIGENVALUES = 200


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

    def __init__(self, A: MatrixLike, **options: Any) -> None:
        keys = flatten(options)
        self._operator = A if is_operator(A) else None
        first = matrix(A, convert=real_or_complex) if self._operator is None else _stand_in(A, keys)
        if first is None:
            raise ValueError(
                "the matrix is an operator, but multigrid needs its entries; "
                "give a matrix that resembles it as `preconditioner_matrix`"
            )
        chosen = settings(keys, convert=real_or_complex)
        self._native = _native.Solver(first, chosen, self._operator is not None)
        for warning in json.loads(self._native.description())["warnings"]:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def solve(
        self,
        b: ArrayLike,
        x0: ArrayLike | None = None,
        *,
        tol: float | None = None,
        operator: Any = None,
    ) -> Numbers:
        """The x with |b - A x| <= tol |b|, in the shape of `b`, whose columns are several systems.

        `x0` is the first guess, or one for each column, and is left as it is. `tol` holds for this
        call alone. If it is not met, `ConvergenceError` carries the report and the best iterate;
        any later columns are still solved. If it is met, but equations in small units are left
        unsolved, a `RuntimeWarning` names them. `x` is complex128 if `A`, `b` or `x0` is complex.

        `operator` is a `LinearOperator` or a function x -> A x that takes the place of `A` in this
        call, so that the solver's matrix only preconditions.
        """
        if not (tol is None or isinstance(tol, numbers.Real)):
            raise ValueError(f"`tol` must be a positive number, not {tol!r}")
        rhs = real_or_complex(b, "right-hand side")
        systems = columns(rhs, "right-hand side", real_or_complex)
        guesses = None if x0 is None else columns(x0, "first guess", real_or_complex)
        if guesses is not None and len(guesses) not in (1, len(systems)):
            raise ValueError(
                f"there are {len(guesses)} guesses for {len(systems)} right-hand sides"
            )
        is_complex = self._is_complex(rhs, guesses)
        operator = self._operator if operator is None else operator
        apply = None
        if operator is not None:
            apply = product(operator, self._native.rows(), is_complex)
        outcomes: list[tuple[Numbers, list[str] | None]] = []
        for k, system in enumerate(systems):
            guess = None if guesses is None else guesses[k % len(guesses)]
            if is_complex:
                pairs = in_pairs(system), None if guess is None else in_pairs(guess)
                x, failure, warning = self._native.solve(*pairs, tol, True, apply)
            else:
                x, failure, warning = self._native.solve(system, guess, tol, False, apply)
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
        new = matrix(A, convert=real_or_complex) if operator is None else _stand_in(A, keys)
        is_only_operator_new = new is None and not keys and self._operator is not None
        if not is_only_operator_new or split is not None:
            chosen = settings(keys, convert=real_or_complex)
            self._native.update(new, chosen, split is not None, operator is not None)
        self._operator = operator

    @property
    def report(self) -> Report | None:
        """What the last solve did with its last column, and why. It is None before the first."""
        text = self._native.report()
        return None if text is None else Report.from_dict(json.loads(text))

    def spectrum(self, count: int = 10, *, vtk: str | os.PathLike[str] | None = None) -> Spectrum:
        """The cycle's `count` slowest modes, their causes, and the settings that cured them.

        For a complex matrix they are those of its real form, with two rows for each complex one.
        With the solver's `coordinates`, `vtk` names a `.vtu` or `.vtk` file to write the modes to,
        for ParaView. If that cannot be written, it raises `OSError`.
        """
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
        that changes the method. It takes real and complex vectors, and has an adjoint while the
        cycle is symmetric or Hermitian. A cycle that overflows raises `FloatingPointError`.

        >>> import numpy as np, scipy.sparse.linalg, vcycle
        >>> A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(999, 999))
        >>> x, _ = scipy.sparse.linalg.cg(A, np.ones(999), M=vcycle.Solver(A).aspreconditioner())
        >>> round(x[499])
        125000
        """
        self._native.make_preconditioner_linear()
        rows = self._native.rows()

        def cycle(r: ArrayLike) -> Numbers:
            vector = real_or_complex(r, "vector").reshape(-1)
            if self._is_complex(vector):
                return self._native.apply(in_pairs(vector), True).view(np.complex128)
            return self._native.apply(vector, False)

        def transpose(r: ArrayLike) -> Numbers:
            if not self._native.make_preconditioner_linear():
                if self._is_complex():
                    raise NotImplementedError("the cycle is not Hermitian, so it has no adjoint")
                raise NotImplementedError("the cycle is not symmetric, so it has no transpose")
            return cycle(r)

        kind = np.complex128 if self._is_complex() else np.float64
        return LinearOperator((rows, rows), matvec=cycle, rmatvec=transpose, dtype=kind)

    def _is_complex(self, *vectors: Numbers | None) -> bool:
        """Whether the matrix is complex, or one of the vectors."""
        return (
            any(np.iscomplexobj(v) for v in vectors if v is not None) or self._native.is_complex()
        )

    def __repr__(self) -> str:
        found = json.loads(self._native.description())
        sizes = " > ".join(f"{level['unknowns']:,}" for level in found["levels"])
        return f"<vcycle.Solver: {found['method']}, {sizes} unknowns>"


def _stand_in(operator: Any, keys: dict[str, Any]) -> _native.Matrix | None:
    """Takes an operator's preconditioner matrix out of the keys, as complex as the operator is."""
    given = keys.pop("preconditioner_matrix", None)
    kind = getattr(operator, "dtype", None)
    is_complex = isinstance(kind, np.dtype) and kind.kind == "c"

    def convert(value: ArrayLike, name: str) -> Numbers:
        values = real_or_complex(value, name)
        return values.astype(np.complex128, copy=False) if is_complex else values

    return None if given is None else matrix(given, "preconditioner matrix", convert)


def solve(
    A: MatrixLike,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    tol: float | None = None,
    **options: Any,
) -> Numbers:
    """The x with |b - A x| <= tol |b|, where `tol` is 1e-8 by default. See `Solver`.

    >>> import vcycle
    >>> vcycle.solve([[4, 1], [0, 2]], [7, 6]).round(6)
    array([1., 3.])
    >>> vcycle.solve([[2j, 0], [0, 1 + 1j]], [2 + 2j, 2]).round(6)
    array([1.-1.j, 1.-1.j])
    """
    return Solver(A, tol=tol, **options).solve(b, x0)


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
