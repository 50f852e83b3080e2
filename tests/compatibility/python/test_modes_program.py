"""A user's program that places modes. It is never edited: see docs/compatibility.md."""

import numpy as np
import scipy.sparse

import vcycle


def test_modes_at_their_coordinates(tmp_path):
    A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(700, 700))
    x = np.linspace(0, 1, 700)[:, None]
    spectrum = vcycle.Solver(A, coordinates=x).spectrum(2, vtk=tmp_path / "modes.vtu")
    assert np.array_equal(spectrum.points, x)
    assert np.array_equal(vcycle.Spectrum.from_dict(spectrum.to_dict()).points, x)
    assert b"mode_1" in (tmp_path / "modes.vtu").read_bytes()
    assert vcycle.Solver(A).spectrum(2).points is None
