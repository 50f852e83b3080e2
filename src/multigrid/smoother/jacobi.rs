//! Damped Jacobi, by points or by blocks as the matrix is stored.

use super::LevelRows;
use super::spectral_radius::spectral_radius;
use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorMut, Real};
use crate::sparse::packed::Split;
use crate::tuning::cost;
use crate::tuning::smoothing::POWER_STEPS;

/// x += ω D⁻¹ r.
pub(super) struct Jacobi {
    named: Option<f64>,
    damping: f64,
}

impl Jacobi {
    /// With no damping given, it is 4 / (3 ρ(D⁻¹A)).
    pub fn new<T: Real>(named: Option<f64>, level: &LevelRows, a: &dyn Split<T>) -> Self {
        let estimate = || 4.0 / (3.0 * spectral_radius(a, level.slots.vector_len()));
        Self { named, damping: named.unwrap_or_else(estimate) }
    }
}

impl<T: Real> Smoother<T> for Jacobi {
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        *self = Self::new(self.named, level, a);
        Ok(())
    }

    fn start(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        _: MultiVectorMut<T>,
    ) {
        let damping = T::round_from(self.damping);
        for (b, x) in b.zip(x) {
            combine(x, b, |_, b| damping * b);
            a.apply_inverse_diagonal(x);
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
        let damping = T::round_from(self.damping);
        for (b, x, r) in b.zip_two(x, scratch) {
            a.residual(b, x, r);
            a.apply_inverse_diagonal(r);
            combine(x, r, |x, r| x + damping * r);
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
        let damping = T::round_from(self.damping);
        for (r, x, step) in r.zip_two(x, scratch) {
            combine(step, r, |_, r| damping * r);
            a.apply_inverse_diagonal_transposed(step);
            a.take_transposed_step(step, r, x);
        }
    }

    fn passes(&self) -> Passes {
        let refresh =
            if self.named.is_some() { 0.0 } else { cost::POWER_STEP_PASSES * POWER_STEPS as f64 };
        let sweep = cost::JACOBI_PASSES.get();
        Passes { refresh, start: sweep, sweep }
    }
}
