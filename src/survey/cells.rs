//! How each unknown of a cell couples to the other cells.
//!
//! A pressure drives fluxes in both directions across each face, and they make up its diagonal. A
//! saturation or a concentration acts downstream alone, or mostly on its own cell.

use super::sample;
use crate::sparse::{Matrix, NodeMap};
use crate::tuning::planning::{ELLIPTIC_SHARE, MIRRORED_BLOCK, TWO_SIDED};

/// What a sample of the cells shows of one place in them, as shares of those cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    /// Where it diffuses in some equation: its two-sided couplings make up the diagonal.
    pub diffuses: f64,
    /// Where they do so in several equations, as the fluxes of several phases do.
    pub drives: f64,
    /// Where some equation has terms in other cells, and none in this place of them.
    pub is_left_out: f64,
}

/// The share of the entry in an `equation` and a `place` of a cell that its two-sided couplings to other
/// cells make up. What couples it to that place on other ranks, which `of_ghosts` tells, is left out of both.
fn two_sided_share(
    matrix: &Matrix,
    (nodes, of_ghosts): (&NodeMap, &[u32]),
    cell: &[u32],
    [equation, place]: [usize; 2],
) -> f64 {
    let (row, own) = (cell[equation] as usize, cell[place] as usize);
    let (columns, values) = matrix.row(row);
    let term = |(&j, &a): (&u32, &f64)| {
        let at = *nodes.places().get(j as usize)? as usize;
        let other = nodes
            .whole_node(at / nodes.size)
            .filter(|_| at % nodes.size == place && j as usize != own)?;
        // Beside the other row's largest entry in this field, so that no scaling of the rows matters.
        let mirror = other[equation] as usize;
        let scale = matrix.get(mirror, j as usize).abs() / matrix.get(row, own).abs();
        let is_two_sided = matrix.get(mirror, own).abs() > TWO_SIDED * a.abs() * scale.min(1.0);
        is_two_sided.then_some(a.abs())
    };
    let is_beyond = |j: u32| {
        (j as usize)
            .checked_sub(matrix.rows())
            .is_some_and(|ghost| of_ghosts[ghost] as usize == place)
    };
    let beyond: f64 =
        columns.iter().zip(values).filter(|term| is_beyond(*term.0)).map(|term| term.1.abs()).sum();
    columns.iter().zip(values).filter_map(term).sum::<f64>()
        / (matrix.get(row, own).abs() - beyond).abs()
}

/// Whether an equation of a cell has terms in other cells, but none in a `place` of them.
fn leaves_out(matrix: &Matrix, nodes: &NodeMap, row: usize, place: usize) -> bool {
    let ((columns, values), cell) = (matrix.row(row), nodes.places()[row] as usize / nodes.size);
    let terms = columns.iter().zip(values).filter(|term| *term.1 != 0.0);
    let places = terms.filter_map(|(&j, _)| Some(*nodes.places().get(j as usize)? as usize));
    let is_other =
        |at: &usize| at / nodes.size != cell && nodes.whole_node(at / nodes.size).is_some();
    let mut others = places.filter(is_other).peekable();
    others.peek().is_some() && others.all(|at| at % nodes.size != place)
}

/// What the sample shows of each place. It is collective.
pub(crate) fn places(matrix: &Matrix, nodes: &NodeMap) -> Vec<Place> {
    let cells = sample(nodes.nodes()).filter_map(|node| nodes.whole_node(node));
    let cells =
        Vec::from_iter(cells.filter(|cell| cell.iter().any(|&i| matrix.is_coupled(i as usize))));
    let of_ghosts = matrix
        .halo()
        .map_or(Vec::new(), |halo| halo.fetch(|i| nodes.places()[i] % nodes.size as u32));
    let of_place = |place: usize| {
        let mut sums = [0.0, 0.0, 0.0, cells.len() as f64];
        for cell in &cells {
            let is_elliptic = |&e: &usize| {
                two_sided_share(matrix, (nodes, &of_ghosts), cell, [e, place]) > ELLIPTIC_SHARE
            };
            let equations = (0..nodes.size).filter(is_elliptic).count();
            let is_left_out =
                cell.iter().any(|&row| leaves_out(matrix, nodes, row as usize, place));
            let signs = [equations > 0, equations > 1, is_left_out];
            sums.iter_mut().zip(signs).for_each(|(sum, sign)| *sum += f64::from(sign));
        }
        let [sums @ .., count] = matrix.ranks().summed(sums);
        let [diffuses, drives, is_left_out] = sums.map(|sum| sum / count.max(1.0));
        Place { diffuses, drives, is_left_out }
    };
    (0..nodes.size).map(of_place).collect()
}

/// Whether the marked unknowns are one in each cell, and always in the same place. It is collective.
pub(crate) fn marks_one_place(matrix: &Matrix, nodes: &NodeMap, marks: &[bool]) -> bool {
    let (mut place, mut is_regular) = (None, true);
    for cell in (0..nodes.nodes()).filter_map(|node| nodes.whole_node(node)) {
        let mut marked = (0..cell.len()).filter(|&at| marks[cell[at] as usize]);
        let own = marked.next().filter(|_| marked.next().is_none());
        is_regular &= own.is_some() && *place.get_or_insert(own) == own;
    }
    !matrix.ranks().any(!is_regular)
}

/// Whether the fields of nodes of `size` unknowns diffuse into each other, with no convection: the block
/// between two nodes is the same in both directions, and its entries between fields outweigh those within.
/// A mixed form of a fourth-order equation is such. It is collective.
pub(crate) fn diffuse_across(matrix: &Matrix, size: usize) -> bool {
    let mut counts = [0.0; 2];
    for first in sample(matrix.rows() / size).map(|node| node * size) {
        let mut others = matrix.row(first).0.iter().map(|&j| j as usize / size * size);
        let Some(other) = others.find(|&j| j != first && j < matrix.rows()) else { continue };
        let (there, back) =
            (|e, c| matrix.get(first + e, other + c), |e, c| matrix.get(other + e, first + c));
        let mut pairs = (0..size).flat_map(|e| (0..size).map(move |c| (e, c)));
        let is_mirrored =
            |(e, c)| (there(e, c) - back(e, c)).abs() <= MIRRORED_BLOCK * there(e, c).abs();
        let is_across =
            |(e, c)| (there(e, c) * there(c, e)).abs() > (there(e, e) * there(c, c)).abs();
        counts[usize::from(pairs.clone().all(is_mirrored) && pairs.any(is_across))] += 1.0;
    }
    let [others, across] = matrix.ranks().summed(counts);
    across > others
}
