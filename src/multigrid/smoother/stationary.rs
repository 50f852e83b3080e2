//! The smoother x += M⁻¹ (b − A x), for any approximation M of A.

use super::LevelRows;
use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorMut, Real};
use crate::sparse::packed::Split;

/// The inverse of an approximation M of a level's packed operator.
pub(super) trait ApproximateInverse<T: Real>: Send {
    /// As [`Smoother::refresh`].
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError>;

    /// x = M⁻¹ x.
    fn solve(&mut self, x: &mut [T]);

    /// x = M⁻ᵀ x.
    fn solve_transposed(&mut self, x: &mut [T]);

    /// What the smoother's steps cost, their residuals included.
    fn passes(&self) -> Passes;
}

/// The stationary iteration with an approximate inverse.
pub(super) struct Stationary<M>(pub M);

impl<T: Real, M: ApproximateInverse<T>> Smoother<T> for Stationary<M> {
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        self.0.refresh(level, a)
    }

    fn start(
        &mut self,
        _: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        _: MultiVectorMut<T>,
    ) {
        for (b, x) in b.zip(x) {
            combine(x, b, |_, b| b);
            self.0.solve(x);
        }
    }

    fn sweep(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        _: Stage,
    ) {
        for (b, x, r) in b.zip_two(x, scratch) {
            a.residual(b, x, r);
            self.0.solve(r);
            combine(x, r, |x, step| x + step);
        }
    }

    fn sweep_transposed(
        &mut self,
        a: &dyn Split<T>,
        r: MultiVectorMut<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        _: Stage,
    ) {
        for (r, x, step) in r.zip_two(x, scratch) {
            step.copy_from_slice(r);
            self.0.solve_transposed(step);
            a.take_transposed_step(step, r, x);
        }
    }

    fn passes(&self) -> Passes {
        self.0.passes()
    }
}
