//! A rank's rows of a matrix whose columns stand for things that no rank owns yet, such as the vertices of a
//! gradient, or the coarse unknowns of a prolongation.

use crate::comm::{Halo, Partition, Ranks};
use crate::exec::memory::{self, CollectVec};
use crate::sparse::Matrix;

impl Matrix {
    /// The nodes, of `size` columns each, that have an entry in some row, in rising order.
    pub(crate) fn used_nodes(&self, size: usize) -> Vec<u64> {
        let mut nodes =
            self.pattern.indices().iter().map(|&j| u64::from(j) / size as u64).collect_vec();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The same rows with so many `nodes` of columns, in which the k-th of the [`used`](Self::used_nodes) ones is
    /// node `place(k)`.
    pub(crate) fn with_nodes_at(
        &self,
        (used, size): (&[u64], usize),
        nodes: usize,
        place: impl Fn(usize) -> u32,
    ) -> Self {
        let width = size as u32;
        let column = |&j: &u32| {
            place(used.partition_point(|&node| node < u64::from(j / width))) * width + j % width
        };
        let indices = memory::collect(self.pattern.indices().iter().map(column));
        Self::from_unsorted_rows(
            nodes * size,
            memory::copy(self.pattern.starts()),
            indices,
            memory::copy(&self.values),
        )
    }

    /// Gives each node of `size` columns to a rank whose rows use it. Returns the rows with local columns, and
    /// the halo that numbers their nodes. One process keeps its numbering. It is collective.
    pub(crate) fn with_adopted_columns(&self, ranks: &Ranks, size: usize) -> (Self, Halo) {
        let nodes = self.columns() / size;
        if !ranks.are_several() {
            return (self.clone(), Halo::empty(nodes));
        }
        let used = self.used_nodes(size);
        let (halo, locals) = Halo::adopting(ranks, Partition::even(ranks, nodes as u64, 1), &used);
        (self.with_nodes_at((&used, size), halo.known(), |k| locals[k]), halo)
    }
}
