//! Floating pieces that have shrunk to one coarse node.
//!
//! Such a node's equation is 0 = 0, but the product leaves rounding errors in it, which a smoother
//! would invert. Nothing on the coarse level tells them from a small coefficient.

use super::Galerkin;
use crate::sparse::BlockMatrix;
use crate::tuning::direct::GALERKIN_NOISE;

/// The largest magnitude in one block of a matrix.
fn magnitude(matrix: &BlockMatrix, row: usize, column: usize) -> f64 {
    let len = matrix.block().len();
    let block = matrix
        .pattern()
        .find(row, column)
        .map_or(&[][..], |at| &matrix.values()[at * len..][..len]);
    block.iter().fold(0.0, |most, value| value.abs().max(most))
}

impl Galerkin<'_> {
    /// Sets to zero what is only cancellation in the nodes of `product` that have no neighbour.
    pub(super) fn clear_floating(&self, product: &mut BlockMatrix) {
        let (pattern, len) = (product.pattern().clone(), product.block().len());
        let alone = |node: &usize| pattern.row(*node) == [*node as u32];
        if !(0..product.nodes()).any(|node| alone(&node)) {
            return;
        }
        product.update(&|nodes, values| {
            let first = pattern.starts()[nodes.start];
            for node in nodes.filter(alone) {
                let terms =
                    self.restriction.pattern().row(node).iter().map(|&i| i as usize).map(|i| {
                        magnitude(self.restriction, node, i)
                            * magnitude(self.matrix, i, i)
                            * magnitude(self.prolongation, i, node)
                    });
                let noise = GALERKIN_NOISE * terms.sum::<f64>();
                let block = &mut values[(pattern.starts()[node] - first) * len..][..len];
                block
                    .iter_mut()
                    .filter(|value| value.abs() <= noise)
                    .for_each(|value| *value = 0.0);
            }
        });
    }
}
