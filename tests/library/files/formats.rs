//! Each format, mostly as the program that defines it writes it.

use vcycle::io::{read_matrix, read_vectors};

use super::*;

/// The real form of (1 + 2i) times the matrix.
fn complex_matrix() -> Vec<Vec<f64>> {
    let entry = |i: usize, j: usize| MATRIX[i / 2][j / 2] * [[1.0, -2.0], [2.0, 1.0]][i % 2][j % 2];
    (0..8).map(|i| (0..8).map(|j| entry(i, j)).collect()).collect()
}

#[test]
fn every_sample_holds_the_same_system() {
    assert!(samples().len() >= 28);
    for path in samples() {
        let name = path.file_name().unwrap().to_str().unwrap();
        let complex = name.contains("complex");
        if name.starts_with('A') {
            let file = read_matrix(&path).unwrap();
            let expected = if complex { complex_matrix() } else { MATRIX.map(Vec::from).into() };
            assert_eq!((dense(&file.matrix), file.complex), (expected, complex), "{path:?}");
            let packed = gzip(&fs::read(&path).unwrap());
            assert!(name.ends_with(".gz") || matrix(packed).unwrap() == file, "{path:?}");
        }
        if name.starts_with('b') || name.starts_with("Ab") {
            let parts = if complex { &[1.0, 2.0][..] } else { &[1.0] };
            let expected: Vec<_> =
                RHS.iter().flat_map(|b| parts.iter().map(move |p| b * p)).collect();
            assert_eq!(read_vectors(&path, 4).unwrap().vectors.values(), expected, "{path:?}");
        }
    }
}

#[test]
fn petsc_is_read_however_it_was_built() {
    for width in [4, 8] {
        let single = matrix(petsc(width, |a| (a as f32).to_be_bytes().into())).unwrap();
        let double = matrix(petsc(width, |a| a.to_be_bytes().into())).unwrap();
        assert!(single.warnings[0].contains("single precision") && double.warnings.is_empty());
        for file in [single, double] {
            assert_eq!(dense(&file.matrix), MATRIX);
            assert_eq!(file.rhs.unwrap().vectors.values(), RHS);
        }
        let complex = petsc(width, |a| [a.to_be_bytes(), (2.0 * a).to_be_bytes()].concat());
        assert_eq!(dense(&matrix(complex).unwrap().matrix), complex_matrix());
    }
}

#[test]
fn the_other_triangle_follows_from_the_symmetry() {
    let market = |kind: &str, body: &str| format!("%%MatrixMarket matrix {kind}\n{body}");
    let harwell =
        |kind: &str| format!("t\n3 1 1 1\n{kind} 2 2 1 0\n(3I2) (1I2) (1F4.1)\n 1 2 2\n 2\n 3.0\n");
    for (text, expected) in [
        (market("coordinate real symmetric", "2 2 2\n1 1 5\n2 1 3"), [[5.0, 3.0], [3.0, 0.0]]),
        (market("coordinate integer symmetric", "2 2 1\n1 2 3"), [[0.0, 3.0], [3.0, 0.0]]),
        (market("coordinate real symmetric", "2 2 2\n1 2 3\n2 1 3"), [[0.0, 3.0], [3.0, 0.0]]),
        (market("coordinate real skew-symmetric", "2 2 1\n2 1 3"), [[0.0, -3.0], [3.0, 0.0]]),
        (market("coordinate pattern symmetric", "2 2 1\n2 1"), [[0.0, 1.0], [1.0, 0.0]]),
        (market("array real symmetric", "2 2\n1\n2\n3"), [[1.0, 2.0], [2.0, 3.0]]),
        (market("array real skew-symmetric", "2 2\n2"), [[0.0, -2.0], [2.0, 0.0]]),
        (harwell("RSA"), [[0.0, 3.0], [3.0, 0.0]]),
        (harwell("rza"), [[0.0, -3.0], [3.0, 0.0]]),
        (harwell("PSA"), [[0.0, 1.0], [1.0, 0.0]]),
    ] {
        assert_eq!(dense(&matrix(&text).unwrap().matrix), expected, "{text}");
    }
    let hermitian =
        matrix(market("coordinate complex hermitian", "2 2 1\n2 1 3 4")).unwrap().matrix;
    assert_eq!(hermitian, hermitian.transpose());
    assert_eq!([hermitian.get(2, 0), hermitian.get(3, 0)], [3.0, 4.0]);
}

#[test]
fn a_general_file_with_one_triangle_gets_a_warning_that_names_the_flag() {
    let text = format!("{BANNER}2 2 3\n1 1 2\n2 1 -1\n2 2 2\n");
    let file = matrix(&text).unwrap();
    assert_eq!(dense(&file.matrix), [[2.0, 0.0], [-1.0, 2.0]]);
    assert!(file.warnings[0].contains("--symmetric"));

    let mut reader = Reader::default();
    reader.symmetric = true;
    let file = reader.matrix_from(text.as_bytes(), "A").unwrap();
    assert_eq!(dense(&file.matrix), [[2.0, -1.0], [-1.0, 2.0]]);
    assert!(file.warnings.is_empty());
}

#[test]
fn the_block_size_is_taken_from_the_file_and_written_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("A");
    let file = read_matrix(sample("npz/A_bsr.npz")).unwrap();
    file.write(&path).unwrap();
    assert!(fs::read_to_string(&path).unwrap().contains("\n% ISTL_STRUCT blocked 2 2\n"));
    assert_eq!(read_matrix(&path).unwrap().block_size, Some(2));

    fs::copy(sample("petsc/A.bin"), &path).unwrap();
    fs::write(folder.path().join("A.info"), "-matload_block_size 4\n").unwrap();
    assert_eq!(read_matrix(&path).unwrap().block_size, Some(4));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.mtx");
    fs::write(&path, "old").unwrap();
    let error = vcycle::io::write_atomically(&path, |out| {
        out.write_all(&[b'x'; 100_000])?;
        Err(std::io::ErrorKind::StorageFull.into())
    });
    assert_eq!(error.unwrap_err().file(), path);
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
