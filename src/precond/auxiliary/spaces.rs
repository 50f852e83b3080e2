//! The prolongation [G Π] from the vertices to the edges.

use crate::exec::memory;
use crate::sparse::{Block, BlockMatrix, DenseMatrix, Matrix, Pattern};

/// A mesh as the user describes it. Each row of the gradient has one −1 and one +1, and the
/// coordinates have a finite row for each of its columns.
#[derive(Clone, Copy)]
pub(crate) struct EdgeMesh<'a> {
    pub gradient: &'a Matrix,
    pub coordinates: Option<&'a DenseMatrix>,
}

impl EdgeMesh<'_> {
    /// The vertices where an edge starts and ends.
    fn ends(&self, edge: usize) -> [usize; 2] {
        let ((columns, values), mut ends) = (self.gradient.row(edge), [0; 2]);
        for (&vertex, &value) in columns.iter().zip(values).filter(|(_, value)| **value != 0.0) {
            ends[usize::from(value > 0.0)] = vertex as usize;
        }
        ends
    }

    /// The coordinates along each axis on which the mesh has an extent.
    fn axes(&self) -> Vec<&[f64]> {
        let all = self.coordinates.iter().flat_map(|x| (0..x.columns()).map(|axis| x.column(axis)));
        all.filter(|axis| axis.iter().any(|&x| x != axis[0])).collect()
    }

    /// [G Π], with a row for each of `edges` and a node for each vertex: first φ, then u.
    ///
    /// The circulation of a linear field u along an edge from a to b is (u(a) + u(b)) · (b − a) / 2.
    /// An edge whose row of `matrix` only fixes its unknown gets an empty row. The vertices are
    /// numbered as the edges meet them, so that they lie as close in memory as the edges do.
    pub(super) fn prolongation(&self, matrix: &Matrix, edges: &[u32]) -> BlockMatrix {
        const UNSEEN: u32 = u32::MAX;
        let axes = self.axes();
        let width = 1 + axes.len();
        // Lengths count in the mesh's extent, so that no unit takes Π out of range.
        let half_extent = |axis: &&[f64]| {
            let halves = || axis.iter().map(|x| x / 2.0);
            halves().fold(f64::MIN, f64::max) - halves().fold(f64::MAX, f64::min)
        };
        let extent = axes.iter().map(half_extent).fold(f64::MIN_POSITIVE, f64::max);
        let is_coupled = memory::collect((0..matrix.rows()).map(|i| {
            let (columns, values) = matrix.row(i);
            columns.iter().zip(values).any(|(&j, &value)| j as usize != i && value != 0.0)
        }));

        let (mut numbers, mut count) = (memory::filled(UNSEEN, self.gradient.columns()), 0);
        let mut starts = memory::with_capacity(edges.len() + 1);
        let mut indices = memory::with_capacity(2 * edges.len());
        let mut values = memory::with_capacity(2 * width * edges.len());
        starts.push(0);
        for edge in edges.iter().map(|&edge| edge as usize) {
            if is_coupled[edge] {
                let [from, to] = self.ends(edge);
                let mut nodes = [(from, -1.0), (to, 1.0)].map(|(vertex, sign)| {
                    if numbers[vertex] == UNSEEN {
                        (numbers[vertex], count) = (count, count + 1);
                    }
                    (numbers[vertex], sign)
                });
                nodes.sort_unstable_by_key(|node| node.0);
                for (node, sign) in nodes {
                    indices.push(node);
                    values.push(sign);
                    values.extend(axes.iter().map(|x| (x[to] / 2.0 - x[from] / 2.0) / extent));
                }
            }
            starts.push(indices.len());
        }
        let pattern = Pattern::new(count.max(1) as usize, starts, indices);
        BlockMatrix::new(pattern, Block::Dense { height: 1, width }, values)
    }
}
