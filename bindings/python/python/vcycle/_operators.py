"""Operators and preconditioners of the user's own, as the functions that the native half calls."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from ._arrays import Array, Numbers, in_pairs, real, real_or_complex, to_scipy

Function: TypeAlias = Callable[[Array], Array]
Maker: TypeAlias = Callable[[Array, Numbers, Numbers], Function]


def is_operator(value: object) -> bool:
    """Whether it gives products, and has no entries to read."""
    return not _has_entries(value) and (hasattr(value, "matvec") or callable(value))


def _has_entries(value: object) -> bool:
    return isinstance(value, np.ndarray) or scipy.sparse.issparse(value)


def _check_shape(value: object, rows: int, name: str) -> None:
    shape = getattr(value, "shape", None)
    if isinstance(shape, tuple) and shape != (rows, rows):
        raise ValueError(f"the {name} has the shape {shape}, and must have {(rows, rows)}")


def _checked(function: Callable[[Numbers], Any], name: str, is_complex: bool) -> Function:
    """The function on flat arrays of doubles, in which a complex number is a pair."""

    def call(pairs: Array) -> Array:
        x = pairs.view(np.complex128) if is_complex else pairs
        y = (real_or_complex if is_complex else real)(function(x), f"result of the {name}")
        if y.size != x.size:
            raise ValueError(f"the {name} gave {y.size} values for a vector of {x.size}")
        return in_pairs(y.reshape(-1)) if is_complex else y.reshape(-1)

    return call


def product(operator: Any, rows: int, is_complex: bool) -> Function:
    """The function x -> A x of a `LinearOperator`, a matrix or a function."""
    if not (_has_entries(operator) or is_operator(operator)):
        kind = type(operator).__name__
        raise ValueError(f"the operator is a {kind}, and must be a LinearOperator or a function")
    _check_shape(operator, rows, "operator")
    function = operator.dot if _has_entries(operator) else getattr(operator, "matvec", operator)
    return _checked(function, "operator", is_complex)


def transposed(operator: Any) -> Any:
    """The transpose of a `LinearOperator` or a matrix."""
    if not hasattr(operator, "T"):
        raise ValueError("a transposed solve needs a LinearOperator with `rmatvec`, not a function")
    return operator.T


def _is_made(value: object) -> bool:
    """Whether it is a preconditioner already, which a function or a class is not."""
    has_method = hasattr(value, "matvec") or hasattr(value, "solve")
    return _has_entries(value) or (has_method and not isinstance(value, type))


def maker(given: Any) -> Maker:
    """The function that makes a block's preconditioner from its compressed rows."""
    if not (_is_made(given) or callable(given)):
        raise ValueError(
            f"the preconditioner is a {type(given).__name__}, and must be a LinearOperator, "
            "a matrix, or a function that makes one from the block"
        )

    def make(values: Array, columns: Numbers, starts: Numbers) -> Function:
        rows = len(starts) - 1
        made = given
        if not _is_made(given):
            made = given(to_scipy((values, columns, starts, (rows, rows))))
        if not (_is_made(made) or callable(made)):
            raise ValueError(
                f"the function for a preconditioner gave a {type(made).__name__}, and must give "
                "a LinearOperator, a matrix, or a function r -> z"
            )
        _check_shape(made, rows, "preconditioner")
        methods = ("dot",) if _has_entries(made) else ("matvec", "solve")
        function = next((getattr(made, name) for name in methods if hasattr(made, name)), made)
        return _checked(function, "preconditioner", False)

    return make
