#!/usr/bin/env bash
# Builds the PETSc plug-in as PREFIX/lib/libvcycle_petsc.so, against the PETSc that pkg-config finds.
# MPICC names the compiler of that PETSc's MPI, if its own record of it is wrong. CFLAGS and LDLIBS are passed on.
set -euo pipefail
if [ $# -lt 1 ] || [ $# -gt 2 ] || [[ $1 == -* ]]; then
  echo "usage: $0 PREFIX [FOLDER OF LIBRARIES THAT ARE ALREADY BUILT]" >&2
  exit 2
fi
prefix=$1 here=$(cd "$(dirname "$0")" && pwd)
[ -z "${PETSC_DIR:-}" ] || export PKG_CONFIG_PATH=${PKG_CONFIG_PATH:+$PKG_CONFIG_PATH:}$PETSC_DIR/${PETSC_ARCH:-}/lib/pkgconfig
if ! pkg-config --atleast-version 3.18 PETSc; then
  echo "pkg-config finds no PETSc 3.18 or later. Set PETSC_DIR, or add the folder of PETSc.pc to PKG_CONFIG_PATH." >&2
  exit 1
fi
about() { pkg-config --variable="$1" PETSc; }

# The library must call the same MPI as PETSc. An installation such as conda's has its compiler beside it.
compiler=${MPICC:-$(about ccompiler)}
if [ -z "${MPICC:-}" ] && [ -x "$(about prefix)/bin/$compiler" ]; then
  compiler=$(about prefix)/bin/$compiler
fi
# Where a wrapper's own compiler is not installed, the system's serves.
if ! $compiler --version >/dev/null 2>&1; then
  export MPICH_CC=cc OMPI_CC=cc
fi
read -ra flags <<<"$(pkg-config --cflags PETSc) ${CFLAGS:-}"
read -ra libraries <<<"$(pkg-config --libs PETSc) ${LDLIBS:-}"

built=${2:-}
if [ -z "$built" ]; then
  features=mpi
  if $compiler "${flags[@]}" -dM -E -include petscconf.h -x c /dev/null | grep PETSC_HAVE_MPIUNI >/dev/null; then features=; fi
  # Cargo does not notice another MPI, so each has its own folder.
  target=${CARGO_TARGET_DIR:-$here/../../target}/petsc-$({ $compiler -show 2>/dev/null || echo "$compiler"; } | cksum | cut -d ' ' -f 1)
  MPICC=$compiler cargo build --release --locked --features "$features" --manifest-path "$here/../c/Cargo.toml" --target-dir "$target"
  built=$target/release
fi

# The library is linked in and hidden, so that it never meets another copy in the program.
entry=PetscDLLibraryRegister_vcycle_petsc
work=$(mktemp -d) && trap 'rm -rf "$work"' EXIT
if [ "$(uname)" = Darwin ]; then
  hide=("-Wl,-exported_symbol,_$entry" "-Wl,-dead_strip")
else
  echo "{ global: $entry; local: *; };" >"$work/symbols"
  hide=("-Wl,--version-script=$work/symbols" "-Wl,--gc-sections" "-Wl,--strip-debug")
fi
$compiler -std=gnu11 -O2 -fPIC -shared "${flags[@]}" -I"$here/../c/include" "$here"/src/*.c "$built/libvcycle_c.a" "${hide[@]}" \
  "${libraries[@]}" -Wl,-rpath,"$(about libdir)" -lm -lpthread -ldl -o "$work/libvcycle_petsc.so"
mkdir -p "$prefix/lib"
install -m 755 "$work/libvcycle_petsc.so" "$prefix/lib"
echo "The plug-in is built for PETSc $(pkg-config --modversion PETSc). Run your program with"
echo "  -dll_append $(cd "$prefix/lib" && pwd)/libvcycle_petsc.so -ksp_type vcycle"
