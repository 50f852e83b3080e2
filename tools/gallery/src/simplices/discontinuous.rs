//! −Δu by the symmetric interior-penalty method, with u = 0 imposed weakly at x = 0.

use std::collections::BTreeMap;

use super::basis::{Basis, laplacian, quadrature};
use super::mesh::Mesh;
use super::{Discretised, dot};

/// The unknowns of a cell are numbered together, and neighbouring cells are joined by full blocks.
pub(crate) fn interior_penalty(shape: &[usize], degree: usize) -> Discretised {
    let (mesh, basis, dimensions) =
        (Mesh::new(shape), Basis::new(shape.len(), degree), shape.len());
    let geometry: Vec<_> = mesh.cells.iter().map(|cell| mesh.geometry(cell)).collect();
    let nodes = mesh.cells.iter().flat_map(|cell| basis.nodes_of(cell));
    let points: Vec<_> = nodes.map(|vertices| mesh.middle(&vertices)).collect();
    let size = points.len() / mesh.cells.len();
    let unknowns = |cell: usize| (cell * size) as u32..((cell + 1) * size) as u32;

    // Each face has one or two sides: a cell, and the place of its vertex that is not on the face.
    let (mut faces, mut entries) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for (cell, vertices) in mesh.cells.iter().enumerate() {
        for (i, row) in unknowns(cell).zip(basis.stiffness(&geometry[cell])) {
            entries.extend(unknowns(cell).zip(&row).map(|(j, pair)| (i, j, laplacian(pair))));
        }
        for apex in 0..=dimensions {
            let face = [&vertices[..apex], &vertices[apex + 1..]].concat();
            faces.entry(face).or_default().push((cell, apex));
        }
    }
    faces.retain(|face, sides| sides.len() == 2 || mesh.middle(face)[0] == 0.0);

    let rule = quadrature(dimensions, degree);
    for sides in faces.values() {
        // The gradient of the apex's coordinate points inwards, and its length is one over the height.
        let inwards = |&(cell, apex): &(usize, usize)| geometry[cell].1[apex];
        let steepness = |side: &(usize, usize)| dot(inwards(side), inwards(side)).sqrt();
        let normal = inwards(&sides[0]).map(|x| -x / steepness(&sides[0]));
        let area = dimensions as f64 * geometry[sides[0].0].0 * steepness(&sides[0]);
        // The trace inequality shows that this keeps the matrix definite.
        let bound = ((dimensions + 1) * degree * (degree + dimensions - 1)) as f64;
        let penalty = bound * sides.iter().map(steepness).fold(0.0, f64::max) / sides.len() as f64;
        let mut block = vec![vec![0.0; sides.len() * size]; sides.len() * size];
        for (point, weight) in &rule {
            let traces = |(&(cell, apex), sign): (&(usize, usize), f64)| {
                let point = [&point[..apex], &[0.0], &point[apex..]].concat();
                let trace = move |(value, gradient)| {
                    (sign * value, dot(gradient, normal) / sides.len() as f64)
                };
                basis.at(&point, &geometry[cell].1).into_iter().map(trace)
            };
            let traces: Vec<(f64, f64)> = sides.iter().zip([1.0, -1.0]).flat_map(traces).collect();
            for (row, (jump, flux)) in block.iter_mut().zip(&traces) {
                for (entry, (other_jump, other_flux)) in row.iter_mut().zip(&traces) {
                    let consistency = jump * other_flux + flux * other_jump;
                    *entry += area * weight * (penalty * (jump * other_jump) - consistency);
                }
            }
        }
        let both = || sides.iter().flat_map(|side| unknowns(side.0));
        for (i, row) in both().zip(block) {
            entries.extend(both().zip(row).map(|(j, value)| (i, j, value)));
        }
    }
    Discretised::new(entries, &points, [dimensions, 1])
}
