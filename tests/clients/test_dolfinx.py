"""dolfinx by options alone. VCYCLE_PLUGIN names a plug-in that is built for its PETSc."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


def run(options, ranks):
    names = os.environ | {"PETSC_OPTIONS": f"-dll_append {os.environ['VCYCLE_PLUGIN']} {options}"}
    program = Path(__file__).with_name("nonlinear_heat.py")
    launch = ["mpiexec", "-n", str(ranks), sys.executable, program, "24", "1"]
    return json.loads(subprocess.check_output(launch, env=names, timeout=300))


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("options", ["-heat_ksp_type vcycle", "-heat_pc_type vcycle"])
def test_a_nonlinear_problem(options, ranks):
    found = run(options, ranks)
    # Kirchhoff's transform gives u + u³/3 = 5 at the far end.
    assert found["largest"] + found["largest"] ** 3 / 3 == pytest.approx(5, rel=0.01)
    assert found["converged"] and found["iterations"] <= 100


def test_the_preconditioner_for_petsc4py():
    found = run("-heat_pc_type python -heat_pc_python_type vcycle.petsc4py.Preconditioner", 1)
    assert found["converged"] and found["iterations"] <= 100
