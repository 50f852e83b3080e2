//! Random matrices and a plain product, for the tests of the kernels.

use approx::abs_diff_eq;

use super::{Block, BlockMatrix, Matrix};
use crate::exec::noise;

/// A band of rows of unequal length with no symmetry, whose entries are about `1 / width`.
pub(crate) fn random(rows: usize, columns: usize, block: Block, seed: usize) -> BlockMatrix {
    let pick = |at: usize, below: usize| (noise(seed + at).abs() * below as f64) as usize % below;
    let entries = (0..rows).flat_map(|i| {
        // One row in a thousand is long.
        let (centre, length) = (i * columns / rows, if i % 1000 == 7 { 600 } else { pick(i, 12) });
        let others = (0..length)
            .map(move |k| (centre + pick(31 * i + k, 40 + length)).saturating_sub(20) % columns);
        others.chain([centre]).map(move |j| (i, j, 1.0))
    });
    let pattern = Matrix::from_triplets(rows, columns, entries).unwrap().pattern().clone();
    let value = |at: usize| noise(seed + at) / block.width() as f64;
    BlockMatrix::new(
        pattern.clone(),
        block,
        (0..pattern.entries() * block.len()).map(value).collect(),
    )
}

/// The same, square and diagonally dominant.
pub(crate) fn dominant(nodes: usize, size: usize, seed: usize) -> BlockMatrix {
    let mut matrix = random(nodes, nodes, Block::square(size), seed).to_matrix();
    for i in 0..matrix.rows() {
        let (at, sum) =
            (matrix.position(i, i).unwrap(), matrix.row(i).1.iter().map(|a| a.abs()).sum::<f64>());
        matrix.values_mut()[at] = 1.0 + sum;
    }
    BlockMatrix::gather(&matrix, size)
}

pub(crate) fn vector(len: usize, seed: usize) -> Vec<f64> {
    (seed..seed + len).map(noise).collect()
}

/// A x, entry by entry.
pub(crate) fn product(a: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; a.rows()];
    a.triplets().for_each(|(i, j, value)| y[i] += value * x[j]);
    y
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let largest = expected.iter().fold(0.0, |most: f64, value| value.abs().max(most));
    assert_eq!(found.len(), expected.len());
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            abs_diff_eq!(found, expected, epsilon = tolerance * largest),
            "{found} for {expected} at {at}"
        );
    }
}
