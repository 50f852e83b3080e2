//! The cheap cure for a stalled cycle on a symmetric definite matrix: better coarse levels under the
//! same smoother.
//!
//! Gauss–Seidel cannot be unstable on such a matrix, so the slow error is one that the coarse levels miss.
//! Each attempt costs tens of iterations, so all that may help is changed at once.

use super::plan::{Algebraic, Coarsening, Plan};
use super::{Facts, State};
use crate::multigrid::coarsen::elements::Family;
use crate::options::{CoarseningKind, CoarseningOptions};
use crate::sparse::elasticity::rotations;
use crate::tuning::planning::{ENERGY_STEPS, STRENGTH};

/// The keys that mend a hierarchy. Those that are `None` stay as they were.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mending {
    strength: Option<f64>,
    candidates: Option<usize>,
    energy_steps: Option<usize>,
}

impl Mending {
    /// What may mend the present plan, if the user's keys leave anything and it has not been tried.
    pub(super) fn of(state: &State, facts: &Facts) -> Option<Self> {
        let (Facts { named, found, .. }, State { strategy, fallbacks, .. }) = (facts, state);
        let (None, Plan::Algebraic(plan)) = strategy.plan.unscaled() else { return None };
        let is_definite = facts.properties.seen_by(&strategy.plan).looks_definite()
            && strategy.is_for_definite()
            && !found.indefinite;
        let Algebraic { block_size, elements, ref coarsening, field_wise, .. } = *plan;
        let has_nodes = block_size > 1 && elements != Some(Family::Discontinuous);
        if !(is_definite && has_nodes)
            || *coarsening != (Coarsening::Aggregation { smoothed: true })
            || field_wise
            || fallbacks.mending.is_some()
            || named.coarsening.kind != CoarseningKind::Auto
            // Below a factored linear level there are no aggregates.
            || elements.is_some() && facts.levels.len() <= 2
        {
            return None;
        }
        let (keys, lacks_modes) =
            (&named.coarsening, named.nullspace.is_none() && plan.candidates == 0);
        let mending = Self {
            // Without the modes, those are the likely cause, and small aggregates would only cost time.
            strength: (keys.strength.is_none() && plan.strength < STRENGTH && !lacks_modes)
                .then_some(STRENGTH),
            candidates: (keys.candidates.is_none() && lacks_modes)
                .then_some(rotations(block_size.min(3))),
            energy_steps: (keys.energy_steps.is_none() && plan.energy_steps == 0)
                .then_some(ENERGY_STEPS),
        };
        // Lower energy alone gains a quarter, which is too little for a stall.
        (mending.strength.is_some() || mending.candidates.is_some()).then_some(mending)
    }

    pub(super) fn apply(self, keys: &mut CoarseningOptions) {
        keys.strength = self.strength.or(keys.strength);
        keys.candidates = self.candidates.or(keys.candidates);
        keys.energy_steps = self.energy_steps.or(keys.energy_steps);
    }

    /// Each change in words.
    pub(super) fn words(self) -> impl Iterator<Item = String> {
        let changes = [
            self.strength.map(|strength| format!("a strength threshold of {strength}")),
            self.candidates.map(|_| "near-null vectors from the matrix".into()),
            self.energy_steps.map(|_| "transfers of lower energy".into()),
        ];
        changes.into_iter().flatten()
    }
}
