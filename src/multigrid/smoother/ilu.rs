//! ILU(0) of the packed operator. Among ranks, each factors its own square part.

use super::LevelRows;
use super::stationary::ApproximateInverse;
use super::sweeps::Passes;
use crate::component::SetupError;
use crate::exec::Real;
use crate::sparse::packed::{Factors, Split};
use crate::tuning::cost;

/// What smoothing by ILU(0) costs.
pub(super) fn passes() -> Passes {
    let sweep = cost::ILU_SWEEP_PASSES.get();
    Passes { refresh: cost::ILU_FACTOR_PASSES.get(), start: sweep, sweep }
}

/// The factors, which are absent only while a refresh reuses their storage.
pub(super) struct Ilu<T>(Option<Factors<T>>);

impl<T: Real> Ilu<T> {
    pub fn new(a: &dyn Split<T>) -> Self {
        Self(a.factor(None))
    }

    fn factors(&self) -> &Factors<T> {
        self.0.as_ref().expect("a level smoothed by ILU is stored in blocks")
    }
}

impl<T: Real> ApproximateInverse<T> for Ilu<T> {
    fn refresh(&mut self, _: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        self.0 = a.factor(self.0.take());
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        self.factors().solve(x);
    }

    fn solve_transposed(&mut self, x: &mut [T]) {
        self.factors().solve_transposed(x);
    }

    fn passes(&self) -> Passes {
        passes()
    }
}
