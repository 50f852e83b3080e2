"""Keywords as the dotted keys of an option file."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, Conversion, Numbers, columns, matrix, real
from ._operators import Maker, maker


@dataclass
class Data:
    """The options that are no text, of the whole or of the block that these numbers lead to."""

    block: tuple[int, ...]
    nullspace: Numbers | None = None
    coordinates: Array | None = None
    gradient: _native.Matrix | None = None
    prolongation: _native.Matrix | None = None
    fields: NDArray[np.int32] | None = None
    mass: Array | None = None
    preconditioner_matrix: _native.Matrix | None = None
    preconditioner: Maker | None = None


Settings: TypeAlias = tuple[str | None, list[tuple[str, str]], list[Data]]

# A name for one of these groups stands for its `kind`.
_KINDS = ("coarsening", "smoother", "krylov", "filter", "split")
# A key of the linear solver: the way to its block, if it has one, and its name there.
_KEY = re.compile(r"((?:linear\.)?(?:split\.blocks\.[0-9]+\.)*)(.*)", re.DOTALL)


def _leaves(options: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in options.items():
        key = f"{prefix}{name}"
        if key.endswith("split.blocks") and isinstance(value, list | tuple):
            yield from _leaves(dict(enumerate(value)), f"{key}.")
        # SciPy's DOK format is a dictionary too.
        elif isinstance(value, Mapping) and not scipy.sparse.issparse(value):
            yield from _leaves(value, f"{key}.")
        elif value is not None:
            yield key, value


def _parts(key: str) -> tuple[str, str]:
    match = _KEY.fullmatch(key)
    return (match[1], match[2]) if match else ("", key)


def flatten(options: Mapping[str, Any]) -> dict[str, Any]:
    """Each value under its dotted key. None leaves a key as it is."""
    keys: dict[str, Any] = {}
    for spelling, value in _leaves(options, ""):
        place, name = _parts(spelling)
        key = place + (f"{name}.kind" if name in _KINDS else "tolerance" if name == "tol" else name)
        if key in keys:
            raise ValueError(f"option `{key}` is given twice, in two spellings")
        keys[key] = value
    return keys


def path(value: object) -> str | None:
    if value is None or isinstance(value, str | bytes | os.PathLike):
        return None if value is None else os.fsdecode(value)
    raise ValueError(f"`config` must be the path of an option file, not a {type(value).__name__}")


def _listed(value: object) -> object:
    """What JSON can write of a NumPy array or number, a range or a set."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, range | set | frozenset) else str(value)


def _text(key: str, value: object) -> str:
    if not isinstance(value, tuple | list | np.ndarray):
        return str(value)
    if key.endswith("split.fields"):
        return json.dumps(value, default=_listed)
    return "x".join(map(str, value))


def _column(value: ArrayLike, name: str) -> Array:
    array = real(value, name)
    if array.ndim not in (1, 2) or array.size not in array.shape:
        raise ValueError(
            f"the {name} has the shape {array.shape}, and must have one value for each unknown"
        )
    return array.reshape(-1)


def _labels(value: ArrayLike) -> NDArray[np.int32]:
    labels, limits = _column(value, "list of fields"), np.iinfo(np.int32)
    is_whole = (labels == np.rint(labels)) & (limits.min <= labels) & (labels <= limits.max)
    if not is_whole.all():
        row = int(np.argmin(is_whole))
        raise ValueError(
            f"the label of unknown {row} is {labels[row]}, and must be a whole number of 32 bits"
        )
    return labels.astype(np.int32)


def settings(keys: dict[str, Any], group: str = "", convert: Conversion = real) -> Settings:
    """Takes flattened options apart into the file, the keys, and the data of each block.

    The names of the data begin with `group`.
    """
    conversions: dict[str, Callable[[Any], object]] = {
        "nullspace": lambda value: columns(value, "near-null space", convert),
        "coordinates": lambda value: columns(value, "array of coordinates"),
        "gradient": lambda value: matrix(value, "gradient"),
        "prolongation": lambda value: matrix(value, "prolongation"),
        "fields": _labels,
        "mass": lambda value: _column(value, "mass"),
        "preconditioner_matrix": lambda value: matrix(value, "preconditioner matrix", convert),
        "preconditioner": maker,
    }
    file, texts, data = path(keys.pop("config", None)), [], dict[str, Data]()
    for key, value in keys.items():
        place, name = _parts(key)
        if name in conversions and place.startswith("linear.") == bool(group):
            block = tuple(map(int, re.findall("[0-9]+", place)))
            setattr(data.setdefault(place, Data(block)), name, conversions[name](value))
        else:
            texts.append((key, _text(key, value)))
    # This key changes nothing, but has the numbers of the blocks checked.
    texts += [(f"{it}format_version", str(_native.FORMAT_VERSION)) for it in data if it != group]
    return file, texts, list(data.values())
