//! Aggregates that follow the thin axis of flat cells.
//!
//! Relaxation by lines leaves an error that hardly varies along each line, so a whole line becomes an
//! aggregate: a *column*. Its prolongation is not smoothed, since a step of Jacobi would make it vary
//! along the thin axis, which is what costs energy. The next level has no flat cells.

use super::aggregates::{Aggregates, Strengths, UNDECIDED};
use super::strength;
use crate::exec::memory;
use crate::sparse::{BlockMatrix, Lines};
use crate::tuning::lines::{COLUMN_LENGTH, COLUMN_SLACK};

/// Cuts the lines between flat cells, among so many `nodes`, into columns. The other nodes stay undecided.
pub(super) fn of_lines(lines: &Lines, nodes: usize) -> Aggregates {
    let (mut of, mut count) = (memory::filled(UNDECIDED, nodes), 0);
    let is_flat = |line: &&[u32]| line.iter().any(|&node| lines.slack(node) <= COLUMN_SLACK);
    for line in lines.each(0..lines.count()).filter(|line| line.len() > 1).filter(is_flat) {
        let height = |node: u32| lines.slack(node).max(f64::EPSILON).sqrt();
        let length: f64 = line.iter().map(|&node| height(node)).sum();
        // No node is higher than a piece, so each piece gets some.
        let (pieces, mut below) = ((length / COLUMN_LENGTH).ceil(), 0.0);
        for &node in line {
            of[node as usize] = count + (below / length * pieces).min(pieces - 1.0) as u32;
            below += height(node);
        }
        count += pieces as u32;
    }
    Aggregates { of, count: count as usize, columns: 0..count }
}

/// The columns, with any other nodes aggregated by their strong couplings. Returns `None` if there is no column.
pub(super) fn aggregates(
    matrix: &BlockMatrix,
    lines: &Lines,
    threshold: f64,
) -> Option<Aggregates> {
    let mut aggregates = Some(of_lines(lines, matrix.nodes())).filter(|it| it.count > 0)?;
    if aggregates.of.contains(&UNDECIDED) {
        let couplings = strength::couplings(matrix);
        let strengths = Strengths::new(&couplings);
        aggregates.leave_out_uncoupled(&strengths);
        aggregates.complete(&strengths, threshold);
    }
    Some(aggregates)
}
