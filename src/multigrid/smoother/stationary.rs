//! The smoother x += M⁻¹ (b − A x), for any approximation M of A.

use super::LevelRows;
use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::component::SetupError;
use crate::exec::Real;
use crate::sparse::packed::Split;

/// The inverse of an approximation M of a level's packed operator.
pub(super) trait ApproximateInverse<T: Real>: Send {
    /// As [`Smoother::refresh`].
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError>;

    /// x = M⁻¹ x.
    fn solve(&mut self, x: &mut [T]);

    /// What the smoother's steps cost, their residuals included.
    fn passes(&self) -> Passes;
}

/// The stationary iteration with an approximate inverse.
pub(super) struct Stationary<M>(pub M);

impl<T: Real, M: ApproximateInverse<T>> Smoother<T> for Stationary<M> {
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        self.0.refresh(level, a)
    }

    fn start(&mut self, _: &dyn Split<T>, b: &[T], x: &mut [T], _: &mut [T]) {
        combine(x, b, |_, b| b);
        self.0.solve(x);
    }

    fn sweep(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T], _: Stage) {
        a.residual(b, x, r);
        self.0.solve(r);
        combine(x, r, |x, step| x + step);
    }

    fn passes(&self) -> Passes {
        self.0.passes()
    }
}
