//! `--fields`, `--mass` and `--preconditioner-matrix`.

use std::fs;

use serde_json::json;
use vcycle::io::{write_matrix, write_vectors};
use vcycle_gallery::{diffusion, poisson};

use crate::common::{Folder, assert_has};

const FLAGS: &str = "--fields fields.mtx --mass mass.mtx --preconditioner-matrix P.mtx";

/// A folder with the three files, and with three steps.
pub fn folder() -> Folder {
    let folder = Folder::with_steps(&[1, 2, 3]);
    let labels = Vec::from_iter((0..1600).map(|row| if row % 4 == 1 { 5.0 } else { -2.0 }));
    write_vectors(folder.path("fields.mtx"), &labels.into()).unwrap();
    let mass = Vec::from_iter((0..1600).map(|row| f64::from(row % 2)));
    write_vectors(folder.path("mass.mtx"), &mass.into()).unwrap();
    write_matrix(folder.path("P.mtx"), &diffusion(&[40, 40], |[x, ..]| 1.0 + x)).unwrap();
    folder
}

#[test]
fn every_subcommand_takes_the_three_files() {
    let folder = folder();
    let printed = folder.run(&format!("solve A.mtx --rhs b.mtx {FLAGS} --out x.mtx"), 0);
    assert!(folder.residual("A.mtx", "b.mtx", "x.mtx") <= 1e-8);
    assert_has(&printed.out, "  field     unknowns  residual\n     -2        1,200");

    let info = folder.run(&format!("info A.mtx {FLAGS}"), 0).out;
    assert_has(&info, "fields     1,200 with label -2, 400 with label 5");
    assert_has(&info, "mass       known for 800 unknowns");
    assert_has(&info, "built from a preconditioner matrix");
    let info = folder.run(&format!("info A.mtx {FLAGS} --json"), 0).json();
    assert_eq!(info["fields"][1], json!({"label": 5, "rows": 400}));

    let report = folder.run(&format!("sequence steps {FLAGS} --out xs --json"), 0).json();
    assert!(report["steps"][2]["reuse"] == "keep" && report["fields"][1]["label"] == 5);
    assert!(folder.residual("steps/J_3.mtx", "steps/b_3.mtx", "xs/x_3.mtx") <= 1e-8);

    let factor = |flags: &str| {
        let found = folder.run(&format!("spectrum A.mtx {flags} --json"), 0).json();
        found["convergence_factor"].as_f64().unwrap()
    };
    assert!(factor(FLAGS) > 2.0 * factor("--fields fields.mtx"));

    let keys = "--set split.kind=lower --set split.blocks.1.method=direct";
    folder.run(&format!("tune A.mtx {FLAGS} {keys} --seconds 1 --out best.toml"), 0);
    assert_has(&folder.read("best.toml"), "split.blocks.1.method = \"direct\"");
    folder.run(&format!("solve A.mtx {FLAGS} --config best.toml"), 0);
}

#[test]
fn a_folder_gives_steps_their_own_preconditioner_matrices() {
    let folder = folder();
    fs::create_dir(folder.path("lagged")).unwrap();
    fs::copy(folder.path("steps/J_3.mtx"), folder.path("lagged/P_003.mtx")).unwrap();
    let line = "sequence steps --preconditioner-matrix lagged --set method=direct --out xs --json";
    assert_has(&folder.run(line, 2).errors, "one with the number of the first step");
    fs::copy(folder.path("steps/J_1.mtx"), folder.path("lagged/P_001.mtx")).unwrap();
    let report = folder.run(line, 0).json();
    let is_exact = [0, 1, 2].map(|step| report["steps"][step]["iterations"].as_u64() < Some(4));
    assert!(is_exact[0] && !is_exact[1] && report["steps"][1]["reuse"] == "keep");
    assert_ne!(report["steps"][2]["reuse"], "keep");
    assert!(folder.residual("steps/J_2.mtx", "steps/b_2.mtx", "xs/x_2.mtx") <= 1e-8);
}

#[test]
fn a_file_that_does_not_fit_is_named_with_its_cause() {
    let folder = folder();
    write_matrix(folder.path("small.mtx"), &poisson(&[3, 3])).unwrap();
    folder.write("numbers.txt", String::from_iter((0..1600).map(|row| format!("{row}\n"))));
    for (flags, words) in [
        ("--fields b.mtx", "b.mtx: the label of unknown 1 is"),
        ("--fields numbers.txt", "numbers.txt: option `fields`: there are more than 64"),
        ("--mass fields.mtx", "fields.mtx: option `mass`: it is negative in row 1"),
        ("--mass P.mtx", "P.mtx: there are 1600 values for each unknown"),
        ("--preconditioner-matrix small.mtx", "small.mtx: the preconditioner matrix is 9 × 9"),
        ("--preconditioner-matrix steps", "serves only `vcycle sequence`"),
        ("--fields fields.mtx --out fields.mtx", "fields.mtx"),
    ] {
        assert_has(&folder.run(&format!("solve A.mtx {flags}"), 2).errors, words);
    }
}
