//! A Chebyshev polynomial in D⁻¹A.

use super::LevelRows;
use super::spectral_radius::spectral_radius;
use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorMut, Real, memory};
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

    /// Step k, from 1: d = (2k − 3)/(2k + 1) d + (8k − 4)/((2k + 1) ρ) z, where z = D⁻¹ r.
    fn advance(&mut self, k: usize, z: &[T]) {
        let twice = 2.0 * k as f64;
        let old = T::round_from((twice - 3.0) / (twice + 1.0));
        let new = T::round_from(4.0 * (twice - 1.0) / ((twice + 1.0) * self.radius));
        combine(&mut self.step, z, |d, z| if k == 1 { new * z } else { old * d + new * z });
    }

    fn steps_from(&mut self, first: usize, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T]) {
        for k in first..=self.degree {
            a.residual(b, x, r);
            a.apply_inverse_diagonal(r);
            self.advance(k, r);
            combine(x, &self.step, |x, d| x + d);
        }
    }
}

impl<T: Real> Smoother<T> for Chebyshev<T> {
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        *self = Self::new(self.degree, level, a);
        Ok(())
    }

    fn start(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
    ) {
        for (b, x, r) in b.zip_two(x, scratch) {
            combine(r, b, |_, b| b);
            a.apply_inverse_diagonal(r);
            self.advance(1, r);
            combine(x, &self.step, |_, d| d);
            self.steps_from(2, a, b, x, r);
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
        b.zip_two(x, scratch).for_each(|(b, x, r)| self.steps_from(1, a, b, x, r));
    }

    /// The transpose of p(D⁻¹A) D⁻¹ is the same polynomial for Aᵀ.
    fn sweep_transposed(
        &mut self,
        a: &dyn Split<T>,
        r: MultiVectorMut<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        _: Stage,
    ) {
        for (r, x, z) in r.zip_two(x, scratch) {
            for k in 1..=self.degree {
                z.copy_from_slice(r);
                a.apply_inverse_diagonal_transposed(z);
                self.advance(k, z);
                a.take_transposed_step(&self.step, r, x);
            }
        }
    }

    fn passes(&self) -> Passes {
        let sweep = cost::CHEBYSHEV_PASSES * self.degree as f64;
        Passes { refresh: cost::POWER_STEP_PASSES * POWER_STEPS as f64, start: sweep, sweep }
    }
}
