//! Coordinates, gradients and prolongations.

use std::fs;
use std::path::Path;

use vcycle::io::{FileError, Reader, VectorFile};

use super::{BANNER, dense, sample};

const POINTS: [[f64; 2]; 5] = [[0.5, 1.0], [2.0, 0.0], [-1.5, 3.0], [4.0, 0.25], [1.0, 7.0]];

/// Reads a file with this content, which has an `.info` file beside it.
fn in_file<T>(content: impl AsRef<[u8]>, info: &str, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), content).unwrap();
    fs::write(folder.path().join("file.info"), info).unwrap();
    read(&folder.path().join("file"))
}

fn coordinates(content: impl AsRef<[u8]>, info: &str) -> Result<VectorFile, FileError> {
    in_file(content, info, |path| Reader::default().coordinates(path, 10))
}

fn lines(line: impl Fn(usize, f64, f64) -> String) -> String {
    POINTS.iter().enumerate().map(|(k, &[x, y])| line(k + 1, x, y) + "\n").collect()
}

#[track_caller]
fn assert_points(file: VectorFile) {
    let expected = [0, 1].map(|axis| POINTS.map(|point| point[axis])).concat();
    assert_eq!((file.vectors.columns(), file.vectors.values()), (2, &expected[..]));
}

#[test]
fn coordinates_come_in_any_table() {
    let plain = lines(|_, x, y| format!("{x} {y}"));
    let numbered = lines(|k, x, y| format!("{k},{x},{y}"));
    let triplets = lines(|k, x, y| format!("{k} 1 {x}\n{k} 2 {y}"));
    for (text, warnings) in [
        (plain.clone(), 0),
        (format!("5\n{plain}"), 0),
        (format!("x y\n{plain}"), 0),
        (format!(",x,y\n{numbered}"), 0),
        ("0.5 2 -1.5 4 1\n1 0 3 0.25 7\n".into(), 0),
        (format!("node,x,y\n{numbered}"), 0),
        (format!("node,east,north\n{numbered}"), 1),
        (
            "Y;tag;X;node\nm;-;m;-\n".to_owned()
                + &lines(|k, x, y| format!("{y};7;{x};{}", 10 * k)),
            0,
        ),
        (format!("row col value\n{triplets}"), 0),
        (format!("5 2 10\n{triplets}"), 1),
        (triplets.replace("2 2 0\n", ""), 1),
        (numbered, 1),
    ] {
        let file = coordinates(&text, "").unwrap();
        assert_eq!(file.warnings.len(), warnings, "{text}");
        assert_points(file);
    }
}

#[test]
fn whole_coordinates_do_not_pass_for_triplets() {
    for text in ["1 1 0\n2 1 0\n1 2 0\n2 2 0\n", "0 0 0\n1 0 0\n0 1 0\n0 0 1\n"] {
        let file = coordinates(text, "").unwrap();
        assert!(file.warnings.is_empty() && file.vectors.values().len() == 12, "{text}");
    }
}

#[test]
fn petsc_gives_a_vector_for_each_axis_or_one_in_blocks() {
    let vector = |values: &[f64]| {
        let head = [1_211_214, values.len() as u32].into_iter().flat_map(u32::to_be_bytes);
        Vec::from_iter(head.chain(values.iter().flat_map(|x| x.to_be_bytes())))
    };
    let apart = [0, 1].map(|axis| vector(&POINTS.map(|point| point[axis]))).concat();
    assert_points(coordinates(apart, "-vecload_block_size 1").unwrap());
    assert_points(coordinates(vector(POINTS.as_flattened()), "-vecload_block_size 2").unwrap());
}

#[test]
fn what_are_no_coordinates_is_refused() {
    let plain = lines(|_, x, y| format!("{x} {y}"));
    for (text, cause) in [
        (format!("6\n{plain}"), "a count of 6 points is followed by 5"),
        (plain.replace("2 0\n", "2\n"), "line 2"),
        (format!("x y\nn/a 1\n{plain}"), "line 2: `n/a` is not a number"),
        (lines(|_, x, y| format!("{x} {y} {x} {y}")), "5 × 4 values"),
        ("%%MatrixMarket matrix array complex general\n1 1\n1 2\n".into(), "cannot be complex"),
    ] {
        let error = coordinates(text, "").unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    for system in ["petsc/Ab.bin", "npz/Ab_dense.npz"] {
        let error = Reader::default().coordinates(sample(system), 4).unwrap_err().to_string();
        assert!(error.contains("1 to 3 axes"), "{error}");
    }
}

#[test]
fn only_triplets_without_a_size_take_it_from_the_other_inputs() {
    let (entries, mut reader) = ("1 1 -1\n1 2 1\n2 2 -1\n2 3 1\n", Reader::default());
    reader.symmetric = true;
    for (head, [rows, columns]) in [("", [3, 4]), ("2 3 4\n", [2, 3])] {
        let (gradient, prolongation) = in_file(format!("{head}{entries}"), "", |path| {
            (reader.gradient(path, 4).unwrap().matrix, reader.prolongation(path, 3).unwrap().matrix)
        });
        assert_eq!([gradient.rows(), gradient.columns()], [2, columns]);
        assert_eq!([prolongation.rows(), prolongation.columns()], [rows, 3]);
        assert_eq!(dense(&gradient)[1][..3], [0.0, -1.0, 1.0]);
    }
    let named = in_file("sign,vertex,edge\n-1,3,1\n1,1,1\n", "", |path| reader.gradient(path, 0));
    assert_eq!(dense(&named.unwrap().matrix), [[1.0, 0.0, -1.0]]);
    let complex = BANNER.replace("real", "complex") + "1 2 1\n1 1 1 0\n";
    let error = in_file(complex, "", |path| reader.gradient(path, 0)).unwrap_err().to_string();
    assert!(error.contains("a gradient cannot be complex"), "{error}");
}
