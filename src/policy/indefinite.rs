//! Mending the hierarchy of an indefinite matrix, such as a shifted Laplacian.
//!
//! A shift that is slight on the finest level grows with the square of the mesh width. On some level
//! the smoother then amplifies the smooth modes, and the levels below it no longer resolve the waves
//! near the matrix's zero eigenvalues. The cure is to stop there, and factor that level.
//!
//! A level's *negativity* is how far D⁻¹A has eigenvalues below zero on it.

use super::plan::Plan;
use super::{Decision, Event, Facts, Properties, Query, State};
use crate::tuning::fallback::{CYCLES_PER_NEGATIVITY, HARMFUL_NEGATIVITY, MAX_FACTORING_CYCLES};

/// The sign of the diagonal as the plan's hierarchy sees it, if it could be taken for definite.
pub(crate) fn diagonal_sign(plan: &Plan, properties: &Properties) -> Option<f64> {
    let seen = properties.seen_by(plan).after_scaling(plan.unscaled().0);
    let sign = if seen.positive_diagonals > 0 { 1.0 } else { -1.0 };
    ((seen.symmetric || !plan.has_nodes()) && seen.has_diagonal_of_one_sign()).then_some(sign)
}

/// The cycles that factoring a level of this negativity may cost, unless smoothing it does no harm.
pub(crate) fn factoring_budget(negativity: f64) -> Option<f64> {
    (negativity >= HARMFUL_NEGATIVITY)
        .then(|| (CYCLES_PER_NEGATIVITY * negativity).min(MAX_FACTORING_CYCLES))
}

/// The coarsest level of a new hierarchy has shown the matrix to be indefinite.
pub(crate) struct ProvedIndefinite;

/// Changes to what the user has left open, each with its reason.
#[derive(Debug, PartialEq)]
pub(crate) struct Amendment {
    /// GMRES takes the place of CG.
    pub gmres: Option<Decision>,
    /// Only so many levels stay, and the last is factored.
    pub levels: Option<(usize, Decision)>,
}

impl Event for ProvedIndefinite {
    type Action = Amendment;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Amendment, Query> {
        let last_level = match state.fallbacks.leave_depth_open(facts.named) {
            true => facts.found.last_useful_level.ok_or(Query::LastUsefulLevel)?,
            false => None,
        };
        let levels = last_level.map(|(depth, negativity)| {
            let choice = format!("stop coarsening at {} unknowns", facts.levels[depth].unknowns);
            let reason = format!(
                "D⁻¹A has eigenvalues below −{negativity:.2} there, which a smoother would amplify"
            );
            (depth + 1, Decision::new(choice, reason))
        });
        let gmres = (state.chose_cg(facts.named))
            .then(|| Decision::new("GMRES instead", "the coarsest level is indefinite"));
        Ok(Amendment { gmres, levels })
    }
}
