"""What the solvers tell about their work."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _drawing
from ._arrays import Array
from ._native import FORMAT_VERSION

_Self = TypeVar("_Self", bound="_Saved")


def _plain(value: Any) -> Any:
    """A copy that holds only what JSON can."""
    if isinstance(value, _Saved):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list):
        return [_plain(one) for one in value]
    if isinstance(value, np.ndarray):
        return (
            np.stack([value.real, value.imag], -1) if value.dtype.kind == "c" else value
        ).tolist()
    return value


class _Saved:
    """The keys of a JSON object as read-only attributes, those of later versions included."""

    # What `repr` shows. Every version has these keys, so it is also what `from_dict` asks for.
    _main: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        # A pickle names the module of each class, so that must be the public one.
        cls.__module__ = "vcycle"

    def __init__(self) -> None:
        raise TypeError(f"a {type(self).__name__} comes from a solver, or from `from_dict`")

    @classmethod
    def from_dict(cls: type[_Self], values: Mapping[str, Any]) -> _Self:
        """Opens what `to_dict` gave, also in an earlier release. Unknown keys are kept."""
        refusal = f"this is no {cls.__name__}"
        if not isinstance(values, Mapping):
            raise ValueError(f"{refusal}: it is a {type(values).__name__}, and not a dictionary")
        if missing := [key for key in cls._main if key not in values]:
            raise ValueError(f"{refusal}: it lacks the key `{missing[0]}`")
        if (version := values.get("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"format version {version!r} needs a later vcycle; "
                f"this one reads up to {FORMAT_VERSION}"
            )
        saved = object.__new__(cls)
        vars(saved).update(copy.deepcopy(dict(values)))
        try:
            vars(saved).update(cls._typed(vars(saved)))
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{refusal}: {error!r}") from None
        return saved

    @staticmethod
    def _typed(values: dict[str, Any]) -> dict[str, Any]:
        """The attributes whose types JSON does not have."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """A copy of every attribute, which `json.dump` can write."""
        return {key: _plain(value) for key, value in vars(self).items()}

    def __setattr__(self, name: str, value: NoReturn) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is read-only")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is read-only")

    def __eq__(self, other: object) -> bool:
        return (
            self.to_dict() == other.to_dict() if isinstance(other, type(self)) else NotImplemented
        )

    def __repr__(self) -> str:
        shown = ", ".join(f"{key}={getattr(self, key)!r}" for key in self._main)
        return f"{type(self).__name__}({shown})"


class Report(_Saved):
    """What a linear solve did, and why. The attributes are the keys of `vcycle solve --json`.

    - `converged`: whether `relative_residual`, which is |b - A x| / |b| recomputed from x, meets
      the tolerance. `status` is "converged" or the cause, and `advice` what to try next.
    - `fields`: each field's `label`, `rows`, `first_row` and `residual`. Without labels, there are
      fields only where rows differ widely in scale.
    - `iterations`, `eigensolves`, `setup_seconds`, `solve_seconds`: over all attempts.
    - `method`, `levels`: what gave the answer, and each level's `unknowns` and `entries`.
    - `reuse`: "keep", "refresh" or "rebuild", for the hierarchy or factors since the solve before.
    - `residuals`: the relative residual at the start and after each iteration.
    - `decisions`, `warnings`: each `choice` with its `reason`, and what looks wrong with the input.
    - `options`: as resolved. `Solver(A, **report.options)` repeats the run.

    >>> import json, vcycle
    >>> solver = vcycle.Solver([[4, 1], [0, 2]])
    >>> x = solver.solve([7, 6])
    >>> text = json.dumps(solver.report.to_dict())
    >>> vcycle.Report.from_dict(json.loads(text)).status
    'converged'
    """

    converged: bool
    status: str
    advice: str | None
    iterations: int
    relative_residual: float
    fields: Sequence[dict[str, Any]] = ()
    setup_seconds: float
    solve_seconds: float
    method: str
    reuse: str
    levels: list[dict[str, Any]]
    eigensolves: int
    residuals: list[float]
    decisions: list[dict[str, Any]]
    warnings: list[str]
    options: dict[str, Any]

    _main = (
        "status",
        "method",
        "iterations",
        "relative_residual",
        "setup_seconds",
        "solve_seconds",
    )

    @property
    def factors(self) -> dict[str, Any] | None:
        """For a direct solve, the factors' `form`, `ordering`, `entries`, `bytes` and times."""
        return vars(self).get("factors")

    def _repr_html_(self) -> str:
        sizes = " > ".join(f"{level['unknowns']:,}" for level in self.levels)
        notes = [
            f"{self.method} on {sizes} unknowns ({self.reuse})",
            f"set-up {self.setup_seconds:.3g} s, solve {self.solve_seconds:.3g} s",
            *(f"{one['choice']}: {one['reason']}" for one in self.decisions),
            *self.warnings,
            *filter(None, [self.advice]),
        ]
        return _drawing.card(_headline(self), _drawing.history(self.residuals), notes)


