//! `vcycle info`.

use approx::abs_diff_eq;
use vcycle::io::read_matrix;
use vcycle_gallery::random_vector;

use crate::common::{BANNER, Folder, assert_has};

#[test]
fn the_exported_coarse_operator_is_the_galerkin_product() {
    let folder = Folder::new();
    let info = folder.run("info A.mtx --export levels --set method=multigrid --json", 0).json();
    assert!(info["symmetric"] == true && info["solvable"] == true);
    assert_eq!(folder.list("levels").len(), 3 * info["levels"].as_array().unwrap().len() - 2);
    assert!(folder.read("levels/A_0.mtx") == folder.read("A.mtx"));

    let apply = |x: Vec<f64>, name: &str| {
        let matrix = read_matrix(folder.path(&format!("levels/{name}.mtx"))).unwrap().matrix;
        let mut y = vec![0.0; matrix.rows()];
        matrix.multiply(&x, &mut y);
        y
    };
    let x = random_vector(info["levels"][1]["unknowns"].as_u64().unwrap() as usize, 0);
    let (product, coarse) =
        (["P_0", "A_0", "R_0"].into_iter().fold(x.clone(), apply), apply(x, "A_1"));
    let largest = coarse.iter().fold(0.0, |largest, y| y.abs().max(largest));
    assert!(product.iter().zip(coarse).all(|(a, b)| abs_diff_eq!(*a, b, epsilon = 1e-5 * largest)));
}

#[test]
fn a_matrix_that_cannot_be_solved_is_described_all_the_same() {
    let folder = Folder::new();
    folder.write("wide", format!("{BANNER}2 3 1\n1 3 5\n"));
    let out = folder.run("info wide --export levels", 0).out;
    ["2 × 3", "1 empty", "cannot be solved"].iter().for_each(|words| assert_has(&out, words));
    assert_eq!(folder.list("levels"), ["A_0.mtx"]);
}

#[test]
fn one_triangle_gets_a_warning_and_the_flag_completes_it() {
    let folder = Folder::new();
    folder.write("half", format!("{BANNER}2 2 3\n1 1 2\n2 1 -1\n2 2 2\n"));
    assert_has(&folder.run("info half", 0).errors, "warning: half: only the lower triangle");
    assert_eq!(folder.run("info half --symmetric --json", 0).json()["entries"], 4);
}

#[test]
fn a_complex_matrix_is_blamed_by_its_own_rows() {
    let folder = Folder::new();
    let banner = "%%MatrixMarket matrix coordinate complex general";
    folder.write("C.mtx", format!("{banner}\n3 3 3\n1 1 1 0\n2 3 nan 0\n3 3 1 0\n"));
    assert_has(&folder.run("info C.mtx", 0).out, "row 2, column 3");
    assert_has(&folder.run("solve C.mtx", 2).errors, "row 2, column 3");
}

#[test]
fn a_direct_solve_shows_its_factors_their_ordering_and_their_times() {
    let folder = Folder::new();
    let entries: String =
        (1..=50).map(|i| format!("{i} {i} 3\n{} {i} -1\n{i} {} -1\n", i + 1, i + 1)).collect();
    folder.write("chain.mtx", format!("{BANNER}51 51 151\n{entries}51 51 3\n"));
    let info = folder.run("info chain.mtx --profile --json", 0).json();
    let factors = &info["factors"];
    assert!(factors["form"] == "ldlt" && factors["ordering"] == "minimum-degree");
    // A chain makes no fill, and merging its fronts stores some zeros.
    assert!((50..500).contains(&factors["entries"].as_u64().unwrap()));
    assert_eq!(info["profile"][1]["seconds"], factors["factoring_seconds"]);
    for command in ["info", "solve"] {
        let text = folder.run(&format!("{command} chain.mtx --profile"), 0).out;
        for words in
            ["L D Lᵀ in double precision", "minimum degree, found in", "solve with the factors"]
        {
            assert_has(&text, words);
        }
        assert!(!text.contains("hierarchy") && !text.contains("cycle"), "{text}");
    }
}
