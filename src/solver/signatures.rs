//! What a sample of the rows shows of the equations: elasticity, or curl–curl on edge elements.

use crate::exec::{memory, vector};
use crate::sparse::{Matrix, spread};
use crate::tuning::signatures::{
    ANNIHILATED, CROSS_COUPLING, EDGE_PATCH, EDGE_PATCH_SHARE, EDGE_PATCHES, MISFIT_ENERGY,
    NULL_PIVOT, OUTER_COUPLING, PROPORTIONAL, SAMPLED_NODES, UNIT_SLACK,
};

/// Whether most of the sampled nodes, of `size` unknowns, have the rows of an elastic body and pass
/// a `further` test. Nodes that are fixed, or that have a neighbour on another rank, are passed over.
/// It is collective.
pub(super) fn is_elastic(matrix: &Matrix, size: usize, further: impl Fn(usize) -> bool) -> bool {
    let is_free = |i: usize| {
        let (columns, values) = matrix.row(i);
        columns.iter().all(|&j| (j as usize) < matrix.rows())
            && values.iter().filter(|&&value| value != 0.0).nth(1).is_some()
    };
    let mut counts = [0.0; 2];
    for node in spread(matrix.rows() / size, SAMPLED_NODES) {
        if (node * size..(node + 1) * size).all(is_free) {
            counts[usize::from(is_elastic_node(matrix, size, node) && further(node))] += 1.0;
        }
    }
    let [others, elastic] = matrix.ranks().summed(counts);
    elastic > others
}

/// Whether a node's rows nearly annihilate the field whose component c at node j is `field(j, c)`.
pub(super) fn annihilates(
    (matrix, size, node): (&Matrix, usize, usize),
    field: impl Fn(usize, usize) -> f64,
) -> bool {
    let [mut left, mut terms] = [0.0; 2];
    for (columns, values) in (node * size..(node + 1) * size).map(|i| matrix.row(i)) {
        let term = |(&j, a): (&u32, &f64)| a * field(j as usize / size, j as usize % size);
        left += columns.iter().zip(values).map(term).sum::<f64>().abs();
        terms += columns.iter().zip(values).map(term).map(f64::abs).sum::<f64>();
    }
    left <= ANNIHILATED * terms
}

/// Whether a node's rows annihilate the translations, and couple the components in a way that depends
/// on the direction. Species that diffuse into each other couple alike in all directions.
fn is_elastic_node(matrix: &Matrix, size: usize, node: usize) -> bool {
    let translates = |axis| annihilates((matrix, size, node), |_, c| f64::from(c == axis));
    let (first, (columns, values)) = (node * size, matrix.row(node * size));
    let unit = values.iter().fold(0.0, |most: f64, value| value.abs().max(most));
    let couples = |other: usize| {
        let [mut own, mut cross, mut both] = [0.0; 3];
        for neighbours in columns.chunk_by(|a, b| *a as usize / size == *b as usize / size) {
            let start = neighbours[0] as usize / size * size;
            let [a, b] = [0, other].map(|c| matrix.get(first, start + c) / unit);
            if start != first {
                (own, cross, both) = (own + a * a, cross + b * b, both + a * b);
            }
        }
        cross > CROSS_COUPLING.powi(2) * own && both * both < PROPORTIONAL.powi(2) * own * cross
    };
    (0..size).all(translates) && (1..size).any(couples)
}

/// Whether a symmetric matrix nearly annihilates many short vectors of ±1, as curl–curl does the
/// gradients of the vertices.
pub(super) fn has_edge_elements(matrix: &Matrix) -> bool {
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
pub(super) fn misses_the_kernel(matrix: &Matrix, gradient: &Matrix) -> bool {
    let potential = memory::collect((0..gradient.columns()).map(|v| vector::uniform(0, v as u64)));
    let [mut field, mut image] = [(); 2].map(|()| memory::zeros(matrix.rows()));
    gradient.multiply(&potential, &mut field);
    matrix.multiply(&field, &mut image);
    // Each row counts alike, whatever its material.
    let share = |i: usize| Some(field[i] * image[i] / matrix.get(i, i)).filter(|it| it.is_finite());
    (0..matrix.rows()).filter_map(share).sum::<f64>() > MISFIT_ENERGY * vector::dot(&field, &field)
}
