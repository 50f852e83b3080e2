//! Seeded properties of the readers and the writer.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use vcycle::DenseMatrix;
use vcycle::io::{read_matrix, read_vectors, write_matrix, write_vectors};

use super::*;

fn seeded(cases: u32) -> ProptestConfig {
    let (rng_seed, failure_persistence) = (RngSeed::Fixed(1), None);
    ProptestConfig { cases, rng_seed, failure_persistence, ..ProptestConfig::default() }
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

fn value() -> impl Strategy<Value = f64> {
    let any_bits = any::<u64>().prop_map(f64::from_bits).prop_filter("NaN", |a| !a.is_nan());
    let edges = vec![0.0, -0.0, 5e-324, f64::MAX, f64::MIN_POSITIVE, f64::INFINITY, 1e-3, 1e7];
    prop_oneof![any_bits, -1e8..1e8, prop::sample::select(edges)]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn what_is_written_reads_back_to_the_same_bits(
        values in vec(value(), 1..200),
        columns in 1..2000_usize,
        name in prop::sample::select(vec!["file", "file.gz"]),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let (path, rows) = (folder.path().join(name), values.len());
        let triplets = values.iter().enumerate().map(|(i, &a)| (i, i * 7919 % columns, a));
        let written = Matrix::from_triplets(rows, columns, triplets).unwrap();
        write_matrix(&path, &written).unwrap();
        let read = read_matrix(&path).unwrap().matrix;
        prop_assert_eq!(bits(read.values()), bits(&values));
        prop_assert_eq!(read, written);

        write_vectors(&path, &DenseMatrix::from(values.clone())).unwrap();
        prop_assert_eq!(bits(read_vectors(&path, rows).unwrap().vectors.values()), bits(&values));
    }

    #[test]
    fn entries_in_any_order_and_spelling_add_up_as_in_a_dense_array(
        lines in vec((0..12_usize, 0..12_usize, -999..999, 0..10_usize, 0..4_usize), 1..80),
        ending in prop::sample::select(vec!["\n", "\r\n", "\r", " \n\n", " % note\n"]),
    ) {
        let (mut text, mut expected) = (format!("{BANNER}12 12 {}\n", lines.len()), [[0.0; 12]; 12]);
        for (i, j, eighths, digits, spelling) in lines {
            let a = f64::from(eighths) / 8.0;
            expected[i][j] += a;
            let number = [format!("{a}"), format!("{a:+E}"), format!("{a:.9e}").replace('e', "d"), format!("\t{a:.30}")];
            text += &format!("{:0digits$} {:digits$} {}{ending}", i + 1, j + 1, number[spelling]);
        }
        prop_assert_eq!(dense(&matrix(text).unwrap().matrix), expected);
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_in_printable_words(
        which in any::<Index>(),
        changes in vec((any::<Index>(), any::<u8>(), 0..3), 1..5),
    ) {
        let mut bytes = fs::read(which.get(&samples())).unwrap();
        for (at, byte, kind) in changes {
            let at = at.index(bytes.len());
            match kind {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, byte),
                _ => _ = bytes.remove(at),
            }
        }
        let read = vectors(&bytes).map(|file| assert_eq!(file.vectors.rows() % RHS.len(), 0));
        for error in [matrix(&bytes).err(), read.err()].into_iter().flatten() {
            prop_assert!(!error.cause().is_empty() && !error.cause().contains(char::is_control));
        }
    }
}

#[test]
fn a_large_file_is_the_same_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("A.mtx");
    let written = vcycle_gallery::diffusion(&[150, 150], |[x, y, _]| 1.0 + x * y);
    let files = [1, 2, 7].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| write_matrix(&path, &written)).unwrap();
        assert!(pool.install(|| read_matrix(&path)).unwrap().matrix == written);
        fs::read(&path).unwrap()
    });
    assert!(files[0].len() > 2 << 20 && files[0] == files[1] && files[0] == files[2]);
}
