from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import Compressed
from ._linear import Task
from ._options import Data

_Array: TypeAlias = NDArray[np.float64]
_Numbers: TypeAlias = NDArray[np.float64] | NDArray[np.complex128]
_Indices: TypeAlias = NDArray[np.signedinteger]
_Settings: TypeAlias = tuple[str | None, list[tuple[str, str]], list[Data]]
_Functions: TypeAlias = tuple[
    int, Callable[[_Array], _Array], Callable[[_Array], Matrix] | None, Matrix | None
]
_Job: TypeAlias = tuple[_Array, _Settings, str | None, Callable[[str], object] | None]
_Layout: TypeAlias = tuple[list[tuple[int, tuple[str, str]]], int, bool, bool]
_Outcome: TypeAlias = tuple[_Array, str, str | None]

FORMAT_VERSION: int
VERSION: str

class Ranks:
    def __init__(self, handle: int) -> None: ...

class Matrix:
    def __init__(
        self,
        shape: tuple[int, int],
        indices: tuple[_Indices, _Indices],
        values: _Numbers,
        transpose: bool,
    ) -> None: ...
    @staticmethod
    def of_rows(ranks: Ranks, indices: tuple[_Indices, _Indices], values: _Numbers) -> Matrix: ...
    def colours(self) -> list[_Indices]: ...
    def columns(self) -> int: ...

class Solver:
    def __init__(self, matrix: Matrix, settings: _Settings, stands_in: bool) -> None: ...
    def update(
        self, matrix: Matrix | None, settings: _Settings, is_new_split: bool, stands_in: bool
    ) -> None: ...
    def solve(
        self,
        b: _Array,
        guess: _Array | None,
        task: Task,
    ) -> tuple[_Array, list[str] | None, str | None]: ...
    def rows(self) -> int: ...
    def is_complex(self) -> bool: ...
    def report(self) -> str | None: ...
    def description(self) -> str: ...
    def make_preconditioner_linear(self) -> None: ...
    def levels(self) -> list[tuple[Compressed, Compressed | None, Compressed | None]]: ...
    def inputs(self) -> tuple[Compressed, str, dict[str, Any]]: ...
    def apply(self, r: _Array, is_complex: bool, is_transposed: bool) -> _Array: ...
    def spectrum(
        self, count: int, x: _Array, vtk: str | None
    ) -> tuple[str, _Array, tuple[int, _Array] | None]: ...

def rigid_body_modes(axes: _Array) -> _Array: ...
def newton(functions: _Functions, job: _Job) -> _Outcome: ...
def multigrid_on_levels(
    is_mnm: bool, finest: _Functions, coarser: list[tuple[Matrix, _Functions]], job: _Job
) -> _Outcome: ...
def multigrid_on_grid(
    is_mnm: bool, discretise: Callable[[list[int]], _Functions], layout: _Layout, job: _Job
) -> _Outcome: ...
