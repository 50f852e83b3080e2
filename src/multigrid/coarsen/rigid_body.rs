//! The near-null vectors of elasticity.

use crate::comm::Ranks;
use crate::sparse::DenseMatrix;

/// Why some data is not the coordinates of a mesh.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CoordinatesError {
    /// There are not one, two or three columns.
    #[error("coordinates need a column for each of 1 to 3 axes, and these have {columns}")]
    #[non_exhaustive]
    Dimensions {
        /// The number of columns.
        columns: usize,
    },
    /// A coordinate is infinite or not a number.
    #[error("a coordinate in row {} is not finite (rows count from 1)", node + 1)]
    #[non_exhaustive]
    NotFinite {
        /// The node, counted from 0.
        node: usize,
    },
}

/// The translations and rotations of a body, for [`Options::nullspace`](crate::Options::nullspace).
///
/// `coordinates` has a row for each node and a column for each axis. The result has 1, 3 or 6
/// columns, translations first, and numbers the displacements of one node together. Rotations are
/// about the middle of the body and scaled to its size, so neither origin nor unit matters.
///
/// ```
/// use vcycle::{DenseMatrix, Options, rigid_body_modes};
///
/// let (x, y) = ([0.0, 2.0, 0.0], [0.0, 0.0, 2.0]);
/// let modes = rigid_body_modes(&DenseMatrix::from_columns(3, 2, [x, y].concat())?)?;
/// assert_eq!(modes.column(0), [1.0, 0.0, 1.0, 0.0, 1.0, 0.0]);
/// assert_eq!(modes.column(2), [1.0, -1.0, 1.0, 1.0, -1.0, -1.0]);
///
/// let mut options = Options::default();
/// (options.block_size, options.nullspace) = (Some(2), Some(modes));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn rigid_body_modes(coordinates: &DenseMatrix) -> Result<DenseMatrix, CoordinatesError> {
    rigid_body_modes_across(&Ranks::default(), coordinates)
}

/// As [`rigid_body_modes`], for a body of which each rank has some nodes. It is collective, so that
/// all rotate about one point.
pub fn rigid_body_modes_across(
    ranks: &Ranks,
    coordinates: &DenseMatrix,
) -> Result<DenseMatrix, CoordinatesError> {
    let (nodes, dimensions) = (coordinates.rows(), coordinates.columns());
    let most = ranks.max([dimensions as f64])[0] as usize;
    let misfit = dimensions != most || !(1..=3).contains(&dimensions);
    if let Some((_, columns)) = ranks.first(misfit.then(|| vec![dimensions])) {
        return Err(CoordinatesError::Dimensions { columns: columns[0] });
    }
    let planes: &[(usize, usize)] = match dimensions {
        1 => &[],
        2 => &[(0, 1)],
        _ => &[(1, 2), (2, 0), (0, 1)],
    };
    let own = coordinates.values().iter().position(|x| !x.is_finite()).map(|at| at % nodes);
    if let Some(node) = ranks.first_row(nodes, own) {
        return Err(CoordinatesError::NotFinite { node });
    }
    let (mut middle, mut radius) = ([0.0; 3], f64::MIN_POSITIVE);
    for (axis, middle) in middle[..dimensions].iter_mut().enumerate() {
        let halves = || coordinates.column(axis).iter().map(|x| x / 2.0);
        let own = [-halves().fold(f64::MAX, f64::min), halves().fold(f64::MIN, f64::max)];
        let [below, above] = ranks.max(own);
        *middle = above - below;
        radius = radius.max(above + below);
    }
    let arm = |node: usize, axis: usize| (coordinates.column(axis)[node] - middle[axis]) / radius;

    let mut modes = DenseMatrix::zeros(nodes * dimensions, dimensions + planes.len());
    for axis in 0..dimensions {
        modes.column_mut(axis).chunks_mut(dimensions).for_each(|node| node[axis] = 1.0);
    }
    for (rotation, &(from, to)) in planes.iter().enumerate() {
        let mode = modes.column_mut(dimensions + rotation);
        for (node, displacement) in mode.chunks_mut(dimensions).enumerate() {
            (displacement[from], displacement[to]) = (-arm(node, to), arm(node, from));
        }
    }
    Ok(modes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tetrahedron(place: impl Fn(f64) -> f64) -> DenseMatrix {
        let values = [0.0, 4.0, 1.0, 0.0, 0.0, 1.0, 3.0, 1.0, 0.0, 0.0, 1.0, 2.0];
        DenseMatrix::from_columns(4, 3, values.map(place).to_vec()).unwrap()
    }

    #[test]
    fn no_mode_stretches_an_edge() {
        let nodes = tetrahedron(|x| x);
        let modes = rigid_body_modes(&nodes).unwrap();
        assert_eq!((modes.rows(), modes.columns()), (12, 6));
        for mode in (0..6).map(|k| modes.column(k)) {
            assert!(mode.iter().any(|&u| u != 0.0));
            for (a, b) in (0..4).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let edge = |axis: usize| nodes.column(axis)[a] - nodes.column(axis)[b];
                let stretch = |axis: usize| edge(axis) * (mode[3 * a + axis] - mode[3 * b + axis]);
                assert_eq!((0..3).map(stretch).sum::<f64>(), 0.0);
            }
        }
    }

    #[test]
    fn origin_and_unit_do_not_matter() {
        let moved = rigid_body_modes(&tetrahedron(|x| 1024.0 * x + 1e9));
        assert_eq!(moved, rigid_body_modes(&tetrahedron(|x| x)));
    }

    #[test]
    fn bad_coordinates_are_named() {
        let not_finite = rigid_body_modes(&tetrahedron(|x| if x == 3.0 { f64::NAN } else { x }));
        assert_eq!(not_finite, Err(CoordinatesError::NotFinite { node: 2 }));
        let transposed = rigid_body_modes(&DenseMatrix::zeros(3, 10));
        assert_eq!(transposed, Err(CoordinatesError::Dimensions { columns: 10 }));
    }
}
