//! Planning for a solid whose nodes the numbering hides.

use std::sync::Arc;

use super::{Subject, choose_real};
use crate::options::{CoarseningKind, Method, OptionError, Options, Scaling};
use crate::policy::plan::{Plan, Strategy};
use crate::policy::{Decision, HiddenNodes, Properties};
use crate::sparse::NodeMap;

/// Whether a matrix with these properties is to be searched for hidden nodes.
pub(crate) fn may_regroup(keys: &Options, properties: &Properties) -> bool {
    let has_own_numbering = keys.block_size.is_some_and(|size| !(2..=3).contains(&size))
        || keys.grid.is_some()
        || keys.gradient.is_some()
        || keys.prolongation.is_some()
        || keys.given.is_some();
    !has_own_numbering
        && matches!(keys.method, Method::Auto | Method::Multigrid)
        && matches!(keys.scaling, Scaling::Auto | Scaling::None)
        && keys.coarsening.kind != CoarseningKind::BlackBox
        && properties.looks_definite()
}

/// The keys for the regrouped matrix, from those for the user's.
pub(crate) fn regrouped_keys(map: &NodeMap, keys: Options) -> Options {
    Options {
        block_size: Some(map.size),
        nullspace: keys.nullspace.as_ref().map(|vectors| map.scatter_all(vectors)),
        coordinates: keys.coordinates.as_ref().and_then(|table| map.coordinates(table)),
        ..keys
    }
}

/// As [`choose`](super::choose), on the regrouped matrix.
pub(super) fn choose(
    HiddenNodes { map, matrix, properties }: &HiddenNodes,
    keys: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Strategy, OptionError> {
    let (subject, first) = (Subject { matrix, properties, ranks: 1 }, decisions.len());
    let mut strategy = choose_real(subject, None, regrouped_keys(map, keys), decisions)?;
    if strategy.plan != Plan::Direct {
        strategy.plan = Plan::Regrouped(Arc::clone(map), Box::new(strategy.plan));
        let choice = format!("nodes of {} unknowns, renumbered to stand together", map.size);
        let reason = "their rows have one pattern, and are those of an elastic body";
        decisions.insert(first, Decision::new(choice, reason));
    }
    Ok(strategy)
}
