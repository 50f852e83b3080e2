//! When a direct solve is the cheaper way.
//!
//! Knowing its cost takes an ordering, which costs as much as a whole multigrid solve. So the
//! ordering is asked for only once a guess at that cost is below what iterating is expected to take.

use super::factors::may_refine_single;
use super::plan::{Algebraic, Plan};
use super::{Decision, Event, Facts, Fallbacks, Properties, Query, State};
use crate::multigrid::coarsen::elements::Family;
use crate::options::{FilterKind, Method, Options, Precision};
use crate::precond::{Composition, Scheme};
use crate::tuning::cost::{UNBUILT_ITERATION_PER_ENTRY, UNBUILT_ITERATION_PER_ROW};
use crate::tuning::fallback::{
    DIRECT_SOLVES, HIGH_ORDER_ITERATIONS, IRREGULAR_DIAGONAL_ITERATIONS, JUMP_ITERATIONS,
    MAX_ENTRIES_ON_SUSPICION, MAX_ENTRIES_ORDERED_FREELY, ROWS_PER_ODD_SIGN, SCHUR_ITERATIONS,
    SETUP_ITERATIONS, SPLITTING_ITERATIONS, WEAK_DIAGONAL_ITERATIONS,
};
use crate::tuning::planning::COARSEST_SIZE;

/// Whether the options leave the method open. Naming any part of a hierarchy asks for one.
pub(super) fn is_allowed(facts: &Facts) -> bool {
    let (named, defaults) = (facts.named, Options::default());
    named.method == Method::Auto
        && (&named.coarsening, &named.smoother) == (&defaults.coarsening, &defaults.smoother)
        && !named.split.is_named()
        && named.split.blocks.is_empty()
        && (named.cycle, named.scaling) == (defaults.cycle, defaults.scaling)
        && (named.complex_form == defaults.complex_form || facts.properties.complex().is_none())
        && matches!(named.filter.kind, FilterKind::Auto | FilterKind::Off)
        && named.precision != Precision::Mixed
}

/// What a direct solve is weighed against.
#[derive(Clone, Copy)]
pub(super) struct Alternative {
    /// What iterating is expected to cost, in bytes streamed.
    pub cost: f64,
    /// Whether the matrix is worth ordering even if the guess at its factors says that they lose.
    pub overrules_guess: bool,
}

/// Whether a direct solve is allowed, fits in memory, and costs less than the alternative.
pub(super) fn pays(state: &State, facts: &Facts, alternative: Alternative) -> Result<bool, Query> {
    let (found, Alternative { cost, overrules_guess }) = (facts.found, alternative);
    if !is_allowed(facts) || found.factoring_failed {
        return Ok(false);
    }
    let Some(factors) = found.factor_cost else {
        let is_too_dear = found.ordering_cost.ok_or(Query::OrderingCost)? > cost
            || !overrules_guess && found.optimistic_cost.ok_or(Query::OptimisticCost)? > cost;
        return if is_too_dear { Ok(false) } else { Err(Query::FactorCost) };
    };
    let bytes = if may_refine_single(facts.named) { factors.single_bytes } else { factors.bytes };
    Ok(bytes <= state.strategy.max_bytes && factors.with_solves(DIRECT_SOLVES) <= cost)
}

/// The first plan for a matrix has been made, and nothing is built yet.
pub(crate) struct Planned;

