//! Where the nodes of a level lie.

use crate::exec::memory;
use crate::exec::memory::CollectVec;
use crate::sparse::DenseMatrix;

pub(super) type Point = [f64; 3];

/// A point for each node, or for each unknown.
pub(super) struct Points(pub Vec<Point>);

/// A row of a table of coordinates. The axes that it lacks are zero.
pub(super) fn point_in(table: &DenseMatrix, row: usize) -> Point {
    std::array::from_fn(|axis| if axis < table.columns() { table.column(axis)[row] } else { 0.0 })
}

/// The largest difference along any axis. Unlike a sum of squares, it works in any unit.
pub(super) fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs()).max((a[2] - b[2]).abs())
}

impl Points {
    /// Reads `count` points from a table with a row for each of them, or for each of their `unknowns`.
    pub fn new(table: &DenseMatrix, count: usize, unknowns: usize) -> Option<Self> {
        let read = |node| point_in(table, node * (table.rows() / count));
        [count, unknowns]
            .contains(&table.rows())
            .then(|| Self(memory::collect((0..count).map(read))))
    }

    /// The points of the `kept` ones among so many `nodes`.
    pub fn select(&self, kept: &[u32], nodes: usize) -> Self {
        let each = self.0.len() / nodes;
        Self(
            kept.iter()
                .flat_map(|&node| &self.0[node as usize * each..][..each])
                .copied()
                .collect_vec(),
        )
    }
}
