//! Whether to keep, refresh or rebuild a hierarchy. All costs are counted, in bytes streamed.

use std::fmt;

use super::account::{Account, Renewal};
use super::factors::OldFactors;
use super::plan::Plan;
use super::{Decision, Event, Facts, Iteration, Properties, Query, State};
use crate::component::Work;
use crate::options::Reuse;
use crate::tuning::reuse::{
    DIGITS_FOR_A_RATE, FACTOR_PER_CHANGE, HIERARCHY_MARGIN, LIKE_A_FAILED_CHANGE, RESHAPED,
    RESTART_ITERATIONS, WORST_FACTOR,
};

/// Which side of the old matrix is scaled so that its diagonal becomes the new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScaledSide {
    Neither,
    Rows,
    Columns,
    Both,
}

/// How far a matrix has moved from those that the hierarchy was made for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drift {
    /// The relative change of the rows since the hierarchy took its values, after scaling.
    pub change: f64,
    /// The scaling that explains most of that change.
    pub side: ScaledSide,
    /// The change of the rows, each scaled to unit norm, since the transfers were made.
    pub reshaping: f64,
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.side {
            ScaledSide::Neither => "",
            ScaledSide::Rows => "apart from their scale, ",
            ScaledSide::Columns => "apart from the scale of the columns, ",
            ScaledSide::Both => "apart from a symmetric scaling, ",
        })?;
        write!(f, "the rows have changed by {:.2} %", 100.0 * self.change)
    }
}

/// What the hierarchy has cost since its parts were new.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    /// The account of the operators and smoothers, which a refresh renews.
    values: Account,
    /// The account of the transfers, which only a rebuild renews.
    transfers: Account,
    /// What was last done with the hierarchy.
    last_action: Reuse,
    /// The digits that the last solve gained.
    digits: f64,
    /// The cost of one of its iterations.
    iteration_cost: f64,
    /// The most iterations by which a solve with new values fell behind its own mean rate.
    lag: f64,
    /// How much the present matrix has changed, and how much one had when what was kept for it last proved too slow.
    tried_change: f64,
    failed_change: Option<f64>,
    /// Both accounts and the lag, as they were before the last solve.
    before: (Account, Account, f64),
}

impl Ledger {
    /// Notes what was done with the hierarchy for the present matrix.
    pub fn note(&mut self, action: Reuse) {
        self.last_action = action;
        if action != Reuse::Keep {
            self.values = Account::default();
        }
        if action == Reuse::Rebuild {
            self.transfers = Account::default();
        }
    }

    /// Notes how far the present matrix has drifted.
    pub fn note_drift(&mut self, drift: Drift) {
        self.tried_change = drift.change;
    }

    /// Notes that what was kept for the present matrix has proved too slow.
    pub fn note_failure(&mut self) {
        self.failed_change = Some(self.tried_change);
    }

    /// Notes a solve that gained so many digits.
    pub fn record(&mut self, iterations: usize, digits: f64, iteration_cost: f64) {
        self.before = (self.values, self.transfers, self.lag);
        if iterations == 0 || digits < DIGITS_FOR_A_RATE {
            return;
        }
        (self.digits, self.iteration_cost) = (digits, iteration_cost);
        // Iterations lost to old values are no fault of the transfers.
        let with_new_values =
            self.values.iterations_per_digit.map_or(iterations as f64, |rate| rate * digits);
        self.values.record(iterations as f64, digits, iteration_cost);
        self.transfers.record(with_new_values, digits, iteration_cost);
    }

    /// Takes the last solve out of the accounts again.
    pub fn forget_last_solve(&mut self) {
        (self.values, self.transfers, self.lag) = self.before;
    }

    /// Notes the residuals of a solve. GMRES may idle while it finds outlying eigenvalues and then
    /// catch up, which is no sign of a stale hierarchy.
    pub fn record_lag(&mut self, residuals: &[f64]) {
        if let (Some(rate), false) = (self.values.iterations_per_digit, self.is_kept()) {
            let behind =
                |(done, now): (usize, &f64)| done as f64 - rate * (residuals[0] / now).log10();
            self.lag = residuals.iter().enumerate().map(behind).fold(0.0, f64::max);
        }
    }

    /// Whether the hierarchy, or a part of it, was made for an earlier matrix.
    pub fn is_stale(&self) -> bool {
        self.last_action != Reuse::Rebuild
    }

    /// Whether even its values are those of an earlier matrix.
    pub fn is_kept(&self) -> bool {
        self.last_action == Reuse::Keep
    }

    /// What would renew a stale hierarchy, if the solve so far shows that this pays.
    pub(super) fn renewal(&self, event: &Iteration, is_factored: bool) -> Option<Reuse> {
        let Iteration { prices, first, now, tolerance, .. } = *event;
        if is_factored {
            let old = self.old_factors(prices.refresh, prices.iteration);
            return (self.is_kept() && old.are_too_slow(event)).then_some(Reuse::Refresh);
        }
        let (action, price, account) = match self.last_action {
            Reuse::Keep => (Reuse::Refresh, prices.refresh, &self.values),
            Reuse::Refresh => (Reuse::Rebuild, prices.build, &self.transfers),
            Reuse::Rebuild | Reuse::Auto => return None,
        };
        let price = price / self.iteration_cost + RESTART_ITERATIONS;
        let renewal = Renewal { price, margin: HIERARCHY_MARGIN, usual_lag: self.lag };
        account.pays(renewal, first, now, tolerance).then_some(action)
    }

    /// The account of factors, from the costs of factoring and of an iteration.
    fn old_factors(&self, refresh: f64, iteration: f64) -> OldFactors {
        let (price, lost) = (refresh / iteration, self.values.lost / iteration);
        OldFactors { price, lost, failed_change: self.failed_change }
    }

