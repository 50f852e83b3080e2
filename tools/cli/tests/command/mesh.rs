//! `--coordinates`, `--gradient` and `--prolongation`, in every command.

use serde_json::Value;
use vcycle::io::{MatrixFile, VectorFile, read_matrix, read_vectors, write_matrix};
use vcycle::{Complex64, ComplexMatrix, Matrix};

use crate::common::{Folder, assert_has};

const EDGES: &str = "--gradient s/gradient.mtx --coordinates s/coordinates.mtx";

/// A folder with a problem of the gallery in `s`, and a second step whose diagonal is larger by a `share`.
fn two_steps(problem: &str, share: Complex64) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("gallery {problem} --out s"), 0);
    let a = read_matrix(folder.path("s/J_00.mtx")).unwrap().matrix;
    let entries = a.triplets().map(|(i, j, a)| (i, j, a + share * a * f64::from(i == j)));
    let mut rhs = read_vectors(folder.path("s/b_00.mtx"), a.rows()).unwrap();
    let file: MatrixFile = if share.im == 0.0 {
        let entries = entries.map(|(i, j, a)| (i, j, a.re));
        Matrix::from_triplets(a.rows(), a.rows(), entries).unwrap().into()
    } else {
        rhs = VectorFile::from(rhs.to_complex().unwrap());
        ComplexMatrix::from_triplets(a.rows(), a.rows(), entries).unwrap().into()
    };
    file.write(folder.path("s/J_01.mtx")).unwrap();
    rhs.write(folder.path("s/b_01.mtx")).unwrap();
    folder
}

/// Runs every command with these flags. `is_used` tells from a report that they had their effect.
fn every_command(folder: &Folder, flags: &str, is_used: impl Fn(&Value) -> bool) {
    let run = |line: &str| folder.run(&format!("{line} {flags} --set method=multigrid --json"), 0);
    let assert_solves = |step: &str, x: &str| {
        let [a, b] = ["J", "b"].map(|name| format!("s/{name}_{step}.mtx"));
        assert!(folder.residual(&a, &b, x) <= 1.01e-8);
    };
    let line = "solve s/J_01.mtx --rhs s/b_01.mtx --out x.mtx";
    let first = run(line);
    assert!(is_used(&first.json()) && first.errors.is_empty(), "{}{}", first.out, first.errors);
    assert_solves("01", "x.mtx");
    folder.write("report.json", &first.out);
    let again = run(&format!("{line} --config report.json")).json();
    assert_eq!(again["residuals"], first.json()["residuals"]);

    let steps = run("sequence s --out x").json();
    assert!(steps["steps"].as_array().unwrap().iter().all(&is_used), "{steps}");
    ["00", "01"].iter().for_each(|step| assert_solves(step, &format!("x/x_{step}.mtx")));
    assert!(is_used(&run("info s/J_01.mtx --export levels").json()));

    let spectrum = run("spectrum s/J_01.mtx --count 2").json();
    assert!(is_used(&spectrum) && spectrum["solve"]["converged"] == true, "{spectrum}");
    assert_eq!(run("spectrum s --count 2").json()["steps"].as_array().unwrap().len(), 2);
    assert_eq!(run("tune s --seconds 3 --out tuned.toml").json()["converged"], true);
    run(&format!("{line} --config tuned.toml"));
    assert_solves("01", "x.mtx");
}

#[test]
fn edge_elements_are_real_or_complex() {
    for (problem, share) in [
        ("maxwell3d --size 6", Complex64::new(1e-4, 0.0)),
        ("maxwell2d --size 20", Complex64::new(0.0, 1e-4)),
    ] {
        let is_used = |report: &Value| report["options"]["coarsening"]["kind"] == "auxiliary-space";
        every_command(&two_steps(problem, share), EDGES, is_used);
    }
}

#[test]
fn coordinates_give_the_rigid_body_modes() {
    for share in [Complex64::new(1e-4, 0.0), Complex64::new(0.0, 1e-4)] {
        let folder = two_steps("solid2d --size 20 --param degree=1", share);
        // Three modes to an aggregate, where the constants would be two.
        let is_used =
            |report: &Value| report["levels"][1]["unknowns"].as_u64().unwrap().is_multiple_of(3);
        every_command(&folder, "--coordinates s/coordinates.mtx", is_used);
        let info = folder.run("info s/J_01.mtx --coordinates s/coordinates.mtx --set cycle=v", 0);
        assert_has(&info.out, "rigid-body modes from the coordinates");
    }
}

#[test]
fn a_prolongation_makes_the_second_level() {
    let folder = two_steps("poisson2d --size 30", Complex64::new(1e-4, 0.0));
    let squares = (0..900).map(|i| (i, i / 60 * 15 + i % 30 / 2, 1.0));
    let prolongation = Matrix::from_triplets(900, 225, squares).unwrap();
    write_matrix(folder.path("s/prolongation.mtx"), &prolongation).unwrap();
    let is_used = |report: &Value| report["levels"][1]["unknowns"] == 225;
    every_command(&folder, "--prolongation s/prolongation.mtx", is_used);
}

#[test]
fn a_refusal_names_the_file_and_the_cause() {
    let folder = two_steps("maxwell2d --size 4", Complex64::new(0.0, 1.0));
    folder.write("signs.mtx", folder.read("s/gradient.mtx").replace(" -1", " 1"));
    folder.write("few.txt", "0.5 0.5\n".repeat(24));
    folder.write("nan.txt", "0.5 0.5\n".repeat(24) + "0.5 nan\n");
    for (flags, words) in [
        ("--gradient signs.mtx", "signs.mtx: option `gradient`: row 1"),
        ("--gradient A.mtx", "A.mtx: option `gradient`: it is 1600 × 1600"),
        ("--gradient s/J_01.mtx", "J_01.mtx: a gradient cannot be complex"),
        ("--gradient absent", "absent: "),
        ("--gradient s/gradient.mtx --coordinates few.txt", "few.txt: option `coordinates`"),
        ("--gradient s/gradient.mtx --coordinates nan.txt", "nan.txt: the table of coordinates"),
        ("--coordinates s/coordinates.mtx", "need the gradient too"),
        ("--coordinates A.mtx", "A.mtx: these are 1600 × 1600 values"),
        ("--prolongation A.mtx", "A.mtx: option `prolongation`"),
    ] {
        for line in ["solve s/J_00.mtx", "info s/J_00.mtx", "sequence s", "spectrum s", "tune s"] {
            assert_has(&folder.run(&format!("{line} {flags}"), 2).errors, words);
        }
    }
    let complex = folder.run("solve s/J_01.mtx --prolongation s/gradient.mtx", 2);
    assert_has(&complex.errors, "only a real matrix");
    folder.run(&format!("solve s/J_00.mtx {EDGES} --out s/gradient.mtx"), 2);
}
