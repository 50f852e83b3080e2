//! Stokes flow on a staggered grid.

use crate::grid::{CENTRE, Grid, Rows, step};
use crate::problem::System;

/// −Δu + ∇p = 0 and −∇·u = 0 in a cavity whose lid, at the greatest y, slides along x.
///
/// `shape` counts the cells. The unknowns are each velocity component on its interior faces, one
/// component after the other, and then the pressures. The matrix is symmetric, stores no diagonal
/// in the pressure rows, and is singular: the pressure is free up to a constant. The right-hand
/// side lies in its range.
///
/// # Panics
/// Unless there are two or three extents, each at least 2.
pub fn stokes(shape: &[usize]) -> System {
    let cells = Grid::new(shape);
    assert!(cells.dimensions > 1, "Stokes flow needs two or three dimensions");
    let h = 1.0 / cells.longest() as f64;
    // A face has the indices of the cell before it.
    let mut first_pressure = 0;
    let components: Vec<(Grid, usize)> = (0..cells.dimensions)
        .map(|component| {
            let mut shape = shape.to_vec();
            shape[component] -= 1;
            let faces = Grid::new(&shape);
            first_pressure += faces.len();
            (faces, first_pressure - faces.len())
        })
        .collect();

    let (mut rows, mut rhs) = (Rows::new(), vec![0.0; first_pressure + cells.len()]);
    for (component, &(faces, first)) in components.iter().enumerate() {
        for face in faces.points() {
            let row = first + faces.index(face);
            for (axis, offset) in faces.sides() {
                let neighbour = faces.neighbour(face, offset);
                // A wall that the component runs along is half a cell away.
                let along_wall = neighbour.is_none() && axis != component;
                rows.push(row, if along_wall { 2.0 } else { 1.0 });
                match neighbour {
                    Some(neighbour) => rows.push(first + neighbour, -1.0),
                    None if component == 0 && offset == step(1, 1) => rhs[row] = 2.0,
                    None => {}
                }
            }
            let mut cell = face;
            rows.push(first_pressure + cells.index(cell), -h);
            cell[component] += 1;
            rows.push(first_pressure + cells.index(cell), h);
            rows.end_row();
        }
    }
    for cell in cells.points() {
        for (component, &(faces, first)) in components.iter().enumerate() {
            for (offset, value) in [(step(component, -1), h), (CENTRE, -h)] {
                if let Some(face) = faces.neighbour(cell, offset) {
                    rows.push(first + face, value);
                }
            }
        }
        rows.end_row();
    }
    System { matrix: rows.finish(), rhs }
}
