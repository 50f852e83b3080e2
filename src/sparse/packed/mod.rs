//! The layouts in which a cycle reads its matrices: slices of scalar rows, or rows of blocks.

mod blocked;
mod blocks;
mod factors;
mod lines;
mod order;
mod sliced;
mod slices;
#[cfg(test)]
mod tests;
mod transposed;

use std::sync::Arc;

pub(crate) use blocked::Blocked;
pub(crate) use factors::Factors;
pub(crate) use lines::LineFactors;
pub(crate) use order::{Order, PADDING};
pub(crate) use transposed::{TransposedSplit, TransposedTransfer};

use super::BlockMatrix;
use crate::comm::{ALONE, Ranks};
use crate::exec::{MultiVector, MultiVectorMut, Real};

/// The rows of a slice.
const LANES: usize = 8;

/// A square matrix as L + D + U, in the order of its sweeps. D is its block diagonal.
/// Where D is singular, the unknowns that it leaves open are set to zero.
pub(crate) trait Split<T: Real>: TransposedSplit<T> + Send + Sync {
    /// Takes `scale` times the values of a matrix with the pattern that it was made for.
    fn fill(&mut self, matrix: &BlockMatrix, scale: f64);

    /// x = (D + L)⁻¹ b.
    fn forward_from_zero(&self, b: &[T], x: &mut [T]);

    /// r = b − A x, for the x that `forward_from_zero` gave. That is just −U x.
    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]);

    /// One Gauss–Seidel sweep.
    fn sweep(&self, b: &[T], x: &mut [T], backward: bool);

    /// r = b − A x.
    fn residual(&self, b: &[T], x: &[T], r: &mut [T]);

    /// r = D⁻¹ r.
    fn apply_inverse_diagonal(&self, r: &mut [T]);

    /// The bytes that `residual` moves.
    fn work(&self) -> f64;

    /// Factors by ILU(0), in the storage of earlier factors if there are some.
    /// Slices cannot: their order would spoil the factors.
    fn factor(&self, _earlier: Option<Factors<T>>) -> Option<Factors<T>> {
        None
    }

    /// Itself, if it is stored in rows of blocks.
    fn in_blocks(&self) -> Option<&Blocked<T>> {
        None
    }

    /// The processes that share the vectors.
    fn ranks(&self) -> &Ranks {
        &ALONE
    }
}

impl<T: Real> dyn Split<T> + '_ {
    /// r = b − A x for each vector of a block.
    pub fn residuals(&self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>) {
        b.zip(r).zip(x.columns()).for_each(|((b, r), x)| self.residual(b, x, r));
    }

    /// Adds a step to x, and keeps the residual r = b − Aᵀ x up to date.
    pub fn take_transposed_step(&self, step: &[T], r: &mut [T], x: &mut [T]) {
        x.iter_mut().zip(step).for_each(|(x, &step)| *x += step);
        self.subtract_transposed(step, r);
    }
}

/// A prolongation or a restriction.
pub(crate) trait Transfer<T: Real>: TransposedTransfer<T> + Send + Sync {
    /// y = M x, or y += M x.
    fn apply(&self, x: &[T], y: &mut [T], add: bool);

    /// The bytes that `apply` moves.
    fn work(&self) -> f64;
}

/// Packs `scale` times a square matrix, in an order made from its pattern.
pub(crate) fn split<T: Real>(
    matrix: &BlockMatrix,
    order: &Arc<Order>,
    scale: f64,
) -> Box<dyn Split<T>> {
    let mut split: Box<dyn Split<T>> = if order.is_sliced() {
        Box::new(sliced::Sliced::new(matrix, order.clone()))
    } else {
        Box::new(blocked::Blocked::new(matrix, order.clone()))
    };
    split.fill(matrix, scale);
    split
}

/// Packs a matrix that maps vectors in the order `from` to vectors in the order `to`.
/// Rows and columns beyond the orders are left out.
pub(crate) fn transfer<T: Real>(
    matrix: &BlockMatrix,
    from: &Order,
    to: &Order,
) -> Box<dyn Transfer<T>> {
    assert!(matrix.pattern().columns() >= from.slots.len() && matrix.nodes() >= to.slots.len());
    if from.is_sliced() && to.is_sliced() {
        Box::new(slices::Slices::transfer(matrix, from, to))
    } else {
        Box::new(blocks::BlockTransfer::new(matrix, from, to))
    }
}

/// As [`transfer`], in rows of blocks whether the orders are sliced or not. A sliced one has a
/// single unknown at each node.
pub(crate) fn block_transfer<T: Real>(
    matrix: &BlockMatrix,
    from: &Order,
    to: &Order,
) -> Box<dyn Transfer<T>> {
    assert_eq!((matrix.pattern().columns(), matrix.nodes()), (from.slots.len(), to.slots.len()));
    Box::new(blocks::BlockTransfer::new(matrix, from, to))
}
