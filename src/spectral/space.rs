//! Inner products of vectors that processes may share.

use crate::exec::vector;
use crate::krylov::Operator;
use crate::sparse::columns::gram;

/// The vector space of an operator, which says how inner products are summed over ranks. The
/// default is for vectors that one process holds whole.
#[derive(Clone, Copy, Default)]
pub(crate) struct Space<'a>(Option<&'a dyn Operator>);

impl<'a> Space<'a> {
    pub fn of(a: &'a dyn Operator) -> Self {
        Self(Some(a))
    }

    /// Replaces this process's shares by their sums.
    pub fn sum(self, shares: &mut [f64]) {
        self.0.inspect(|a| a.sum_shares(shares));
    }

    pub fn total(self, share: f64) -> f64 {
        let mut sum = [share];
        self.sum(&mut sum);
        sum[0]
    }

    /// The whole length of vectors of which this process has `len` elements.
    pub fn dimension(self, len: usize) -> usize {
        self.total(len as f64) as usize
    }

    pub fn norm(self, x: &[f64]) -> f64 {
        vector::norm_from_squares(x, vector::dot(x, x), &|shares| self.sum(shares))
    }

    /// Lᵀ R, column after column.
    pub fn gram(self, left: &[Vec<f64>], right: &[Vec<f64>]) -> Vec<f64> {
        let mut products = gram(left, right);
        self.sum(&mut products);
        products
    }

    /// This process's part of a vector of noise in [−1, 1), which depends only on the seed.
    pub fn noise(self, len: usize, seed: usize) -> Vec<f64> {
        let first = self.0.map_or(0, Operator::first_row);
        (0..len).map(|i| 2.0 * vector::uniform(seed, first + i as u64) - 1.0).collect()
    }
}
