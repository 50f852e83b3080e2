//! Every command on complex files.

use std::fs;

use vcycle::io::{MatrixFile, VectorFile, read_matrix, read_vectors, write_matrix};
use vcycle::{Complex64, ComplexDenseMatrix, ComplexMatrix};
use vcycle_gallery::poisson;

use crate::common::{Folder, assert_has};

/// An odd number, which no block of the real form's size divides.
const ROWS: usize = 35 * 35;

/// A folder with the sequence `steps`: a real matrix, then two complex ones, with complex right-hand sides.
fn folder() -> Folder {
    let (folder, real) = (Folder::new(), poisson(&[35, 35]));
    fs::create_dir(folder.path("steps")).unwrap();
    write_matrix(folder.path("steps/J_0.mtx"), &real).unwrap();
    for (step, shift) in [(1, 0.01), (2, 0.0101)] {
        let value = |i, j, a: f64| Complex64::new(a, if i == j { shift * a } else { 0.0 });
        let entries = real.triplets().map(|(i, j, a)| (i, j, value(i, j, a)));
        let matrix = ComplexMatrix::from_triplets(ROWS, ROWS, entries).unwrap();
        MatrixFile::from(matrix).write(folder.path(&format!("steps/J_{step}.mtx"))).unwrap();
    }
    for step in 0..3 {
        let b = Vec::from_iter((0..ROWS).map(|i| Complex64::cis((i * step + i) as f64)));
        let file = VectorFile::from(ComplexDenseMatrix::from(b));
        file.write(folder.path(&format!("steps/b_{step}.mtx"))).unwrap();
    }
    folder
}

#[track_caller]
fn assert_solves(folder: &Folder, step: usize, solution: &str) {
    let a = read_matrix(folder.path(&format!("steps/J_{step}.mtx"))).unwrap().to_complex().unwrap();
    let [mut r, x] = [&format!("steps/b_{step}.mtx"), solution]
        .map(|name| read_vectors(folder.path(name), ROWS).unwrap().to_complex().unwrap());
    a.triplets().for_each(|(i, j, a)| r.column_mut(0)[i] -= a * x.values()[j]);
    assert!(r.values().iter().map(|r| r.norm_sqr()).sum::<f64>() <= 1e-16 * ROWS as f64);
}

#[test]
fn a_report_counts_complex_rows_and_repeats_its_run() {
    let folder = folder();
    for (step, form) in [(0, "auto"), (1, "sum")] {
        let line = format!(
            "solve steps/J_{step}.mtx --rhs steps/b_{step}.mtx --json --set method=multigrid"
        );
        let first = folder.run(&format!("{line} --out x"), 0);
        assert_solves(&folder, step, "x");
        let report = first.json();
        assert!(
            report["levels"][0]["unknowns"] == ROWS && report["options"]["complex_form"] == form
        );
        folder.write("report.json", &first.out);
        let again = folder.run(&format!("{line} --config report.json"), 0).json();
        assert_eq!(again["residuals"], report["residuals"]);
        assert_eq!(folder.run(&format!("{line} --x0 x"), 0).json()["iterations"], 0);
    }
}

#[test]
fn options_that_count_the_real_form_still_work() {
    let folder = folder();
    let resolved =
        "method = 'multigrid'\nscaling = 'none'\nmax_memory = '1G'\nkrylov.kind = 'gmres'\n";
    let nodes = "block_size = 2\nsmoother.kind = 'ilu'\ncoarsening.transfers = 'field-wise'";
    let grid = "block_size = 1\ngrid = '2x35x35'\ncoarsening.kind = 'black-box'";
    for (step, keys) in [(1, nodes), (0, nodes), (0, grid)] {
        folder.write("old.toml", format!("{resolved}{keys}"));
        let files = format!("steps/J_{step}.mtx --rhs steps/b_{step}.mtx");
        folder.run(&format!("solve {files} --config old.toml --out x"), 0);
        assert_solves(&folder, step, "x");
    }
    assert_has(&folder.run("solve steps/J_1.mtx --block-size 2", 2).errors, "1225 rows");
}

#[test]
fn a_sequence_may_turn_complex() {
    let folder = folder();
    let report = folder.run("sequence steps --out x --json --profile", 0).json();
    (0..3).for_each(|step| assert_solves(&folder, step, &format!("x/x_{step}.mtx")));
    assert_ne!(report["steps"][2]["reuse"], "rebuild");
    assert_eq!(folder.run("tune steps --seconds 1 --json", 0).json()["converged"], true);
    let spectrum = folder.run("spectrum steps --count 2 --html page.html --json", 0).json();
    assert_eq!(spectrum["steps"].as_array().unwrap().len(), 3);
}

#[test]
fn info_describes_the_complex_matrix() {
    let folder = folder();
    let info = folder.run("info steps/J_1.mtx --export levels --json", 0).json();
    assert!(info["complex"] == true && info["symmetric"] == true && info["hermitian"] == false);
    assert!(info["rows"] == ROWS && info["dominant_rows"] == ROWS && info["grid"] == "35x35");
    assert_eq!(folder.read("levels/A_0.mtx"), folder.read("steps/J_1.mtx"));
}
