//! The command under `mpirun`.

use std::process::Command;

use approx::assert_abs_diff_eq;
use vcycle::DenseMatrix;
use vcycle::io::{read_vectors, write_vectors};
use vcycle_gallery::random_vector;

use crate::common::{BANNER, Folder, Printed, assert_has, finish};

#[track_caller]
fn run(folder: &Folder, ranks: usize, arguments: &str, status: i32) -> Printed {
    let mut launch = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../mpirun"));
    launch.arg(ranks.to_string()).arg(env!("CARGO_BIN_EXE_vcycle")).args(arguments.split(' '));
    finish(launch.current_dir(folder.path("")), status)
}

#[test]
fn any_number_of_ranks_prints_one_report_and_writes_one_solution() {
    let folder = Folder::with_steps(&[1, 2]);
    let two = DenseMatrix::from_columns(1600, 2, random_vector(3200, 5)).unwrap();
    write_vectors(folder.path("two.mtx.gz"), &two).unwrap();
    for ranks in [1, 2, 3, 8] {
        let report =
            run(&folder, ranks, "solve A.mtx --rhs two.mtx.gz --out x.mtx --json", 0).json();
        assert_eq!(report["levels"][0]["unknowns"], 1600);
        assert!(folder.residual("A.mtx", "two.mtx.gz", "x.mtx") <= 1e-8);
        let printed = run(&folder, ranks, "sequence steps --out xs --plot h.svg", 0);
        assert_eq!(printed.out.matches("2 of 2 steps converged").count(), 1, "{}", printed.out);
        assert!(folder.residual("steps/J_2.mtx", "steps/b_2.mtx", "xs/x_2.mtx") <= 1e-8);
    }
}

#[test]
fn nodes_stay_whole_and_the_made_up_system_is_that_of_one_process() {
    let folder = Folder::new();
    folder.run("gallery elasticity3d --size 13 --out body", 0);
    let line = "solve body/J_00.mtx --nullspace body/nullspace.mtx --tol 1e-11 --out x.mtx --json";
    let report = run(&folder, 3, line, 0).json();
    assert!(report["options"]["block_size"] == 3 && report["iterations"].as_u64() < Some(35));
    let rows = 3 * 13 * 14 * 14;
    let x = read_vectors(folder.path("x.mtx"), rows).unwrap().vectors;
    assert_abs_diff_eq!(x.values(), &random_vector(rows, 0)[..], epsilon = 1e-6);
}

#[test]
fn coordinates_are_scattered_with_their_nodes_and_a_false_gradient_is_refused() {
    let folder = Folder::new();
    folder.run("gallery solid3d --size 10 --param degree=1 --out body", 0);
    let line = "solve body/J_00.mtx --rhs body/b_00.mtx --out x.mtx --json";
    let [given, derived] = ["nullspace", "coordinates"].map(|flag| {
        let report = run(&folder, 3, &format!("{line} --{flag} body/{flag}.mtx"), 0).json();
        assert!(folder.residual("body/J_00.mtx", "body/b_00.mtx", "x.mtx") <= 1e-8);
        report
    });
    assert_eq!(derived["levels"], given["levels"]);
    let errors = run(&folder, 2, "solve A.mtx --gradient A.mtx", 2).errors;
    assert_has(&errors, "option `gradient`: row 1 (counted from 1) has [4.0, -1.0, -1.0]");
}

#[test]
fn triangles_arrays_and_rows_of_values_are_scattered_to_more_ranks_than_rows() {
    let folder = Folder::new();
    let banner = |kind: &str| format!("%%MatrixMarket matrix {kind}\n");
    folder.write(
        "S.mtx",
        banner("coordinate real symmetric") + "3 3 4\n1 1 4\n3 1 -1\n2 2 2\n3 3 5\n",
    );
    folder.write("D.mtx", banner("array integer symmetric") + "3 3\n4\n0\n-1\n2\n0\n5\n");
    folder.write("r.mtx", format!("{BANNER}1 3 2\n1 3 7\n1 1 1\n"));
    for matrix in ["S.mtx", "D.mtx"] {
        run(&folder, 8, &format!("solve {matrix} --rhs r.mtx --out x.mtx"), 0);
        assert!(folder.residual(matrix, "r.mtx", "x.mtx") <= 1e-8);
    }
}

#[test]
fn a_fault_ends_all_ranks_with_one_message() {
    let folder = Folder::with_steps(&[1, 2, 3]);
    let whole = folder.read("A.mtx");
    let cut = whole.trim_end().rsplit_once(' ').unwrap().0;
    folder.write("word.mtx", format!("{cut} x\n"));
    folder.write("nan.mtx", format!("{cut} nan\n"));
    folder.write("c.txt", "1\n".repeat(1599));
    for (line, words) in [
        ("solve word.mtx", "word.mtx, line 7842"),
        ("solve nan.mtx", "row 1600, column 1600"),
        ("solve none.mtx", "none.mtx"),
        ("solve A.mtx --rhs c.txt", "the vector has 1599 values"),
        ("solve A.mtx --set scaling=matching", "`matching` has no form across MPI ranks"),
        ("solve A.mtx --out /dev/full", "cannot be written"),
        ("solve A.mtx --out A.mtx", "this is an input"),
        ("info A.mtx", "only `solve` and `sequence`"),
    ] {
        let errors = run(&folder, 3, line, 2).errors;
        assert_has(&errors, words);
        assert_eq!(errors.matches("error:").count(), 1, "{errors}");
    }
    assert_has(&run(&folder, 2, "solve A.mtx --max-iterations 2", 1).errors, "iteration limit");
    folder.write("steps/J_2.mtx", format!("{cut} x\n"));
    assert_has(&run(&folder, 3, "sequence steps --out xs", 2).out, "2 of 3 steps converged");
    assert_eq!(folder.list("xs"), ["x_1.mtx", "x_3.mtx"]);
}

#[test]
fn fields_a_mass_and_a_preconditioner_matrix_are_scattered_with_the_rows() {
    let folder = crate::fields::folder();
    let flags = "--fields fields.mtx --mass mass.mtx --preconditioner-matrix P.mtx";
    let report =
        run(&folder, 3, &format!("solve A.mtx --rhs b.mtx {flags} --out x.mtx --json"), 0).json();
    assert!(folder.residual("A.mtx", "b.mtx", "x.mtx") <= 1e-8);
    assert!(report["fields"][1]["label"] == 5 && report["fields"][1]["rows"] == 400);
    assert_has(
        &run(&folder, 3, "solve A.mtx --fields b.mtx", 2).errors,
        "b.mtx: the label of unknown 1",
    );
}

#[test]
fn the_transposed_system_is_solved() {
    let folder = crate::transpose::folder();
    run(&folder, 3, "solve s/J_1.mtx --rhs s/b_1.mtx --transpose --out x.mtx", 0);
    assert!(folder.residual("T.mtx", "s/b_1.mtx", "x.mtx") <= 1e-8);
    run(&folder, 3, "solve s/J_1.mtx --transpose", 0);
}
