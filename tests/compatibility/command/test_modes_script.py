"""A user's script that places a spectrum's modes. It is never edited: see docs/compatibility.md."""

import json
import os
import subprocess
from pathlib import Path


def test_modes_at_their_coordinates(tmp_path):
    def run(line):
        program = Path(os.environ["VCYCLE_BUILT"]).resolve() / "vcycle"
        done = subprocess.run([program, *line.split(), "--json"], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    run("gallery maxwell2d --size 24 --out .")
    spectrum = "spectrum J_00.mtx --count 2 --max-products 60 --max-iterations 60"
    finding = run(f"{spectrum} --set coarsening.kind=classical")["findings"][0]
    assert finding["cause"] == "edge-elements" and "gradient" in finding["missing_inputs"]
    assert all(cure["relative_work"] > 0 for cure in finding["cures"])
    for name in ("modes.vtu", "modes.vtk"):
        found = run(
            f"{spectrum} --gradient gradient.mtx --coordinates coordinates.mtx --vtk {name}"
        )
        assert len(found["modes"][0]["position"]) == 2
        text = (tmp_path / name).read_bytes()
        assert all(array in text for array in (b"mode_1", b"field_1", b"eigenvalues"))
