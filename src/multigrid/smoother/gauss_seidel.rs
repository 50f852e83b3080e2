//! Gauss–Seidel, by points or by blocks as the matrix is stored.

use super::LevelRows;
use super::sweeps::{Passes, Smoother, Stage};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorMut, Real};
use crate::sparse::packed::Split;

/// The sweeps that make up one step: `false` is forward, `true` backward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GaussSeidel {
    before: &'static [bool],
    after: &'static [bool],
}

impl GaussSeidel {
    pub const FORWARD_BACKWARD: Self = Self { before: &[false], after: &[true] };
    pub const FORWARD: Self = Self { before: &[false], after: &[false] };
    pub const BACKWARD: Self = Self { before: &[true], after: &[true] };
    pub const SYMMETRIC: Self = Self { before: &[false, true], after: &[false, true] };

    pub(super) fn directions(self, stage: Stage) -> &'static [bool] {
        if stage == Stage::Before { self.before } else { self.after }
    }
}

impl<T: Real> Smoother<T> for GaussSeidel {
    fn refresh(&mut self, _: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        Ok(())
    }

    fn start(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        _: MultiVectorMut<T>,
    ) {
        for (b, x) in b.zip(x) {
            let rest = if let [false, rest @ ..] = self.before {
                a.forward_from_zero(b, x);
                rest
            } else {
                x.fill(T::ZERO);
                self.before
            };
            rest.iter().for_each(|&backward| a.sweep(b, x, backward));
        }
    }

    fn residual_after_start(
        &self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVector<T>,
        r: MultiVectorMut<T>,
    ) {
        if self.before != [false] {
            return a.residuals(b, x, r);
        }
        b.zip(r).zip(x.columns()).for_each(|((b, r), x)| a.residual_after_forward(b, x, r));
    }

    fn sweep(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        _: MultiVectorMut<T>,
        stage: Stage,
    ) {
        for (b, x) in b.zip(x) {
            self.directions(stage).iter().for_each(|&backward| a.sweep(b, x, backward));
        }
    }

    fn sweep_transposed(
        &mut self,
        a: &dyn Split<T>,
        r: MultiVectorMut<T>,
        x: MultiVectorMut<T>,
        _: MultiVectorMut<T>,
        stage: Stage,
    ) {
        for (r, x) in r.columns().zip(x.columns()) {
            let directions = self.directions(stage).iter().rev();
            directions.for_each(|&backward| a.sweep_transposed(r, x, backward));
        }
    }

    fn passes(&self) -> Passes {
        let sweep = self.before.len() as f64;
        Passes {
            refresh: 0.0,
            start: if self.before == [false] { 1.0 } else { sweep + 1.0 },
            sweep,
        }
    }
}
