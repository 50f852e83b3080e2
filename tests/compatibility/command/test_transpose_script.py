"""A user's script that solves a transposed system. It is never edited."""

import os
import subprocess
from pathlib import Path

import numpy as np


def test_the_flag_is_taken(tmp_path):
    np.save(tmp_path / "A", [[2.0, 1.0], [0.0, 4.0]])
    np.save(tmp_path / "b", [2.0, 9.0])
    program = Path(os.environ["VCYCLE_BUILT"]).resolve() / "vcycle"
    solve = ["solve", "--rhs", "b.npy", "--out", "x.npy", "--out-format", "npy"]
    for words in (solve, ["sequence"], ["info"], ["spectrum"]):
        subprocess.run([program, *words, "A.npy", "--transpose"], cwd=tmp_path, check=True)
    assert np.allclose(np.load(tmp_path / "x.npy").ravel(), [1, 2])
