//! What must hold whatever a file contains.

use std::sync::Once;

use vcycle::io::{DecimalMark, FileError, Reader};

/// The length of the vectors in `tests/samples`.
const LENGTH: usize = 4;

/// Reads the bytes as a matrix and as vectors. Each must be well formed, or cleanly refused.
pub fn read(bytes: &[u8]) {
    static ONE_THREAD: Once = Once::new();
    ONE_THREAD.call_once(|| rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap());

    // The length picks the settings, so that an input stays a file that the command can be given.
    let (mut reader, choice) = (Reader::default(), bytes.len());
    reader.symmetric = choice % 4 == 1;
    reader.zero_based = [None, None, None, Some(true), Some(false)][choice % 5];
    reader.decimal_mark = [None, Some(DecimalMark::Comma), Some(DecimalMark::Point)][choice % 3];
    reader.size_line = [true, false].get(choice % 7).copied();

    match reader.matrix_from(bytes, "A") {
        Ok(file) => {
            let matrix = &file.matrix;
            for row in 0..matrix.rows().min(1000) {
                let (columns, _) = matrix.row(row);
                assert!(columns.is_sorted_by(|a, b| a < b));
                assert!(columns.iter().all(|&column| (column as usize) < matrix.columns()));
            }
            assert!(file.block_size.is_none_or(|size| matrix.rows() % size == 0));
        }
        Err(error) => check_message(&error),
    }
    match reader.vectors_from(bytes, "b", LENGTH) {
        Ok(file) => assert_eq!(file.vectors.rows(), LENGTH * (1 + usize::from(file.complex))),
        Err(error) => check_message(&error),
    }
}

fn check_message(error: &FileError) {
    let cause = error.cause();
    assert!(!cause.is_empty() && cause.len() < 1000 && !cause.contains(char::is_control));
}

/// As [`read`], but an input that has lost the mark of its format is given it back.
pub fn read_marked(mark: &[u8], has_mark: bool, bytes: &[u8]) {
    if has_mark { read(bytes) } else { read(&[mark, bytes].concat()) }
}
