"""Writes one small system as SciPy, NumPy and PETSc save it, into the folders beside this file.

The tests read these files, and the fuzzers start from them. A name begins with `A` for the matrix,
`b` for the right-hand side or `Ab` for both. One with `complex` in it holds (1 + 2i) times as much.
"""

import gzip
import os
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
from petsc4py import PETSc

DENSE = np.array([[4, -1.5, 0, 0.25], [-1, 5, 0, 0], [0, -2, 6.5, -1], [0.5, 0, -3, 7]])
MATRIX = sp.csr_matrix(DENSE)
RHS = np.array([1.5, -2, 0.125, 4])
FACTOR = 1 + 2j


def write_text() -> None:
    entries = MATRIX.tocoo()
    scipy.io.mmwrite("market/A.mtx", MATRIX)
    scipy.io.mmwrite("market/A_array.mtx", DENSE)
    scipy.io.mmwrite("market/A_complex.mtx", FACTOR * MATRIX)
    scipy.io.mmwrite("market/b.mtx", RHS[:, None])
    scipy.io.mmwrite("market/b_complex_row.mtx", FACTOR * RHS[None, :])
    scipy.io.mmwrite("market/b_sparse.mtx", sp.coo_matrix(RHS[:, None]))
    packed = gzip.compress(Path("market/A.mtx").read_bytes(), mtime=0)
    Path("market/A.mtx.gz").write_bytes(packed)
    scipy.io.hb_write("harwell_boeing/A.rua", MATRIX.tocsc())
    np.savetxt("table/A_matlab.dat", np.c_[entries.row + 1, entries.col + 1, entries.data], "%.7e")
    swapped = np.c_[entries.col, entries.row, entries.data]
    np.savetxt("table/A_named.csv", swapped, "%g", ",", header="col,row,value", comments="")
    np.savetxt("table/A_dense.txt", DENSE, "%g")
    np.savetxt("table/b.txt", RHS)


def write_numpy() -> None:
    for layout in ("csr", "csc", "coo", "dia"):
        sp.save_npz(f"npz/A_{layout}.npz", MATRIX.asformat(layout))
    sp.save_npz("npz/A_bsr.npz", MATRIX.tobsr((2, 2)))
    sp.save_npz("npz/A_complex_stored.npz", FACTOR * MATRIX, compressed=False)
    np.savez("npz/Ab_dense.npz", A=DENSE, b=RHS)
    np.save("npy/A.npy", DENSE)
    np.save("npy/A_fortran_single.npy", np.asfortranarray(DENSE, np.float32))
    np.save("npy/b_big_endian.npy", RHS.astype(">f8"))
    np.save("npy/b_complex.npy", FACTOR * RHS)


def write_petsc() -> None:
    matrix = PETSc.Mat().createAIJ(MATRIX.shape, csr=(MATRIX.indptr, MATRIX.indices, MATRIX.data))
    rhs = PETSc.Vec().createWithArray(RHS)
    dumps = {"A": [matrix], "b": [rhs], "Ab": [matrix, rhs], "Ab_thrice": 3 * [matrix, rhs]}
    for name, objects in dumps.items():
        viewer = PETSc.Viewer().createBinary(f"petsc/{name}.bin", "w")
        for saved in objects:
            saved.view(viewer)
        viewer.destroy()
        Path(f"petsc/{name}.bin.info").unlink()


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    write_text()
    write_numpy()
    write_petsc()
