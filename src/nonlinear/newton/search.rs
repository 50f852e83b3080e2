//! Backtracking along a Newton step.

use crate::exec::memory::Grow;
use crate::exec::vector;
use crate::nonlinear::Equations;
use crate::nonlinear::equations::defect;
use crate::tuning::nonlinear::{
    ARMIJO_SHARE, FAR_FROM_LINEAR, FLAT_RESIDUAL_CHANGE, FLAT_STEP_LENGTH, MAX_BACKTRACK,
    MAX_LINE_SEARCH_STEPS, MIN_BACKTRACK, MIN_STEP_LENGTH,
};

/// The vectors of the line search in one Newton step.
#[derive(Default)]
pub(super) struct LineSearch {
    /// g − F at the start.
    pub residual: Vec<f64>,
    pub direction: Vec<f64>,
    /// The state last tried, and g − F there.
    pub trial: Vec<f64>,
    pub trial_residual: Vec<f64>,
    /// Whether F was not finite at the last length that was refused as too long.
    pub is_at_edge: bool,
}

/// The sufficient-decrease (Armijo) condition that a step length must meet.
pub(super) struct DecreaseCondition {
    /// ‖g − F‖₂ at the start.
    pub norm: f64,
    /// The relative residual of the linear solve.
    pub forcing: f64,
    /// The norm from which the fall is measured. It may be infinite.
    pub ceiling: f64,
}

impl LineSearch {
    /// Returns ‖g − F(u)‖₂.
    pub fn begin(&mut self, equations: &dyn Equations, u: &[f64], g: &[f64]) -> f64 {
        let Self { residual, direction, trial, trial_residual, .. } = self;
        for vector in [residual, direction, trial, trial_residual] {
            vector.set_length(u.len(), 0.0);
        }
        defect(equations, u, g, &mut self.residual)
    }

    /// Tries u + length · direction, and returns the norm of the residual there.
    pub fn attempt(&mut self, equations: &dyn Equations, u: &[f64], g: &[f64], length: f64) -> f64 {
        let (trial, direction) = (&mut self.trial[..], &self.direction[..]);
        let [nan_unless_finite] = vector::pass([trial], [u, direction], move |[trial], [u, s]| {
            *trial = u + length * s;
            [*trial * 0.0]
        });
        let [nan_unless_finite] = equations.ranks().summed([nan_unless_finite]);
        if nan_unless_finite == 0.0 {
            defect(equations, &self.trial, g, &mut self.trial_residual)
        } else {
            nan_unless_finite
        }
    }

    /// Backtracks from a full step. Returns the first length that meets the condition, with the
    /// residual's norm there, and leaves the state in `trial`.
    pub fn search(
        &mut self,
        equations: &dyn Equations,
        u: &[f64],
        g: &[f64],
        &DecreaseCondition { norm, forcing, ceiling }: &DecreaseCondition,
    ) -> Option<(f64, f64)> {
        let mut length = 1.0;
        for _ in 0..MAX_LINE_SEARCH_STEPS {
            let reached = self.attempt(equations, u, g, length);
            // The linear model predicts a relative fall of at least this.
            let fall = length * (1.0 - forcing);
            if reached.is_finite() && reached < ceiling - ARMIJO_SHARE * fall * norm {
                return Some((length, reached));
            }
            // A shorter step could gain nothing, unless F is still far from linear.
            let ratio = reached / norm;
            if length < FLAT_STEP_LENGTH && (ratio - 1.0).abs() < FLAT_RESIDUAL_CHANGE
                || length < MIN_STEP_LENGTH && ratio < FAR_FROM_LINEAR
            {
                break;
            }
            self.is_at_edge = !reached.is_finite();
            // The least of the parabola through ‖F‖² at both ends, with the model's slope at 0.
            let least = fall / (ratio * ratio - 1.0 + 2.0 * fall);
            length *= if reached.is_nan() {
                MAX_BACKTRACK
            } else {
                least.clamp(MIN_BACKTRACK, MAX_BACKTRACK)
            };
        }
        None
    }
}
