//! The few rows by which a matrix is judged.

use crate::sparse::{Matrix, spread};
use crate::tuning::planning::{MIRRORED_ENTRIES, SAMPLED_ROWS, WEAK_DIAGONAL};

/// The sampled rows among so many.
pub(crate) fn sample(size: usize) -> impl Iterator<Item = usize> {
    spread(size, SAMPLED_ROWS)
}

/// The entries of some rows that have a partner across the diagonal, on this rank: (i, j, a_ij, a_ji).
pub(crate) fn sampled_pairs(matrix: &Matrix) -> impl Iterator<Item = (usize, usize, f64, f64)> {
    let pairs = sample(matrix.rows()).flat_map(move |i| {
        let (columns, values) = matrix.row(i);
        let pair = move |(&j, &a): (&u32, &f64)| (i, j as usize, a, matrix.get(j as usize, i));
        let own = columns.iter().zip(values).filter(|(j, _)| (**j as usize) < matrix.rows());
        own.take(MIRRORED_ENTRIES).map(pair)
    });
    pairs.filter(|&(i, j, a, b)| i != j && a != 0.0 && b != 0.0)
}

/// Whether most rows have a diagonal well below the sum of their other entries. It is collective.
pub(crate) fn has_weak_diagonal(matrix: &Matrix) -> bool {
    let weak = |&i: &usize| {
        WEAK_DIAGONAL * matrix.get(i, i).abs() < matrix.row(i).1.iter().map(|a| a.abs()).sum()
    };
    let own = [sample(matrix.rows()).filter(weak).count(), SAMPLED_ROWS.min(matrix.rows())];
    let [weak, sampled] = matrix.ranks().summed(own.map(|count| count as f64));
    2.0 * weak > sampled
}
