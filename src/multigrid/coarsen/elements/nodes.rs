//! A matrix seen node by node: which fields are free, and how the nodes couple.

use crate::exec::memory;
use crate::sparse::BlockMatrix;
use crate::tuning::elements::{BOUNDARY_ROW_SUM, FIXED_COUPLING};

pub(super) struct Nodes<'a> {
    pub matrix: &'a BlockMatrix,
    /// For each node, a bit for each field that no boundary condition fixes.
    pub free: Vec<u64>,
    /// The trace of each diagonal block, over the free fields.
    pub diagonals: Vec<f64>,
}

/// The trace of a square block, over the `fields` whose bits are set.
fn trace(block: &[f64], size: usize, fields: u64) -> f64 {
    (0..size).filter(|field| fields >> field & 1 == 1).map(|field| block[field * (size + 1)]).sum()
}

impl<'a> Nodes<'a> {
    pub fn new(matrix: &'a BlockMatrix) -> Self {
        let (size, len) = (matrix.block().height(), matrix.block().len());
        let (mut free, mut diagonals) =
            (memory::zeros(matrix.nodes()), memory::zeros(matrix.nodes()));
        for node in 0..matrix.nodes() {
            let (columns, values) = matrix.row(node, len);
            let Ok(own) = columns.binary_search(&(node as u32)) else { continue };
            for field in 0..size {
                let entry = |k: usize| values[k * len + field * (size + 1)].abs();
                let couples = |k: usize| k != own && entry(k) > FIXED_COUPLING * entry(own);
                // The neighbours of the diagonal are in cache already.
                let is_free = entry(own) > 0.0 && (own..columns.len()).chain(0..own).any(couples);
                free[node] |= u64::from(is_free) << field;
            }
            diagonals[node] = trace(&values[own * len..], size, free[node]);
        }
        Self { matrix, free, diagonals }
    }

    /// The length of a node's row, which grows with the number of elements that it lies on.
    pub fn reach(&self, node: usize) -> usize {
        self.matrix.pattern().span(node).len()
    }

    /// The k-th block in the row of `node`, relative to the diagonal of the node in whose column it
    /// stands. It is negative if the two attract each other.
    pub fn coupling(&self, node: usize, k: usize) -> f64 {
        let block = self.matrix.block();
        let (columns, values) = self.matrix.row(node, block.len());
        let other = columns[k] as usize;
        trace(&values[k * block.len()..], block.height(), self.free[other]) / self.diagonals[other]
    }

    /// Whether a node lacks some neighbours because they are fixed, so that its row does not sum to zero.
    pub fn borders_fixed_nodes(&self, node: usize) -> bool {
        let block = self.matrix.block();
        let (columns, values) = self.matrix.row(node, block.len());
        let term = |(&j, a): (&u32, &[f64])| {
            trace(a, block.height(), self.free[node] & self.free[j as usize])
        };
        let sum: f64 = columns.iter().zip(values.chunks_exact(block.len())).map(term).sum();
        sum.abs() > BOUNDARY_ROW_SUM * self.diagonals[node].abs()
    }
}
