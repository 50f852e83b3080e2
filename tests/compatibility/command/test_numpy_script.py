"""A user's script that has the command write NumPy's format. It is never edited."""

import os
import subprocess
from pathlib import Path

import numpy as np
import scipy.sparse as sp


def test_a_solution_is_written_for_numpy(tmp_path):
    A = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(50, 50), format="csr")
    sp.save_npz(tmp_path / "A.npz", A)
    np.save(tmp_path / "b.npy", A @ np.ones(50))
    program = Path(os.environ["VCYCLE_BUILT"]).resolve() / "vcycle"
    flags = ["--rhs", "b.npy", "--out", "x.npy", "--out-format", "npy"]
    subprocess.run([program, "solve", "A.npz", *flags], cwd=tmp_path, check=True)
    assert np.allclose(np.load(tmp_path / "x.npy"), 1)
