//! The layouts in which a cycle reads its matrices: slices of scalar rows, or rows of blocks.

mod blocked;
mod blocks;
mod factors;
mod few_rows;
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
pub(crate) use few_rows::FewRows;
pub(crate) use lines::LineFactors;
pub(crate) use order::{Order, PADDING, Turn};
pub(crate) use transposed::{TransposedSplit, TransposedTransfer};

use super::{BlockMatrix, Corner};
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

    /// Its part within the rank, if that is stored in rows of blocks.
    fn in_blocks(&self) -> Option<&Blocked<T>> {
        None
    }

    /// Has `relax` change x, given b less the terms that other ranks' unknowns now have.
    fn within_rank(&self, b: &[T], x: &mut [T], relax: &mut dyn FnMut(&[T], &mut [T])) {
        relax(b, x);
    }

    /// The transpose of that. `relax` adds to x and updates the residual r as if there were no other ranks.
    fn within_rank_transposed(
        &self,
        r: &mut [T],
        x: &mut [T],
        relax: &mut dyn FnMut(&mut [T], &mut [T]),
    ) {
        relax(r, x);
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

/// A rank's square part of a matrix, whose sweeps may stop between their [turns](Turn).
pub(crate) trait InTurns<T: Real>: Split<T> {
    /// One turn of [`Split::forward_from_zero`]. It reads only that turn's part of b.
    fn turn_from_zero(&self, turn: Turn, b: &[T], x: &mut [T]);

    /// One turn of [`Split::sweep`], likewise.
    fn turn(&self, turn: Turn, b: &[T], x: &mut [T], backward: bool);

    /// The transpose of that, as in [`TransposedSplit::sweep_transposed`].
    fn turn_transposed(&self, turn: Turn, r: &mut [T], x: &mut [T], backward: bool);

    /// Whether every diagonal block has an inverse. Only then is the residual after a forward sweep −U x.
    fn is_regular(&self) -> bool;

    /// Multiplies the diagonal block in a slot.
    fn scale_diagonal(&mut self, slot: usize, factor: T);
}

/// A prolongation or a restriction.
pub(crate) trait Transfer<T: Real>: TransposedTransfer<T> + Send + Sync {
    /// y = M x, or y += M x.
    fn apply(&self, x: &[T], y: &mut [T], add: bool);

    /// The bytes that `apply` moves.
    fn work(&self) -> f64;
}

/// Packs `scale` times a square matrix, or the square part of a rank's rows, in an order made from that pattern. It is
/// filled again from those rows, whose ghosts it passes over.
pub(crate) fn split<T: Real>(
    (matrix, corner): (&BlockMatrix, &Corner),
    order: &Arc<Order>,
    scale: f64,
) -> Box<dyn InTurns<T>> {
    let mut split: Box<dyn InTurns<T>> = if order.is_sliced() {
        Box::new(sliced::Sliced::new(corner, order.clone()))
    } else {
        Box::new(Blocked::new(corner.square(), matrix.block().height(), order.clone()))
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
