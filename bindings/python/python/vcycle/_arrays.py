"""Whatever NumPy and SciPy hold, as the arrays that the native half takes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _native

Array: TypeAlias = NDArray[np.float64]
# Doubles, or complex numbers made of them.
Numbers: TypeAlias = NDArray[Any]
# SciPy's sparse formats have no common type.
MatrixLike: TypeAlias = Any

# The values, the columns, the row starts and the shape of a sparse matrix.
Compressed: TypeAlias = tuple[Numbers, Numbers, Numbers, tuple[int, int]]

_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")


def real(value: ArrayLike, name: str) -> Array:
    """The value as a contiguous array of doubles, copied only if it must be."""
    array = real_or_complex(value, name)
    if array.dtype.kind == "c":
        raise ValueError(f"the {name} is complex, and must be real")
    return array


def real_or_complex(value: ArrayLike, name: str) -> Numbers:
    """The value as a contiguous array of float64 or complex128, copied only if it must be."""
    if np.ma.is_masked(value):
        raise ValueError(f"the {name} has masked elements")
    _refuse_foreign(value, name)
    sparse: MatrixLike = value
    try:
        array = np.asarray(sparse.toarray() if scipy.sparse.issparse(value) else value)
    except ValueError as error:
        raise ValueError(f"the {name} is no array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"the {name} must hold numbers, and is {_kind(value, array)}")
    return np.require(array, np.complex128 if array.dtype.kind == "c" else np.float64, ["C", "A"])


# Either of the two functions above.
Conversion: TypeAlias = Callable[[ArrayLike, str], Numbers]


def in_pairs(vector: Numbers) -> Array:
    """A vector as complex numbers, with their real and imaginary parts in turn."""
    return np.require(vector, np.complex128, ["C", "A"]).view(np.float64)


def _refuse_foreign(value: object, name: str) -> None:
    """Refuses an array of another library that NumPy could only read element by element."""
    if isinstance(value, (list, tuple)) and value:
        value = value[0]
    if scipy.sparse.issparse(value) or any(hasattr(value, way) for way in _ARRAY_PROTOCOLS):
        return
    is_array = hasattr(value, "shape") or hasattr(value, "todense")
    if is_array and not isinstance(value, Sequence) and not _is_buffer(value):
        kind = f"{type(value).__module__}.{type(value).__qualname__}"
        raise ValueError(
            f"the {name} is a {kind}, which is no known kind of array; "
            "convert it to a SciPy sparse array or a NumPy array"
        )


def _is_buffer(value: Any) -> bool:
    try:
        memoryview(value)
    except TypeError:
        return False
    return True


def _kind(value: object, array: NDArray[Any]) -> str:
    return f"an array of {array.dtype}" if array.ndim else f"a {type(value).__name__}"


def columns(value: ArrayLike, name: str, convert: Conversion = real) -> Numbers:
    """One vector or the columns of a matrix, as rows."""
    array = convert(value, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"the {name} has the shape {array.shape}, and must have 1 or 2 axes")
    return np.atleast_2d(array.T)


def compressed(value: MatrixLike, name: str, convert: Conversion) -> tuple[Compressed, bool]:
    """The arrays of a sparse or dense matrix, and whether they are those of its transpose."""
    if not scipy.sparse.issparse(value):
        if hasattr(value, "matvec"):
            raise ValueError(f"the {name} is an operator, but multigrid needs its entries")
        value = convert(value, name)
    if value.ndim != 2:
        raise ValueError(f"the {name} has the shape {value.shape}, and must have 2 axes")
    if isinstance(value, np.ndarray):
        value = scipy.sparse.csr_array(value)
    elif value.format not in ("csr", "csc"):
        # Duplicates are summed in the conversion, which small integers would not survive.
        wide = np.complex128 if value.dtype.kind == "c" else np.float64
        value = (value.astype(wide) if value.dtype.kind in "biufc" else value).tocsr()
    starts, indices, values = value.indptr, value.indices, value.data
    if len(starts) and 0 <= starts[-1] < len(values):
        indices, values = indices[: starts[-1]], values[: starts[-1]]
    kind = np.int32 if starts.dtype == indices.dtype == np.int32 else np.int64
    pattern = np.require(starts, kind, ["C", "A"]), np.require(indices, kind, ["C", "A"])
    by_columns = value.format == "csc"
    shape = value.shape[::-1] if by_columns else value.shape
    return (convert(values, name), pattern[1], pattern[0], shape), by_columns


def matrix(value: MatrixLike, name: str = "matrix", convert: Conversion = real) -> _native.Matrix:
    """A copy of a sparse or dense matrix, unless it is one already."""
    if isinstance(value, _native.Matrix):
        return value
    (values, indices, starts, shape), by_columns = compressed(value, name, convert)
    return _native.Matrix(shape, (starts, indices), values, by_columns)


def to_scipy(arrays: Compressed) -> MatrixLike:
    values, indices, starts, shape = arrays
    if starts[-1] <= np.iinfo(np.int32).max:
        starts = starts.astype(np.int32)
    return scipy.sparse.csr_array((values, indices, starts), shape=shape)
