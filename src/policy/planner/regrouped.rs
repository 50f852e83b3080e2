//! Planning for a matrix whose nodes the numbering hides.

use std::sync::Arc;

use super::{Subject, choose_real};
use crate::options::{CoarseningKind, Method, OptionError, Options, Scaling};
use crate::policy::plan::{Plan, Strategy};
use crate::policy::{Decision, HiddenNodes};
use crate::sparse::NodeMap;

/// Whether these keys leave room for hidden nodes.
pub(crate) fn may_regroup(keys: &Options) -> bool {
    let has_own_numbering = keys.block_size == Some(1)
        || keys.grid.is_some()
        || keys.gradient.is_some()
        || keys.prolongation.is_some()
        || keys.given.is_some();
    !has_own_numbering
        && (matches!(keys.method, Method::Auto | Method::Multigrid)
            || keys.duty.is_some()
            || keys.split.is_named())
        && matches!(keys.scaling, Scaling::Auto | Scaling::None)
        && keys.coarsening.kind != CoarseningKind::BlackBox
}

/// The keys for the regrouped matrix, from those for the user's.
pub(crate) fn regrouped_keys(map: &NodeMap, keys: Options) -> Options {
    Options {
        block_size: Some(map.size),
        fields: None,
        mass: None,
        nullspace: keys.nullspace.as_ref().map(|vectors| map.scatter_all(vectors)),
        coordinates: keys.coordinates.as_ref().and_then(|table| map.coordinates(table)),
        ..keys
    }
}

/// As [`choose`](super::choose), on the regrouped matrix.
pub(super) fn choose(
    HiddenNodes { map, matrix, properties }: &HiddenNodes,
    ranks: usize,
    keys: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Strategy, OptionError> {
    let (subject, first) = (Subject { matrix, properties, ranks }, decisions.len());
    let mut strategy = choose_real(subject, None, regrouped_keys(map, keys), decisions)?;
    if strategy.plan != Plan::Direct {
        strategy.plan = Plan::Regrouped(Arc::clone(map), Box::new(strategy.plan));
        let choice = format!("nodes of {} unknowns, renumbered to stand together", map.size);
        let reason = match properties.looks_definite() {
            true => "their rows have one pattern, and are those of an elastic body",
            false => "their rows couple to each other, and to the same nodes",
        };
        decisions.insert(first, Decision::new(choice, reason));
    }
    Ok(strategy)
}