class NonlinearRecord(_Saved):
    """The state of a nonlinear solve, at its start or after an iteration.

    - `iteration`: how many are done. `level` is the one being solved, and the finest is 0.
    - `residual`, `relative_residual`: |F(u)|, and that over the first guess's.
    - `linear_iterations`, `eigensolves`, `reuse`: of this step's linear solves.
    - `step_length`: the share of the step that a line search took.
    - `time_step`: that of pseudo-transient continuation.
    - `accelerated`: whether Krylov acceleration took its combination.

    `reuse` and the last three are None where the method has no such thing.
    """

    level: int
    iteration: int
    residual: float
    relative_residual: float
    linear_iterations: int
    reuse: str | None
    eigensolves: int
    step_length: float | None
    time_step: float | None
    accelerated: bool | None

    _main = ("iteration", "residual", "relative_residual", "linear_iterations")


class NonlinearReport(_Saved):
    """What a nonlinear solve did.

    - `converged`: whether a tolerance was met. `status` is "converged" or the cause.
    - `iterations`, `linear_iterations`: the steps or cycles, and those of all their linear solves.
    - `residual`, `relative_residual`: |F(u)| of the result, and that over the first guess's.
    - `at_rounding_level`: whether it ended above `tol`, since rounding u changes F by as much.
    - `warnings`: equations that are too small to show in the residual, and are not solved.
    - `seconds`: the time taken, your functions included.
    - `history`: a `NonlinearRecord` for the start, and one for each iteration.
    - `coarser`: in mesh sequencing, a report for each coarser level, coarsest first.
    """

    converged: bool
    status: str
    iterations: int
    linear_iterations: int
    residual: float
    relative_residual: float
    at_rounding_level: bool
    warnings: Sequence[str] = ()
    seconds: float
    history: list[NonlinearRecord]
    coarser: list["NonlinearReport"]

    _main = ("status", "iterations", "linear_iterations", "relative_residual", "seconds")

    @staticmethod
    def _typed(values: dict[str, Any]) -> dict[str, Any]:
        return {
            "history": [NonlinearRecord.from_dict(one) for one in values["history"]],
            "coarser": [NonlinearReport.from_dict(one) for one in values["coarser"]],
        }

    def _repr_html_(self) -> str:
        chart = _drawing.history([record.relative_residual for record in self.history])
        notes = [f"{self.linear_iterations} linear iterations", f"{self.seconds:.3g} s"]
        return _drawing.card(_headline(self), chart, notes)


def _headline(report: Report | NonlinearReport) -> str:
    status = "Converged" if report.converged else f"Not converged ({report.status})"
    return f"{status}: residual {report.relative_residual:.1e} after {report.iterations} iterations"


class Spectrum(_Saved):
    """The slowest modes of a cycle's error operator E, and what they mean.

    - `eigenvalues`: by falling modulus. `to_dict` gives them as `[re, im]` pairs.
    - `residuals`, `converged`: |E x - λ x| for each, and whether all meet the eigensolver's bound.
    - `vectors`: the eigenvectors as columns, a complex pair as its real and imaginary parts.
    - `points`: where they lie, or None without coordinates. There is a row for each node, unknown
      or midpoint of an edge, and each has an equal run of the rows of `vectors`.
    - `modes`, `predictions`, `findings`: as in `vcycle spectrum --json`, so rows count from 1.
    """

    eigenvalues: NDArray[np.complex128]
    residuals: Array
    converged: bool
    vectors: Array
    points: Array | None
    modes: list[dict[str, Any]]
    predictions: list[dict[str, Any]]
    findings: list[dict[str, Any]]

    _main = ("eigenvalues", "converged")

    @staticmethod
    def _typed(values: dict[str, Any]) -> dict[str, Any]:
        return {
            "eigenvalues": np.array([complex(*pair) for pair in values["eigenvalues"]], complex),
            "residuals": np.array(values["residuals"], float),
            # The command's JSON has none.
            "vectors": np.array(values.get("vectors", np.empty((0, 0))), float),
            "points": None if values.get("points") is None else np.array(values["points"], float),
        }

    def _repr_html_(self) -> str:
        notes = [] if self.converged else ["Some eigenvalues are rough, as their residuals show."]
        for finding in self.findings:
            notes.append(finding["evidence"])
            notes += (f"Give `{name}`" for name in finding.get("missing_inputs", []))
            notes += (
                f"{' '.join(c['set'])}: {c['iterations']} iterations" for c in finding["cures"]
            )
        factor = np.abs(self.eigenvalues).max(initial=0.0)
        headline = f"A cycle multiplies the slowest error by {factor:.3g}"
        return _drawing.card(headline, _drawing.plane(self.eigenvalues.tolist()), notes)


class ConvergenceError(RuntimeError):
    """The tolerance was not met. `report` says why, and `x` is the best iterate.

    >>> import vcycle
    >>> try:
    ...     vcycle.solve([[1, 1], [1, 1]], [1, 2])
    ... except vcycle.ConvergenceError as error:
    ...     print(error.report.status)
    inconsistent
    """

    __module__ = "vcycle"

    def __init__(self, message: str, report: Report | NonlinearReport, x: Array) -> None:
        super().__init__(message)
        self.report, self.x = report, x

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.report, self.x)
