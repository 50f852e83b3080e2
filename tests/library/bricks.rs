//! Elasticity by trilinear elements on a box of bricks, whose layers may have any height.

use vcycle::{DenseMatrix, Matrix, Options};

use crate::common::{options, square};

pub struct Bricks {
    pub matrix: Matrix,
    pub coordinates: DenseMatrix,
}

/// The integral over a cell of ∂ₐφᵢ ∂ᵦφⱼ, where the bits of i and j give their corners.
fn integral(sides: [f64; 3], [i, j]: [usize; 2], [a, b]: [usize; 2]) -> f64 {
    let along = |axis: usize| {
        let [s, t] = [i, j].map(|corner| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 });
        match (axis == a, axis == b) {
            (true, true) => s * t / sides[axis],
            (true, false) => s / 2.0,
            (false, true) => t / 2.0,
            (false, false) => sides[axis] * (3.0 + s * t) / 12.0,
        }
    };
    (0..3).map(along).product()
}

impl Bricks {
    /// Cells of unit width, held at x = 0. Lamé's λ is 1.5 μ, so Poisson's ratio is 0.3.
    pub fn new([nx, ny]: [usize; 2], heights: &[f64]) -> Self {
        let node = |x: usize, y: usize, z: usize| (x > 0).then(|| x - 1 + nx * (y + (ny + 1) * z));
        let mut entries = Vec::new();
        for (z, &height) in heights.iter().enumerate() {
            let term = |corners, axes| integral([1.0, 1.0, height], corners, axes);
            for (i, j, a, b) in (0..576).map(|k| (k % 8, k / 8 % 8, k / 64 % 3, k / 192)) {
                let laplacian: f64 = (0..3).map(|c| term([i, j], [c, c])).sum();
                let value = 1.5 * term([i, j], [a, b])
                    + term([i, j], [b, a])
                    + f64::from(a == b) * laplacian;
                for (x, y) in (0..nx * ny).map(|cell| (cell % nx, cell / nx)) {
                    let [row, column] = [i, j].map(|c| node(x + c % 2, y + c / 2 % 2, z + c / 4));
                    entries.extend(row.zip(column).map(|(i, j)| (3 * i + a, 3 * j + b, value)));
                }
            }
        }
        let count = nx * (ny + 1) * (heights.len() + 1);
        let place = |k: usize| match (k / count, k % count) {
            (0, node) => (node % nx + 1) as f64,
            (1, node) => (node / nx % (ny + 1)) as f64,
            (_, node) => heights[..node / nx / (ny + 1)].iter().sum(),
        };
        let coordinates = DenseMatrix::from_columns(count, 3, (0..3 * count).map(place).collect());
        Self { matrix: square(3 * count, entries), coordinates: coordinates.unwrap() }
    }

    /// Options for multigrid, with the coordinates.
    pub fn told(&self, settings: &str) -> Options {
        let mut options = options(&format!("method=multigrid {settings}"));
        options.coordinates = Some(self.coordinates.clone());
        options
    }
}

/// The matrix on the `kept` unknowns, numbered in that order.
pub fn renumbered(a: &Matrix, kept: &[usize]) -> Matrix {
    let mut places = vec![None; a.rows()];
    kept.iter().enumerate().for_each(|(place, &i)| places[i] = Some(place));
    square(kept.len(), a.triplets().filter_map(|(i, j, a)| Some((places[i]?, places[j]?, a))))
}
