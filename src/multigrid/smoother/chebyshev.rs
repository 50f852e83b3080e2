//! A Chebyshev polynomial in D⁻¹A.

use super::LevelRows;
use super::spectral_radius::spectral_radius;
use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::component::SetupError;
use crate::exec::{Real, memory};
use crate::sparse::packed::Split;
use crate::tuning::cost;
use crate::tuning::smoothing::POWER_STEPS;

/// The Chebyshev polynomial of the fourth kind (Lottes, 2023), which needs no lower bound on the
/// eigenvalues that it damps.
pub(super) struct Chebyshev<T> {
    degree: usize,
    radius: f64,
    step: Vec<T>,
}

impl<T: Real> Chebyshev<T> {
    pub fn new(degree: usize, level: &LevelRows, a: &dyn Split<T>) -> Self {
        let len = level.slots.vector_len();
        Self { degree, radius: spectral_radius(a, len), step: memory::zeros(len) }
    }

    /// Step k, from 1: d = (2k − 3)/(2k + 1) d + (8k − 4)/((2k + 1) ρ) D⁻¹ r.
    fn advance(&mut self, a: &dyn Split<T>, k: usize, r: &mut [T]) {
        let twice = 2.0 * k as f64;
        let old = T::round_from((twice - 3.0) / (twice + 1.0));
        let new = T::round_from(4.0 * (twice - 1.0) / ((twice + 1.0) * self.radius));
        a.apply_inverse_diagonal(r);
        combine(&mut self.step, r, |d, r| if k == 1 { new * r } else { old * d + new * r });
    }

    fn steps_from(&mut self, first: usize, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T]) {
        for k in first..=self.degree {
            a.residual(b, x, r);
            self.advance(a, k, r);
            combine(x, &self.step, |x, d| x + d);
        }
    }
}

impl<T: Real> Smoother<T> for Chebyshev<T> {
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        *self = Self::new(self.degree, level, a);
        Ok(())
    }

    fn start(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T]) {
        combine(r, b, |_, b| b);
        self.advance(a, 1, r);
        combine(x, &self.step, |_, d| d);
        self.steps_from(2, a, b, x, r);
    }

    fn sweep(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T], _: Stage) {
        self.steps_from(1, a, b, x, r);
    }

    fn passes(&self) -> Passes {
        let sweep = cost::CHEBYSHEV_PASSES * self.degree as f64;
        Passes { refresh: cost::POWER_STEP_PASSES * POWER_STEPS as f64, start: sweep, sweep }
    }
}