    /// What to do with factors for a new matrix with the same pattern. New ones in the old ordering are
    /// as good as any, so they are never rebuilt.
    fn weigh_factors(&self, drift: Drift, work: Work, tolerance: f64) -> (Reuse, Decision) {
        let old = self.old_factors(work.refresh, self.iteration_cost.max(work.apply));
        let (action, reason) = old.weigh(drift, tolerance);
        (action, Decision::of_reuse(action, true, reason))
    }

    /// What to do with a hierarchy for a new matrix with the same pattern.
    fn weigh(&self, drift: Drift, work: Work) -> (Reuse, Decision) {
        let Some(rate) = self.values.iterations_per_digit.or((drift.change == 0.0).then_some(1.0))
        else {
            return self.refresh_or_rebuild(drift, work, drift.to_string());
        };
        if let Some(failed) =
            self.failed_change.filter(|&failed| drift.change > LIKE_A_FAILED_CHANGE * failed)
        {
            let reason = format!(
                "{drift}, and keeping has failed after a change of {:.2} %",
                100.0 * failed
            );
            return self.refresh_or_rebuild(drift, work, reason);
        }
        let factor = (0.1f64.powf(1.0 / rate) + FACTOR_PER_CHANGE * drift.change).min(WORST_FACTOR);
        let extra = (self.digits * (-1.0 / factor.log10() - rate)).max(0.0);
        let in_iterations = |work: f64| work / self.iteration_cost.max(1.0);
        let (loss, price) = (in_iterations(self.values.lost) + extra, in_iterations(work.refresh));
        if loss < price {
            let reason =
                format!("{drift}, which should cost fewer iterations than a refresh is worth");
            return (Reuse::Keep, Decision::of_reuse(Reuse::Keep, false, reason));
        }
        let reason = format!(
            "{drift}, and keeping would cost more than the {price:.0} iterations of a refresh"
        );
        self.refresh_or_rebuild(drift, work, reason)
    }

    /// `reason` says why the hierarchy is not kept.
    fn refresh_or_rebuild(&self, drift: Drift, work: Work, reason: String) -> (Reuse, Decision) {
        let reason = if drift.reshaping > RESHAPED {
            let percent = 100.0 * drift.reshaping;
            format!("the couplings have shifted by {percent:.0} % since the transfers were made")
        } else if self.transfers.lost > work.build - work.refresh {
            let lost = self.transfers.lost / self.iteration_cost;
            format!("the old transfers have cost {lost:.0} iterations, more than new ones do")
        } else {
            return (Reuse::Refresh, Decision::of_reuse(Reuse::Refresh, false, reason));
        };
        (Reuse::Rebuild, Decision::of_reuse(Reuse::Rebuild, false, reason))
    }
}

/// The user has handed over the next matrix. The facts are still those of the last.
#[derive(Clone, Copy)]
pub(crate) struct NewMatrix<'a> {
    pub properties: &'a Properties,
    pub is_resized: bool,
    pub has_new_pattern: bool,
    pub has_new_near_null_vectors: bool,
    /// Whether the coordinates, the gradient or the prolongation have changed.
    pub has_new_mesh: bool,
    /// It is measured under `reuse=auto`, if there is a hierarchy for this pattern.
    pub drift: Option<Drift>,
    /// The costs of that hierarchy.
    pub work: Work,
}

/// What to do for a new matrix.
#[derive(Debug, PartialEq)]
pub(crate) struct Update {
    pub action: Reuse,
    pub decision: Option<Decision>,
    /// Whether the matrix is of another kind, so that what was found of the last one is void.
    pub is_new_kind: bool,
    /// Whether a rebuild plans with the fallbacks taken so far. Otherwise it starts without any.
    pub keeps_fallbacks: bool,
}

impl NewMatrix<'_> {
    /// Why the hierarchy cannot serve this matrix at all, if it cannot.
    fn misfit(&self, plan: &Plan, facts: &Facts) -> Option<&'static str> {
        let (old, new) = (facts.properties, self.properties);
        Some(if self.is_resized {
            "the size has changed"
        } else if self.has_new_pattern {
            "the pattern has changed"
        } else if plan.grid().is_some() && old.grid != new.grid {
            "the grid has changed"
        } else if self.has_new_near_null_vectors {
            "there are new near-null vectors"
        } else if self.has_new_mesh {
            "the coordinates, the gradient or the prolongation have changed"
        } else if old.symmetric && !new.symmetric
            || plan.is_lifted() && !new.seen_by(plan).symmetric
        {
            "the matrix is no longer symmetric"
        } else if old.looks_definite() && !new.looks_definite() {
            "the diagonal no longer has one sign"
        } else if facts.levels.is_empty() {
            "the last set-up failed"
        } else {
            return None;
        })
    }
}

impl Event for NewMatrix<'_> {
    type Action = Update;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Update, Query> {
        if let Some(cause) = self.misfit(&state.strategy.plan, facts) {
            return Ok(Update {
                action: Reuse::Rebuild,
                decision: Some(Decision::of_reuse(Reuse::Rebuild, facts.is_factored, cause)),
                is_new_kind: true,
                keeps_fallbacks: !self.is_resized && !state.fallbacks.decisions.is_empty(),
            });
        }
        let weighed = self.drift.map(|drift| match facts.is_factored {
            true => state.ledger.weigh_factors(drift, self.work, facts.named.tolerance),
            false => state.ledger.weigh(drift, self.work),
        });
        let (action, decision) = weighed.unzip();
        let action = action.unwrap_or(facts.named.reuse);
        Ok(Update { action, decision, is_new_kind: false, keeps_fallbacks: true })
    }
}
