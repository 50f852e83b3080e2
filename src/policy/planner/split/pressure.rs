//! Which unknown of a cell is its pressure.

use crate::exec::memory;
use crate::options::OptionError;
use crate::sparse::{Matrix, NodeMap};
use crate::survey::cells::{Place, marks_one_place, places};
use crate::tuning::planning::OTHER_ELLIPTIC_CELLS;

fn likeliest(places: &[Place]) -> usize {
    let merit = |&place: &usize| places[place].diffuses + places[place].drives;
    (0..places.len()).rev().max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(0)
}

/// The place that looks most like a pressure. It is collective.
pub(super) fn likeliest_place(matrix: &Matrix, nodes: &NodeMap) -> usize {
    likeliest(&places(matrix, nodes))
}

/// The place of the pressure, if it is elliptic in most cells and no other unknown is. It must also
/// drive every flux, which a potential beside a convected scalar does not.
pub(super) fn only_elliptic_place(matrix: &Matrix, nodes: &NodeMap) -> Option<usize> {
    let places = places(matrix, nodes);
    let best = likeliest(&places);
    let is_transported =
        |(place, it): (usize, &Place)| place == best || it.diffuses < OTHER_ELLIPTIC_CELLS;
    (places[best].diffuses > 0.5
        && places[best].is_left_out < 0.5
        && places.iter().enumerate().all(is_transported))
    .then_some(best)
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
    if !marks_one_place(matrix, nodes, &pressures) {
        let cause =
            format!("the pressure must have one and the same place in each cell of {}", nodes.size);
        return Err(OptionError::new("split.fields", cause));
    }
    for (mark, &at) in pressures.iter_mut().zip(nodes.places()) {
        *mark |= nodes.whole_node(at as usize / nodes.size).is_none();
    }
    Ok(vec![pressures, memory::filled(true, matrix.rows())])
}
