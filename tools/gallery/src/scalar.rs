//! Scalar linear equations with u = 0 on the boundary. Each is multiplied by h².

use std::f64::consts::PI;

use vcycle::Matrix;

use crate::grid::{CENTRE, Grid, Point};
use crate::random::random_vector;

/// −Δu by central differences: 3, 5 or 7 points. `shape` counts the interior points.
pub fn poisson(shape: &[usize]) -> Matrix {
    helmholtz(shape, 0.0)
}

/// −Δu − k²u by central differences. It is indefinite once k² passes the least eigenvalue of −Δ.
pub fn helmholtz(shape: &[usize], wavenumber: f64) -> Matrix {
    let grid = Grid::new(shape);
    let kh = wavenumber / (grid.longest() + 1) as f64;
    constant_stencil(grid, &[1.0; 3], -kh * kh)
}

/// −Σ εᵢ ∂²u/∂xᵢ² by central differences.
///
/// # Panics
/// Unless there is one coefficient for each axis.
pub fn anisotropic(shape: &[usize], coefficients: &[f64]) -> Matrix {
    assert_eq!(shape.len(), coefficients.len(), "one coefficient for each axis");
    constant_stencil(Grid::new(shape), coefficients, 0.0)
}

fn constant_stencil(grid: Grid, coefficients: &[f64], shift: f64) -> Matrix {
    let diagonal = 2.0 * coefficients[..grid.dimensions].iter().sum::<f64>() + shift;
    grid.matrix(|_, row| {
        row.push((CENTRE, diagonal));
        row.extend(grid.sides().map(|(axis, offset)| (offset, -coefficients[axis])));
    })
}

/// −∇·(k∇u) by finite volumes, with the harmonic mean of k on each face.
///
/// `shape` counts the cells, and `coefficient` gives k at a cell's centre (x, y, z).
pub fn diffusion(shape: &[usize], coefficient: impl Fn([f64; 3]) -> f64) -> Matrix {
    let grid = Grid::new(shape);
    let centre = |index: usize| (index as f64 + 0.5) / grid.longest() as f64;
    let cells: Vec<f64> = grid.points().map(|cell| coefficient(cell.map(centre))).collect();
    finite_volumes(grid, &cells)
}

/// [`diffusion`] through blocks of 7 cells a side, so that jumps do not line up with coarse grids.
///
/// Each block draws k from seven values that rise geometrically from 1 to `contrast`.
pub fn jumps(shape: &[usize], contrast: f64) -> Matrix {
    const BLOCK: usize = 7;
    let grid = Grid::new(shape);
    let blocks = Grid::new(&grid.extents.map(|extent| extent.div_ceil(BLOCK)));
    let draws = random_vector(blocks.len(), 1);
    let exponent = |cell: [usize; 3]| (7.0 * draws[blocks.index(cell.map(|i| i / BLOCK))]).floor();
    let cells: Vec<f64> = grid.points().map(|cell| contrast.powf(exponent(cell) / 6.0)).collect();
    finite_volumes(grid, &cells)
}

fn finite_volumes(grid: Grid, coefficients: &[f64]) -> Matrix {
    grid.matrix(|cell, row| {
        let here = coefficients[grid.index(cell)];
        for (_, offset) in grid.sides() {
            // The wall is half a cell away.
            let beyond = grid.neighbour(cell, offset).map_or(0.0, |j| 1.0 / coefficients[j]);
            let conductance = 2.0 / (1.0 / here + beyond);
            row.extend([(CENTRE, conductance), (offset, -conductance)]);
        }
    })
}

/// Diffusion that is 1 along the direction at `angle` radians to the x axis and `epsilon` across
/// it, by bilinear elements: 9 points, some of them positive.
pub fn rotated_anisotropy(shape: [usize; 2], epsilon: f64, angle: f64) -> Matrix {
    let grid = Grid::new(&shape);
    let (sin, cos) = angle.sin_cos();
    let (xx, yy) = (cos * cos + epsilon * sin * sin, sin * sin + epsilon * cos * cos);
    let xy = (1.0 - epsilon) * sin * cos;
    let stiffness = |offset: isize| if offset == 0 { 2.0 } else { -1.0 };
    let mass = |offset: isize| if offset == 0 { 2.0 / 3.0 } else { 1.0 / 6.0 };
    grid.matrix(|_, row| {
        row.extend(grid.stencil().map(|offset @ [x, y, _]| {
            let along_axes = xx * stiffness(x) * mass(y) + yy * mass(x) * stiffness(y);
            (offset, along_axes - 0.5 * xy * (x * y) as f64)
        }));
    })
}

/// −εΔu + w·∇u by first-order upwinding, in a uniform wind w.
///
/// # Panics
/// Unless the wind has one component for each axis.
pub fn convection(shape: &[usize], epsilon: f64, wind: &[f64]) -> Matrix {
    assert_eq!(shape.len(), wind.len(), "one component for each axis");
    upwind(Grid::new(shape), epsilon, |_, axis| wind[axis])
}

/// The same as [`convection`], in a single vortex that fills the domain.
///
/// On the unit square, w = (−sin πx cos πy, cos πx sin πy).
pub fn recirculating(shape: [usize; 2], epsilon: f64) -> Matrix {
    let grid = Grid::new(&shape);
    upwind(grid, epsilon, |point, axis| {
        let angle = |axis: usize| PI * (point[axis] + 1) as f64 / (shape[axis] + 1) as f64;
        let side = (shape[axis] + 1) as f64 / (grid.longest() + 1) as f64;
        [-side, side][axis] * angle(axis).sin() * angle(1 - axis).cos()
    })
}

fn upwind(grid: Grid, epsilon: f64, wind: impl Fn(Point, usize) -> f64) -> Matrix {
    let h = 1.0 / (grid.longest() + 1) as f64;
    grid.matrix(|point, row| {
        for (axis, offset) in grid.sides() {
            let inflow = (-wind(point, axis) * offset[axis] as f64).max(0.0);
            row.extend([(CENTRE, epsilon + h * inflow), (offset, -epsilon - h * inflow)]);
        }
    })
}
