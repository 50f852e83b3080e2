#!/usr/bin/env bash
# Installs the peers (PETSc with hypre, ML and MUMPS from Debian; PyAMG by pip)
# and prints the path of the Python that runs the scripts in this folder.
set -euo pipefail
cache=${VCYCLE_CACHE:-$HOME/.cache/vcycle}
python=$cache/venv/bin/python

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

if ! "$python" -c 'import pyamg, petsc4py' 2>/dev/null; then
  {
    as_root apt-get update
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      python3-venv python3-petsc4py-real libpetsc-real-dev libopenblas-dev openmpi-bin time
    /usr/bin/python3 -m venv --system-site-packages "$cache/venv"
    # Debian keeps petsc4py outside Python's path, and builds it against NumPy 1.
    ls -d /usr/lib/petscdir/*/*-real/lib/python3/dist-packages \
      >"$("$python" -c 'import site; print(site.getsitepackages()[0])')/petsc.pth"
    "$python" -m pip install -q 'numpy<2' 'scipy>=1.13' pyamg
  } >&2
fi
echo "$python"
