//! The precision of a direct solve's factors, and whether old factors precondition a new matrix.
//!
//! Old factors differ from an old hierarchy. New ones would solve at once, so the iterations that old
//! ones take are all lost, and their rate shows within a few.

use super::reuse::Drift;
use super::{Decision, Iteration};
use crate::options::{KrylovKind, Options, Precision, Reuse};
use crate::tuning::reuse::{
    FEWEST_TRIAL_ITERATIONS, LARGE_CHANGE, LEAST_DIGITS, LEAST_REFINEMENTS, LEAST_RESIDUAL,
    NEW_FACTORS_ITERATIONS, OLD_FACTORS_RATE_POWER, RETRIED_SHARE, TRIAL_SHARE,
};

/// Whether the `keys` leave a direct solve free to factor in `f32`, and to refine by GMRES.
pub(super) fn may_refine_single(keys: &Options) -> bool {
    keys.precision == Precision::Auto
        && keys.max_iterations >= LEAST_REFINEMENTS
        && matches!(keys.krylov.kind, KrylovKind::Auto | KrylovKind::Gmres)
}

/// Whether a direct solve tries factors in `f32`. Unless the `keys` name a precision, it does so if they
/// `should_pay` and may be refined.
pub(crate) fn tries_single(keys: &Options, should_pay: bool) -> bool {
    keys.precision == Precision::Mixed || should_pay && may_refine_single(keys)
}

/// The situation of old factors. Costs are in iterations with them.
#[derive(Clone, Copy)]
pub(super) struct OldFactors {
    /// The cost of factoring again.
    pub price: f64,
    /// What they have cost beyond new ones in the solves so far.
    pub lost: f64,
    /// The change after which old factors last proved too slow.
    pub failed_change: Option<f64>,
}

impl OldFactors {
    /// Whether to keep them for a matrix that has drifted, and is to be solved to this `tolerance`.
    pub fn weigh(self, drift: Drift, tolerance: f64) -> (Reuse, String) {
        if drift.change >= LARGE_CHANGE {
            return (Reuse::Refresh, format!("{drift}, which is too much for the old ones"));
        }
        if self.failed_change.is_some_and(|failed| drift.change > RETRIED_SHARE * failed) {
            return (
                Reuse::Refresh,
                format!("{drift}, and old ones have proved too slow after as much"),
            );
        }
        let rate = drift.change.powf(OLD_FACTORS_RATE_POWER).max(LEAST_RESIDUAL);
        let (iterations, price) = (tolerance.log10() / rate.log10(), self.price);
        if self.lost + iterations < price + NEW_FACTORS_ITERATIONS {
            (
                Reuse::Keep,
                format!(
                    "{drift}, which should cost less than the {price:.0} iterations of new ones"
                ),
            )
        } else {
            (
                Reuse::Refresh,
                format!(
                    "{drift}, and keeping would cost more than the {price:.0} iterations of new ones"
                ),
            )
        }
    }

    /// Whether a running solve would end sooner with new factors. What it has spent does not count.
    pub fn are_too_slow(self, event: &Iteration) -> bool {
        let (residuals, done) = (event.residuals, event.residuals.len().saturating_sub(1));
        if done < FEWEST_TRIAL_ITERATIONS.max((TRIAL_SHARE * self.price) as usize) {
            return false;
        }
        // The first iterations remove the easy part of the error, so the later half gives the rate.
        let gained = (residuals[done / 2] / residuals[done]).log10().max(LEAST_DIGITS);
        let left = (residuals[done] / event.tolerance).log10() * (done - done / 2) as f64 / gained;
        left > self.price + NEW_FACTORS_ITERATIONS
    }
}

impl Decision {
    /// The decision to keep, refresh or rebuild a hierarchy, or if it `is_factored` the factors.
    pub(crate) fn of_reuse(action: Reuse, is_factored: bool, reason: impl Into<String>) -> Self {
        Self::new(
            format!("{action} the {}", if is_factored { "factors" } else { "hierarchy" }),
            reason,
        )
    }
}
