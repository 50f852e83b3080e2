//! Matrices on grids, for the tests of everything that works on them.

use super::{CENTRE, Grid, GridMatrix, GridShape, Point, add, assemble, steps};
use crate::exec::vector::uniform;
use crate::sparse::Matrix;

pub(crate) fn random_vector(len: usize, seed: usize) -> Vec<f64> {
    (0..len as u64).map(|i| uniform(seed, i) - 0.5).collect()
}

/// Each point is pulled towards its neighbours, and towards zero beyond the grid's ends.
pub(crate) fn diffusion(grid: Grid, pull: impl Fn(Point, Point) -> f64) -> Matrix {
    let mut entries = Vec::new();
    let within = |step: &Point| (0..3).all(|axis| grid.shape[axis] > 1 || step[axis] == 0);
    for row in 0..grid.points() {
        let (point, mut diagonal) = (grid.point(row), 0.0);
        for step in steps().filter(|step| *step != CENTRE && within(step)) {
            let pull = pull(point, step);
            diagonal += pull;
            entries.extend(
                grid.number(add(point, step)).filter(|_| pull != 0.0).map(|to| (row, to, -pull)),
            );
        }
        entries.push((row, row, diagonal));
    }
    assemble(grid.points(), grid.points(), &entries)
}

/// The number of axes along which a step moves.
pub(crate) fn length(step: Point) -> usize {
    step.iter().filter(|&&component| component != 0).count()
}

/// Random pulls over steps along up to `reach` axes.
pub(crate) fn rough(grid: Grid, reach: usize, symmetric: bool) -> Matrix {
    diffusion(grid, |point, step| {
        let (from, to) = (grid.number(point).unwrap(), grid.number(add(point, step)).unwrap_or(0));
        let pair = if symmetric { [from.min(to), from.max(to)] } else { [from, to] };
        if length(step) <= reach {
            0.5 + uniform(0, (pair[0] + (pair[1] << 24)) as u64)
        } else {
            0.0
        }
    })
}

/// Grids that are odd, even, thin and periodic. Each has an axis with ends.
pub(crate) fn grids() -> Vec<Grid> {
    let grid = |shape, periodic: [u8; 3]| Grid { shape, periodic: periodic.map(|flag| flag == 1) };
    vec![
        grid([2, 1, 1], [0, 0, 0]),
        grid([1801, 1, 1], [0, 0, 0]),
        grid([75, 46, 1], [0, 0, 0]),
        grid([2, 9, 1], [0, 0, 0]),
        grid([10, 7, 1], [1, 0, 0]),
        grid([11, 8, 1], [1, 0, 0]),
        grid([6, 9, 1], [0, 1, 0]),
        grid([13, 10, 7], [0, 0, 0]),
        grid([7, 2, 5], [0, 0, 0]),
        grid([5, 6, 4], [1, 1, 0]),
        grid([4, 5, 7], [0, 1, 1]),
        grid([3, 4, 6], [1, 0, 1]),
    ]
}

/// Every grid with stencils of every width, symmetric and not.
pub(crate) fn cases() -> impl Iterator<Item = (Matrix, GridMatrix)> {
    let variants = |grid: Grid| {
        (1..=grid.axes().count())
            .flat_map(move |reach| [true, false].map(|s| (grid, rough(grid, reach, s))))
    };
    grids().into_iter().flat_map(variants).map(|(grid, matrix)| {
        let read = GridMatrix::new(&matrix, GridShape(grid.shape)).unwrap();
        (matrix, read)
    })
}

pub(crate) fn product(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.rows()];
    matrix.multiply(x, &mut y);
    y
}

/// The largest difference, as a share of the largest magnitude in `expected`.
pub(crate) fn error(actual: &[f64], expected: &[f64]) -> f64 {
    assert!(actual.len() == expected.len() && actual.iter().all(|value| value.is_finite()));
    let differences = actual.iter().zip(expected).map(|(a, b)| (a - b).abs());
    differences.fold(0.0, f64::max) / expected.iter().fold(0.0, |most, b| b.abs().max(most))
}
