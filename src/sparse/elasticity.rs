//! Whether a sample of a matrix's rows are those of an elastic body.

use super::{Matrix, spread};
use crate::tuning::signatures::{ANNIHILATED, CROSS_COUPLING, PROPORTIONAL, SAMPLED_NODES};

/// The rotations of a body along so many axes.
pub(crate) fn rotations(axes: usize) -> usize {
    axes * (axes - 1) / 2
}

/// Whether most of the sampled nodes, of `size` unknowns, have the rows of an elastic body and pass
/// a `further` test. Nodes that are fixed, or that have a neighbour on another rank, are passed over.
/// It is collective.
pub(crate) fn is_elastic(matrix: &Matrix, size: usize, further: impl Fn(usize) -> bool) -> bool {
    let is_free = |i: usize| {
        matrix.row(i).0.iter().all(|&j| (j as usize) < matrix.rows()) && matrix.is_coupled(i)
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
pub(crate) fn annihilates(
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
