//! The spectral radius of D⁻¹A, on which Jacobi's damping and Chebyshev's polynomial depend.

use super::sweeps::combine;
use crate::exec::{Real, memory, noise};
use crate::sparse::packed::Split;
use crate::tuning::smoothing::{POWER_STEPS, SPECTRAL_RADIUS_MARGIN};

/// An estimate from above of the spectral radius of D⁻¹A, by the power method on vectors of
/// length `len`. It is collective.
pub(super) fn spectral_radius<T: Real>(a: &dyn Split<T>, len: usize) -> f64 {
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
    SPECTRAL_RADIUS_MARGIN * radius.max(1.0)
}
