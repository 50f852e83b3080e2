//! The prolongation [G Π] from the vertices to the edges.

use crate::comm::{Halo, Partition, Ranks};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::{Block, BlockMatrix, DenseMatrix, Matrix, Pattern};

/// A mesh as the user describes it. Each row of the gradient has one −1 and one +1, and the
/// coordinates have a finite row for each of its columns. Among ranks, each has the rows of its own edges,
/// and the coordinates of a range of the vertices.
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

    /// The axes on which the mesh has an extent, and half the largest. It is collective.
    fn axes(&self, ranks: &Ranks) -> (Vec<usize>, f64) {
        let (mut axes, mut largest) = (Vec::new(), f64::MIN_POSITIVE);
        for axis in 0..self.coordinates.map_or(0, DenseMatrix::columns) {
            let all = || self.coordinates.iter().flat_map(|table| table.column(axis));
            let [above, below] = ranks
                .max([1.0, -1.0].map(|sign| all().fold(f64::MIN, |most, x| most.max(sign * x))));
            axes.extend((above != -below).then_some(axis));
            largest = largest.max(above / 2.0 + below / 2.0);
        }
        (axes, largest)
    }

    /// [G Π], with a row for each of `edges` and a node for each vertex, and the halo that numbers those. It is
    /// collective.
    pub(super) fn prolongation(&self, matrix: &Matrix, edges: &[u32]) -> (BlockMatrix, Halo) {
        let (ranks, vertices) = (matrix.ranks(), self.gradient.columns());
        let axes = self.axes(ranks);
        if !ranks.are_several() {
            let (prolongation, _) = self.local_prolongation(matrix, edges, &axes);
            let halo = Halo::empty(prolongation.pattern().columns());
            return (prolongation, halo);
        }
        let directory = match self.coordinates {
            Some(table) => Partition::of(ranks, table.rows()),
            None => Partition::even(ranks, vertices as u64, 1),
        };
        let used = self.gradient.used_nodes(1);
        let gradient = &self.gradient.with_nodes_at((&used, 1), used.len(), |k| k as u32);
        let coordinates =
            self.coordinates.map(|table| rows_of_others(table, (ranks, &directory), &used));
        let local = EdgeMesh { gradient, coordinates: coordinates.as_ref() };
        let (prolongation, met) = local.local_prolongation(matrix, edges, &axes);
        let (halo, numbers) =
            Halo::adopting(ranks, directory, &met.iter().map(|&k| used[k]).collect_vec());
        (prolongation.with_columns_at(&numbers, halo.known()), halo)
    }

    /// The same within a rank, with the vertex that each node is. A node has first φ, and then u along the `axes`.
    ///
    /// The circulation of a linear field u along an edge from a to b is (u(a) + u(b)) · (b − a) / 2.
    /// An edge whose row of `matrix` only fixes its unknown gets an empty row. The vertices are
    /// numbered as the edges meet them, so that they lie as close in memory as the edges do.
    /// Lengths count in the mesh's `extent`, so that no unit takes Π out of range.
    fn local_prolongation(
        &self,
        matrix: &Matrix,
        edges: &[u32],
        (axes, extent): &(Vec<usize>, f64),
    ) -> (BlockMatrix, Vec<usize>) {
        const UNSEEN: u32 = u32::MAX;
        let axes = Vec::from_iter(
            self.coordinates.iter().flat_map(|table| axes.iter().map(|&axis| table.column(axis))),
        );
        let width = 1 + axes.len();
        let is_coupled = memory::collect((0..matrix.rows()).map(|i| {
            let (columns, values) = matrix.row(i);
            columns.iter().zip(values).any(|(&j, &value)| j as usize != i && value != 0.0)
        }));

        let (mut numbers, mut met) = (memory::filled(UNSEEN, self.gradient.columns()), Vec::new());
        let mut starts = memory::with_capacity(edges.len() + 1);
        let mut indices = memory::with_capacity(2 * edges.len());
        let mut values = memory::with_capacity(2 * width * edges.len());
        starts.push(0);
        for edge in edges.iter().map(|&edge| edge as usize) {
            if is_coupled[edge] {
                let [from, to] = self.ends(edge);
                let mut nodes = [(from, -1.0), (to, 1.0)].map(|(vertex, sign)| {
                    if numbers[vertex] == UNSEEN {
                        numbers[vertex] = met.len() as u32;
                        met.add(vertex);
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
        let pattern = Pattern::new(met.len().max(1), starts, indices);
        (BlockMatrix::new(pattern, Block::Dense { height: 1, width }, values), met)
    }
}

/// The `wanted` rows of a table, of which each rank has its part by a `directory`. It is collective.
fn rows_of_others(
    table: &DenseMatrix,
    (ranks, directory): (&Ranks, &Partition),
    wanted: &[u64],
) -> DenseMatrix {
    let halo = Halo::new(ranks, directory.clone(), memory::copy(wanted));
    let mut rows = DenseMatrix::zeros(wanted.len(), table.columns());
    for axis in 0..table.columns() {
        let mut known = memory::copy(table.column(axis));
        halo.complete(&mut known, 1);
        let places = wanted.iter().filter_map(|&row| halo.local(row));
        rows.column_mut(axis).iter_mut().zip(places).for_each(|(to, at)| *to = known[at as usize]);
    }
    rows
}