/// The iterations that a plan is expected to take, with the sign of that, if they are many.
fn many_iterations(plan: &Plan, facts: &Facts) -> Result<Option<(f64, &'static str)>, Query> {
    let seen = facts.properties.seen_by(plan);
    let rarer_sign = seen.positive_diagonals.min(seen.negative_diagonals);
    // What is known of the matrix's structure makes multigrid likely to work.
    let is_described = facts.named.nullspace.is_some()
        || match plan.unscaled().1 {
            Plan::Algebraic(_) => plan.has_nodes() && !seen.symmetric,
            Plan::Structured(_) => true,
            Plan::Auxiliary(plan) => plan.has_vectors,
            Plan::Direct
            | Plan::Relax(_)
            | Plan::Scaled(..)
            | Plan::Fields(_)
            | Plan::Split(_)
            | Plan::Regrouped(..)
            | Plan::Lifted(_)
            | Plan::Complex(..) => false,
        };
    Ok(if seen.rows <= COARSEST_SIZE {
        Some((f64::INFINITY, "the matrix is small"))
    } else if facts.properties.combined().is_some() && facts.found.waves.ok_or(Query::Waves)? {
        Some((f64::INFINITY, "the real part is indefinite, as in a wave problem"))
    } else if let Plan::Fields(fields) = plan.real() {
        // With a diagonal for the Schur complement, it mostly converges in tens of iterations, and
        // the first ten show if it does not.
        (fields.scheme != Scheme::Schur)
            .then_some((SPLITTING_ITERATIONS, "the matrix needs a splitting"))
    } else if let Plan::Split(split) = plan.real() {
        let iterations = match split.composition {
            Composition::Schur(kind, _) if kind.has_commutator() => Some(SPLITTING_ITERATIONS),
            Composition::Schur(..) => Some(SCHUR_ITERATIONS),
            _ => None,
        };
        iterations.map(|iterations| (iterations, "the matrix needs a splitting"))
    } else if seen.zero_diagonals > seen.empty_rows {
        Some((IRREGULAR_DIAGONAL_ITERATIONS, "some rows have no diagonal"))
    } else if ROWS_PER_ODD_SIGN * rarer_sign.saturating_sub(seen.diagonal_rows) > seen.rows {
        Some((IRREGULAR_DIAGONAL_ITERATIONS, "the diagonal has both signs"))
    } else if let Some(expected) = iterations_of_solid(plan) {
        Some(expected)
    } else if !is_described
        && seen.entries <= MAX_ENTRIES_ON_SUSPICION
        && facts.found.weak_diagonal.ok_or(Query::WeakDiagonal)?
    {
        Some((WEAK_DIAGONAL_ITERATIONS, "few rows are diagonally dominant"))
    } else {
        None
    })
}

/// The same for a solid whose elements or materials the planner has recognised.
fn iterations_of_solid(plan: &Plan) -> Option<(f64, &'static str)> {
    let Plan::Algebraic(plan @ Algebraic { block_size: 2.., .. }) = plan.regrouped() else {
        return None;
    };
    if plan.elements == Some(Family::HighOrder) {
        Some((HIGH_ORDER_ITERATIONS, "the elements are of high order"))
    } else if plan.candidates > 0 {
        Some((JUMP_ITERATIONS, "the stiffness jumps, no rigid-body modes are given"))
    } else {
        None
    }
}

impl Event for Planned {
    /// A direct solve, if that is a better bet than trying the plan.
    type Action = Option<Fallbacks>;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Self::Action, Query> {
        if !is_allowed(facts) {
            return Ok(None);
        }
        let Some((iterations, sign)) = many_iterations(&state.strategy.plan, facts)? else {
            return Ok(None);
        };
        let Properties { rows, entries, .. } = *facts.properties.seen_by(&state.strategy.plan);
        // A cycle on a combination of a complex matrix's parts runs twice.
        let cycles = (facts.properties.rows / rows).max(1) as f64;
        let iteration = cycles / facts.ranks as f64
            * (UNBUILT_ITERATION_PER_ENTRY * entries as f64
                + UNBUILT_ITERATION_PER_ROW * rows as f64);
        let multigrid = Alternative {
            cost: (iterations + SETUP_ITERATIONS) * iteration,
            overrules_guess: iterations.is_infinite() || entries <= MAX_ENTRIES_ORDERED_FREELY,
        };
        Ok(pays(state, facts, multigrid)?.then(|| {
            let reason = format!("{sign}, and factoring should cost less than multigrid");
            let decisions = vec![Decision::new("direct solve", reason)];
            Fallbacks { direct: true, decisions, ..Fallbacks::default() }
        }))
    }
}
