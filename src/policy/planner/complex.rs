//! The choice of the real matrix on which a complex one is planned.

use super::krylov::gmres_for;
use super::{Subject, allows_one_level, choose_real};
use crate::options::{CoarseningKind, ComplexForm, Method, OptionError, Options, SmootherKind};
use crate::policy::Decision;
use crate::policy::complex::{ComplexFacts, Imaginary};
use crate::policy::plan::{Form, KrylovMethod, Plan, Strategy, smoother};
use crate::sparse::{ComplexDenseMatrix, MatrixKind};

/// Whether the keys ask for a grid, which has one real unknown at each point.
pub(crate) fn needs_grid(keys: &Options) -> bool {
    keys.grid.is_some()
        || keys.coarsening.kind == CoarseningKind::BlackBox
        || keys.smoother.kind == SmootherKind::Line
}

/// The keys for the real matrix of a form, from those for the complex one. Their `nullspace` holds
/// complex vectors, as the solver keeps them.
pub(crate) fn keys_on(form: Form, facts: &ComplexFacts, mut keys: Options) -> Options {
    let vectors = keys.nullspace.take().map(ComplexDenseMatrix::from_real_form);
    match form {
        Form::BothParts(_) => keys.nullspace = vectors.map(|vectors| vectors.real_span()),
        Form::Real => {
            keys.nullspace = vectors.map(|vectors| vectors.span_in_real_form());
            keys.block_size = Some(2 * keys.block_size.unwrap_or(facts.block_size));
            keys.coarsening.coarsest_size = keys.coarsening.coarsest_size.map(|size| 2 * size);
        }
    }
    keys
}

/// As [`choose`](super::choose), for the real form of a complex matrix.
pub(super) fn choose(
    subject: Subject,
    facts: &ComplexFacts,
    keys: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Strategy, OptionError> {
    let is_direct =
        keys.method == Method::Direct || allows_one_level(&keys, subject.properties.rows / 2);
    let (form, decision) = if is_direct { (Form::Real, None) } else { form(facts, &keys) };
    if form == Form::Real && !is_direct && needs_grid(&keys) {
        let cause = "the real form has two unknowns at each point, so it has no use for a grid";
        return Err(OptionError::new("complex_form", cause));
    }
    decisions.extend(decision);
    let seen = match (form, &facts.combined) {
        (Form::BothParts(_), Some(combined)) => {
            Subject { matrix: &combined.matrix, properties: &combined.properties, ..subject }
        }
        _ => subject,
    };
    let on_form = keys_on(form, facts, keys.clone());
    let mut strategy = choose_real(seen, Some((facts.kind, form)), on_form, decisions)?;
    if strategy.plan != Plan::Direct {
        strategy.plan = Plan::Complex(form, Box::new(strategy.plan));
    }
    if let KrylovMethod::Gmres { .. } = strategy.krylov {
        strategy.krylov = gmres_for(&keys, &strategy.plan, subject.properties);
    }
    Ok(strategy)
}

/// The form for a hierarchy, with the reason unless the keys name it.
fn form(facts: &ComplexFacts, keys: &Options) -> (Form, Option<Decision>) {
    let combined = facts.combined.as_ref().filter(|_| keys.complex_form != ComplexForm::RealForm);
    let Some(combined) = combined else { return (Form::Real, None) };
    let combination = combined.combination;
    if keys.complex_form != ComplexForm::Auto {
        return (Form::BothParts(combination), None);
    }
    let real_form = |reason: &str| {
        (Form::Real, Some(Decision::new("a hierarchy on the real form, of twice the size", reason)))
    };
    let has_complex_vectors = || {
        let vectors = keys.nullspace.clone().map(ComplexDenseMatrix::from_real_form);
        vectors.is_some_and(|vectors| !vectors.is_real())
    };
    let splits = smoother::splitting(&keys.smoother).is_some();
    let reason = match facts.imaginary {
        Imaginary::Small(_) | Imaginary::Other if needs_grid(keys) => {
            "the options ask for a grid, which the real form does not have".into()
        }
        Imaginary::Semidefinite(_) if splits && combined.properties.looks_definite() => {
            return real_form("the options name a splitting, and the combined parts offer none");
        }
        Imaginary::Zero => "the imaginary part is zero".into(),
        Imaginary::Semidefinite(_) => {
            "Im A looks semidefinite, and the diagonal of Re A has one sign".into()
        }
        Imaginary::Small(_) if has_complex_vectors() => {
            return real_form("it carries the complex near-null vectors as they are");
        }
        Imaginary::Small(share) => {
            format!("in no row is Im A more than {} % of Re A", (100.0 * share).ceil())
        }
        Imaginary::Other if facts.kind == MatrixKind::Hermitian => {
            return real_form("the matrix is Hermitian, and Im A is not small beside Re A");
        }
        Imaginary::Other => {
            return real_form("Im A is not small, and the parts do not both look semidefinite");
        }
    };
    let choice = format!("a real hierarchy on {combination}, applied to both parts");
    (Form::BothParts(combination), Some(Decision::new(choice, reason)))
}
