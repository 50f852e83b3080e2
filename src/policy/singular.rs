//! How a solve ends on a matrix that is singular, or seems so.

use super::{Ending, Event, Facts, Query, State, System};
use crate::krylov::Status;
use crate::tuning::fallback::{FIT_ABOVE_FLOOR, USEFUL_RESIDUAL};

/// The attempts are over, and have come to this.
pub(crate) struct Concluded(pub Ending);

impl Event for Concluded {
    /// Whether to solve the damped least-squares problem, which costs several factorisations.
    type Action = bool;

    fn rule(&self, state: &State, facts: &Facts) -> Result<bool, Query> {
        let Ending { status, relative_residual, is_at_floor, .. } = self.0;
        let has_failed =
            matches!(status, Status::Stagnation | Status::Divergence | Status::Breakdown);
        let needs_only_a_tolerance = is_at_floor && relative_residual < USEFUL_RESIDUAL;
        Ok(has_failed
            && !needs_only_a_tolerance
            && facts.is_factored
            && !facts.is_distributed()
            && !state.ledger.is_kept()
            && state.attempts.system == System::Own)
    }
}

/// An iterate that is meant to minimise the residual for the whole right-hand side.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub relative_residual: f64,
    /// The relative residual that rounding it can cause.
    pub rounding_floor: f64,
    /// Whether its residual has been shown to lie outside the matrix's range.
    pub is_minimum: bool,
}

impl Ending {
    /// The ending once there is a `fit`, and whether that replaces the iterate from `before`, which is
    /// given by its relative residual. Only a proven minimum makes the system inconsistent.
    pub fn with_fit(self, fit: Candidate, before: f64, tolerance: f64) -> (Self, bool) {
        let is_proven = fit.is_minimum
            && fit.relative_residual.is_finite()
            && fit.relative_residual > FIT_ABOVE_FLOOR * fit.rounding_floor;
        // An iterate of an inconsistent system has drifted into the null space, so the minimum is
        // taken even if rounding makes that iterate look better.
        let takes_fit = is_proven && before > tolerance || fit.relative_residual <= before;
        let relative_residual = if takes_fit { fit.relative_residual } else { before };
        let status = match self.status {
            _ if relative_residual <= tolerance => Status::Converged,
            Status::Cancelled => Status::Cancelled,
            _ if is_proven => Status::Inconsistent,
            Status::Converged => Status::Stagnation,
            failure => failure,
        };
        (Self { status, relative_residual, ..self }, takes_fit)
    }
}
