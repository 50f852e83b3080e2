//! What a Krylov method needs of a system.

use crate::exec::{parallel, vector};
use crate::sparse::Matrix;
use crate::sparse::distributed::SharedBlocks;
use crate::sparse::grid::GridMatrix;

/// A square linear map.
///
/// Only [`size`](Self::size) and [`apply`](Self::apply) are required. A layout overrides the fused
/// products to spare a pass over memory.
pub trait Operator {
    /// The length of the vectors that it takes and gives.
    fn size(&self) -> usize;

    /// y = A x.
    fn apply(&self, x: &[f64], y: &mut [f64]);

    /// y = A x. Returns this process's share of x · y.
    fn apply_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        self.apply(x, y);
        vector::dot(x, y)
    }

    /// r = b − A x. Returns this process's share of r · r, which may overflow or underflow.
    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> f64 {
        self.apply(x, r);
        vector::pass([r], [b], subtract_from)[0]
    }

    /// Replaces each share of an inner product by its sum over the processes that hold the
    /// vectors. With one process, there is nothing to do.
    fn sum_shares(&self, _shares: &mut [f64]) {}

    /// Where this process's part begins in the whole vector. Random vectors are drawn by that.
    fn first_row(&self) -> u64 {
        0
    }
}

#[inline(always)]
fn subtract_from([r]: &mut [f64; 1], [b]: [f64; 1]) -> [f64; 1] {
    *r = b - *r;
    [*r * *r]
}

/// Whole inner products, from this process's shares.
pub(super) fn summed<const N: usize>(a: &dyn Operator, mut shares: [f64; N]) -> [f64; N] {
    a.sum_shares(&mut shares);
    shares
}

/// ‖x‖₂, from this process's share of x · x.
pub(super) fn norm(a: &dyn Operator, x: &[f64], squares: f64) -> f64 {
    vector::norm_from_squares(x, squares, &|shares| a.sum_shares(shares))
}

/// An approximate inverse.
pub trait Preconditioner {
    /// z ≈ A⁻¹ r. What `z` held is ignored.
    fn apply(&mut self, r: &[f64], z: &mut [f64]);
}

impl<P: Preconditioner + ?Sized> Preconditioner for &mut P {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        (**self).apply(r, z);
    }
}

/// No preconditioner: z = r.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl Preconditioner for Identity {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        vector::copy(r, z);
    }
}

impl Operator for Matrix {
    fn size(&self) -> usize {
        self.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, y);
    }

    fn apply_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        multiply_then(self, x, y, x, &|y, x| vector::serial_pass([], [x, y], |_, [x, y]| [x * y]))
    }

    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> f64 {
        multiply_then(self, x, r, b, &|r, b| vector::serial_pass([r], [b], subtract_from))
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.ranks().sum(shares);
    }

    fn first_row(&self) -> u64 {
        Matrix::first_row(self)
    }
}

impl Operator for SharedBlocks {
    fn size(&self) -> usize {
        self.rows.own.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, y);
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.rows.halo.ranks.sum(shares);
    }

    fn first_row(&self) -> u64 {
        self.rows.halo.partition.own().start * self.rows.own.block().height() as u64
    }
}

impl Operator for GridMatrix {
    fn size(&self) -> usize {
        self.share.as_ref().map_or(self.grid().points(), |share| share.matrix.rows())
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.boxes().inspect(|boxes| boxes.ranks.sum(shares));
    }

    fn first_row(&self) -> u64 {
        self.share.as_ref().map_or(0, |share| share.matrix.first_row())
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply_then(x, y, &|_, _| 0.0);
    }

    fn apply_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        self.multiply_then(x, y, &|rows, y| {
            vector::serial_pass([], [&x[rows], y], |_, [x, y]| [x * y])[0]
        })
    }

    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> f64 {
        self.multiply_then(x, r, &|rows, r| vector::serial_pass([r], [&b[rows]], subtract_from)[0])
    }
}

type Finish = dyn Fn(&mut [f64], &[f64]) -> [f64; 1] + Sync;

/// y = A x, and the sum of `finish` over each chunk of `y` and `other` while it is in the cache.
fn multiply_then(a: &Matrix, x: &[f64], y: &mut [f64], other: &[f64], finish: &Finish) -> f64 {
    assert_eq!((y.len(), other.len()), (a.rows(), a.rows()));
    let is_shared = a.ranks().are_several();
    if is_shared {
        a.multiply(x, y);
    }
    let task = |rows: std::ops::Range<usize>, y: &mut [f64]| {
        if !is_shared {
            a.multiply_rows(rows.clone(), x, y);
        }
        finish(y, &other[rows])[0]
    };
    parallel::reduce_mut(y, a.rows_per_task(), task, |left, right| left + right)
}
