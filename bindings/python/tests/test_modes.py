"""The modes' VTK files, as meshio reads them."""

import meshio
import numpy as np
import pytest
import scipy.sparse as sp
import skfem
from skfem.helpers import curl, dot
from skfem.models.elasticity import linear_elasticity

import vcycle

pytestmark = pytest.mark.parametrize("name", ["modes.vtu", "modes.vtk"])


def padded(table):
    return np.pad(table, [(0, 0), (0, 3 - table.shape[1])])


@pytest.mark.parametrize("mesh", [skfem.MeshTri().refined(4), skfem.MeshTet().refined(2)])
@pytest.mark.parametrize("for_each_unknown", [False, True])
def test_a_solid_has_a_vector_at_each_node(tmp_path, name, mesh, for_each_unknown):
    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()))
    A, size = linear_elasticity().assemble(basis) + 0.01 * sp.identity(basis.N), mesh.dim()
    coordinates = basis.doflocs.T if for_each_unknown else mesh.p.T
    solver = vcycle.Solver(A, coordinates=coordinates, block_size=size)
    spectrum = solver.spectrum(2, vtk=tmp_path / name)
    read = meshio.read(tmp_path / name)
    assert np.allclose(read.points, padded(mesh.p.T)) and np.allclose(spectrum.points, mesh.p.T)
    assert np.array_equal(read.cells_dict["vertex"].ravel(), range(mesh.nvertices))
    for k, vector in enumerate(spectrum.vectors.T, 1):
        assert np.array_equal(read.point_data[f"mode_{k}"], padded(vector.reshape(-1, size)))


def test_edges_are_lines_that_carry_the_field(tmp_path, name):
    mesh = skfem.MeshTet().refined(2)
    form = skfem.BilinearForm(lambda u, v, _: dot(curl(u), curl(v)) + dot(u, v))
    A, ends = form.assemble(skfem.Basis(mesh, skfem.ElementTetN0())), mesh.edges.T
    starts = np.arange(0, ends.size + 1, 2)
    gradient = sp.csr_array((np.tile([-1.0, 1.0], len(ends)), ends.ravel(), starts))
    solver = vcycle.Solver(A, gradient=gradient, coordinates=mesh.p.T)
    spectrum = solver.spectrum(1, vtk=tmp_path / name)
    read = meshio.read(tmp_path / name)
    assert np.array_equal(read.cells_dict["line"], ends) and np.array_equal(read.points, mesh.p.T)
    assert np.allclose(spectrum.points, mesh.p.T[ends].mean(axis=1))
    assert np.array_equal(read.cell_data["mode_1"][0].ravel(), spectrum.vectors[:, 0])
    field, tangents = read.cell_data["field_1"][0], gradient @ mesh.p.T
    assert np.allclose((field * tangents).sum(axis=1), spectrum.vectors[:, 0])
    assert np.allclose(np.cross(field, tangents), 0)


def test_a_complex_mode_has_both_parts(tmp_path, name, poisson):
    points = np.array([(x, y) for y in range(25) for x in range(25)], float)
    solver = vcycle.Solver(poisson(25) * (1 + 1j), coordinates=points)
    vector = solver.spectrum(1, vtk=tmp_path / name).vectors[:, 0]
    read = meshio.read(tmp_path / name).point_data
    assert np.array_equal(np.column_stack([read["mode_1_re"], read["mode_1_im"]]).ravel(), vector)


def test_a_file_that_cannot_be_written_is_refused(tmp_path, name, poisson):
    with pytest.raises(ValueError, match="coordinates"):
        vcycle.Solver(poisson(5)).spectrum(1, vtk=tmp_path / name)
    solver = vcycle.Solver(poisson(5), coordinates=np.arange(25.0)[:, None])
    with pytest.raises(OSError, match="absent"):
        solver.spectrum(1, vtk=tmp_path / "absent" / name)
    assert not list(tmp_path.iterdir())
