//! Looking for the nodes that a numbering hides.

use std::sync::Arc;

use super::Properties;
use crate::options::{Duty, Options};
use crate::policy::planner::may_regroup;
use crate::policy::{Attached, HiddenNodes};
use crate::sparse::elasticity::is_elastic;
use crate::sparse::{Matrix, NodeMap, mixes_nodes};
use crate::tuning::structure::ROWS_PER_EMPTY_DIAGONAL;

/// The nodes of an elastic body or of coupled fields, if they are not the blocks of its matrix. It is
/// collective.
pub(super) fn hidden(
    matrix: &Matrix,
    properties: &Properties,
    options: &Options,
) -> Attached<HiddenNodes> {
    let size = options.block_size.unwrap_or(properties.block_size);
    let map = may_regroup(options).then(|| find(matrix, properties, options, size)).flatten();
    let is_in_order = |map: &NodeMap| matrix.ranks().every(map.is_in_order());
    let is_new = |map: &NodeMap| !is_in_order(map) || map.size != size;
    let map = map.filter(|map| is_new(map) && options.block_size.is_none_or(|it| it == map.size));
    Attached(map.and_then(|map| {
        let matrix = if is_in_order(&map) { matrix.clone() } else { map.regrouped(matrix) };
        (!properties.looks_definite()
            || is_vector(options)
            || is_elastic(&matrix, map.size, |_| true))
        .then(|| {
            let properties = Properties::with_grid(&matrix, None);
            Arc::new(HiddenNodes { map: Arc::new(map), matrix, properties })
        })
    }))
}

/// Whether the matrix is the first block of a saddle point, whose unknowns are those of a vector.
fn is_vector(options: &Options) -> bool {
    matches!(options.duty, Some(Duty::Primary | Duty::Mass))
}

/// `size` is that of the blocks that the options name or the pattern shows.
fn find(
    matrix: &Matrix,
    properties: &Properties,
    options: &Options,
    size: usize,
) -> Option<NodeMap> {
    let labels = options
        .fields
        .as_deref()
        .filter(|labels| matrix.ranks().every(labels.len() == matrix.rows()));
    let by_labels = || NodeMap::by_labels(matrix, labels?);
    if properties.looks_definite() || is_vector(options) {
        let is_sought = size == 1 || mixes_nodes(matrix, size);
        return is_sought.then(|| by_labels().or_else(|| NodeMap::find(matrix))).flatten();
    }
    // A saddle point is split first.
    let is_saddle = ROWS_PER_EMPTY_DIAGONAL * properties.zero_diagonals > properties.rows;
    let repeats = |labels: &[i32]| {
        size > 1
            && matrix
                .ranks()
                .every(labels.iter().zip(labels.iter().skip(size)).all(|(a, b)| a == b))
    };
    if properties.symmetric || is_saddle || properties.grid.is_some() || labels.is_some_and(repeats)
    {
        return None;
    }
    by_labels()
        .or_else(|| (size == 1).then(|| NodeMap::stacked(matrix)).flatten())
        .or_else(|| NodeMap::bordered(matrix, Some(size).filter(|&size| size > 1)))
}
