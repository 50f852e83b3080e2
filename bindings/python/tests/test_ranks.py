import os
import subprocess
import sys
from pathlib import Path

import pytest

import vcycle

HERE = Path(__file__).parent


def test_ranks_share_a_solver_and_their_errors():
    launch = [HERE.parents[2] / "tools/mpirun", "3", sys.executable, "-m", "mpi4py"]
    names = os.environ | {"PYTHONPATH": str(Path(vcycle.__file__).parents[1])}
    printed = subprocess.check_output([*launch, HERE / "on_ranks.py"], env=names, text=True)
    assert printed.count("passed") == 3


def test_only_a_communicator_is_taken():
    with pytest.raises(ValueError, match="must come from mpi4py"):
        vcycle.Solver([[1.0]], comm=0)
