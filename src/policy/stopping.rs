//! The stopping test by fields: when it applies, and what follows when a field is not yet solved.
//!
//! The plain test ‖b − Ax‖₂ ≤ tolerance ‖b‖₂ sees only the largest rows. Where rows differ widely in
//! scale, each field's residual must meet the tolerance too, and attempts on weighted rows bring that
//! about. The plain test stays necessary, and an iterate that has met it is never lost.

use super::plan::Plan;
use super::{Action, Attempts, Consistency, Ending, Facts, State, System};
use crate::krylov::Status;
use crate::options::StoppingTest;
use crate::tuning::fields::{MAX_WEIGHINGS, PLAIN_SHARE, SCALED_SPREAD, TESTED_SPREAD};

/// How a solve stands with the weights of its rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Weighing {
    /// Whether the attempts minimise a weighted residual.
    pub is_on: bool,
    /// How often the weights have been set.
    pub rounds: usize,
    /// Whether weights have been given up for this solve.
    pub is_abandoned: bool,
    /// The plain residual of an iterate of which a copy is kept: the first guess, or a later one that
    /// meets the plain test.
    pub copy: Option<f64>,
}

/// The residuals of an iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residuals {
    pub plain: f64,
    pub worst_field: f64,
}

fn spread(facts: &Facts) -> f64 {
    facts.system.largest_row_norm / facts.system.smallest_row_norm
}

/// Whether the fields are tested. A least-squares fit is one in the user's own units.
pub(super) fn applies(state: &State, facts: &Facts) -> bool {
    facts.named.stopping_test != StoppingTest::Plain
        && (spread(facts) > TESTED_SPREAD || facts.named.fields.is_some())
        && state.attempts.system == System::Own
        && state.attempts.consistency != Consistency::Projected
}

/// Whether the rows are weighted before the first attempt. Fresh factors mostly solve every row at once.
pub(super) fn weighs_at_once(state: &State, facts: &Facts) -> bool {
    let is_first = state.attempts.iterations == 0 && state.attempts.weighing.rounds == 0;
    let is_exact =
        state.strategy.plan == Plan::Direct && !state.ledger.is_stale() && facts.solved.is_none();
    is_first
        && !is_exact
        && applies(state, facts)
        && (state.needs_weights || spread(facts) > SCALED_SPREAD)
}

/// The iterations that the next attempt may take. While the rows are weighted and no iterate has met the
/// plain test, some are held back for that.
pub(super) fn iterations_left(state: &State, facts: &Facts) -> usize {
    let (Attempts { weighing, iterations, .. }, named) = (&state.attempts, facts.named);
    let is_at_risk = weighing.is_on && weighing.copy.is_none_or(|copy| copy > named.tolerance);
    let held_back =
        if is_at_risk { (PLAIN_SHARE * named.max_iterations as f64) as usize } else { 0 };
    (named.max_iterations - held_back).saturating_sub(*iterations)
}

/// What follows when the attempts have come to an `ending`, and the fields have been measured.
pub(super) fn judge(state: &State, facts: &Facts, ending: Ending, measured: Residuals) -> Action {
    let (weighing, tolerance) = (state.attempts.weighing, facts.named.tolerance);
    let relative_residual = if weighing.is_on { measured.plain } else { ending.relative_residual };
    let ending = Ending { relative_residual, takes_set_aside: false, ..ending };
    let converged = Ending { status: Status::Converged, is_at_floor: false, ..ending };
    let meets_plain_test = relative_residual <= tolerance;
    let can_go_on = state.attempts.iterations < facts.named.max_iterations;
    let is_cut_short = ending.status == Status::IterationLimit;
    // Weights from too small an iterate ask for more than rounding allows.
    let has_done_its_part = ending.status == Status::Converged
        || weighing.is_on && (ending.is_at_floor || is_cut_short && meets_plain_test);
    let may_weigh = !weighing.is_abandoned && weighing.rounds < MAX_WEIGHINGS;
    let better_copy = weighing.copy.filter(|&copy| copy < relative_residual);
    let failure = |status| match better_copy {
        Some(relative_residual) => Action::TakeCopy(Ending { status, relative_residual, ..ending }),
        None => Action::Finish(Ending { status, ..ending }),
    };

    if meets_plain_test && measured.worst_field <= tolerance {
        Action::Finish(converged)
    } else if ending.status == Status::Cancelled {
        failure(Status::Cancelled)
    } else if has_done_its_part && may_weigh && can_go_on {
        Action::Weigh { plain_solution: meets_plain_test.then_some(relative_residual) }
    } else if meets_plain_test {
        Action::Finish(Ending { has_unsolved_fields: true, ..converged })
    } else if let Some(relative_residual) = better_copy.filter(|&copy| copy <= tolerance) {
        Action::TakeCopy(Ending { relative_residual, ..converged })
    } else if weighing.is_on && can_go_on {
        Action::Unweigh { is_for_good: !is_cut_short }
    } else if ending.status == Status::Converged {
        // The weighted residual was met at the last iteration, and rounding has left the plain one short.
        failure(Status::IterationLimit)
    } else {
        failure(ending.status)
    }
}
