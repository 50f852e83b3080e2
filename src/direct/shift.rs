//! Shifting a singular matrix whose factors amplify rounding errors.
//!
//! A zero pivot stands for leaving out one equation and one unknown. That is sound only if the null
//! vectors are not tiny there, but those of a Markov chain with a drift span hundreds of orders of
//! magnitude. With a slightly larger diagonal, the factors serve in any order of elimination.

use super::factoring::Values;
use super::{Direct, DirectError};
use crate::exec::memory::CollectVec;
use crate::exec::{memory, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matrix, Scaling};
use crate::tuning::direct::{SHIFT_GAIN, SHIFT_PER_NOISE, UNSOUND_SHIFTS};

impl Direct {
    /// Replaces the matrix's factors by those of a shifted matrix, if only these solve a consistent system.
    pub(super) fn shift_if_unsound(&mut self, values: Values) -> Result<(), DirectError> {
        let (matrix, magnitudes) = values;
        let (shift, plain) = (SHIFT_PER_NOISE * self.settings.noise, self.trial_residual(matrix));
        let sound = UNSOUND_SHIFTS * shift;
        if plain <= sound {
            return Ok(());
        }
        let (mut shifted, parts) = (matrix.clone(), self.analysis.kind.parts());
        let diagonal =
            (0..matrix.rows()).flat_map(|i| (0..parts).map(move |k| (i, i / parts * parts + k)));
        for at in diagonal.filter_map(|(i, j)| matrix.position(i, j)) {
            shifted.values_mut()[at] *= 1.0 + shift;
        }
        let helps = self.factor((&shifted, magnitudes), Scaling::by_maxima, 0.0).is_ok()
            && self.trial_residual(matrix) <= sound.min(plain / SHIFT_GAIN);
        if helps { Ok(()) } else { self.factor_unshifted(values) }
    }

    /// The relative residual of one solve for a random solution. An overflow makes it infinite.
    fn trial_residual(&mut self, matrix: &Matrix) -> f64 {
        let mut x: Vec<f64> = (0..matrix.rows()).map(vector::noise).collect_vec();
        let (mut b, mut r) = (memory::copy(&x), memory::copy(&x));
        matrix.multiply(&x, &mut b);
        self.apply(&b, &mut x);
        matrix.residual(&b, &x, &mut r);
        let residual = vector::norm(&r) / vector::norm(&b).max(f64::MIN_POSITIVE);
        if residual.is_nan() { f64::INFINITY } else { residual }
    }
}
