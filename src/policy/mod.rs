//! Every choice that the solver makes: the first plan, fallbacks, reuse, and when a solve ends.
//!
//! Nothing here sets up a method, sends a message or reads the clock, and only the [`planner`] reads
//! the matrix. The solver reports an [`Event`], and [`next`] says from facts alone what to do about
//! it. The facts are the same on every rank, so all ranks take the same way.

mod account;
mod advice;
mod attempts;
mod complex;
mod decision;
mod direct;
mod factors;
mod facts;
mod fallback;
mod fault;
mod filter;
mod first_guess;
mod given;
mod indefinite;
mod mend;
mod monitor;
pub(crate) mod plan;
pub(crate) mod planner;
mod properties;
mod reuse;
mod singular;
mod stopping;
mod taken;
#[cfg(test)]
mod tests;
mod trouble;

pub(crate) use account::digits_gained;
pub(crate) use advice::{advice, slowness};
pub(crate) use attempts::{
    Action, Attempt, Attempts, Consistency, Ending, Fastest, SolveEvent, System,
};
pub(crate) use complex::{Combined, ComplexFacts, Imaginary, NewParts};
pub use decision::Decision;
pub(crate) use direct::Planned;
pub(crate) use factors::tries_single;
pub(crate) use facts::{FactorCost, Facts, Findings, Prices, Query};
pub(crate) use fallback::GivenUp;
pub(crate) use fault::Fault;
pub(crate) use filter::{FilterLedger, Harvest, Run};
pub(crate) use first_guess::Backoff;
pub(crate) use given::{NewComposition, obstacle_to_cg};
pub(crate) use indefinite::{ProvedIndefinite, diagonal_sign, factoring_budget};
pub(crate) use monitor::{Forecast, Iteration};
use plan::Strategy;
pub use properties::Properties;
pub(crate) use properties::{Attached, Free, HiddenNodes};
pub(crate) use reuse::{Drift, Ledger, NewMatrix, ScaledSide};
pub(crate) use singular::{Candidate, Concluded};
pub(crate) use stopping::Residuals;
pub(crate) use taken::Fallbacks;
pub(crate) use trouble::Trouble;

use crate::options::{KrylovKind, Options};

/// What the solver has chosen and learnt so far.
pub(crate) struct State {
    /// The method that is set up.
    pub strategy: Strategy,
    /// The fallbacks that have led to it.
    pub fallbacks: Fallbacks,
    /// What the hierarchy has cost since it was new.
    pub ledger: Ledger,
    /// Whether the last solve has needed weights to solve every field.
    pub needs_weights: bool,
    /// How far the present solve has come.
    pub attempts: Attempts,
}

impl State {
    /// The state before anything is set up.
    pub fn new(strategy: Strategy, fallbacks: Fallbacks) -> Self {
        let (ledger, attempts) = Default::default();
        Self { strategy, fallbacks, ledger, needs_weights: false, attempts }
    }

    /// Whether the Krylov method is CG, in either form, by the solver's own choice, which it may take back.
    fn chose_cg(&self, named: &Options) -> bool {
        named.krylov.kind == KrylovKind::Auto && self.strategy.krylov.is_conjugate_gradients()
    }
}

/// Something that has happened, and that calls for a choice.
pub(crate) trait Event {
    /// The choices that there are.
    type Action;

    /// The rule for this kind of event. See [`next`].
    fn rule(&self, state: &State, facts: &Facts) -> Result<Self::Action, Query>;
}

/// What to do about an event. It depends on its arguments alone, and changes nothing.
///
/// Some facts are dear, such as the cost of a factorisation, and are found only when a choice turns
/// on them. The answer is then a [`Query`]: the caller adds that fact, and asks again.
pub(crate) fn next<E: Event>(state: &State, event: &E, facts: &Facts) -> Result<E::Action, Query> {
    event.rule(state, facts)
}
