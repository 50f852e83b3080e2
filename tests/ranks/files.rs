//! Files that ranks share. Where each has a folder of its own, only that of rank 0 has the files.

use std::fs;
use std::path::PathBuf;

use vcycle::io::{MatrixFile, Reader, VectorFile, read_vectors, write_matrix, write_vectors};
use vcycle::{DenseMatrix, Ranks};
use vcycle_gallery::random_vector;

use super::gallery::convection;
use super::spread::{Cut, Spread};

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
}

/// Asserts that the ranks hold all of a file that one process has read, each its own rows.
#[track_caller]
fn assert_shared(ranks: &Ranks, own: &MatrixFile, whole: &MatrixFile) {
    let (rows, first) = (&own.matrix, own.matrix.first_row() as usize);
    assert!(
        rows.triplets()
            .all(|(i, j, value)| value
                == whole.matrix.get(first + i, rows.global_column(j) as usize))
    );
    let mut sizes = [rows.rows(), rows.entries()].map(|size| size as f64);
    ranks.sum(&mut sizes);
    assert_eq!(sizes, [whole.matrix.rows(), whole.matrix.entries()].map(|size| size as f64));
    assert_eq!(
        (own.complex, own.block_size, &own.warnings),
        (whole.complex, whole.block_size, &whole.warnings)
    );
    let part = |file: &MatrixFile, first: usize| {
        Some(file.rhs.as_ref()?.vectors.column(0)[first..][..rows.rows()].to_vec())
    };
    assert_eq!(part(own, 0), part(whole, first));
}

pub fn every_format_gives_each_rank_its_rows(ranks: &Ranks) {
    let formats = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples")).unwrap();
    let files = formats.filter_map(|format| fs::read_dir(format.unwrap().path()).ok()).flatten();
    let mut paths = Vec::from_iter(files.map(|file| file.unwrap().path()));
    paths.sort();
    let length = Reader::default().matrix(&paths[0]).unwrap().rows();
    let mut counts = [0; 2];
    for path in paths {
        if path.file_name().unwrap().to_string_lossy().starts_with(['A', 's']) {
            let own = reader(ranks).matrix(&path).unwrap();
            assert_shared(ranks, &own, &Reader::default().matrix(&path).unwrap());
            assert_eq!(own.to_complex().unwrap().rows(), own.rows());
            let steps = [reader(ranks), Reader::default()]
                .map(|it| Vec::from_iter(it.sequence(&path).unwrap().map(Result::unwrap)));
            assert_eq!(steps[0].len(), steps[1].len());
            steps[0]
                .iter()
                .zip(&steps[1])
                .for_each(|(own, whole)| assert_shared(ranks, &own.system, &whole.system));
            counts[0] += 1;
        } else {
            let (whole, spread) =
                (read_vectors(&path, length).unwrap(), Spread::new(ranks, length, 1, Cut::Ragged));
            let (own, parts) = (
                reader(ranks).vectors(&path, spread.own.len()).unwrap(),
                1 + usize::from(whole.complex),
            );
            assert_eq!(
                own.vectors,
                Spread::new(ranks, parts * length, parts, Cut::Ragged).columns(&whole.vectors)
            );
            let folder = tempfile::tempdir().unwrap();
            own.write_across(ranks, folder.path().join("x")).unwrap();
            assert!(
                ranks.rank() > 0 || read_vectors(folder.path().join("x"), length).unwrap() == whole
            );
            counts[1] += 1;
        }
    }
    assert!(counts[0] > 20 && counts[1] > 8);
}

pub fn each_rank_reads_its_part_of_a_plain_file(ranks: &Ranks) {
    let (a, own) = (convection(&[120, 120], 1e-2, &[1.0, 0.5]), tempfile::tempdir().unwrap());
    let folder =
        PathBuf::from(ranks.first_message(Some(own.path().display().to_string())).unwrap().1);
    if ranks.rank() == 0 {
        write_matrix(folder.join("A.mtx"), &a).unwrap();
        let header = [1_211_216, a.rows(), a.rows(), a.entries()].into_iter();
        let indices = header
            .chain((0..a.rows()).map(|i| a.row(i).0.len()))
            .chain(a.triplets().map(|entry| entry.1));
        let bytes = indices
            .flat_map(|index| (index as u32).to_be_bytes())
            .chain(a.values().iter().flat_map(|a| a.to_be_bytes()));
        fs::write(folder.join("A.bin"), Vec::from_iter(bytes)).unwrap();
        let text = fs::read_to_string(folder.join("A.mtx")).unwrap();
        fs::write(folder.join("word.mtx"), text.trim_end().to_owned() + "x\n").unwrap();
        fs::write(
            folder.join("both.mtx"),
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 4\n1 1 2\n1 2 1\n2 1 1\n2 2 2\n",
        )
        .unwrap();
    }
    ranks.any(true);
    for name in ["A.mtx", "A.bin", "both.mtx"] {
        let before = ranks.traffic().bytes;
        let file = reader(ranks).matrix(folder.join(name)).unwrap();
        // To pass on the entries of the others, rank 0 would send at least 8 bytes for each of the whole.
        assert!(ranks.traffic().bytes - before < 2 * a.entries() as u64);
        assert_shared(ranks, &file, &Reader::default().matrix(folder.join(name)).unwrap());
    }
    let errors = [reader(ranks), Reader::default()]
        .map(|it| it.matrix(folder.join("word.mtx")).unwrap_err());
    assert!(errors[0] == errors[1] && errors[0].line() == Some(a.entries() + 2));
    // The folder of rank 0 must outlast the others' reading.
    ranks.any(true);
}
