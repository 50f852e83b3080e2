//! What to try when a method fails.

use super::options::{KrylovKind, Options, Precision};
use super::report::Decision;
use crate::krylov::{Outcome, Status};

/// The options for the next attempt after `plan` failed. It never changes a key that the user named.
pub(super) fn next(
    named: &Options,
    plan: &Options,
    outcome: &Outcome,
) -> Option<(Options, Decision)> {
    let mut next = plan.clone();
    let choice = if named.precision == Precision::Auto && plan.precision == Precision::Mixed {
        next.precision = Precision::Double;
        "double precision"
    } else if named.krylov.kind == KrylovKind::Auto && plan.krylov.kind == KrylovKind::Cg {
        next.krylov.kind = KrylovKind::Gmres;
        "GMRES"
    } else {
        return None;
    };
    Some((next, Decision::new(choice, format!("the attempt before ended in {}", outcome.status))))
}

/// What the user can try.
pub(super) fn advice(status: Status) -> Option<String> {
    match status {
        Status::Converged | Status::Cancelled => None,
        Status::IterationLimit => Some("Raise `max_iterations`, or try `method=direct`.".into()),
        _ => Some("Try `smoother.kind=ilu` or `method=direct`.".into()),
    }
}
