//! Heterogeneous rock on a grid of equal cells, in SI units. The last axis points down.

use std::f64::consts::TAU;

use crate::grid::{Grid, Point, step};
use crate::random_vector;

/// The sides of a cell, in m.
pub(super) const CELL: [f64; 3] = [10.0, 10.0, 2.0];
const VOLUME: f64 = CELL[0] * CELL[1] * CELL[2];
/// The geometric mean of the horizontal permeability, in m².
const PERMEABILITY: f64 = 1e-13;
/// The permeability along each axis, as a share of the horizontal one.
const ANISOTROPY: [f64; 3] = [1.0, 1.0, 0.1];
/// The radius of a well, in m.
const WELL_RADIUS: f64 = 0.1;
/// So many means over a cell and its neighbours correlate a layer over about three cells.
const SMOOTHING_PASSES: usize = 6;

/// The face between two cells.
pub(super) struct Face {
    pub cells: [usize; 2],
    /// The harmonic mean of the permeabilities, times the area, over the distance, in m³.
    pub transmissibility: f64,
}

pub(super) struct Rock {
    pub grid: Grid,
    /// The volume of each cell's pores at the reference pressure, in m³.
    pub pore_volumes: Vec<f64>,
    permeabilities: Vec<f64>,
}

impl Rock {
    /// Makes rock in which the logarithm of the permeability has the standard deviation `spread`.
    /// The more permeable cells are also the more porous.
    pub fn new(shape: &[usize], spread: f64) -> Self {
        let grid = Grid::new(shape);
        let field = layered_noise(&grid);
        Self {
            grid,
            pore_volumes: field
                .iter()
                .map(|x| VOLUME * (0.2 + 0.02 * spread.min(2.0) * x))
                .collect(),
            permeabilities: field.iter().map(|x| PERMEABILITY * (spread * x).exp()).collect(),
        }
    }

    /// The depth of a cell's centre below those of the top layer, in m.
    pub fn depth(&self, cell: usize) -> f64 {
        self.grid.point(cell)[2] as f64 * CELL[2]
    }

    /// The inner faces. Nothing flows through the others.
    pub fn faces(&self) -> impl Iterator<Item = Face> {
        let face = |point: Point, axis: usize| {
            let cells = [self.grid.index(point), self.grid.neighbour(point, step(axis, 1))?];
            let [a, b] = cells.map(|cell| ANISOTROPY[axis] * self.permeabilities[cell]);
            let transmissibility = 2.0 * a * b / (a + b) * VOLUME / CELL[axis].powi(2);
            Some(Face { cells, transmissibility })
        };
        self.grid.points().flat_map(move |point| (0..3).filter_map(move |axis| face(point, axis)))
    }

    /// Peaceman's index of a vertical well through a cell, in m³.
    pub fn well_index(&self, cell: usize) -> f64 {
        let equivalent_radius = 0.14 * CELL[0].hypot(CELL[1]);
        TAU * self.permeabilities[cell] * CELL[2] / (equivalent_radius / WELL_RADIUS).ln()
    }
}

/// A nearly normal field of mean 0 and variance 1, cut off at ±3. Its layers are independent.
fn layered_noise(grid: &Grid) -> Vec<f64> {
    let mut field = random_vector(grid.len(), 11);
    for _ in 0..SMOOTHING_PASSES {
        let smoothed = |point: Point| {
            let own = grid.index(point);
            let beside = grid.sides().filter(|&(axis, _)| axis < 2);
            let cells = beside.map(|(_, offset)| grid.neighbour(point, offset).unwrap_or(own));
            (field[own] + cells.map(|cell| field[cell]).sum::<f64>()) / 5.0
        };
        field = grid.points().map(smoothed).collect();
    }
    let count = field.len() as f64;
    let mean = field.iter().sum::<f64>() / count;
    let deviation = (field.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt();
    field.iter().map(|x| ((x - mean) / deviation).clamp(-3.0, 3.0)).collect()
}
