//! Products of scalar matrices, as Schur complements need them.

use super::Matrix;
use super::rows::{Accumulator, Rows};
use crate::exec::{memory, parallel};

/// The product L · diag(w) · R.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub left: &'a Matrix,
    /// Without them, w is 1.
    pub weights: Option<&'a [f64]>,
    pub right: &'a Matrix,
}

impl Product<'_> {
    /// The weighted entries of a row of L.
    fn terms(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (columns, values) = self.left.row(i);
        let weight = |k: usize| self.weights.map_or(1.0, |weights| weights[k]);
        columns.iter().zip(values).map(move |(&k, value)| (k as usize, value * weight(k as usize)))
    }

    /// Its diagonal alone.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = memory::zeros(self.left.rows());
        parallel::chunks_mut(&mut diagonal, self.left.rows_per_task(), |rows, diagonal| {
            for (i, entry) in rows.zip(diagonal) {
                *entry = self.terms(i).map(|(k, term)| term * self.right.get(k, i)).sum();
            }
        });
        diagonal
    }

    /// The product plus a matrix, if there is one. The pattern depends on the patterns alone.
    pub fn plus(&self, addend: Option<&Matrix>) -> Matrix {
        let sizes = [self.left.rows(), self.right.columns()];
        let room = self.left.entries() + self.right.entries();
        let (pattern, values) = Rows::build(sizes, room, 1, &|range, rows| {
            let mut sum = Accumulator::new(sizes[1], 1);
            for i in range {
                let own = addend.map(|matrix| (matrix.row(i), 1.0));
                let others = self.terms(i).map(|(k, term)| (self.right.row(k), term));
                for ((columns, values), factor) in own.into_iter().chain(others) {
                    sum.add(columns.iter().copied(), 1, |k, entry| entry[0] += factor * values[k]);
                }
                sum.finish(1, rows);
            }
        });
        Matrix::new(pattern, values)
    }
}

impl Matrix {
    /// The matrix with this diagonal, and with so many `columns`.
    pub(crate) fn of_diagonal(diagonal: Vec<f64>, columns: usize) -> Self {
        let rows = diagonal.len();
        let (starts, indices) = (memory::collect(0..rows + 1), memory::collect(0..rows as u32));
        Self::new(super::Pattern::new(columns, starts, indices), diagonal)
    }

    /// The entries on the diagonal.
    pub(crate) fn diagonal(&self) -> Vec<f64> {
        memory::collect((0..self.rows()).map(|i| self.get(i, i)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Block;
    use crate::sparse::samples::random;

    #[test]
    fn a_product_equals_the_sum_of_its_terms() {
        let [left, right, addend] = [(7, 11, 0), (11, 7, 1), (7, 7, 2)]
            .map(|(m, n, seed)| random(m, n, Block::square(1), seed).to_matrix());
        let weights = Vec::from_iter((0..11).map(|k| 0.5 - f64::from(k)));
        let product = Product { left: &left, weights: Some(&weights), right: &right };
        let (sum, diagonal) = (product.plus(Some(&addend)), product.diagonal());
        for (i, j) in (0..7).flat_map(|i| (0..7).map(move |j| (i, j))) {
            let entry: f64 = (0..11).map(|k| left.get(i, k) * weights[k] * right.get(k, j)).sum();
            assert!((sum.get(i, j) - entry - addend.get(i, j)).abs() < 1e-12);
            assert!(i != j || (diagonal[i] - entry).abs() < 1e-12);
        }
    }
}
