//! `--transpose`.

use vcycle::io::write_matrix;
use vcycle_gallery::convection;

use crate::common::{BANNER, Folder, assert_has};

/// With a nonsymmetric system in `s`, and its transposed matrix in `T.mtx`.
pub fn folder() -> Folder {
    let (folder, a) = (Folder::new(), convection(&[60, 60], 0.05, &[1.0, 0.3]));
    std::fs::create_dir(folder.path("s")).unwrap();
    folder.system("s/J_1.mtx", "s/b_1.mtx", &a);
    write_matrix(folder.path("T.mtx"), &a.transpose()).unwrap();
    folder
}

#[test]
fn a_file_and_a_sequence_are_solved_transposed() {
    let folder = folder();
    assert_has(
        &folder.run("solve s/J_1.mtx --rhs s/b_1.mtx --transpose --out x.mtx", 0).out,
        "transposed",
    );
    folder.run("sequence s --transpose --out xs", 0);
    for x in ["x.mtx", "xs/x_1.mtx"] {
        assert!(folder.residual("T.mtx", "s/b_1.mtx", x) <= 1e-8);
    }
}

#[test]
fn a_made_up_right_hand_side_lies_in_the_range_of_the_transpose() {
    let folder = Folder::new();
    folder.write("S.mtx", format!("{BANNER}2 2 2\n1 1 1\n2 1 1\n"));
    folder.write(
        "C.mtx",
        "%%MatrixMarket matrix coordinate complex general\n2 2 3\n1 1 1 1\n2 1 1 0\n2 2 0 3\n",
    );
    folder.write("W.mtx", format!("{BANNER}2 3 2\n1 1 1\n2 3 1\n"));
    folder.run("solve S.mtx --transpose", 0);
    folder.run("solve C.mtx --transpose", 0);
    assert_has(&folder.run("solve W.mtx --transpose", 2).errors, "must be square");
}
