//! What a sample of the rows shows of curl–curl on edge elements.

use crate::exec::{memory, vector};
use crate::sparse::{Matrix, spread};
use crate::tuning::signatures::{
    EDGE_PATCH, EDGE_PATCH_SHARE, EDGE_PATCHES, MISFIT_ENERGY, NULL_PIVOT, OUTER_COUPLING,
    UNIT_SLACK,
};

/// Whether a symmetric matrix nearly annihilates many short vectors of ±1, as curl–curl does the
/// gradients of the vertices.
pub(crate) fn has_edge_elements(matrix: &Matrix) -> bool {
    // Face elements have such vectors too. Their rows have 7 or 11 entries, and so have those of edges
    // on quadrilaterals, which therefore go unrecognised.
    let is_edge = |&i: &usize| matches!(matrix.row(i).0.len(), 5 | 12..);
    let found = spread(matrix.rows(), EDGE_PATCHES)
        .filter(is_edge)
        .filter(|&i| holds_a_gradient(matrix, &patch_around(matrix, i)));
    found.count() as f64 >= EDGE_PATCH_SHARE * EDGE_PATCHES as f64
}

/// The unknowns nearest to one, in the order in which a search along the entries meets them.
fn patch_around(matrix: &Matrix, centre: usize) -> Vec<usize> {
    let (mut patch, mut next) = (vec![centre], 0);
    while next < patch.len() && patch.len() < EDGE_PATCH {
        for j in matrix.row(patch[next]).0.iter().take(EDGE_PATCH).map(|&j| j as usize) {
            if patch.len() < EDGE_PATCH && !patch.contains(&j) {
                patch.push(j);
            }
        }
        next += 1;
    }
    patch
}

/// The first vector that the matrix on a patch nearly annihilates, by L D Lᵀ. Its last element is 1.
fn first_null_vector(matrix: &Matrix, patch: &[usize]) -> Option<Vec<f64>> {
    let (mut lower, mut pivots) = (Vec::<Vec<f64>>::new(), Vec::new());
    for (k, &i) in patch.iter().enumerate() {
        // First a row of L D, and then of L.
        let mut row = Vec::with_capacity(k + 1);
        for (earlier, &j) in lower.iter().zip(patch) {
            let known: f64 = earlier.iter().zip(&row).map(|(l, u)| l * u).sum();
            row.push(matrix.get(i, j) - known);
        }
        let (diagonal, mut taken) = (matrix.get(i, i), 0.0);
        for (u, pivot) in row.iter_mut().zip(&pivots) {
            let l = *u / pivot;
            (taken, *u) = (taken + l * *u, l);
        }
        if (diagonal - taken).abs() <= NULL_PIVOT * diagonal.abs() {
            let mut null = Vec::from_iter(row.iter().map(|l| -l).chain([1.0]));
            for (j, earlier) in lower.iter().enumerate().rev() {
                let known = null[j];
                null.iter_mut().zip(earlier).for_each(|(z, l)| *z -= l * known);
            }
            return Some(null);
        }
        lower.push(row);
        pivots.push(diagonal - taken);
    }
    None
}

/// Whether a patch has a near-null vector of ±1 whose couplings to other unknowns are strong, and cancel.
/// An island of high conductivity has such a vector too, but with weak couplings.
fn holds_a_gradient(matrix: &Matrix, patch: &[usize]) -> bool {
    let Some(null) = first_null_vector(matrix, patch) else { return false };
    let is_near = |z: f64, size: f64| (z.abs() - size).abs() < UNIT_SLACK;
    let support = patch.iter().zip(&null).filter(|(_, z)| is_near(**z, 1.0)).map(|(&i, _)| i);
    let (support, [mut diagonal, mut outer]) = (Vec::from_iter(support), [0.0; 2]);
    for &i in &support {
        let (columns, values) = matrix.row(i);
        let leaves = |(j, _): &(&u32, &f64)| !support.contains(&(**j as usize));
        outer += columns.iter().zip(values).filter(leaves).map(|(_, a)| a.abs()).sum::<f64>();
        diagonal += matrix.get(i, i).abs();
    }
    null.iter().all(|&z| is_near(z, 0.0) || is_near(z, 1.0)) && outer > OUTER_COUPLING * diagonal
}

/// Whether the gradient of a random potential has as much energy as any rough field.
pub(crate) fn misses_the_kernel(matrix: &Matrix, gradient: &Matrix) -> bool {
    let potential = memory::collect((0..gradient.columns()).map(|v| vector::uniform(0, v as u64)));
    let [mut field, mut image] = [(); 2].map(|()| memory::zeros(matrix.rows()));
    gradient.multiply(&potential, &mut field);
    matrix.multiply(&field, &mut image);
    // Each row counts alike, whatever its material.
    let share = |i: usize| Some(field[i] * image[i] / matrix.get(i, i)).filter(|it| it.is_finite());
    (0..matrix.rows()).filter_map(share).sum::<f64>() > MISFIT_ENERGY * vector::dot(&field, &field)
}
