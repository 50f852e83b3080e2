//! The transposed system as a Krylov method takes it.

use super::Component;
use crate::exec::{MultiVector, MultiVectorMut, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::Matrix;

/// Whether an operator M is applied, or its transpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Orientation {
    /// M.
    Forward,
    /// Mᵀ.
    Transposed,
}

/// The transpose of a matrix as an operator, or of a component as a preconditioner.
pub(crate) struct Transposed<M>(pub M);

impl Operator for Transposed<&Matrix> {
    fn size(&self) -> usize {
        self.0.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        vector::clear(y);
        self.0.add_transposed_across(x, y);
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.0.ranks().sum(shares);
    }

    fn first_row(&self) -> u64 {
        self.0.first_row()
    }
}

impl<C: Component + ?Sized> Preconditioner for Transposed<&mut C> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.0.apply_transposed(MultiVector::one(r), MultiVectorMut::one(z));
    }
}
