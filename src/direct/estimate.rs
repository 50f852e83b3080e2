//! What a direct solve would cost, guessed without ordering the matrix.

use std::collections::HashSet;

use super::ordering::Ordering;
use crate::sparse::{Matrix, MatrixKind};
use crate::tuning::cost;
use crate::tuning::direct::{
    ENTRIES_PER_SEARCHED, SAMPLED_DIAGONALS, SEARCH_START, SEARCHED_ENTRIES,
};

/// The time that an [`Analysis`](super::Analysis) takes, in bytes streamed.
pub(crate) fn analysis_work(matrix: &Matrix) -> f64 {
    Ordering::work(matrix.pattern())
}

/// The part of the time to factor a matrix that does not depend on its fill, in bytes streamed.
pub(super) fn gathering_work(unknowns: usize, entries: usize) -> f64 {
    cost::FACTOR_PER_UNKNOWN * unknowns as f64 + cost::FACTOR_PER_MATRIX_ENTRY * entries as f64
}

/// Estimates the work of factoring as a multiple of the planned work. An empty diagonal delays its pivot,
/// which widens the fronts above it.
pub(super) fn delay_factor(matrix: &Matrix) -> f64 {
    // A stride of one more than a multiple of 6 meets every field of nodes of 2, 3 or 6 unknowns.
    let sample = (0..matrix.rows()).step_by(matrix.rows() / (6 * SAMPLED_DIAGONALS) * 6 + 1);
    let rows = sample.len().max(1) as f64;
    let empty = sample.filter(|&i| matrix.get(i, i) == 0.0).count() as f64 / rows;
    1.0 + cost::DELAY_GROWTH * empty.min(cost::MOST_DELAYED)
}

/// A low guess at the time to analyse and factor, in bytes streamed.
///
/// The surface of a growing ball shows the mesh's dimension, and so the size of the largest
/// separator, whose cube is the work.
pub(crate) fn optimistic_cost(matrix: &Matrix, kind: MatrixKind) -> f64 {
    let size = matrix.rows();
    let mut level = vec![(SEARCH_START * size as f64) as u32];
    let (mut seen, mut read) = (HashSet::<u32>::from_iter(level.clone()), 0);
    let mut balls = Vec::new();
    while !level.is_empty() && read < SEARCHED_ENTRIES.min(matrix.entries() / ENTRIES_PER_SEARCHED)
    {
        let neighbours =
            level.iter().flat_map(|&i| matrix.row(i as usize).0).take(SEARCHED_ENTRIES);
        level = neighbours.inspect(|_| read += 1).copied().filter(|&j| seen.insert(j)).collect();
        balls.push((seen.len() as f64, level.len() as f64));
    }
    let separator = match (balls.get(balls.len() / 2), balls.last()) {
        (Some(inner), Some(outer)) if outer.1 > inner.1 => {
            let exponent = ((outer.1 / inner.1).ln() / (outer.0 / inner.0).ln()).min(2.0 / 3.0);
            cost::SEPARATOR_PER_SURFACE * outer.1 * (size as f64 / outer.0).powf(exponent)
        }
        _ => 0.0,
    };
    let entries = matrix.entries() as f64 + cost::FILL_PER_SQUARED_SEPARATOR * separator.powi(2);
    let triangle =
        cost::FACTOR_PER_FACTOR_ENTRY * entries + cost::FACTOR_PER_PRODUCT * separator.powi(3);
    analysis_work(matrix)
        + gathering_work(size, matrix.entries())
        + triangle * if kind.is_self_adjoint() { delay_factor(matrix) } else { 2.0 }
}
