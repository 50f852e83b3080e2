//! Planning for a matrix that only the rows of its fixed unknowns keep from being symmetric.

use super::Subject;
use crate::options::{CoarseningKind, KrylovKind, Method, OptionError, Options, SplitKind};
use crate::policy::plan::{Plan, Strategy};
use crate::policy::{Decision, Free, Properties};
use crate::tuning::structure::LIFTED_ROW_LENGTH;

/// Whether a matrix with these properties is to be tested for a symmetric free part. The rules that
/// need symmetry serve nodes, edges and wide stencils, so for any other matrix its copy would not pay.
pub(crate) fn may_lift(keys: &Options, properties: &Properties) -> bool {
    let would_gain = properties.block_size > 1
        || keys.gradient.is_some()
        || properties.entries >= LIFTED_ROW_LENGTH * properties.rows;
    would_gain
        && !properties.symmetric
        && properties.diagonal_rows > 0
        && properties.has_diagonal_of_one_sign()
        && properties.grid.is_none()
        && matches!(keys.method, Method::Auto | Method::Multigrid)
        && keys.coarsening.kind != CoarseningKind::BlackBox
        && keys.given.is_none()
}

/// As [`choose`](super::choose), on the free part.
pub(super) fn choose(
    Free { part, properties }: &Free,
    ranks: usize,
    mut keys: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Strategy, OptionError> {
    let (subject, first) = (Subject { matrix: &part.matrix, properties, ranks }, decisions.len());
    if keys.krylov.kind == KrylovKind::Auto {
        keys.krylov.kind = KrylovKind::Gmres;
        let decision = Decision::new("GMRES", "the matrix is not symmetric");
        decisions.extend(keys.duty.is_none().then_some(decision));
    }
    keys.split.kind = SplitKind::None;
    let mut strategy = super::choose(subject, keys, decisions)?;
    if strategy.plan != Plan::Direct {
        strategy.plan = Plan::Lifted(Box::new(strategy.plan));
        let choice = "a hierarchy without the couplings to fixed unknowns";
        decisions.insert(first, Decision::new(choice, "but for those, the matrix is symmetric"));
    }
    Ok(strategy)
}
