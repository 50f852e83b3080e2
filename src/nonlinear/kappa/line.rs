//! The block tridiagonal system of one line.

use crate::exec::memory::Grow;
use crate::sparse::small::{self, by_size};

/// Successive nodes along one axis of a grid, whose equations
/// [`Equations::line`](crate::nonlinear::Equations::line) describes to [`Kappa`](super::Kappa).
///
/// Each node has one block in `lower`, `diagonal` and `upper`: the derivatives of its equations by
/// the unknowns of the node before it, its own, and those of the node after it. A block is stored
/// row after row. All four vectors arrive with their lengths set, and full of zeros.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Line {
    /// The axis along which the line runs: 0 for x, 1 for y, 2 for z.
    pub axis: usize,
    /// The indices of its first node along x, y and z.
    pub start: [usize; 3],
    /// The number of its nodes. With blocks, that is less than the grid's extent.
    pub nodes: usize,
    /// The blocks below the diagonal. The first node's block is ignored.
    pub lower: Vec<f64>,
    /// The diagonal blocks of a first-order upwind scheme, with the part that comes from the other
    /// axes.
    pub diagonal: Vec<f64>,
    /// The blocks above the diagonal. The last node's block is ignored.
    pub upper: Vec<f64>,
    /// The rows of F(u), by the scheme that is to be solved.
    pub residual: Vec<f64>,
}

/// c += a b, all by rows, where a is square and b has `width` columns.
#[inline(always)]
fn add_product(c: &mut [f64], a: &[f64], b: &[f64], size: usize, width: usize) {
    small::add_product(c, b, a, [width, size, size]);
}

/// b = a b.
#[inline(always)]
fn multiply(a: &[f64], b: &mut [f64], scratch: &mut [f64], size: usize, width: usize) {
    let scratch = &mut scratch[..size * width];
    scratch.fill(0.0);
    add_product(scratch, a, b, size, width);
    b[..size * width].copy_from_slice(scratch);
}

#[inline(always)]
fn negate(block: &mut [f64]) {
    block.iter_mut().for_each(|value| *value = -*value);
}

impl Line {
    fn lengths(&mut self, nodes: usize, size: usize) -> [(&mut Vec<f64>, usize); 4] {
        let blocks = nodes * size * size;
        let Self { lower, diagonal, upper, residual, .. } = self;
        [(lower, blocks), (diagonal, blocks), (upper, blocks), (residual, nodes * size)]
    }

    /// Makes it an empty line, with `size` unknowns at each node.
    pub(super) fn reset(&mut self, axis: usize, start: [usize; 3], nodes: usize, size: usize) {
        (self.axis, self.start, self.nodes) = (axis, start, nodes);
        for (values, length) in self.lengths(nodes, size) {
            values.clear();
            values.set_length(length, 0.0);
        }
    }

    /// Whether the vectors still have their lengths.
    pub(super) fn is_intact(&mut self, nodes: usize, size: usize) -> bool {
        self.lengths(nodes, size).iter().all(|(values, length)| values.len() == *length)
    }

    /// Replaces `residual` by the solution, with block elimination. An unknown that finds no pivot
    /// gets zero.
    pub(super) fn solve(&mut self, size: usize) {
        by_size!(size => self.eliminate(size); 1 2 3 4);
    }

    #[inline(always)]
    fn eliminate(&mut self, size: usize) {
        let (square, nodes) = (size * size, self.residual.len() / size);
        for k in 0..nodes {
            let lower = &mut self.lower[k * square..][..square];
            let diagonal = &mut self.diagonal[k * square..][..square];
            let (uppers, upper) = self.upper.split_at_mut(k * square);
            let (solved, own) = self.residual.split_at_mut(k * size);
            if k > 0 {
                negate(lower);
                add_product(diagonal, lower, &uppers[(k - 1) * square..], size, size);
                add_product(own, lower, &solved[(k - 1) * size..], size, 1);
            }
            small::invert(diagonal, size);
            // The lower block is done with, and serves as scratch space.
            multiply(diagonal, upper, lower, size, size);
            multiply(diagonal, own, lower, size, 1);
        }
        for k in (1..nodes).rev() {
            let upper = &mut self.upper[(k - 1) * square..][..square];
            let (own, next) = self.residual[(k - 1) * size..].split_at_mut(size);
            negate(upper);
            add_product(own, upper, next, size, 1);
        }
    }
}
