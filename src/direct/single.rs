//! Factors in `f32`, and the trial that they must pass.
//!
//! With M the inverse that they give, each step of refinement multiplies the error by I − M A. The trial
//! takes such steps on a random error. It fails for a matrix that is too ill-conditioned for `f32`, and
//! for a singular one, whose null vectors no step reduces. Both are then factored in `f64`.

use super::factoring::Values;
use super::{Direct, factors};
use crate::exec::{memory, vector};
use crate::krylov::Preconditioner;
use crate::sparse::Matrix;
use crate::tuning::direct::{NEGLIGIBLE_TRIAL_ERROR, TRIAL_STEPS, WORST_CONTRACTION};

impl Direct {
    /// Factors in `f32`, if the settings ask for that. If it fails, they ask no more.
    pub(super) fn factor_in_single(&mut self, values: Values) -> bool {
        if !self.settings.is_single {
            return false;
        }
        let is_sound = self.factor_as_ordered(values, self.first_scaling(values.1), false).is_ok()
            && self.refinement_converges(values.0);
        if !is_sound {
            self.settings.is_single = false;
            self.factors = factors::empty(self.analysis.kind.is_complex(), false);
        }
        is_sound
    }

    fn refinement_converges(&mut self, matrix: &Matrix) -> bool {
        let [mut error, mut image, mut step] = [(); 3].map(|()| memory::zeros::<f64>(self.size()));
        // The error is made and measured in the scaled unknowns, which have no units.
        for (&j, scale) in self.columns.iter().zip(&self.scaling.columns) {
            error[j as usize] = scale * vector::noise(j as usize);
        }
        let mut before = None;
        for _ in 0..TRIAL_STEPS {
            matrix.multiply(&error, &mut image);
            self.apply(&image, &mut step);
            vector::axpy(-1.0, &step, &mut error);
            let scaled = self.columns.iter().zip(&self.scaling.columns);
            let norm =
                scaled.map(|(&j, scale)| (error[j as usize] / scale).powi(2)).sum::<f64>().sqrt();
            if norm <= before.map_or(NEGLIGIBLE_TRIAL_ERROR, |before| WORST_CONTRACTION * before) {
                return true;
            }
            before = Some(norm).filter(|norm| norm.is_finite());
        }
        false
    }
}
