"""Writes one small system as SciPy, NumPy and PETSc save it, into the folders beside this file.

The tests read these files, and the fuzzers start from them. A name begins with `A` for the matrix,
`b` for the right-hand side or `Ab` for both. One with `complex` in it holds (1 + 2i) times as much.
Other names hold something else, which is said where they are written.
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


def write_amgx() -> None:
    """Blocks of 2 by 2, with the diagonal ones apart, and each vector after its length."""
    outer = [(i, j) for i in range(4) for j in range(4) if i // 2 != j // 2]
    lines = ["%%MatrixMarket matrix coordinate real general"]
    lines += ["%%NVAMG 2 2 diagonal sorted rhs solution", f"4 4 {len(outer)}"]
    lines += [f"{i + 1} {j + 1} {DENSE[i, j]}" for i, j in outer]
    lines += [" ".join(map(str, DENSE[k : k + 2, k : k + 2].flat)) for k in (0, 2)]
    lines += map(str, [4, *RHS, 4, *np.zeros(4)])
    Path("market/Ab_amgx.mtx").write_text("\n".join(lines) + "\n")


def write_numpy() -> None:
    for layout in ("csr", "csc", "coo", "dia"):
        sp.save_npz(f"npz/A_{layout}.npz", MATRIX.asformat(layout))
    sp.save_npz("npz/A_bsr.npz", MATRIX.tobsr((2, 2)))
    sp.save_npz("npz/A_complex_stored.npz", FACTOR * MATRIX, compressed=False)
    np.savez("npz/Ab_dense.npz", A=DENSE, b=RHS)
    for spare in (MATRIX.copy(), MATRIX.tobsr((2, 2))):
        spare.data = np.concatenate([spare.data, np.nan * spare.data[:1]])
        spare.indices = np.append(spare.indices, -7)
        sp.save_npz(f"npz/A_{spare.format}_spare.npz", spare)
    np.save("npy/b.npy", RHS)
    # Two vectors.
    np.save("npy/columns.npy", np.asfortranarray(DENSE[:, :2]))
    np.save("npy/columns_complex.npy", np.asfortranarray(FACTOR * DENSE[:, :2]))
    np.save("npy/A.npy", DENSE)
    np.save("npy/A_fortran_single.npy", np.asfortranarray(DENSE, np.float32))
    np.save("npy/b_big_endian.npy", RHS.astype(">f8"))
    np.save("npy/b_complex.npy", FACTOR * RHS)


def sbaij(kind: str) -> PETSc.Mat:
    """The matrix plus its transpose, of which only the upper triangle is assembled."""
    matrix = PETSc.Mat().create()
    matrix.setSizes(DENSE.shape, 2)
    matrix.setType(kind)
    matrix.setUp()
    for i, j, value in zip(*sp.find(sp.triu(MATRIX + MATRIX.T)), strict=True):
        matrix.setValue(i, j, value)
    matrix.assemble()
    return matrix


def write_petsc() -> None:
    matrix = PETSc.Mat().createAIJ(MATRIX.shape, csr=(MATRIX.indptr, MATRIX.indices, MATRIX.data))
    rhs = PETSc.Vec().createWithArray(RHS)
    dumps = {"A": [matrix], "b": [rhs], "Ab": [matrix, rhs], "Ab_thrice": 3 * [matrix, rhs]}
    dumps["Ab_with_pmat"] = [matrix, 2 * matrix, rhs]
    # The sequential type fills in its diagonal blocks, and the parallel one leaves zeros there.
    dumps |= {"sbaij": [sbaij("seqsbaij")], "sbaij_upper_only": [sbaij("mpisbaij")]}
    for name, objects in dumps.items():
        viewer = PETSc.Viewer().createBinary(f"petsc/{name}.bin", "w")
        for saved in objects:
            saved.view(viewer)
        viewer.destroy()
        Path(f"petsc/{name}.bin.info").unlink()


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    write_text()
    write_amgx()
    write_numpy()
    write_petsc()
