//! The choices that turn on a preconditioner matrix, on an operator, or on new fields.

use super::reuse::Update;
use super::{Action, Decision, Ending, Event, Facts, Properties, Query, State, System, Trouble};
use crate::krylov::Status;
use crate::options::{KrylovKind, Reuse};
use crate::sparse::MatrixKind;

/// The user has changed the fields, the mass or the splitting, as these words say.
pub(crate) struct NewComposition(pub &'static str);

impl Event for NewComposition {
    /// A new start. What the fallbacks have taught was of another preconditioner.
    type Action = Update;

    fn rule(&self, _: &State, facts: &Facts) -> Result<Update, Query> {
        let decision = Some(Decision::of_reuse(Reuse::Rebuild, facts.is_factored, self.0));
        Ok(Update { action: Reuse::Rebuild, decision, is_new_kind: true, keeps_fallbacks: false })
    }
}

/// Why the matrix that is `solved` rules CG out, if the preconditioner is `built_from` another.
pub(crate) fn obstacle_to_cg(solved: &Properties, built_from: &Properties) -> Option<&'static str> {
    if !solved.kind().has_symmetry() {
        Some("the matrix is not symmetric")
    } else if solved.kind() != built_from.kind() {
        Some("the preconditioner matrix lacks the matrix's symmetry")
    } else if solved.kind() != MatrixKind::ComplexSymmetric && !solved.looks_definite() {
        Some("the diagonal shows that the matrix is not definite")
    } else {
        None
    }
}

/// What comes before a fallback, where the preconditioner is built from another matrix. A method is
/// blamed only if it is slow on that matrix too.
pub(super) fn before_fallback(state: &State, facts: &Facts, trouble: &Trouble) -> Option<Action> {
    facts.solved?;
    let can_go_on = matches!(trouble, Trouble::Stall(_)) && state.attempts.fastest.is_none();
    match facts.found.solves_own_matrix {
        None if *trouble != Trouble::Indefinite => Some(Action::TestOnOwnMatrix),
        Some(true) if can_go_on => Some(Action::Prepare),
        _ => None,
    }
}

/// Whether a stronger preconditioner would be of no use against this trouble, since it would only
/// resemble the preconditioner matrix more closely.
pub(super) fn is_beyond_the_method(facts: &Facts, trouble: &Trouble) -> bool {
    facts.solved.is_some()
        && match trouble {
            // Not even a direct solve ends at once, so its cost is not known.
            Trouble::Slow(_) => true,
            // It is the matrix that is indefinite, and the cycle need not be.
            Trouble::Indefinite => true,
            Trouble::Stall(_) | Trouble::Failure(_) => facts.found.solves_own_matrix == Some(true),
            Trouble::Setup(_) => false,
        }
}

/// The advice after a failure with an operator, or with a preconditioner matrix that may be the cause.
pub(super) fn advice(state: &State, facts: &Facts, ending: Ending) -> Option<String> {
    let is_operator = state.attempts.system != System::Own;
    if !is_operator && (facts.solved.is_none() || ending.is_at_floor) {
        return None;
    }
    let is_exact = facts.is_factored && !state.ledger.is_stale();
    let cause = if is_operator {
        "The matrix that preconditions the operator may be too far from it. Give a closer one"
    } else if is_exact || facts.found.solves_own_matrix == Some(true) {
        "The method solves well with the preconditioner matrix, so that is too far from the matrix. \
         Give a closer `preconditioner_matrix`, or none"
    } else {
        "The preconditioner matrix may be too far from the matrix. Give a closer \
         `preconditioner_matrix`, or none"
    };
    let other = match ending.status {
        Status::IterationLimit => "raise `max_iterations`",
        _ if !matches!(facts.named.krylov.kind, KrylovKind::Auto | KrylovKind::Gmres) => {
            "try `krylov.kind=gmres`"
        }
        _ if is_operator => {
            "check that the operator is linear, regular and as accurate as the tolerance"
        }
        _ => "check that neither matrix is singular",
    };
    Some(format!("{cause}; or {other}."))
}
