//! Which unknown of a cell is its pressure.
//!
//! A pressure drives fluxes in both directions across each face, and they make up its diagonal. A
//! saturation or a concentration acts downstream alone, or mostly on its own cell.

use crate::exec::memory;
use crate::options::OptionError;
use crate::policy::planner::sample::sample;
use crate::sparse::{Matrix, NodeMap};
use crate::tuning::planning::{ELLIPTIC_SHARE, OTHER_ELLIPTIC_CELLS, TWO_SIDED};

/// What a sample of the cells shows of one place in them, as shares of those cells.
#[derive(Clone, Copy, Default)]
struct Place {
    /// Where it diffuses in some equation: its two-sided couplings make up the diagonal.
    diffuses: f64,
    /// Where they do so in several equations, as the fluxes of several phases do.
    drives: f64,
}

/// The share of the entry in an `equation` and a `place` of a cell that its two-sided couplings to other
/// cells make up.
fn two_sided_share(
    matrix: &Matrix,
    nodes: &NodeMap,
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
    columns.iter().zip(values).filter_map(term).sum::<f64>() / matrix.get(row, own).abs()
}

/// It is collective.
fn survey(matrix: &Matrix, nodes: &NodeMap) -> Vec<Place> {
    let cells = sample(nodes.nodes()).filter_map(|node| nodes.whole_node(node));
    let cells =
        Vec::from_iter(cells.filter(|cell| cell.iter().any(|&i| matrix.is_coupled(i as usize))));
    let of_place = |place: usize| {
        let mut sums = [0.0, 0.0, cells.len() as f64];
        for cell in &cells {
            let is_elliptic =
                |&e: &usize| two_sided_share(matrix, nodes, cell, [e, place]) > ELLIPTIC_SHARE;
            let equations = (0..nodes.size).filter(is_elliptic).count();
            sums =
                [sums[0] + f64::from(equations > 0), sums[1] + f64::from(equations > 1), sums[2]];
        }
        let [diffuses, drives, count] = matrix.ranks().summed(sums);
        Place { diffuses: diffuses / count.max(1.0), drives: drives / count.max(1.0) }
    };
    (0..nodes.size).map(of_place).collect()
}

fn likeliest(places: &[Place]) -> usize {
    let merit = |&place: &usize| places[place].diffuses + places[place].drives;
    (0..places.len()).rev().max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(0)
}

/// The place that looks most like a pressure. It is collective.
pub(super) fn likeliest_place(matrix: &Matrix, nodes: &NodeMap) -> usize {
    likeliest(&survey(matrix, nodes))
}

/// The place of the pressure, if it is elliptic in most cells and no other unknown is.
pub(super) fn only_elliptic_place(matrix: &Matrix, nodes: &NodeMap) -> Option<usize> {
    let places = survey(matrix, nodes);
    let best = likeliest(&places);
    let is_transported =
        |(place, it): (usize, &Place)| place == best || it.diffuses < OTHER_ELLIPTIC_CELLS;
    (places[best].diffuses > 0.5 && places.iter().enumerate().all(is_transported)).then_some(best)
}

pub(super) fn no_cells() -> OptionError {
    let cause = "`cpr` needs cells of several unknowns, and none were found: give `block_size`, or \
                 `fields` with a label for each unknown of a cell";
    OptionError::new("split.kind", cause)
}

/// The unknowns of CPR's two stages. The first has the marked `pressures` and any border, and the second
/// has all. It is collective.
pub(super) fn stages(
    matrix: &Matrix,
    nodes: &NodeMap,
    mut pressures: Vec<bool>,
) -> Result<Vec<Vec<bool>>, OptionError> {
    let (mut place, mut is_regular) = (None, true);
    for cell in (0..nodes.nodes()).filter_map(|node| nodes.whole_node(node)) {
        let mut marked = (0..cell.len()).filter(|&at| pressures[cell[at] as usize]);
        let own = marked.next().filter(|_| marked.next().is_none());
        is_regular &= own.is_some() && *place.get_or_insert(own) == own;
    }
    if matrix.ranks().any(!is_regular) {
        let cause =
            format!("the pressure must have one and the same place in each cell of {}", nodes.size);
        return Err(OptionError::new("split.fields", cause));
    }
    for (mark, &at) in pressures.iter_mut().zip(nodes.places()) {
        *mark |= nodes.whole_node(at as usize / nodes.size).is_none();
    }
    Ok(vec![pressures, memory::filled(true, matrix.rows())])
}
