//! What PETSc's dumps hold beside one general matrix and its right-hand side.

use vcycle::io::{Sequence, read_matrix};

use super::*;

fn half(bytes: impl AsRef<[u8]>) -> Result<MatrixFile, FileError> {
    let mut reader = Reader::default();
    reader.symmetric = true;
    reader.matrix_from(bytes.as_ref(), "A")
}

#[test]
fn sbaij_is_mirrored_on_request_and_warned_of_otherwise() {
    let expected: [[f64; 4]; 4] =
        std::array::from_fn(|i| std::array::from_fn(|j| MATRIX[i][j] + MATRIX[j][i]));
    for name in ["petsc/sbaij.bin", "petsc/sbaij_upper_only.bin"] {
        let bytes = fs::read(sample(name)).unwrap();
        let warnings = matrix(&bytes).unwrap().warnings;
        assert!(warnings[0].contains("2 × 2 blocks") && warnings[0].contains("--symmetric"));
        let file = half(&bytes).unwrap();
        assert_eq!(dense(&file.matrix), expected, "{name}");
        assert!(file.warnings.is_empty());
    }
}

#[test]
fn diagonal_blocks_must_be_symmetric_up_to_rounding() {
    let lower = |above: f64| {
        format!("{BANNER}4 4 7\n1 1 4\n2 2 4\n3 3 4\n4 4 4\n3 1 -1\n2 1 1e-17\n1 2 {above}\n")
    };
    let file = half(lower(-2e-17)).unwrap();
    assert_eq!(dense(&file.matrix)[0], [4.0, 1e-17, -1.0, 0.0]);
    assert!(half(lower(0.5)).unwrap_err().cause().contains("differ at row 2, column 1"));
}

#[test]
fn whole_matrices_get_no_warning_about_blocks() {
    let blocks = "4 4 4\n1 2 1\n2 1 1\n3 4 1\n4 3 1\n";
    let band = "4 4 6\n1 2 1\n2 1 1\n2 3 1\n3 2 1\n3 4 1\n4 3 1\n";
    for body in [blocks, band] {
        assert_eq!(matrix(format!("{BANNER}{body}")).unwrap().warnings, [""; 0]);
    }
}

/// The steps of a dump that has an object for each letter: the first value of each matrix, and
/// whether it has a right-hand side. `A` begins with 4, and `P` with 8. `!` is half of a matrix.
fn steps(objects: &str) -> Vec<Option<(f64, bool)>> {
    let [a, b] = ["petsc/A.bin", "petsc/b.bin"].map(|name| fs::read(sample(name)).unwrap());
    let p = petsc(4, |value| (2.0 * value).to_be_bytes().into());
    let object = |letter| match letter {
        'A' => &a[..],
        'P' => &p[..a.len()],
        '!' => &a[..a.len() / 2],
        _ => &b[..],
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, objects.chars().map(object).collect::<Vec<_>>().concat()).unwrap();
    let systems = Sequence::open(&file).unwrap().map(|step| step.ok().map(|step| step.system));
    systems.map(|file| file.map(|file| (file.matrix.get(0, 0), file.rhs.is_some()))).collect()
}

#[test]
fn a_preconditioner_matrix_is_no_step() {
    let whole = Some((4.0, true));
    for objects in ["APbAPb", "APbxAPbx", "bAPbAP", "AbAPb", "APbAb"] {
        assert_eq!(steps(objects), [whole; 2], "{objects}");
    }
    let [a, p] = [4.0, 8.0].map(|first| Some((first, false)));
    assert_eq!(steps("AP"), [a, p]);
    assert_eq!(steps("APPAb"), [a, p, p, whole]);
    assert_eq!(steps("A!"), [a, None]);
    assert_eq!(steps("AP!"), [a, p, None]);

    let warnings = read_matrix(sample("petsc/Ab_with_pmat.bin")).unwrap().warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("preconditioner")), "{warnings:?}");
}

#[test]
fn the_info_file_is_found_whichever_of_the_two_is_gzipped() {
    let (dump, info) = (fs::read(sample("petsc/Ab.bin")).unwrap(), b"-matload_block_size 2\n");
    for names in [
        ["A_1.gz", "A_1.info"],
        ["A_1.gz", "A_1.info.gz"],
        ["A_1.gz", "A_1.gz.info"],
        ["A_1", "A_1.info.gz"],
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (name, bytes) in names.into_iter().zip([&dump[..], info]) {
            let bytes = if name.ends_with(".gz") { gzip(bytes) } else { bytes.into() };
            fs::write(folder.path().join(name), bytes).unwrap();
        }
        assert_eq!(read_matrix(folder.path().join(names[0])).unwrap().block_size, Some(2));
        let steps = Sequence::open(folder.path()).unwrap();
        assert_eq!(Vec::from_iter(steps.map(|step| step.unwrap().system.block_size)), [Some(2)]);
    }
}
