//! What a coarsening gives, and how a hierarchy asks for it.

use crate::sparse::BlockMatrix;

/// The transfers between a level and the next coarser one.
pub(crate) struct Transfers {
    pub prolongation: BlockMatrix,
    /// `None` stands for the transposed prolongation.
    pub restriction: Option<BlockMatrix>,
    /// The nodes that the coarse level keeps, if it keeps any as they are. They are relaxed first
    /// on the way down and last on the way up.
    pub coarse_nodes: Vec<u32>,
}

/// A way to make coarse levels. It is called once for each level, the finest first.
pub(crate) trait Coarsening: Send {
    /// Is told, before the first level, that node k of the matrix was node `order[k]` of the user's.
    fn renumber(&mut self, _order: &[u32]) {}

    /// The transfers below a level, or `None` if nothing is left for a coarser level to do.
    fn coarsen(&mut self, matrix: &BlockMatrix, depth: usize) -> Option<Transfers>;
}
