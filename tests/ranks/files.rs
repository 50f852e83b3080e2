//! Files that rank 0 alone opens. Each rank has a folder of its own, and the others' stay empty.

use std::fs;

use vcycle::io::{Reader, VectorFile, read_vectors, write_matrix, write_vectors};
use vcycle::{DenseMatrix, Ranks};
use vcycle_gallery::random_vector;

use super::gallery::convection;

fn reader(ranks: &Ranks) -> Reader {
    let mut reader = Reader::default();
    reader.ranks.clone_from(ranks);
    reader
}

pub fn a_file_is_scattered_and_gathered_to_the_bit(ranks: &Ranks) {
    // The first has more entries than travel at once, and the second fewer rows than eight ranks.
    for a in [convection(&[120, 120], 1e-2, &[1.0, 0.5]), convection(&[5], 1.0, &[1.0])] {
        let b = DenseMatrix::from_columns(a.rows(), 2, random_vector(2 * a.rows(), 1)).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        if ranks.rank() == 0 {
            write_matrix(path("A.mtx"), &a).unwrap();
            write_vectors(path("b.mtx"), &b).unwrap();
        }

        let rows = reader(ranks).matrix(path("A.mtx")).unwrap().matrix;
        let first = rows.first_row() as usize;
        let is_right = |(i, j, value)| value == a.get(first + i, rows.global_column(j) as usize);
        assert!(rows.triplets().all(is_right));
        let mut sizes = [rows.rows(), rows.entries()].map(|size| size as f64);
        ranks.sum(&mut sizes);
        assert_eq!(sizes, [a.rows(), a.entries()].map(|size| size as f64));

        let part: VectorFile = reader(ranks).vectors(path("b.mtx"), rows.rows()).unwrap();
        assert_eq!(part.vectors.column(1), &b.column(1)[first..][..rows.rows()]);
        part.write_across(ranks, path("x.mtx")).unwrap();
        part.write_as(vcycle::io::VectorFormat::Npy, ranks, path("x.npy")).unwrap();
        if ranks.rank() == 0 {
            assert_eq!(read_vectors(path("x.mtx"), a.rows()).unwrap().vectors, b);
            assert_eq!(read_vectors(path("x.npy"), a.rows()).unwrap().vectors, b);
        }
    }
}

pub fn a_fault_in_a_file_is_the_error_of_all(ranks: &Ranks) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("A.mtx");
    if ranks.rank() == 0 {
        let banner = "%%MatrixMarket matrix coordinate real general";
        fs::write(&path, format!("{banner}\n2 2 2\n1 1 1\n2 2 two\n")).unwrap();
    }
    let error = reader(ranks).matrix(&path).unwrap_err().to_string();
    assert!(error.contains("line 4") && error.contains("two"), "{error}");

    let amgx = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/market/Ab_amgx.mtx");
    let is_refused = reader(ranks).matrix(amgx).err().map(|it| it.cause().contains("--export"));
    assert_eq!(is_refused, (ranks.count() > 1).then_some(true));
}
