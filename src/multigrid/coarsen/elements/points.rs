//! Where the nodes of a level lie.

use crate::comm::Halo;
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

    /// The points of a halo's own nodes, followed by those of its ghosts. It is collective.
    pub fn with_ghosts(&self, halo: &Halo) -> Self {
        let mut points = memory::copy(&self.0);
        halo.complete(&mut points, 1);
        Self(points)
    }

    /// The points of the `kept` ones among so many `nodes`.
    pub fn select(&self, kept: &[u32], nodes: usize) -> Self {
        let each = self.0.len().checked_div(nodes).unwrap_or(0);
        Self(
            kept.iter()
                .flat_map(|&node| &self.0[node as usize * each..][..each])
                .copied()
                .collect_vec(),
        )
    }
}
