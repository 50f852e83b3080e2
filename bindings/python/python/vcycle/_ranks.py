"""The processes that share a solver: one alone, or those of an MPI communicator."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse

from . import _native
from ._arrays import Conversion, MatrixLike, compressed, matrix


class Alone:
    """One process, which has all the rows."""

    is_shared = False

    @contextmanager
    def agreed(self) -> Iterator[None]:
        """Makes bad input on one rank the error of all. Nothing inside may be collective."""
        yield

    def any(self, holds: bool) -> bool:
        return holds

    def matrix(self, value: MatrixLike, name: str, convert: Conversion) -> _native.Matrix:
        return matrix(value, name, convert)


class Shared(Alone):
    """The ranks of a communicator of mpi4py, of which each has some rows."""

    is_shared = True

    def __init__(self, comm: Any) -> None:
        if not hasattr(comm, "py2f"):
            raise ValueError(f"`comm` is a {type(comm).__name__}, and must come from mpi4py")
        self._comm, self._ranks = comm, _native.Ranks(comm.py2f())

    @contextmanager
    def agreed(self) -> Iterator[None]:
        cause = None
        try:
            yield
        except (TypeError, ValueError) as error:
            cause = f"rank {self._comm.rank}: {error}"
        if self.any(cause is not None):
            raise ValueError(next(filter(None, self._comm.allgather(cause))))

    def any(self, holds: bool) -> bool:
        return bool(self._comm.allreduce(int(holds)))

    def matrix(self, value: MatrixLike, name: str, convert: Conversion) -> _native.Matrix:
        with self.agreed():
            rows = value.tocsr() if scipy.sparse.issparse(value) else value
            (values, indices, starts, shape), _ = compressed(rows, name, convert)
        total = self._comm.allreduce(shape[0])
        with self.agreed():
            if shape[1] != total:
                raise ValueError(f"the {name} has {shape[1]} columns, and all ranks {total} rows")
        if self.any(np.iscomplexobj(values)):
            values = values.astype(np.complex128, copy=False)
        return _native.Matrix.of_rows(self._ranks, (starts, indices), values)
