//! What a sample of the nodes shows of the cells and the material: flat cells, and jumps.

use crate::sparse::{Matrix, spread};
use crate::tuning::planning::{
    FLAT_CELL_ATTRACTION, FLAT_CELL_NODES, FLAT_CELL_REPULSION, FLAT_CELL_ROW_SUM, JUMP_CONTRAST,
    JUMP_NEIGHBOURS, JUMP_NODES, SAMPLED_NODES_FOR_STIFFNESS, STRENGTH_OF_FLAT_CELLS,
};

/// The couplings of the first unknown of a node to that of each other node.
fn couplings(
    matrix: &Matrix,
    size: usize,
    node: usize,
) -> impl Iterator<Item = (usize, f64)> + Clone {
    let (columns, values) = matrix.row(node * size);
    let all = columns.iter().map(|&j| j as usize).zip(values);
    all.filter(move |(j, _)| j % size == 0 && *j != node * size).map(move |(j, &a)| (j / size, a))
}

/// The share of the sampled nodes that pass a test.
fn share(matrix: &Matrix, size: usize, test: impl Fn(usize) -> bool) -> f64 {
    let sample = spread(matrix.rows() / size, SAMPLED_NODES_FOR_STIFFNESS);
    sample.clone().filter(|&node| test(node)).count() as f64 / sample.count() as f64
}

/// The share of the nodes that lie between flat cells, if most do.
///
/// Such a node is held by its one or two neighbours along the thin axis. Those across it have the
/// diagonal's sign and up to half the size, which no norm of a block tells from a strong coupling.
pub(super) fn flat_cells(matrix: &Matrix, size: usize) -> Option<f64> {
    let is_flat = |node: usize| {
        let diagonal = matrix.get(node * size, node * size);
        let relative = couplings(matrix, size, node).map(|(_, a)| a / diagonal);
        let [strongest, repulsion, sum] =
            relative.clone().fold([0.0f64, 0.0, 1.0], |[most, same, all], a| {
                [most.max(-a), same + a.max(0.0), all + a]
            });
        let strong = relative.filter(|a| -a > STRENGTH_OF_FLAT_CELLS * strongest);
        repulsion >= FLAT_CELL_REPULSION
            && sum.abs() < FLAT_CELL_ROW_SUM
            && strong.clone().count() <= 2
            && -strong.sum::<f64>() >= FLAT_CELL_ATTRACTION
    };
    Some(share(matrix, size, is_flat)).filter(|&share| share > FLAT_CELL_NODES)
}

/// The share of the nodes that lie next to a much stiffer or softer one, if that is not negligible.
///
/// A node's stiffness is its largest coupling. Its diagonal may hold a boundary condition.
pub(super) fn jumps(matrix: &Matrix, size: usize) -> Option<f64> {
    let stiffness =
        |node| couplings(matrix, size, node).fold(0.0, |most, (_, a)| a.abs().max(most));
    let is_at_jump = |node: usize| {
        let (own, step) =
            (stiffness(node), matrix.row(node * size).0.len() / (size * JUMP_NEIGHBOURS));
        let coupled = couplings(matrix, size, node).filter(|&(_, a)| a != 0.0).step_by(step + 1);
        let differs = |other: f64| other > 0.0 && own.max(other) > JUMP_CONTRAST * own.min(other);
        coupled.map(|(j, _)| stiffness(j)).any(differs)
    };
    Some(share(matrix, size, is_at_jump)).filter(|&share| share > JUMP_NODES)
}
