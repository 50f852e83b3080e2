//! Reading and writing files.

mod amgx;
mod archives;
mod dumps;
mod folders;
mod formats;
mod fortran;
mod mesh;
mod properties;
mod refusals;
mod text;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use vcycle::Matrix;
use vcycle::io::{FileError, MatrixFile, Reader, VectorFile};

/// The system in `tests/samples`.
const MATRIX: [[f64; 4]; 4] =
    [[4.0, -1.5, 0.0, 0.25], [-1.0, 5.0, 0.0, 0.0], [0.0, -2.0, 6.5, -1.0], [0.5, 0.0, -3.0, 7.0]];
const RHS: [f64; 4] = [1.5, -2.0, 0.125, 4.0];
const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name)
}

fn samples() -> Vec<PathBuf> {
    let list = |folder: PathBuf| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut all: Vec<_> = list(sample("")).filter(|path| path.is_dir()).flat_map(list).collect();
    all.sort();
    all
}

fn dense(matrix: &Matrix) -> Vec<Vec<f64>> {
    (0..matrix.rows()).map(|i| (0..matrix.columns()).map(|j| matrix.get(i, j)).collect()).collect()
}

/// A line for each entry of [`MATRIX`], whose indices count from 1.
fn entries(line: impl Fn(usize, usize, f64) -> String) -> String {
    let all = (0..16).map(|k| (k / 4, k % 4)).filter(|&(i, j)| MATRIX[i][j] != 0.0);
    all.map(|(i, j)| line(i + 1, j + 1, MATRIX[i][j]) + "\n").collect()
}

fn matrix(bytes: impl AsRef<[u8]>) -> Result<MatrixFile, FileError> {
    Reader::default().matrix_from(bytes.as_ref(), "A")
}

fn vectors(bytes: impl AsRef<[u8]>) -> Result<VectorFile, FileError> {
    Reader::default().vectors_from(bytes.as_ref(), "b", RHS.len())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

/// A dump as PETSc writes it with indices of so many bytes, from the bytes of each value.
fn petsc(index_width: usize, value: impl Fn(f64) -> Vec<u8>) -> Vec<u8> {
    let index = |k: usize| (k as u64).to_be_bytes()[8 - index_width..].to_vec();
    let stored = |row: &'static [f64; 4]| (0..4).filter(|&j| row[j] != 0.0);
    let mut parts = Vec::from([1_211_216, 4, 4, 11].map(index));
    parts.extend(MATRIX.iter().map(|row| index(stored(row).count())));
    parts.extend(MATRIX.iter().flat_map(stored).map(index));
    parts.extend(MATRIX.as_flattened().iter().filter(|&&a| a != 0.0).map(|&a| value(a)));
    parts.extend([1_211_214, 4].map(index));
    parts.extend(RHS.map(value));
    parts.concat()
}
