"""A user's script that hands the command its mesh, in each format. It is never edited."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp


def squares(cells):
    """curl curl on a grid of squares, with its gradient and the coordinates of its vertices."""
    step = sp.diags([-1.0, 1.0], [0, 1], shape=(cells, cells + 1))
    inner, outer = sp.eye(cells), sp.eye(cells + 1)
    gradient = sp.vstack([sp.kron(outer, step), sp.kron(step, outer)], format="csr")
    curl = sp.hstack([-sp.kron(step, inner), sp.kron(inner, step)])
    y, x = np.divmod(np.arange((cells + 1) ** 2), cells + 1)
    return sp.csr_array(curl.T @ curl), gradient, np.c_[x, y] / cells


def triplets(file, matrix):
    entries = sp.coo_array(matrix)
    np.savetxt(file, np.c_[entries.row + 1, entries.col + 1, entries.data], "%.17g", ",")


def petsc(file, matrix):
    rows = sp.csr_array(matrix)
    head = np.r_[1211216, rows.shape, rows.nnz, np.diff(rows.indptr), rows.indices]
    file.write(head.astype(">i4").tobytes() + rows.data.astype(">f8").tobytes())


def harwell_boeing(file, matrix):
    columns = sp.csc_array(matrix)
    cards = [f"{k:8}" for k in np.r_[columns.indptr, columns.indices] + 1]
    cards += [f"{value:25.16E}" for value in columns.data]
    counts = len(cards), len(columns.indptr), columns.nnz, columns.nnz, 0
    head = [f"{'a matrix':72}{'key':8}", "".join(f"{k:14}" for k in counts)]
    head += [f"{'RRA':14}" + "".join(f"{k:14}" for k in (*columns.shape, columns.nnz, 0))]
    head += [f"{'(1I8)':16}{'(1I8)':16}{'(1E25.16)':20}"]
    file.write("\n".join([*head, *cards, ""]).encode())


def dense(matrix):
    return sp.csr_array(matrix).toarray()


WRITERS = {
    "market": scipy.io.mmwrite,
    "npz": lambda file, matrix: sp.save_npz(file, sp.csr_array(matrix)),
    "npy": lambda file, matrix: np.save(file, dense(matrix)),
    "numbers": lambda file, matrix: np.savetxt(file, dense(matrix), "%.17g"),
    "triplets": triplets,
    "petsc": petsc,
    "harwell-boeing": harwell_boeing,
}


def solve(folder, write, A, **inputs):
    """The report of a solve whose residual has been checked."""
    b, flags = np.sin(np.arange(A.shape[0])), []
    sp.save_npz(folder / "A.npz", sp.csr_array(A))
    np.save(folder / "b.npy", b)
    for name, matrix in inputs.items():
        with (folder / name).open("wb") as file:
            write(file, matrix)
        flags += [f"--{name}", name]
    program = Path(os.environ["VCYCLE_BUILT"]).resolve() / "vcycle"
    line = "solve A.npz --rhs b.npy --out x.mtx --json --set method=multigrid"
    printed = subprocess.check_output([program, *line.split(), *flags], cwd=folder)
    x = scipy.io.mmread(folder / "x.mtx").ravel()
    assert np.linalg.norm(b - A @ x) <= 1.01e-8 * np.linalg.norm(b)
    return json.loads(printed)


@pytest.mark.parametrize("mass", [0.01, 0.01j])
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_edge_elements(tmp_path, write, mass):
    K, G, points = squares(20)
    report = solve(tmp_path, write, K + mass * sp.eye(K.shape[0]), gradient=G, coordinates=points)
    assert report["options"]["coarsening"]["kind"] == "auxiliary-space"


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_prolongation(tmp_path, write):
    A = sp.diags([-1.0, 2.01, -1.0], [-1, 0, 1], shape=(1000, 1000))
    P = sp.vstack([sp.kron(sp.eye(111), np.ones((9, 1))), sp.csr_array((1, 111))])
    assert solve(tmp_path, write, A, prolongation=P)["levels"][1]["unknowns"] == 111
