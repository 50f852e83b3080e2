"""Programs in C, C++ and Fortran, built against an installation as a user builds them."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
STRICT = "-Wall -Wextra -Werror -pedantic"
VALGRIND = "valgrind -q --error-exitcode=9 --leak-check=full"
FORTRAN = (
    f"gfortran -std=f2018 -fcheck=bounds {STRICT} $(pkg-config --variable=fortran_source vcycle)"
)
# The middle value of Bratu's equation at λ = 6, from the literature.
MIDDLE = "u in the middle is 0.797"
SAMPLES = [
    pytest.param(language, source, id=f"{page.stem}-{language}")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for language, source in re.findall(
        r"^```(c|fortran)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )
]


def test_the_example_is_clean_under_valgrind(shell):
    shell(f'cc -std=c99 {STRICT} "$C/examples/newton.c" $(pkg-config --cflags --libs vcycle) -lm')
    assert MIDDLE in shell(f"{VALGRIND} ./a.out")


@pytest.mark.parametrize(("compiler", "runner"), [("cc -std=c99", VALGRIND), ("c++ -x c++", "")])
def test_every_function(shell, compiler, runner):
    shell(f'{compiler} {STRICT} "$C/tests/interface.c" $(pkg-config --cflags --libs vcycle) -lm')
    assert "panicked" not in shell(f"{runner} ./a.out $(pkg-config --modversion vcycle) mine.toml")


@pytest.mark.parametrize("calls", ["complex", "fields", "mesh", "values"])
def test_bad_input_is_refused(shell, calls):
    shell(f'cc -std=c99 {STRICT} "$C/tests/{calls}.c" $(pkg-config --cflags --libs vcycle) -lm')
    assert "panicked" not in shell(f"{VALGRIND} ./a.out")


def test_the_host_lives_through_a_lack_of_memory_an_overflow_and_a_fork(shell):
    shell(f'cc -std=c99 {STRICT} "$C/tests/host.c" $(pkg-config --cflags --libs vcycle)')
    assert "panicked" not in shell("./a.out")


def test_cmake_links_statically_and_from_fortran(shell):
    shell('cmake -S "$C/examples" -B build && cmake --build build')
    assert MIDDLE in shell("build/newton")
    assert "libvcycle" not in shell("ldd build/newton")
    assert "step 6" in shell("build/heat")


def test_every_fortran_procedure(shell):
    shell(f'{FORTRAN} "$C/tests/interface.f90" $(pkg-config --libs vcycle)')
    assert "vcycle: option `tolerance`" in shell("./a.out mine.toml", status=1)


def test_fields_and_an_operator_from_fortran(shell):
    shell(f'{FORTRAN} "$C/tests/fields.f90" $(pkg-config --libs vcycle) && ./a.out')


def test_ranks_share_a_matrix_and_their_errors(shell):
    build = f"mpicc -std=c99 {STRICT} -o"
    flags, launch = "$(pkg-config --cflags --libs vcycle)", '"$C/../../tools/mpirun"'
    shell(f'{build} line "$C/examples/poisson_mpi.c" {flags}')
    for ranks in (1, 2, 3, 8):
        assert shell(f"{launch} {ranks} ./line").count("u in the middle is 0.125000") == 1
    shell(f'{build} errors "$C/tests/ranks.c" {flags} && {launch} 3 ./errors')
    shell(f'{build} values -DWITH_MPI "$C/tests/values.c" {flags} -lm && {launch} 3 ./values')


def test_ranks_share_a_solver_from_fortran(shell):
    compiler = FORTRAN.replace("gfortran", "mpifort", 1)
    shell(f'{compiler} "$C/tests/ranks.f90" $(pkg-config --libs vcycle)')
    shell('"$C/../../tools/mpirun" 3 ./a.out')


@pytest.mark.parametrize(("language", "source"), SAMPLES)
def test_a_sample_in_the_manual(shell, tmp_path, language, source):
    compiler, name = (f"cc -std=c99 {STRICT}", "a.c") if language == "c" else (FORTRAN, "a.f90")
    (tmp_path / name).write_text(source, encoding="utf-8")
    shell(f"{compiler} {name} $(pkg-config --cflags --libs vcycle)")
    assert "x = 1.5 2.0 1.5" in shell("./a.out")
