//! Telling a random graph from a mesh by how fast neighbourhoods grow.
//!
//! On a mesh, the neighbours of nearby rows overlap, which keeps coarse levels sparse. On a random graph
//! they do not, and every step of interpolation multiplies the length of a coarse row.

use crate::exec::memory;
use crate::sparse::{Matrix, spread};
use crate::tuning::planning::{
    BALL_ENTRIES, BALL_ROWS, BALL_STARTS, HUB_LENGTH, LEAST_EXPANDER_ROW, LEAST_NEW_NEIGHBOURS,
    MESH_DIMENSION, ROWS_PER_BALL_ROW,
};

/// Whether the neighbourhoods of most rows grow faster than on any mesh. Among ranks, the one with the most
/// rows decides.
pub(crate) fn is_expander(matrix: &Matrix) -> bool {
    matrix.ranks().vote(matrix.rows(), expands_within(matrix).into()) > 0
}

/// The paths of two steps in a symmetric pattern, on all ranks together.
pub(crate) fn paths_of_two_steps(matrix: &Matrix) -> f64 {
    let own = (0..matrix.rows()).map(|i| (matrix.row(i).0.len() as f64).powi(2)).sum::<f64>();
    matrix.ranks().summed([own])[0]
}

fn expands_within(matrix: &Matrix) -> bool {
    if (matrix.entries() as f64) < LEAST_EXPANDER_ROW * matrix.rows() as f64 {
        return false;
    }
    // The first start would be the first row, which is a corner of most meshes.
    let starts = spread(matrix.rows(), BALL_STARTS + 1).skip(1);
    let mut on_a_mesh = starts.filter(|&i| dimension(matrix, i) <= MESH_DIMENSION);
    matrix.rows() > BALL_STARTS && on_a_mesh.nth(BALL_STARTS / 2).is_none()
}

/// The dimension in which spheres grow as the last two around a row do. It is 0 in a small component,
/// and where neighbours overlap as those within an element do.
fn dimension(matrix: &Matrix, start: usize) -> f64 {
    let longest = HUB_LENGTH * (matrix.entries() / matrix.rows() + 1);
    let (mut seen, mut sphere) = (memory::filled(false, matrix.rows()), vec![start]);
    seen[start] = true;
    let (mut radius, mut ball, mut read) = (0.0f64, 1, 0);
    loop {
        let (mut next, read_before) = (Vec::new(), read);
        // A dense row would make every distance short.
        for row in sphere.iter().map(|&i| matrix.row(i).0).filter(|row| row.len() <= longest) {
            read += row.len();
            let columns = row.iter().map(|&j| j as usize).filter(|&j| j < matrix.rows());
            next.extend(columns.filter(|&j| !std::mem::replace(&mut seen[j], true)));
        }
        ball += next.len();
        if next.is_empty() {
            return 0.0;
        }
        let is_large =
            ball >= BALL_ROWS.min(matrix.rows() / ROWS_PER_BALL_ROW) || read >= BALL_ENTRIES;
        if is_large && radius > 0.0 {
            if (next.len() as f64) < LEAST_NEW_NEIGHBOURS * (read - read_before) as f64 {
                return 0.0;
            }
            // Each sphere is a shell, whose middle lies half a step inside its radius.
            let growth = next.len() as f64 / sphere.len() as f64;
            return 1.0 + growth.ln() / ((radius + 0.5) / (radius - 0.5)).ln();
        }
        (sphere, radius) = (next, radius + 1.0);
    }
}
