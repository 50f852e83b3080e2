//! The order of rows that maximises the product of the diagonal (Duff and Koster, 2001).
//!
//! This is an assignment problem with costs c_ij = log max_k |a_ik| − log |a_ij|, solved by
//! shortest augmenting paths. Its dual variables, with u_i + v_j ≤ c_ij and equality on the
//! matching, give a scaling in which matched entries are 1 and none is larger. Where the best order
//! is hard to find, the entries are first rounded to powers of two.

use super::assignment::{Assignment, FREE, finite_or_zero};
use super::scaling::nearest_power_of_two;
use super::{Matrix, Pattern, Scaling};
use crate::exec::memory;
use crate::exec::memory::CollectVec;
use crate::tuning::direct::SINGLE_SEARCH_PASSES;
use crate::tuning::structure::SOUND_DIAGONAL;

/// A row for each column of a square matrix, and the scaling that goes with them.
#[derive(Clone, Debug)]
pub(crate) struct Matching {
    /// The row to put in each place. Rows that no nonzero entry can match fill the gaps.
    pub rows: Vec<u32>,
    /// In the matrix's own numbering.
    pub scaling: Scaling,
    /// Whether the entries were rounded to powers of two, so that the scaling is rougher.
    pub is_rounded: bool,
}

impl Matching {
    pub fn new(matrix: &Matrix) -> Self {
        Self::within(matrix, SINGLE_SEARCH_PASSES)
    }

    /// The best order with no rounding, however long that takes.
    pub fn exact(matrix: &Matrix) -> Self {
        Self::within(matrix, usize::MAX)
    }

    fn within(matrix: &Matrix, passes: usize) -> Self {
        let size = matrix.rows();
        let pattern = &**matrix.pattern();
        let mut costs: Vec<f64> = matrix.values().iter().map(|a| -a.abs().log2()).collect_vec();
        let mut offsets = memory::zeros(size);
        for (i, offset) in offsets.iter_mut().enumerate() {
            let row = &mut costs[pattern.span(i)];
            *offset = finite_or_zero(row.iter().copied().fold(f64::INFINITY, f64::min));
            row.iter_mut().for_each(|cost| *cost -= *offset);
        }
        let Assignment { row_of: mut rows, entry_of, u, v, is_rounded, .. } =
            Assignment::new(pattern, costs, passes);
        let spare = (0..size).filter(|&i| entry_of[i].is_none());
        for (place, i) in rows.iter_mut().filter(|row| **row == FREE).zip(spare) {
            *place = i as u32;
        }
        let scale = |exponent: f64| nearest_power_of_two(exponent.exp2());
        let scaling = Scaling {
            rows: u.iter().zip(&offsets).map(|(u, offset)| scale(u + offset)).collect_vec(),
            columns: v.into_iter().map(scale).collect_vec(),
        };
        Self { rows, scaling, is_rounded }
    }

    /// As `new`, but leaves the rows in place if no diagonal is much smaller than it could be.
    /// Exchanging them for a small gain would cost a discretisation its symmetric pattern, and the
    /// positive symmetric part that keeps elimination without pivoting stable.
    pub fn if_needed(matrix: &Matrix) -> Self {
        let mut matching = Self::new(matrix);
        let Scaling { rows, columns } = &matching.scaling;
        if (0..matrix.rows())
            .all(|i| (matrix.get(i, i) * rows[i] * columns[i]).abs() >= SOUND_DIAGONAL)
        {
            matching.rows.sort_unstable();
        }
        matching
    }
}

impl Matrix {
    /// The given rows, in the given order.
    pub(crate) fn select_rows(&self, rows: &[u32]) -> Self {
        let mut starts = vec![0];
        let mut indices = memory::with_capacity(self.entries());
        let mut values = memory::with_capacity(self.entries());
        for &i in rows {
            let row = self.row(i as usize);
            indices.extend_from_slice(row.0);
            values.extend_from_slice(row.1);
            starts.push(indices.len());
        }
        Self::new(Pattern::new(self.columns(), starts, indices), values)
    }
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;
    use proptest::prelude::*;

    use super::*;

    /// The largest product of a diagonal, over every order of the rows from `column` on.
    fn best_product(matrix: &Matrix, column: usize, taken: u32) -> f64 {
        if column == matrix.rows() {
            return 1.0;
        }
        (0..matrix.rows())
            .filter(|i| taken >> i & 1 == 0)
            .map(|i| matrix.get(i, column).abs() * best_product(matrix, column + 1, taken | 1 << i))
            .fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]
        #[test]
        fn finds_the_largest_diagonal_and_scales_it_to_one(
            entries in prop::collection::vec((0..6usize, 0..6usize, -9.0..9.0f64), 0..40),
        ) {
            let entries = entries.into_iter().map(|(i, j, exponent)| (i, j, -exponent.exp()));
            let matrix = Matrix::from_triplets(6, 6, entries).unwrap();
            let Matching { mut rows, scaling, .. } = Matching::new(&matrix);
            let diagonal = |a: &Matrix| -> Vec<f64> {
                let matched = a.select_rows(&rows);
                (0..6).map(|i| matched.get(i, i).abs()).collect()
            };
            let best = best_product(&matrix, 0, 0);
            let product: f64 = diagonal(&matrix).iter().product();
            prop_assert!(abs_diff_eq!(product, best, epsilon = 1e-12 * best));
            if best > 0.0 {
                let scaled = scaling.apply(&matrix);
                prop_assert!(scaled.values().iter().all(|a| a.abs() <= 2.001));
                prop_assert!(diagonal(&scaled).iter().all(|&a| a >= 0.499));
            }
            rows.sort_unstable();
            prop_assert_eq!(rows, [0, 1, 2, 3, 4, 5]);
        }
    }
}
