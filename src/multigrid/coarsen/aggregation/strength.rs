//! Strength of connection between nodes.

use crate::exec::{memory, parallel, simd};
use crate::sparse::small::{MAX_BLOCK, by_size};
use crate::sparse::{Block, BlockMatrix, Matrix};
use crate::tuning::coarsening::SCANNED_NODES_PER_TASK;

/// A scalar matrix on the nodes, whose entries couple strongly if they are large and oppose the
/// diagonal in sign. A scalar matrix is its own. A block counts by its Frobenius norm, after
/// scaling to a unit diagonal so that no field outweighs the others by its units.
pub(super) fn couplings(matrix: &BlockMatrix) -> Matrix {
    let (block, size, len) = (matrix.block(), matrix.block().height(), matrix.block().len());
    if len == 1 {
        return matrix.to_matrix();
    }
    let (pattern, dense) = (matrix.pattern(), matches!(block, Block::Dense { .. }));
    let mut inverses = memory::zeros::<f64>(matrix.rows());
    for (node, inverses) in inverses.chunks_exact_mut(size).enumerate() {
        let Some(at) = pattern.find(node, node) else { continue };
        for (field, inverse) in inverses.iter_mut().enumerate() {
            let diagonal =
                matrix.values()[at * len + if dense { field * (size + 1) } else { field }];
            *inverse = if diagonal.is_normal() { diagonal.abs().sqrt().recip() } else { 0.0 };
        }
    }
    let mut norms =
        BlockMatrix::new(pattern.clone(), Block::square(1), memory::zeros(pattern.entries()));
    norms.update(&|nodes, norms| {
        let mut norms = norms.iter_mut();
        simd::dispatch(#[inline(always)] || by_size!(size => for node in nodes {
            let (columns, values) = matrix.row(node, len);
            let own = &inverses[node * size..][..size];
            for ((&j, a), norm) in columns.iter().zip(values.chunks_exact(len)).zip(&mut norms) {
                let (other, mut squares) = (&inverses[j as usize * size..][..size], [0.0; MAX_BLOCK]);
                if dense {
                    for (c, a) in a[..size * size].chunks_exact(size).enumerate() {
                        (0..size).for_each(|r| squares[r] += (a[r] * own[r] * other[c]).powi(2));
                    }
                } else {
                    (0..size).for_each(|r| squares[r] = (a[r] * own[r] * other[r]).powi(2));
                }
                *norm = if j as usize == node { 1.0 } else { -squares[..size].iter().sum::<f64>().sqrt() };
            }
        }));
    });
    norms.to_matrix()
}

/// For each node, a bit for each field whose row holds more than a diagonal entry. The others are
/// solved by the smoother, and stay out of the transfers. It is empty for a scalar matrix, where
/// such a node joins no aggregate.
pub(super) fn free_fields(matrix: &BlockMatrix) -> Vec<u64> {
    let size = matrix.block().height();
    let all = u64::MAX >> (MAX_BLOCK - size);
    let mut free = memory::zeros(if size == 1 { 0 } else { matrix.nodes() });
    parallel::chunks_mut(&mut free, SCANNED_NODES_PER_TASK, |nodes, free| {
        for (node, free) in nodes.zip(free) {
            let (columns, values) = matrix.row(node, size * size);
            for (&j, a) in columns.iter().zip(values.chunks_exact(size * size)) {
                for (c, a) in a.chunks_exact(size).enumerate() {
                    for (r, &a) in a.iter().enumerate() {
                        *free |= u64::from(a != 0.0 && (j as usize != node || r != c)) << r;
                    }
                }
                if *free == all {
                    break;
                }
            }
        }
    });
    free
}

/// A row's diagonal entry, and its largest entry of the opposite sign as a positive number.
#[inline(always)]
pub(super) fn diagonal_and_strongest(i: usize, columns: &[u32], values: &[f64]) -> (f64, f64) {
    let (mut diagonal, mut lowest, mut highest) = (0.0, 0.0, 0.0);
    for (&j, &value) in columns.iter().zip(values) {
        diagonal += f64::from_bits(value.to_bits() & u64::from(j as usize == i).wrapping_neg());
        lowest = if value < lowest { value } else { lowest };
        highest = if value > highest { value } else { highest };
    }
    (diagonal, if diagonal < 0.0 { highest } else { -lowest })
}
