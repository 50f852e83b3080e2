//! Finds the grid in a matrix's own numbering.

use super::read::step_between;
use super::{Grid, GridMatrix, GridShape};
use crate::sparse::{Matrix, spread};
use crate::tuning::structure::{FEWEST_POINTS, GRID_ATTEMPTS, GRID_SAMPLES};

/// A box of 27 points, each of whose axes may be periodic, has no more distances than this.
const MOST_DISTANCES: usize = 63;

impl GridMatrix {
    /// The matrix on the grid that its numbering follows, if it follows one.
    /// Most other matrices are turned down after a few rows.
    pub fn find(matrix: &Matrix) -> Option<Self> {
        let shapes = likely_shapes(matrix)?;
        shapes
            .into_iter()
            .take(GRID_ATTEMPTS)
            .find_map(|shape| Self::new(matrix, shape).ok())
            .filter(|found| !found.steps().is_empty())
    }
}

/// The shapes that fit a sample of the rows, the plainest first.
fn likely_shapes(matrix: &Matrix) -> Option<Vec<GridShape>> {
    let size = matrix.rows();
    if size < 2 || size != matrix.columns() {
        return None;
    }
    let (mut entries, mut distances) = (Vec::new(), Vec::new());
    for row in spread(size, GRID_SAMPLES) {
        let (columns, values) = matrix.row(row);
        for (&column, _) in columns.iter().zip(values).filter(|&(_, &value)| value != 0.0) {
            entries.push((row, column as usize));
            if let Err(place) = distances.binary_search(&row.abs_diff(column as usize)) {
                distances.insert(place, row.abs_diff(column as usize));
            }
            if distances.len() > MOST_DISTANCES {
                return None;
            }
        }
    }
    // The stride of an axis is a distance, or next to one if only diagonal neighbours are coupled.
    let mut strides: Vec<_> = (distances.iter().flat_map(|&d| [d.saturating_sub(1), d, d + 1]))
        .filter(|&stride| stride >= FEWEST_POINTS && size.is_multiple_of(stride))
        .chain([size])
        .collect();
    strides.sort_unstable();
    strides.dedup();
    let mut shapes = Vec::new();
    for &line in &strides {
        for &plane in strides.iter().filter(|&&p| p.is_multiple_of(line) && (p > line || p == size))
        {
            let shape = [line, plane / line, size / plane];
            shapes.extend(intricacy(shape, &entries).map(|intricacy| (intricacy, shape)));
        }
    }
    shapes.sort_unstable();
    Some(shapes.into_iter().map(|(_, shape)| GridShape(shape)).collect())
}

/// The number of different steps that the entries take on a grid, and of its axes.
/// `None` if an entry does not fit.
fn intricacy(shape: [usize; 3], entries: &[(usize, usize)]) -> Option<(u32, usize)> {
    let grid = Grid { shape, periodic: [false; 3] };
    let mut used = 0u32;
    for &(row, column) in entries {
        used |= 1 << super::rank(step_between(shape, grid.point(row), grid.point(column))?);
    }
    Some((used.count_ones(), grid.axes().count()))
}
