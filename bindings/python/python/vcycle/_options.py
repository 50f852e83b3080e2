"""Keywords as the dotted keys of an option file."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Conversion, MatrixLike, Numbers, columns, matrix, real

Mesh: TypeAlias = tuple[Array | None, _native.Matrix | None, _native.Matrix | None]
Settings: TypeAlias = tuple[str | None, list[tuple[str, str]], Numbers | None, Mesh]

# A name for one of these groups stands for its `kind`.
_KINDS = ("coarsening", "smoother", "krylov", "filter")
_MESH = ("coordinates", "gradient", "prolongation")
_ALIASES = {"tol": "tolerance", "linear.tol": "linear.tolerance"}


def _leaves(options: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in options.items():
        # SciPy's DOK format is a dictionary too.
        if isinstance(value, Mapping) and not scipy.sparse.issparse(value):
            yield from _leaves(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", value


def flatten(options: Mapping[str, Any]) -> dict[str, Any]:
    """Each value under its dotted key. None leaves a key as it is."""
    keys: dict[str, Any] = {}
    for name, value in _leaves(options, ""):
        is_kind = name.removeprefix("linear.") in _KINDS
        key = f"{name}.kind" if is_kind else _ALIASES.get(name, name)
        if key in keys:
            raise ValueError(f"option `{key}` is given twice, in two spellings")
        keys[key] = value
    return keys


def path(value: object) -> str | None:
    if value is None or isinstance(value, str | bytes | os.PathLike):
        return None if value is None else os.fsdecode(value)
    raise ValueError(f"`config` must be the path of an option file, not a {type(value).__name__}")


def _text(value: object) -> str:
    return "x".join(map(str, value)) if isinstance(value, tuple | list | np.ndarray) else str(value)


def mesh(
    coordinates: ArrayLike | None, gradient: MatrixLike | None, prolongation: MatrixLike | None
) -> Mesh:
    """What is told of the mesh, as the native half takes them."""
    return (
        None if coordinates is None else columns(coordinates, "array of coordinates"),
        None if gradient is None else matrix(gradient, "gradient"),
        None if prolongation is None else matrix(prolongation, "prolongation"),
    )


def settings(keys: dict[str, Any], group: str = "", convert: Conversion = real) -> Settings:
    """Takes flattened options apart into the file, the keys, the near-null vectors and the mesh.

    The names of the last two begin with `group`.
    """
    file, nullspace = path(keys.pop("config", None)), keys.pop(f"{group}nullspace", None)
    vectors = None if nullspace is None else columns(nullspace, "near-null space", convert)
    given = mesh(*(keys.pop(group + name, None) for name in _MESH))
    return file, [(key, _text(value)) for key, value in keys.items()], vectors, given
