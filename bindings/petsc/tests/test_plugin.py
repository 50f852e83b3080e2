"""The plug-in under programs that know nothing of it: PETSc's tutorials, and `program.c`.

`tools/test` names the folder of the libraries in VCYCLE_BUILT. Without it, they are built here.
"""

import os
import re
import subprocess
from functools import cache
from pathlib import Path

import pytest

HERE = Path(__file__).parent
EXAMPLES = Path("/usr/share/petsc/3.18/share/petsc/examples/src")
WIDE = str(next(Path("/usr/lib/petscdir").glob("petsc64-*/*-real/lib/pkgconfig"), ""))
TYPES = ["-pc_type vcycle", "-ksp_type vcycle"]
WHOLE = "-ksp_type vcycle -vcycle_method multigrid"
# PETSc's default side would test the preconditioned residual.
CYCLE = "-pc_type vcycle -vcycle_method multigrid -ksp_pc_side right"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    @cache
    def installed(petsc):
        folder, built = tmp_path_factory.mktemp("petsc"), os.environ.get("VCYCLE_BUILT")
        names = os.environ | {"PKG_CONFIG_PATH": petsc, "CFLAGS": "-Wall -Wextra -Werror"}
        # `tools/test` builds the library with these two.
        names["LDLIBS"] = "-larpack -llapack" if built else ""
        command = [HERE.parent / "install.sh", folder, *filter(None, [built])]
        subprocess.run(command, check=True, env=names)
        return folder, names

    @cache
    def compiled(source, petsc):
        folder, names = installed(petsc)
        line = f'mpicc -w "{source}" $(pkg-config --cflags --libs PETSc) -lm -o {source.stem}'
        subprocess.run(line, shell=True, check=True, cwd=folder, env=names)
        return folder / source.stem

    def run(options, ranks=1, source=HERE / "program.c", petsc="", fails=False):
        program = compiled(source, petsc)
        plugin = ["-dll_append", program.parent / "lib/libvcycle_petsc.so"]
        launch = [HERE.parents[2] / "tools/mpirun", str(ranks), program, *plugin, *options.split()]
        done = subprocess.run(launch, capture_output=True, text=True, check=False)
        assert (done.returncode != 0) == fails, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def solves(printed):
    found = re.findall(r"^solve: (\w+) (\d+) (\S+?)\.?$", printed, re.MULTILINE)
    return [(reason, int(iterations), float(residual)) for reason, iterations, residual in found]


def assert_solved(printed, most, count=1):
    assert len(solves(printed)) == count, printed
    for reason, iterations, residual in solves(printed):
        assert reason == "CONVERGED_RTOL" and iterations <= most and residual <= 1.01e-8, printed


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("ksp/ksp/tutorials/ex2.c", "-m 100 -n 100"),
        ("snes/tutorials/ex5.c", "-da_refine 5"),
        ("snes/tutorials/ex19.c", "-da_refine 4 -lidvelocity 100 -grashof 1e4"),
        ("snes/tutorials/ex48.c", "-M 16 -P 8"),
        ("ksp/ksp/tutorials/ex56.c", "-ne 15"),
    ],
)
def test_a_tutorial_converges_unchanged(run, source, options, kind, ranks):
    reasons = "-ksp_converged_reason -snes_converged_reason"
    printed = run(f"{options} {kind} {reasons} -ksp_view", ranks, EXAMPLES / source)
    counts = re.findall(r"Linear solve converged due to \w+ iterations (\d+)", printed)
    assert "type: vcycle" in printed and "DIVERGED" not in printed
    assert counts and max(map(int, counts)) <= 30
    assert ("Nonlinear solve converged" in printed) == source.startswith("snes")


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("storage", ["aij", "baij", "sbaij"])
def test_each_format_and_its_block_size(run, storage, ranks):
    printed = run(f"-pairs -format {storage} -steps 2 {WHOLE} -ksp_view", ranks)
    assert_solved(printed, 20, count=2)
    unnamed = run(f"-pairs -format {storage} {WHOLE} -vcycle_block_size 1 -ksp_view", ranks)
    assert "level 0: 4608 unknowns" in printed
    assert re.findall("level 1.*", printed)[0] != re.findall("level 1.*", unnamed)[0]


@pytest.mark.parametrize("ranks", [1, 2])
def test_indices_of_64_bits(run, ranks):
    assert WIDE, "install libpetsc64-real-dev"
    assert_solved(run(f"-wind 1 -steps 2 {WHOLE}", ranks, petsc=WIDE), 20, count=2)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_nested_matrix_gives_its_fields_and_a_field_split_takes_the_cycle(run, ranks):
    # The second step changes a block, which PETSc does not count as a change of the whole.
    printed = run(f"-saddle -steps 2 {WHOLE} -ksp_view", ranks)
    assert_solved(printed, 160, count=2)
    assert "Schur complement" in printed
    split = (
        "-saddle -ksp_type fgmres -pc_type fieldsplit -pc_fieldsplit_type schur"
        " -pc_fieldsplit_schur_precondition selfp -fieldsplit_0_ksp_type vcycle"
        " -fieldsplit_0_ksp_rtol 1e-10 -fieldsplit_0_vcycle_cycle w -fieldsplit_1_pc_type vcycle"
    )
    assert_solved(run(split, ranks), 5)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("kind", [CYCLE, WHOLE])
