//! Damped Jacobi and Chebyshev: polynomials in D⁻¹A.

use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::exec::{Real, memory, noise};
use crate::sparse::packed::Split;

const POWER_STEPS: usize = 16;

/// An estimate from above of the spectral radius of D⁻¹A, by the power method.
fn spectral_radius<T: Real>(a: &dyn Split<T>, len: usize) -> f64 {
    let norm =
        |x: &[T]| a.ranks().summed([x.iter().map(|&x| x.into().powi(2)).sum::<f64>()])[0].sqrt();
    let (zeros, mut y) = (memory::zeros::<T>(len), memory::zeros::<T>(len));
    let mut x = memory::collect((0..len).map(|i| T::round_from(noise(i))));
    let mut radius = 1.0;
    for _ in 0..POWER_STEPS {
        a.residual(&zeros, &x, &mut y);
        a.apply_inverse_diagonal(&mut y);
        let length = norm(&y);
        if !length.is_normal() {
            break;
        }
        radius = length / norm(&x);
        combine(&mut x, &y, |_, y| y * T::round_from(1.0 / length));
    }
    // The power method approaches it from below.
    1.1 * radius.max(1.0)
}

/// x += ω D⁻¹ r.
pub(crate) struct Jacobi {
    named: Option<f64>,
    damping: f64,
}

impl Jacobi {
    /// With no damping given, it is 4 / (3 ρ(D⁻¹A)).
    pub fn new(damping: Option<f64>) -> Self {
        Self { named: damping, damping: 1.0 }
    }
}

impl<T: Real> Smoother<T> for Jacobi {
    fn prepare(&mut self, a: &dyn Split<T>, len: usize) {
        self.damping = self.named.unwrap_or_else(|| 4.0 / (3.0 * spectral_radius(a, len)));
    }

    fn start(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], _: &mut [T]) {
        let damping = T::round_from(self.damping);
        combine(x, b, |_, b| damping * b);
        a.apply_inverse_diagonal(x);
    }

    fn sweep(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T], _: Stage) {
        let damping = T::round_from(self.damping);
        a.residual(b, x, r);
        a.apply_inverse_diagonal(r);
        combine(x, r, |x, r| x + damping * r);
    }

    fn passes(&self) -> Passes {
        let prepare = if self.named.is_some() { 0.0 } else { 1.5 * POWER_STEPS as f64 };
        Passes { prepare, start: 1.3, sweep: 1.3 }
    }
}

/// The Chebyshev polynomial of the fourth kind (Lottes, 2023), which needs no lower bound on the
/// eigenvalues that it damps.
pub(crate) struct Chebyshev<T> {
    degree: usize,
    radius: f64,
    step: Vec<T>,
}

impl<T: Real> Chebyshev<T> {
    pub fn new(degree: usize) -> Self {
        Self { degree, radius: 1.0, step: Vec::new() }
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
    fn prepare(&mut self, a: &dyn Split<T>, len: usize) {
        self.radius = spectral_radius(a, len);
        self.step = memory::zeros(len);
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
        let sweep = 1.4 * self.degree as f64;
        Passes { prepare: 1.5 * POWER_STEPS as f64, start: sweep, sweep }
    }
}
