//! A system whose rows are weighted, so that a Krylov method minimises ‖W (b − A x)‖₂.
//!
//! The method runs on W A x = W b, preconditioned by M W⁻¹. CG needs symmetry, and runs on
//! (W A W) y = W b with x = W y, which has the same residual. The hierarchy stays as it is.

use std::cell::RefCell;

use super::{Operator, Preconditioner};
use crate::exec::{memory, vector};

/// A weight for each row. It is not exported, so only the library can give any.
#[derive(Clone, Copy, Debug)]
pub struct RowWeights<'a>(pub(crate) &'a [f64]);

/// The least power of two that is not below a positive number. Scaling by it rounds nothing.
pub(crate) fn power_of_two_above(value: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    f64::from_bits((value.to_bits() + FRACTION) & !FRACTION)
}

/// The weights, and the vectors that a weighted solve works on. All are empty until they are needed.
#[derive(Default)]
pub(crate) struct Weighted {
    pub weights: Vec<f64>,
    /// Whether the columns are weighted as well.
    pub is_symmetric: bool,
    /// W b.
    pub rhs: Vec<f64>,
    /// An iterate to go back to, if the weighted ones have a larger plain residual.
    pub copy: Vec<f64>,
    /// A vector for the operator, and one for the preconditioner.
    pub scratch: [RefCell<Vec<f64>>; 2],
}

impl Weighted {
    /// Makes room for so many rows.
    pub fn resize(&mut self, rows: usize) {
        if self.weights.len() != rows {
            let zeros = || memory::zeros(rows);
            [self.weights, self.rhs, self.copy] = [(); 3].map(|()| zeros());
            self.scratch = [(); 2].map(|()| zeros().into());
        }
    }

    /// Takes weights from elsewhere, for a right-hand side.
    pub fn adopt(&mut self, RowWeights(weights): RowWeights, b: &[f64]) {
        self.resize(weights.len());
        vector::copy(weights, &mut self.weights);
        self.load(b);
    }

    /// Sets `rhs` to W b.
    pub fn load(&mut self, b: &[f64]) {
        vector::update([&mut self.rhs], [b, &self.weights], |[rhs], [b, weight]| *rhs = b * weight);
    }

    /// Runs `solve` on `x` as the weighted system has it.
    pub fn in_own_unknowns<R>(&self, x: &mut [f64], solve: impl FnOnce(&mut [f64]) -> R) -> R {
        if !self.is_symmetric {
            return solve(x);
        }
        divide(x, &self.weights);
        let divided = Divided { x, weights: &self.weights };
        solve(&mut *divided.x)
    }
}

/// Unknowns that are divided by the weights until this is dropped, even if memory runs out.
struct Divided<'a> {
    x: &'a mut [f64],
    weights: &'a [f64],
}

impl Drop for Divided<'_> {
    fn drop(&mut self) {
        multiply(self.x, self.weights);
    }
}

pub(crate) fn multiply(x: &mut [f64], weights: &[f64]) {
    vector::update([x], [weights], |[x], [weight]| *x *= weight);
}

fn divide(x: &mut [f64], weights: &[f64]) {
    vector::update([x], [weights], |[x], [weight]| *x /= weight);
}

/// An operator or a preconditioner as the weighted system sees it.
pub(crate) struct Wrapped<'a, T> {
    pub inner: T,
    pub weighted: &'a Weighted,
}

impl Operator for Wrapped<'_, &dyn Operator> {
    fn size(&self) -> usize {
        self.inner.size()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let Weighted { weights, scratch: [scratch, _], .. } = self.weighted;
        if self.weighted.is_symmetric {
            let scaled = &mut *scratch.borrow_mut();
            vector::update([scaled], [x, weights], |[scaled], [x, weight]| *scaled = x * weight);
            self.inner.apply(scaled, y);
        } else {
            self.inner.apply(x, y);
        }
        multiply(y, weights);
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.inner.sum_shares(shares);
    }

    fn first_row(&self) -> u64 {
        self.inner.first_row()
    }
}

impl Preconditioner for Wrapped<'_, &mut dyn Preconditioner> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let Weighted { weights, scratch: [_, scratch], .. } = self.weighted;
        let plain = &mut *scratch.borrow_mut();
        vector::update([plain], [r, weights], |[plain], [r, weight]| *plain = r / weight);
        self.inner.apply(plain, z);
        if self.weighted.is_symmetric {
            divide(z, weights);
        }
    }
}
