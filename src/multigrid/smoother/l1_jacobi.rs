//! ℓ1-Jacobi (Baker, Falgout, Kolev and Yang, 2011), by points or by blocks as the matrix is stored.
//!
//! M is the block diagonal of A. Each diagonal entry grows in magnitude by the sum of the magnitudes
//! in its row outside the block, the ghosts' columns included. If A is definite, M − A is then
//! semidefinite with the same sign, so the sweep converges with no damping. M does not depend on
//! how the rows are distributed.

use super::LevelRows;
use super::stationary::ApproximateInverse;
use super::sweeps::{Passes, combine};
use crate::component::SetupError;
use crate::exec::parallel::GRAIN;
use crate::exec::{Real, memory, parallel};
use crate::sparse::BlockMatrix;
use crate::sparse::packed::{PADDING, Split};
use crate::sparse::small::{self, MAX_BLOCK};
use crate::tuning::cost;

pub(super) struct L1Jacobi<T> {
    /// The unknowns that are relaxed together.
    size: usize,
    /// The block of M⁻¹ for each slot. It is zero for padding, and for an empty row.
    inverses: Vec<T>,
}

/// Sets `diagonal` to a node's block of M.
fn l1_diagonal(rows: &BlockMatrix, node: usize, diagonal: &mut [f64]) {
    let (size, len) = (rows.block().height(), rows.block().len());
    let (columns, values) = rows.row(node, len);
    let blocks = || columns.iter().map(|&j| j as usize).zip(values.chunks_exact(len));
    match blocks().find(|&(j, _)| j == node) {
        Some((_, block)) => diagonal.copy_from_slice(block),
        None => diagonal.fill(0.0),
    }
    for (r, entry) in diagonal.iter_mut().step_by(size + 1).enumerate() {
        let others = blocks().filter(|&(j, _)| j != node);
        let row = others.flat_map(|(_, block)| block[r..].iter().step_by(size));
        let sum: f64 = row.map(|a| a.abs()).sum();
        *entry += if *entry < 0.0 { -sum } else { sum };
    }
}

impl<T: Real> L1Jacobi<T> {
    pub fn new(level: &LevelRows) -> Self {
        let size = level.slots.size;
        let mut smoother = Self { size, inverses: memory::zeros(level.slots.vector_len() * size) };
        smoother.invert(level);
        smoother
    }

    /// Forms M⁻¹ from a level's values.
    fn invert(&mut self, level: &LevelRows) {
        let (rows, nodes, size) = (level.relaxed(), level.slots.order.nodes(), self.size);
        let (len, grain) = (size * size, parallel::grain(nodes.len(), rows.values().len()));
        parallel::chunks_mut(&mut self.inverses, grain * len, |range, inverses| {
            let mut block = vec![0.0; len];
            let slots = nodes[range.start / len..].iter().zip(inverses.chunks_exact_mut(len));
            for (&node, inverse) in slots.filter(|(node, _)| **node != PADDING) {
                l1_diagonal(&rows, node as usize, &mut block);
                block.iter_mut().for_each(|value| *value *= level.scale);
                small::invert(&mut block, size);
                inverse.iter_mut().zip(&block).for_each(|(to, &value)| *to = T::round_from(value));
                // A row that is too small for this precision counts as empty.
                if !inverse.iter().all(|&value| value.into().is_finite()) {
                    inverse.fill(T::ZERO);
                }
            }
        });
    }

    /// Replaces each node of `x` by what `product(block, node, zeros)` writes, for its block of M⁻¹.
    fn multiply(&self, x: &mut [T], product: impl Fn(&[T], &[T], &mut [T]) + Sync) {
        let size = self.size;
        if size == 1 {
            return combine(x, &self.inverses, |x, inverse| inverse * x);
        }
        parallel::chunks_mut(x, GRAIN.next_multiple_of(size), |range, x| {
            let inverses = self.inverses[range.start * size..].chunks_exact(size * size);
            for (node, inverse) in x.chunks_exact_mut(size).zip(inverses) {
                let image = &mut [T::ZERO; MAX_BLOCK][..size];
                product(inverse, node, image);
                node.copy_from_slice(image);
            }
        });
    }
}

impl<T: Real> ApproximateInverse<T> for L1Jacobi<T> {
    fn refresh(&mut self, level: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        self.invert(level);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        self.multiply(x, |block, x, y| small::add_image(y, block, x, x.len(), x.len()));
    }

    fn solve_transposed(&mut self, x: &mut [T]) {
        self.multiply(x, |block, x, y| {
            y.iter_mut().zip(small::transposed_image(block, x)).for_each(|(y, value)| *y = value);
        });
    }

    /// A sweep is that of Jacobi, and set-up reads each entry once.
    fn passes(&self) -> Passes {
        let sweep = cost::JACOBI_PASSES.get();
        Passes { refresh: 1.0, start: sweep, sweep }
    }
}
