//! Renting against buying: what old work has cost, beside the price of doing it again.
//!
//! Old work costs extra iterations in each solve. Once they add up to the price of new work, that is
//! bought, which is never worse than twice the best choice in hindsight. The hierarchy's values, its
//! transfers and the filter's vectors each have such an account.

use crate::krylov::Progress;
use crate::tuning::reuse::{LEAST_DIGITS, LEAST_RESIDUAL, LOST_SHARE};

/// The digits between two relative residuals.
pub(crate) fn digits_gained(first: f64, last: f64) -> f64 {
    (first / last.max(LEAST_RESIDUAL)).log10()
}

/// What has been lost since some work was new.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Account {
    /// The rate of the first solve with the new work.
    pub iterations_per_digit: Option<f64>,
    /// The cost of the iterations beyond that rate, in all solves since.
    pub lost: f64,
}

/// What renewing would take, while a solve runs.
pub(super) struct Renewal {
    /// Its price, in iterations.
    pub price: f64,
    /// How many times its price it must promise to save.
    pub margin: f64,
    /// The iterations by which even a solve with new work falls behind its mean rate.
    pub usual_lag: f64,
}

impl Account {
    /// Notes a solve, each of whose iterations had this `cost`.
    pub fn record(&mut self, iterations: f64, digits: f64, cost: f64) {
        let usual = *self.iterations_per_digit.get_or_insert(iterations / digits);
        self.lost = (self.lost + (iterations - usual * digits) * cost).max(0.0);
    }

    /// Whether a solve that began at the residual `first` has lost, and will lose, enough to pay for
    /// renewing now.
    pub fn pays(&self, renewal: Renewal, first: f64, now: Progress, tolerance: f64) -> bool {
        let Some(usual) = self.iterations_per_digit else { return false };
        let Renewal { price, margin, usual_lag } = renewal;
        let done = now.iteration as f64;
        let gained = (first / now.relative_residual).log10().max(LEAST_DIGITS);
        let left = (now.relative_residual / tolerance).log10();
        let (lost, to_lose) = (done - usual * gained - usual_lag, (done / gained - usual) * left);
        lost > LOST_SHARE * price + usual && to_lose > margin * price
    }
}
