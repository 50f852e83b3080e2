"""A user's script with labels, a mass and a preconditioner matrix. It is never edited."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np


def test_the_three_files_are_taken(tmp_path):
    line = 2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)
    arrays = {"A": line, "P": line + np.eye(3), "fields": [4, 9, 4], "mass": [1.0, 0.0, 1.0]}
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    flags = ["--fields", "fields.npy", "--mass", "mass.npy", "--preconditioner-matrix", "P.npy"]
    program = Path(os.environ["VCYCLE_BUILT"]).resolve() / "vcycle"
    for subcommand in ("solve", "sequence", "info"):
        call = [program, subcommand, "A.npy", *flags, "--json"]
        found = json.loads(subprocess.check_output(call, cwd=tmp_path))
        assert [(field["label"], field["rows"]) for field in found["fields"]] == [(4, 2), (9, 1)]
    assert (found["mass_rows"], found["preconditioner_matrix_entries"]) == (2, 7)