def test_the_gradient_and_the_coordinates_reach_the_solver(run, kind, ranks):
    printed = run(f"-edges {kind} -ksp_view", ranks)
    assert_solved(printed, 25)
    assert "auxiliary" in printed


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("problem", ["", "-other", "-shell -other"])
def test_both_matrices_and_their_transposes(run, problem, ranks):
    options = f"-wind 3 -steps 2 {problem} {WHOLE}"
    forward, backward = run(options, ranks), run(f"{options} -transpose", ranks)
    assert_solved(forward, 20, count=2)
    assert_solved(backward, 1.3 * max(it[1] for it in solves(forward)) + 2, count=2)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_transposed_cycle_serves_bicg(run, ranks):
    options = "-wind 3 -pc_type vcycle -vcycle_method multigrid -ksp_norm_type unpreconditioned"
    assert_solved(run(f"{options} -ksp_type bicg", ranks), 12)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("change", ["-widen", "-ksp_reuse_preconditioner", "-floats"])
def test_the_solve_is_with_the_present_matrix(run, change, ranks):
    steps = 1 if change == "-floats" else 3
    assert_solved(run(f"-steps {steps} {change} {WHOLE}", ranks), 20, count=steps)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("krylov", ["gmres", "cg"])
def test_the_cycle_leaves_out_the_null_space_of_an_inconsistent_system(run, krylov, ranks):
    [(reason, _, residual)] = solves(run(f"-floats -ksp_type {krylov} -pc_type vcycle", ranks))
    assert reason == "CONVERGED_RTOL" and residual < 1e-5


def test_a_direct_solve_alone_is_exact_at_each_step(run):
    printed = run("-steps 3 -ksp_type preonly -pc_type vcycle -vcycle_method direct")
    assert [residual < 1e-12 for _, _, residual in solves(printed)] == [True] * 3


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("kind", [CYCLE, WHOLE, f"-other {WHOLE}"])
def test_a_program_goes_on_after_a_matrix_that_is_not_finite(run, kind, ranks):
    reasons = [reason for reason, _, _ in solves(run(f"-steps 3 -poison {kind}", ranks))]
    assert reasons == ["CONVERGED_RTOL", "DIVERGED_NANORINF", "CONVERGED_RTOL"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_empty_row_is_no_false_success(run, ranks):
    for kind in TYPES:
        assert solves(run(f"-empty {kind}", ranks))[0][0].startswith("DIVERGED")
    [(reason, _, residual)] = solves(run("-empty -other -pc_type vcycle", ranks))
    assert reason == "CONVERGED_RTOL" and residual < 1e-4


def test_monitors_tolerances_and_reasons(run):
    printed = run(f"{WHOLE} -ksp_monitor -ksp_rtol 0 -ksp_atol 1e-4")
    norms = [float(it) for it in re.findall(r"\d+ KSP Residual norm (\S+)", printed)]
    [(reason, iterations, residual)] = solves(printed)
    assert (reason, len(norms)) == ("CONVERGED_ATOL", iterations + 1)
    assert norms[-2] > 1e-4 > norms[-1] == pytest.approx(residual * norms[0], rel=0.01)
    assert solves(run(f"{WHOLE} -ksp_max_it 2"))[0][:2] == ("DIVERGED_ITS", 2)
    assert 1e-8 < solves(run(f"{WHOLE} -vcycle_tolerance 1e-3"))[0][2] <= 1e-3


def test_keys_in_either_spelling_and_from_a_file(run, tmp_path):
    (tmp_path / "mine.toml").write_text('method = "single-level"\n')
    keys = "-vcycle_coarsening_max_levels 2 -vcycle_coarsening.kind classical -options_left"
    printed = run(f"{WHOLE} {keys} -ksp_view")
    assert "level 1:" in printed and "level 2:" not in printed and "no unused options" in printed
    printed = run(f"-ksp_type vcycle -vcycle_config {tmp_path}/mine.toml -ksp_view")
    assert "method: single-level" in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-vcycle_smother_kind ilu", "-vcycle_smother_kind: option"),
        ("-vcycle_cycle x", "-vcycle_cycle: option `cycle`"),
        ("-vcycle_config absent.toml", "absent.toml"),
        ("-vcycle_block_size 5", "5 does not divide"),
        ("-shell", "multigrid needs the entries"),
    ],
)
def test_bad_input_names_its_cause(run, options, words):
    assert words in run(f"-ksp_type vcycle {options}", fails=True)


def test_only_the_entry_is_exported(run, tmp_path_factory):
    run(WHOLE)
    library = next(tmp_path_factory.getbasetemp().glob("petsc*/lib/libvcycle_petsc.so"))
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", "-j", library], text=True)
    assert symbols.split() == ["PetscDLLibraryRegister_vcycle_petsc"]
