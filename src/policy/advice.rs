//! What the user can do after a solve that did not converge, or did so slowly.

use super::plan::smoother::{self, Strength};
use super::plan::{Algebraic, Plan, Relax};
use super::{Ending, Facts, Fault, State, direct, given};
use crate::krylov::Status;
use crate::options::{KrylovKind, Method, Reuse, memory};
use crate::tuning::fallback::{
    DIRECT_RESIDUAL, FLOOR_SCATTER, SLOW_DIGITS_PER_ITERATION, SLOW_SOLVE, USEFUL_RESIDUAL,
};

const CHECK: &str = "Check for a missing boundary condition";

/// What to try next, unless the solve has converged or was cancelled.
pub(crate) fn advice(state: &State, facts: &Facts, ending: Ending) -> Option<String> {
    let Ending { status, relative_residual, is_at_floor, .. } = ending;
    let named = facts.named;
    let has_failed = !matches!(status, Status::Converged | Status::Cancelled);
    let of_other_matrix = has_failed.then(|| given::advice(state, facts, ending)).flatten();
    let of_splitting = facts.found.fault.as_ref().map(|fault| match fault {
        Fault::Block { number, .. } => {
            format!(
                "In the splitting, {fault}. Name a stronger method under `split.blocks.{number}`"
            )
        }
        Fault::Coupling => format!("In the splitting, {fault}. Change the keys under `split`"),
    });
    let remedy = match status {
        Status::Converged | Status::Cancelled => return None,
        Status::Inconsistent => {
            return Some(format!(
                "The matrix is singular and the right-hand side lies outside its range, so the \
                 result is a least-squares fit. {CHECK}, or for sources that do not add up to zero."
            ));
        }
        _ if ending.is_too_large => {
            return Some(
                "The solution is too large for double precision: it overflows, or its rounding errors \
                 exceed the right-hand side. Check for an unstable recurrence, or scale the \
                 right-hand side down if it is huge."
                    .into(),
            );
        }
        _ if !is_at_floor && named.reuse != Reuse::Auto && state.ledger.is_stale() => {
            let subject = if facts.is_factored { "factors were" } else { "hierarchy was" };
            return Some(format!("The {subject} made for an earlier matrix. Try `reuse=auto`."));
        }
        _ if of_other_matrix.is_some() => return of_other_matrix,
        Status::IterationLimit => "Raise `max_iterations`".into(),
        _ if (is_at_floor || facts.is_factored) && relative_residual < USEFUL_RESIDUAL => {
            let reachable = 10f64.powf((FLOOR_SCATTER * relative_residual).log10().ceil());
            format!(
                "Rounding errors in the solution cause a residual this large. Raise the tolerance to {reachable:.0e}"
            )
        }
        _ if is_at_floor || facts.is_factored => format!(
            "The matrix is singular to working precision. {CHECK}, for repeated equations, or \
             for rows in very different units"
        ),
        _ if !matches!(named.krylov.kind, KrylovKind::Auto | KrylovKind::Gmres) => {
            "Try `krylov.kind=gmres`, which neither diverges nor breaks down on a regular matrix"
                .into()
        }
        _ if of_splitting.is_some() => of_splitting?,
        _ if facts.is_distributed() && (state.fallbacks.settled || uses_threshold_ilu(&state.strategy.plan)) => {
            "The cycle is too weak here, and incomplete factors lose what couples the ranks. Try fewer ranks".into()
        }
        _ if state.fallbacks.settled || uses_threshold_ilu(&state.strategy.plan) => {
            format!("Even threshold ILU fails, so the matrix may be singular. {CHECK}")
        }
        Status::Breakdown => format!("The matrix or its preconditioner is singular. {CHECK}"),
        Status::Divergence => {
            "The smoother is unstable here. Try `smoother.kind=threshold-ilu`".into()
        }
        Status::Stagnation => {
            "The cycle is too weak here. Try `smoother.kind=threshold-ilu`".into()
        }
    };
    let is_as_good_as_direct =
        facts.is_factored || is_at_floor && relative_residual < DIRECT_RESIDUAL;
    Some(match is_as_good_as_direct {
        true => format!("{remedy}."),
        false => format!("{remedy}, or {}.", way_to_a_direct_solve(state, facts)),
    })
}

/// The warning for a solve that has converged far more slowly than multigrid should. Those who name a
/// smoother alone expect that.
pub(crate) fn slowness(named: Method, ending: Ending, iterations: usize) -> Option<String> {
    let digits = -ending.relative_residual.log10();
    let is_slow =
        iterations >= SLOW_SOLVE && digits < SLOW_DIGITS_PER_ITERATION * iterations as f64;
    (ending.status == Status::Converged && is_slow && named != Method::SingleLevel).then(|| {
        format!(
            "The solve converged, but slowly: {iterations} iterations for {digits:.0} digits. \
             `vcycle spectrum` looks for the cause."
        )
    })
}

fn uses_threshold_ilu(plan: &Plan) -> bool {
    match plan.unscaled().1 {
        Plan::Algebraic(Algebraic { smoothing, .. }) | Plan::Relax(Relax { smoothing, .. }) => {
            matches!(smoother::strength(smoothing.relaxation), Strength::ThresholdIlu { .. })
        }
        Plan::Direct
        | Plan::Structured(_)
        | Plan::Scaled(..)
        | Plan::Fields(_)
        | Plan::Split(_)
        | Plan::Auxiliary(_)
        | Plan::Regrouped(..)
        | Plan::Lifted(_)
        | Plan::Complex(..) => false,
    }
}

fn way_to_a_direct_solve(state: &State, facts: &Facts) -> String {
    match facts.found.factor_cost {
        _ if facts.found.memory_ran_out => {
            "give the process more memory, since a stronger method ran out of it".into()
        }
        Some(factors) if factors.bytes > state.strategy.max_bytes => {
            format!("raise `max_memory` to {} for a direct solve", memory::rounded(factors.bytes))
        }
        _ if facts.found.factoring_failed => "raise `max_memory` for a direct solve".into(),
        _ if direct::is_allowed(facts) || facts.named.method != Method::Auto => {
            "try `method=direct`".into()
        }
        _ => "leave the parts of the method at `auto`, so that the solver may change them".into(),
    }
}
