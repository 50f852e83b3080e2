//! The convergence monitor: how many iterations a running attempt still needs, and whether to stop it.

use super::{Event, Facts, GivenUp, Prices, Query, State, Trouble};
use crate::krylov::Progress;
use crate::options::Reuse;
use crate::tuning::fallback::{
    FIRST_FORECAST, FORECAST_INTERVAL, FORECAST_SPAN, HOPELESS_AFTER, HOPELESS_REMAINING,
    LEAST_DIGITS_PER_ITERATION, PAUSES_UNTIL, RETURN_AFTER, RETURN_RATIO, STALL_AFTER,
    STALL_REMAINING,
};

/// How an attempt goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Forecast {
    /// The iterations done.
    pub done: usize,
    /// The rate of the latest of them.
    pub digits_per_iteration: f64,
    /// The iterations that are still needed at that rate.
    pub left: f64,
}

impl Forecast {
    /// The forecast from the residuals of an attempt, if one is due. If it `may_pause`, an early one goes
    /// by no less than half the mean rate.
    fn new(residuals: &[f64], tolerance: f64, may_pause: bool) -> Option<Self> {
        let is_due =
            |done: &usize| *done >= FIRST_FORECAST && done.is_multiple_of(FORECAST_INTERVAL);
        let done = residuals.len().checked_sub(1).filter(is_due)?;
        // CG's residual swings, so the lowest of two stretches are compared.
        let span = (done / 2).min(FORECAST_SPAN);
        let lowest =
            |end: usize| residuals[end - span / 2..=end].iter().copied().fold(f64::MAX, f64::min);
        let gained = (lowest(done - span) / lowest(done)).log10();
        let mean = (residuals[0] / lowest(done)).log10() / done as f64;
        let least = if may_pause && done < PAUSES_UNTIL { 0.5 * mean } else { 0.0 };
        let digits_per_iteration =
            (gained / span as f64).max(least).max(LEAST_DIGITS_PER_ITERATION);
        let left = (lowest(done) / tolerance).log10().max(0.0) / digits_per_iteration;
        Some(Self { done, digits_per_iteration, left })
    }

    /// Whether the attempt is worth giving up. The slower it is, the sooner that is clear.
    fn is_stall(&self, iterations_allowed: usize) -> bool {
        self.done >= STALL_AFTER && self.left > iterations_allowed.min(STALL_REMAINING) as f64
            || self.done >= HOPELESS_AFTER && self.is_hopeless()
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.left > HOPELESS_REMAINING
    }
}

/// Why an attempt is cut short.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Interruption {
    /// Renewing a stale hierarchy in this way pays.
    Stale(Reuse),
    /// There is something better to do about this trouble than to go on.
    Trouble(Trouble),
}

/// The Krylov method has begun, or has done an iteration.
pub(crate) struct Iteration<'a> {
    /// Its progress within this attempt.
    pub now: Progress,
    /// The relative residual that the attempt began at.
    pub first: f64,
    /// The relative residual that it aims for. Under weights, that differs from the user's tolerance.
    pub tolerance: f64,
    /// The attempt's residuals so far.
    pub residuals: &'a [f64],
    /// Whether curvatures p · A p of both signs have appeared, which proves the matrix indefinite.
    pub has_mixed_curvatures: bool,
    pub prices: Prices,
}

impl Event for Iteration<'_> {
    /// Why to stop, if the attempt should not go on.
    type Action = Option<Interruption>;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Self::Action, Query> {
        let (named, now, prices) = (facts.named, self.now, self.prices);
        let allowed = named.max_iterations - state.attempts.iterations - now.iteration;
        if allowed == 0 || now.relative_residual <= self.tolerance {
            return Ok(None);
        }
        if named.reuse == Reuse::Auto {
            if let Some(action) = state.ledger.renewal(self, facts.is_factored) {
                return Ok(Some(Interruption::Stale(action)));
            }
        } else if state.ledger.is_stale() {
            // Any fallback would build a new hierarchy, against the user's `reuse`.
            return Ok(None);
        }
        if state.fallbacks.settled {
            return Ok(None);
        }
        let trouble = if self.has_mixed_curvatures && state.chose_cg(named) {
            Trouble::Indefinite
        } else {
            match Forecast::new(self.residuals, self.tolerance, state.strategy.plan.is_split()) {
                None => return Ok(None),
                Some(forecast) if forecast.is_stall(allowed) => Trouble::Stall(forecast),
                Some(forecast) => Trouble::Slow(forecast),
            }
        };
        let was_faster_before = match (&trouble, &state.attempts.fastest) {
            (Trouble::Stall(forecast), Some(fastest)) => {
                forecast.done >= RETURN_AFTER
                    && fastest.digits_per_iteration > RETURN_RATIO * forecast.digits_per_iteration
            }
            _ => false,
        };
        let stops = was_faster_before
            || GivenUp { trouble: &trouble, prices }.has_fallback(state, facts)?;
        Ok(stops.then_some(Interruption::Trouble(trouble)))
    }
}
