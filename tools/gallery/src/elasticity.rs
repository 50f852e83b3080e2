//! Linear elasticity by bilinear or trilinear elements.

use vcycle::{DenseMatrix, Matrix};

use crate::grid::{Grid, Offset, Point, Rows};

/// A stiffness matrix, and where its nodes are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Elasticity {
    /// The matrix. The displacements of one node are numbered together.
    pub matrix: Matrix,
    /// A row for each node and a column for each axis, as [`vcycle::rigid_body_modes`] takes them.
    pub coordinates: DenseMatrix,
}

/// A box of Young's modulus 1, clamped at x = 0 and free elsewhere; in two dimensions, plane strain.
///
/// `shape` counts the elements. The clamped nodes are left out.
pub fn elasticity(shape: &[usize], poisson_ratio: f64) -> Elasticity {
    let cells = Grid::new(shape);
    let (dimensions, h) = (cells.dimensions, 1.0 / cells.longest() as f64);
    let mut nodes = cells;
    nodes.extents[1..dimensions].iter_mut().for_each(|extent| *extent += 1);
    let in_mesh = |[x, y, z]: Point| [x + 1, y, z];
    let shear = 0.5 / (1.0 + poisson_ratio);
    let lame = 2.0 * shear * poisson_ratio / (1.0 - 2.0 * poisson_ratio);

    // ∫ ∂ᵢφ ∂ⱼψ, for the shape functions of a node and its neighbour, is a product over the axes.
    let gradients = |node: Point, offset: Offset, i: usize, j: usize| -> f64 {
        let factor = |axis: usize| {
            let derivatives = (axis == i, axis == j);
            hat_integral(in_mesh(node)[axis], offset[axis], cells.extents[axis], h, derivatives)
        };
        (0..dimensions).map(factor).product()
    };
    let mut rows = Rows::new();
    for (node, i) in nodes.points().flat_map(|node| (0..dimensions).map(move |i| (node, i))) {
        for offset in nodes.stencil() {
            let Some(neighbour) = nodes.neighbour(node, offset) else { continue };
            let laplacian: f64 = (0..dimensions).map(|k| gradients(node, offset, k, k)).sum();
            for j in 0..dimensions {
                let value = lame * gradients(node, offset, i, j)
                    + shear * gradients(node, offset, j, i)
                    + if i == j { shear * laplacian } else { 0.0 };
                rows.push(dimensions * neighbour + j, value);
            }
        }
        rows.end_row();
    }

    let mut coordinates = DenseMatrix::zeros(nodes.len(), dimensions);
    for axis in 0..dimensions {
        for (x, node) in coordinates.column_mut(axis).iter_mut().zip(nodes.points()) {
            *x = h * in_mesh(node)[axis] as f64;
        }
    }
    Elasticity { matrix: rows.finish(), coordinates }
}

/// The integral over a line of `cells` elements of the hat function at `node` times that at
/// `node + offset`, each differentiated or not.
pub(crate) fn hat_integral(
    node: usize,
    offset: isize,
    cells: usize,
    h: f64,
    derivatives: (bool, bool),
) -> f64 {
    // On an element, a hat function rises (1) or falls (−1).
    let on_element = |first: f64, second: f64| match derivatives {
        (true, true) => first * second / h,
        (true, false) => first / 2.0,
        (false, true) => second / 2.0,
        (false, false) => h * (3.0 + first * second) / 12.0,
    };
    let left = if node > 0 { on_element(1.0, 1.0) } else { 0.0 };
    let right = if node < cells { on_element(-1.0, -1.0) } else { 0.0 };
    match offset {
        0 => left + right,
        _ => on_element(-offset as f64, offset as f64),
    }
}
