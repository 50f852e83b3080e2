//! Whether to keep, refresh or rebuild a hierarchy.
//!
//! It is a choice between renting and buying. Stale work costs extra iterations at each step; once
//! they add up to the price of new work, that is bought. All costs are counted, in bytes streamed.

use super::drift::{Drift, Shapes};
use super::report::Decision;
use crate::component::Work;
use crate::krylov::Progress;
use crate::options::Reuse;
use crate::sparse::{Matrix, Scaling};

/// Transfers no longer fit rows whose direction has changed by this much.
const RESHAPED: f64 = 0.5;

/// What has been lost since some work was new.
#[derive(Default)]
struct Account {
    /// The iterations for each digit gained in the first solve.
    iterations_per_digit: Option<f64>,
    /// The work of the iterations beyond that pace, in all solves since.
    lost: f64,
}

impl Account {
    fn record(&mut self, iterations: f64, digits: f64, iteration_work: f64) {
        let iterations_per_digit = *self.iterations_per_digit.get_or_insert(iterations / digits);
        self.lost =
            (self.lost + (iterations - iterations_per_digit * digits) * iteration_work).max(0.0);
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    /// For the operators and smoothers.
    values: Account,
    transfers: Account,
    /// The matrix that the values came from, and the rows that the transfers were made for.
    origin: Option<Matrix>,
    shapes: Shapes,
    /// The least that was done since the matrix last changed.
    state: Reuse,
    /// Those of the last solve.
    digits: f64,
    iteration_work: f64,
    /// The most iterations by which a solve with new values fell behind its own mean pace.
    lag: f64,
}

impl Ledger {
    /// Notes what was done with the hierarchy for this matrix.
    pub fn note(&mut self, action: Reuse, matrix: &Matrix) {
        self.state = action;
        if action != Reuse::Keep {
            (self.values, self.origin) = (Account::default(), Some(matrix.clone()));
        }
        if action == Reuse::Rebuild {
            (self.transfers, self.shapes) = (Account::default(), Shapes::of(matrix));
        }
    }

    /// Notes a solve that gained so many digits.
    pub fn record(&mut self, iterations: usize, digits: f64, iteration_work: f64) {
        if iterations == 0 || digits < 1.0 {
            return;
        }
        (self.digits, self.iteration_work) = (digits, iteration_work);
        // Iterations lost to old values are no fault of the transfers.
        let own = self
            .values
            .iterations_per_digit
            .map_or(iterations as f64, |iterations_per_digit| iterations_per_digit * digits);
        self.values.record(iterations as f64, digits, iteration_work);
        self.transfers.record(own, digits, iteration_work);
    }

    /// Notes the residuals of a solve. GMRES may idle while it finds outlying eigenvalues and then
    /// catch up, which is no sign of a stale hierarchy.
    pub fn record_lag(&mut self, residuals: &[f64]) {
        if let (Some(iterations_per_digit), false) =
            (self.values.iterations_per_digit, self.state == Reuse::Keep)
        {
            let behind = |(done, now): (usize, &f64)| {
                done as f64 - iterations_per_digit * (residuals[0] / now).log10()
            };
            self.lag = residuals.iter().enumerate().map(behind).fold(0.0, f64::max);
        }
    }

    /// What to do for a new matrix with the same pattern, and the scales under which to keep.
    pub fn decide(
        &self,
        matrix: &Matrix,
        symmetric: bool,
        work: Work,
    ) -> (Reuse, Decision, Scaling) {
        let origin = self.origin.as_ref().unwrap_or(matrix);
        let drift = Drift::between(origin, matrix, symmetric);
        let (action, decision) = self.weigh(matrix, &drift, work);
        let scaling = (action == Reuse::Keep).then(|| drift.scaling());
        (action, decision, scaling.unwrap_or_default())
    }

    fn weigh(&self, matrix: &Matrix, drift: &Drift, work: Work) -> (Reuse, Decision) {
        let (change, moved) = (drift.change, drift.to_string());
        let Some(iterations_per_digit) =
            self.values.iterations_per_digit.or((change == 0.0).then_some(1.0))
        else {
            return self.renew(matrix, work, moved);
        };
        // A relative change δ spreads the preconditioned eigenvalues by as much, which adds about
        // δ/2 to a Krylov method's convergence factor.
        let factor = (0.1f64.powf(1.0 / iterations_per_digit) + 0.5 * change).min(0.999);
        let extra = (self.digits * (-1.0 / factor.log10() - iterations_per_digit)).max(0.0);
        let in_iterations = |work: f64| work / self.iteration_work.max(1.0);
        let (loss, price) = (in_iterations(self.values.lost) + extra, in_iterations(work.refresh));
        if loss < price {
            let reason =
                format!("{moved}, which should cost fewer iterations than a refresh is worth");
            return (Reuse::Keep, Decision::new("keep the hierarchy", reason));
        }
        self.renew(
            matrix,
            work,
            format!(
                "{moved}, and keeping would cost more than the {price:.0} iterations of a refresh"
            ),
        )
    }

    fn renew(&self, matrix: &Matrix, work: Work, reason: String) -> (Reuse, Decision) {
        let rebuild =
            |reason: String| (Reuse::Rebuild, Decision::new("rebuild the hierarchy", reason));
        let reshaped = self.shapes.change(matrix);
        if reshaped > RESHAPED {
            rebuild(format!(
                "the couplings have shifted by {:.0} % since the transfers were made",
                100.0 * reshaped
            ))
        } else if self.transfers.lost > work.build - work.refresh {
            let lost = self.transfers.lost / self.iteration_work;
            rebuild(format!(
                "the old transfers have cost {lost:.0} iterations, more than new ones do"
            ))
        } else {
            (Reuse::Refresh, Decision::new("refresh the hierarchy", reason))
        }
    }

    /// Whether the hierarchy, or a part of it, was made for an earlier matrix.
    pub fn is_stale(&self) -> bool {
        self.state != Reuse::Rebuild
    }

    /// Whether even its values are those of an earlier matrix.
    pub fn is_kept(&self) -> bool {
        self.state == Reuse::Keep
    }

    /// What would mend a stale hierarchy, if the solve so far shows that this pays.
    pub fn mend(&self, work: Work, first: f64, now: Progress, tolerance: f64) -> Option<Reuse> {
        let (action, price, iterations_per_digit) = match self.state {
            Reuse::Keep => (Reuse::Refresh, work.refresh, self.values.iterations_per_digit?),
            Reuse::Refresh => (Reuse::Rebuild, work.build, self.transfers.iterations_per_digit?),
            _ => return None,
        };
        let (done, gained) =
            (now.iteration as f64, (first / now.relative_residual).log10().max(1e-3));
        let left = (now.relative_residual / tolerance).log10();
        // Starting the Krylov method again loses a few iterations, and its first ones are slow.
        let price = price / self.iteration_work + 3.0;
        let (lost, to_lose) = (
            done - iterations_per_digit * gained - self.lag,
            (done / gained - iterations_per_digit) * left,
        );
        (lost > 0.5 * price + iterations_per_digit && to_lose > 2.0 * price).then_some(action)
    }
}
