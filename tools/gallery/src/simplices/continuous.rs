//! Continuous Lagrange elements. The nodes at x = 0 are fixed, and left out.

use std::collections::HashMap;

use super::basis::{Basis, laplacian};
use super::mesh::Mesh;
use super::{Discretised, Vector};

/// `entry` takes the middle of a cell, the integrals of a pair's derivatives, and two of the `fields`.
fn assemble(
    shape: &[usize],
    [degree, fields]: [usize; 2],
    entry: impl Fn(Vector, &[Vector; 3], [usize; 2]) -> f64,
) -> Discretised {
    let (mesh, basis) = (Mesh::new(shape), Basis::new(shape.len(), degree));
    let (mut numbers, mut points, mut entries) = (HashMap::new(), Vec::new(), Vec::new());
    for cell in &mesh.cells {
        let number = |(local, vertices): (usize, Vec<usize>)| {
            let point = Some(mesh.middle(&vertices)).filter(|point| point[0] > 0.0)?;
            let node = *numbers.entry(vertices).or_insert(points.len());
            points.extend((node == points.len()).then_some(point));
            Some((0..fields).map(move |field| (local, field, (node * fields + field) as u32)))
        };
        let unknowns: Vec<_> =
            basis.nodes_of(cell).enumerate().filter_map(number).flatten().collect();
        let (pairs, middle) = (basis.stiffness(&mesh.geometry(cell)), mesh.middle(cell));
        for &(a, i, row) in &unknowns {
            let to = |&(b, j, column): &(usize, usize, u32)| {
                (row, column, entry(middle, &pairs[a][b], [i, j]))
            };
            entries.extend(unknowns.iter().map(to));
        }
    }
    Discretised::new(entries, &points, [shape.len(), fields])
}

/// −Δu.
pub(crate) fn diffusion(shape: &[usize], degree: usize) -> Discretised {
    assemble(shape, [degree, 1], |_, pair, _| laplacian(pair))
}

/// Linear elasticity with Young's modulus 1; in two dimensions, plane strain. A ball in the middle of
/// each block of 6 cells a side is stiffer by the `contrast`.
pub(crate) fn solid(
    shape: &[usize],
    degree: usize,
    poisson_ratio: f64,
    contrast: f64,
) -> Discretised {
    let shear = 0.5 / (1.0 + poisson_ratio);
    let lame = 2.0 * shear * poisson_ratio / (1.0 - 2.0 * poisson_ratio);
    let cells = shape.iter().fold(1, |a, &b| a.max(b)) as f64;
    assemble(shape, [degree, shape.len()], |middle, pair, [i, j]| {
        let square: f64 =
            middle[..shape.len()].iter().map(|x| (x * cells % 6.0 - 3.0).powi(2)).sum();
        let own = if i == j { laplacian(pair) } else { 0.0 };
        (if square < 4.0 { contrast } else { 1.0 })
            * (lame * pair[i][j] + shear * (pair[j][i] + own))
    })
}
