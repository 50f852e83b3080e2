//! The first-order equations of a sheet of ice, by trilinear elements on flat cells.

use vcycle::Matrix;

use crate::elasticity::hat_integral;
use crate::grid::{Grid, Rows};

/// Two horizontal velocities at each node, and a viscosity of 1. The cells, which `shape` counts, are
/// `flatness` times as wide as they are high. The ice slides on its bed at z = 0, against a friction of 1.
pub(crate) fn ice_sheet(shape: &[usize], flatness: f64) -> Matrix {
    let nodes = Grid::new(&shape.iter().map(|cells| cells + 1).collect::<Vec<_>>());
    let (widths, mut rows) = ([1.0, 1.0, 1.0 / flatness], Rows::new());
    for (node, i) in nodes.points().flat_map(|node| [(node, 0), (node, 1)]) {
        for offset in nodes.stencil() {
            let Some(neighbour) = nodes.neighbour(node, offset) else { continue };
            let along = |axis: usize, derivatives| {
                hat_integral(node[axis], offset[axis], shape[axis], widths[axis], derivatives)
            };
            let pair =
                |i, j| (0..3).map(|axis| along(axis, (axis == i, axis == j))).product::<f64>();
            let on_bed = f64::from(node[2] == 0 && offset[2] == 0);
            let friction = on_bed * along(0, (false, false)) * along(1, (false, false));
            let own = friction + (0..3).map(|k| pair(k, k)).sum::<f64>();
            for j in 0..2 {
                rows.push(
                    2 * neighbour + j,
                    2.0 * pair(i, j) + pair(j, i) + f64::from(i == j) * own,
                );
            }
        }
        rows.end_row();
    }
    rows.finish()
}
