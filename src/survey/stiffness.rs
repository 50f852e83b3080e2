//! What a sample of the nodes shows of the cells and the material: flat cells, and jumps. All ranks
//! get the same answers.

use crate::sparse::{Hold, Matrix, spread};
use crate::tuning::lines::COLUMN_SLACK;
use crate::tuning::planning::{
    FLAT_CELL_NODES, FLAT_CELL_NODES_OF_HIGH_ORDER, FLAT_CELL_REPULSION, JUMP_CONTRAST,
    JUMP_NEIGHBOURS, JUMP_NODES, SAMPLED_NODES_FOR_STIFFNESS,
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

/// The share of the sampled nodes that pass a test. It is collective.
fn share(matrix: &Matrix, size: usize, test: impl Fn(usize) -> bool) -> f64 {
    let sample = spread(matrix.rows() / size, SAMPLED_NODES_FOR_STIFFNESS);
    let own = [sample.clone().filter(|&node| test(node)).count(), sample.count()];
    let [passing, all] = matrix.ranks().counted(own);
    passing as f64 / all as f64
}

/// Each other node with its attraction: the mean over the fields of the share of the diagonal that the
/// coupling within that field cancels.
fn attractions(matrix: &Matrix, size: usize, node: usize) -> impl Iterator<Item = (u32, f64)> {
    let diagonals = Vec::from_iter((node * size..(node + 1) * size).map(|i| matrix.get(i, i)));
    couplings(matrix, size, node).map(move |(j, _)| {
        let share = |f: usize| -matrix.get(node * size + f, j * size + f) / diagonals[f];
        (j as u32, (0..size).map(share).sum::<f64>() / size as f64)
    })
}

/// The share of the nodes that lie between flat cells, if that is not negligible.
///
/// Such a node is held by its one or two neighbours along the thin axis. Finite elements also give it
/// large couplings of the diagonal's sign. A scalar matrix without those suits classical coarsening.
/// `has_elements` says that high-order or discontinuous elements have been found.
pub(crate) fn flat_cells(matrix: &Matrix, size: usize, has_elements: bool) -> Option<f64> {
    let is_flat = |node: usize| {
        let repulsion = || attractions(matrix, size, node).map(|(_, a)| (-a).max(0.0)).sum::<f64>();
        Hold::new(attractions(matrix, size, node)).slack.abs() <= COLUMN_SLACK
            && repulsion() >= FLAT_CELL_REPULSION
    };
    let least = if has_elements { FLAT_CELL_NODES_OF_HIGH_ORDER } else { FLAT_CELL_NODES };
    Some(share(matrix, size, is_flat)).filter(|&share| share > least)
}

/// About the square of the flattest cells' height over their width.
pub(crate) fn least_slack(matrix: &Matrix, size: usize) -> f64 {
    let slack = |node| Hold::new(attractions(matrix, size, node)).slack.abs();
    let own =
        spread(matrix.rows() / size, SAMPLED_NODES_FOR_STIFFNESS).map(slack).fold(1.0, f64::min);
    -matrix.ranks().max([-own])[0]
}

/// The share of the nodes that lie next to a much stiffer or softer one, if that is not negligible.
///
/// A node's stiffness is its largest coupling. Its diagonal may hold a boundary condition.
pub(crate) fn jumps(matrix: &Matrix, size: usize) -> Option<f64> {
    let stiffness =
        |node| couplings(matrix, size, node).fold(0.0, |most, (_, a)| a.abs().max(most));
    let is_at_jump = |node: usize| {
        let (own, step) =
            (stiffness(node), matrix.row(node * size).0.len() / (size * JUMP_NEIGHBOURS));
        let coupled = couplings(matrix, size, node).filter(|&(_, a)| a != 0.0).step_by(step + 1);
        let differs = |other: f64| other > 0.0 && own.max(other) > JUMP_CONTRAST * own.min(other);
        coupled.filter(|(j, _)| j * size < matrix.rows()).map(|(j, _)| stiffness(j)).any(differs)
    };
    Some(share(matrix, size, is_at_jump)).filter(|&share| share > JUMP_NODES)
}
