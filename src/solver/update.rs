//! Taking the next matrix of a sequence.

use super::first_guess::FirstGuess;
use super::given::Given;
use super::inquiry::Inquiry;
use super::mesh;
use super::pending::Pending;
use super::problem::Problem;
use super::setup::Setup;
use super::{Error, input};
use crate::exec::parallel;
use crate::options::Reuse;
use crate::policy::{NewComposition, NewMatrix, NewParts};
use crate::sparse::{Matrix, Scaling};

/// Refuses a matrix that is on other ranks than the `last`.
pub(super) fn check_ranks(matrix: &Matrix, last: &Matrix) -> Result<(), Error> {
    let place = |matrix: &Matrix| (matrix.ranks().rank(), matrix.ranks().count());
    assert_eq!(matrix.is_complex(), last.is_complex(), "a solver is real or complex for good");
    match place(matrix) == place(last) {
        true => Ok(()),
        false => Err(Error::setup("the matrix is on other ranks than the solver")),
    }
}

/// The next problem, once it has passed the checks, and how it differs from the last.
struct Next {
    problem: Problem,
    is_resized: bool,
    has_new_pattern: bool,
    /// Whether the user has set near-null vectors for it.
    has_new_vectors: bool,
    /// Whether its coordinates, its gradient or its prolongation differ from the last.
    has_new_mesh: bool,
    /// What is said of all that no longer fits.
    warnings: Vec<String>,
    /// Which of the fields, the mass and the splitting has changed, in words.
    change: Option<&'static str>,
    /// Whether only the matrix that is solved is new, and nothing that the hierarchy is built from.
    is_only_solved_new: bool,
}

/// Checks the matrix, and any vectors and mesh that the user has set for it. It is collective.
fn examine(last: &Problem, matrix: &Matrix, pending: &Pending) -> Result<Next, Error> {
    let (mut named, mut derived, ranks) = (last.named.clone(), last.derived, matrix.ranks());
    let is_resized = pending.is_renumbered || ranks.any(matrix.rows() != last.matrix.rows());
    let has_new_vectors = ranks.any(pending.nullspace.is_some());
    if is_resized || has_new_vectors {
        derived.withdraw(&mut named);
    }
    let warnings = pending.apply(&mut named, is_resized, ranks);
    let Given { matrix, solved, labels, has_same_matrix, change } =
        Given::new(matrix, &named, Some(last).filter(|_| !is_resized))?;
    let matrix = &matrix;
    let is_set = ranks.any(pending.mesh.is_set());
    let has_new_mesh = is_set && ranks.any(mesh::differs(&named, &last.named));
    let derives_anew = is_resized || has_new_mesh || has_new_vectors || change.is_some();
    if derives_anew {
        derived.withdraw(&mut named);
    }
    let (look, compare) =
        (|| input::examine(matrix, &named), || matrix.with_pattern_of(&last.matrix));
    let is_only_solved_new = has_same_matrix && !derives_anew;
    let (properties, in_last_pattern) = match ranks.are_several() {
        _ if is_only_solved_new => (Ok(last.properties.clone()), Some(last.matrix.clone())),
        true => (look(), compare()),
        false => parallel::join(look, compare),
    };
    let properties = properties?;
    if has_new_vectors {
        input::check_nullspace(&named, matrix)?;
    }
    if is_set {
        mesh::check(&named, matrix)?;
    }
    let has_new_pattern = ranks.any(in_last_pattern.is_none());
    let matrix = in_last_pattern.unwrap_or_else(|| matrix.clone());
    let (auto_memory, transpose) = (last.auto_memory, Default::default());
    let mut problem =
        Problem { named, derived, matrix, properties, solved, transpose, labels, auto_memory };
    if derives_anew {
        problem.derive_modes();
    }
    Ok(Next {
        problem,
        is_resized,
        has_new_pattern,
        has_new_vectors,
        has_new_mesh,
        warnings,
        change,
        is_only_solved_new,
    })
}

/// Moves the solver on to a matrix, and uses up all that was set for it. If the matrix is refused, nothing changes.
pub(super) fn update(
    (setup, first_guess): (&mut Setup, &mut FirstGuess),
    matrix: &Matrix,
    pending: &mut Pending,
) -> Result<(), Error> {
    let Next {
        problem,
        is_resized,
        has_new_pattern,
        has_new_vectors,
        has_new_mesh,
        warnings,
        change,
        is_only_solved_new,
    } = examine(&setup.problem, matrix, pending)?;
    if is_only_solved_new && setup.parts.hierarchy.is_some() {
        *pending = Pending::default();
        first_guess.note_update(false);
        setup.keep_for(problem);
        return Ok(());
    }
    let matrix = &problem.matrix.clone();
    let is_comparable = !is_resized && !has_new_pattern && setup.parts.hierarchy.is_some();
    let comparison = (is_comparable && problem.named.reuse == Reuse::Auto).then(|| {
        let fields = setup.state.needs_weights.then_some(&setup.fields);
        let parts = (fields, setup.state.strategy.plan.sets());
        setup.baseline.compare(matrix, problem.properties.kind().has_symmetry(), parts)
    });
    let new_start = change.map(|change| setup.decide(&NewComposition(change)));
    let new_start = new_start.or_else(|| setup.decide(&NewParts(&problem.properties)));
    let update = new_start.unwrap_or_else(|| {
        setup.decide(&NewMatrix {
            properties: &problem.properties,
            is_resized,
            has_new_pattern,
            has_new_near_null_vectors: has_new_vectors,
            has_new_mesh,
            drift: comparison.as_ref().map(|comparison| comparison.drift),
            work: setup.parts.work(),
        })
    });
    let (mut inquiry, mut choice) = (Inquiry::default(), None);
    if update.action == Reuse::Rebuild {
        let fallbacks = update.keeps_fallbacks.then(|| setup.state.fallbacks.clone());
        choice = Some(match fallbacks.and_then(|fallbacks| problem.choose(fallbacks).ok()) {
            Some(choice) => choice,
            None => problem.choose_first(&mut inquiry)?,
        });
    }

    // Nothing that follows refuses the matrix.
    *pending = Pending::default();
    setup.log.warnings.extend(warnings);
    if (has_new_vectors || is_resized || has_new_mesh)
        && matrix.ranks().any(problem.named.nullspace != setup.problem.named.nullspace)
    {
        setup.parts.filtering.forget();
    }
    if update.is_new_kind {
        setup.inquiry = inquiry;
    } else {
        setup.inquiry.forget_values();
    }
    if let Some(comparison) = &comparison {
        setup.state.ledger.note_drift(comparison.drift);
    }
    setup.state.needs_weights &= !is_resized;
    first_guess.note_update(is_resized);
    let last_options = setup.options();
    setup.problem = problem;
    setup.log.decisions.extend(update.decision);
    if let Some(choice) = choice {
        let reasons = choice.reasons.clone();
        // The options of a splitting's blocks are resolved only by its set-up.
        let is_known = choice.strategy.plan.is_split() && reasons == setup.reasons;
        setup.adopt(choice, is_resized);
        if setup.options() != last_options && !is_known {
            setup.log.decisions.extend(reasons);
        }
    }
    if let Some(hierarchy) = &mut setup.parts.hierarchy {
        let followed = comparison
            .filter(|_| update.action == Reuse::Keep && !setup.state.strategy.plan.uses_gradient());
        hierarchy.rescale(followed.map_or(Scaling::default(), |comparison| comparison.scaling()));
    }
    setup.suit_krylov_to_solved();
    setup.renew_or_fall_back(update.action)
}
