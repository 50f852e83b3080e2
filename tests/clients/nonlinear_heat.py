"""A dolfinx program that knows nothing of vcycle: -div((1 + u²) grad u) = 10 in a cube.

Its arguments are the cells along an edge and the elements' degree. PETSC_OPTIONS chooses the
solver, under the prefix `heat_`. It prints one line of JSON.
"""

import json
import resource
import sys

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from mpi4py import MPI

cells, degree = map(int, sys.argv[1:3])
comm = MPI.COMM_WORLD
cube = mesh.create_unit_cube(comm, cells, cells, cells)
space = fem.functionspace(cube, ("Lagrange", degree))
wall = fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0))
u, v = fem.Function(space), ufl.TestFunction(space)
form = ((1 + u**2) * ufl.inner(ufl.grad(u), ufl.grad(v)) - 10 * v) * ufl.dx
problem = NonlinearProblem(
    form,
    u,
    bcs=[fem.dirichletbc(0.0, wall, space)],
    petsc_options_prefix="heat_",
    petsc_options={"snes_rtol": 1e-10},
)
problem.solve()

found = {
    "converged": problem.solver.getConvergedReason() > 0,
    "iterations": problem.solver.getLinearSolveIterations(),
    "unknowns": space.dofmap.index_map.size_global,
    "largest": comm.allreduce(u.x.array.max(), MPI.MAX),
    "peak_kilobytes": comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, MPI.MAX),
}
if comm.rank == 0:
    print(json.dumps(found))
