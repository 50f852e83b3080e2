"""vcycle as a preconditioner of petsc4py, with nothing to compile.

    -pc_type python -pc_python_type vcycle.petsc4py.Preconditioner

It passes on the matrix, its block size and its near-null space. The plug-in in `bindings/petsc`
passes on more, and can be the whole solver.
"""

from typing import Any

import numpy as np
import scipy.sparse

from ._linear import Solver

__all__ = ["Preconditioner"]


class Preconditioner:
    """The context of a PC of the type `python`. It takes the options of `vcycle.Solver`.

    On several ranks, vcycle must have been built with MPI.
    """

    def __init__(self, **options: Any) -> None:
        self._options = {"precision": "double", "threads": 1} | options
        self._solver: Solver | None = None

    def setUp(self, pc: Any) -> None:
        """PETSc calls this for each new matrix."""
        given = pc.getOperators()[1]
        rows = (
            given
            if given.getType().endswith(("seqaij", "mpiaij"))
            else given.convert("aij", type(given)())
        )
        starts, columns, values = rows.getValuesCSR()
        A = scipy.sparse.csr_array((values, columns, starts), (len(starts) - 1, given.getSize()[1]))
        if self._solver is None:
            known: dict[str, Any] = {"comm": pc.comm.tompi4py() if pc.comm.size > 1 else None}
            if given.getBlockSize() > 1:
                known["block_size"] = given.getBlockSize()
            if (space := given.getNearNullSpace()) and (vectors := space.getVecs()):
                constant = [np.ones(A.shape[0])] * space.hasConstant()
                known["nullspace"] = np.column_stack([*constant, *(it.array_r for it in vectors)])
            self._solver = Solver(A, **known | self._options)
        else:
            self._solver.update(A)
        self._cycle = self._solver.aspreconditioner()

    def apply(self, pc: Any, r: Any, z: Any) -> None:
        """Sets z to one cycle on r."""
        z.array_w[:] = self._cycle @ r.array_r

    def applyTranspose(self, pc: Any, r: Any, z: Any) -> None:
        """Sets z to the transposed cycle on r."""
        z.array_w[:] = self._cycle.T @ r.array_r
