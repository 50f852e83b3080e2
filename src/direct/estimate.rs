//! What a direct solve would cost, guessed without ordering the matrix.

use std::collections::HashSet;

use super::ordering::Ordering;
use crate::sparse::Matrix;

/// The entries that the search around one unknown may read.
const SEARCHED: usize = 30_000;

/// The time that an [`Analysis`](super::Analysis) takes, in bytes streamed.
pub(crate) fn analysis_work(matrix: &Matrix) -> f64 {
    Ordering::work(matrix.pattern())
}

/// About how many times the planned work a factorisation takes. An empty diagonal delays its pivot,
/// which widens the fronts above it.
pub(super) fn delay_factor(matrix: &Matrix) -> f64 {
    let sample = (0..matrix.rows()).step_by(matrix.rows() / 300 * 6 + 1);
    let rows = sample.len().max(1) as f64;
    1.0 + 5.0 * (sample.filter(|&i| matrix.get(i, i) == 0.0).count() as f64 / rows).min(0.4)
}

/// A low guess at the time to analyse and factor, in bytes streamed.
///
/// The surface of a growing ball shows the mesh's dimension, and so the size of the largest
/// separator, whose cube is the work.
pub(crate) fn optimistic_cost(matrix: &Matrix, symmetric: bool) -> f64 {
    let size = matrix.rows();
    // An irrational share of the way through lies away from the sides of a grid.
    let mut level = vec![(0.437_016_024_448_821 * size as f64) as u32];
    let (mut seen, mut read) = (HashSet::<u32>::from_iter(level.clone()), 0);
    let mut balls = Vec::new();
    while !level.is_empty() && read < SEARCHED.min(matrix.entries() / 8) {
        let neighbours = level.iter().flat_map(|&i| matrix.row(i as usize).0).take(SEARCHED);
        level = neighbours.inspect(|_| read += 1).copied().filter(|&j| seen.insert(j)).collect();
        balls.push((seen.len() as f64, level.len() as f64));
    }
    let separator = match (balls.get(balls.len() / 2), balls.last()) {
        (Some(inner), Some(outer)) if outer.1 > inner.1 => {
            let exponent = ((outer.1 / inner.1).ln() / (outer.0 / inner.0).ln()).min(2.0 / 3.0);
            0.25 * outer.1 * (size as f64 / outer.0).powf(exponent)
        }
        _ => 0.0,
    };
    let entries = matrix.entries() as f64;
    let triangle = 100.0 * (entries + 5.0 * separator.powi(2)) + separator.powi(3);
    analysis_work(matrix)
        + 1000.0 * size as f64
        + 100.0 * entries
        + triangle * if symmetric { delay_factor(matrix) } else { 2.0 }
}
