//! Dendy's weights, put on the pattern of a grid's transfers.
//!
//! The linear solver's black-box coarsening keeps every second point from the first. So it is
//! shown one field at a time, with the vertices of a Dirichlet side put back as rows of the identity.

use std::array::from_fn;

use super::{Grid, Transfer};
use crate::exec::{memory, parallel};
use crate::multigrid::coarsen::black_box::Transfers;
use crate::sparse::Matrix;
use crate::sparse::grid::{self, GridMatrix, GridShape, Stencils};
use crate::sparse::rows::Rows;

/// Marks an entry of a transfer that keeps its given value, or a vertex that has no node.
const NONE: usize = usize::MAX;

/// The operator-dependent transfers below one level.
pub(super) struct Dendy {
    fields: usize,
    shape: GridShape,
    axes: [bool; 3],
    /// The vertex of each node, on the fine grid and on the coarse one.
    vertices: [Vec<usize>; 2],
    /// The node at each fine vertex.
    nodes: Vec<usize>,
    /// Where the weight of each entry of P and of R is found, and the grid for which that holds.
    places: Option<(grid::Grid, [Vec<usize>; 2])>,
}

/// The shape of a grid with its skipped vertices, and the vertex of each node.
fn vertices(grid: &Grid) -> ([usize; 3], Vec<usize>) {
    let skipped: [usize; 3] = from_fn(|axis| grid.axis(axis).skipped());
    let shape: [usize; 3] = from_fn(|axis| grid.nodes()[axis] + skipped[axis]);
    let vertex = |node: usize| {
        let point = grid.point(node);
        (0..3).rev().fold(0, |number, axis| number * shape[axis] + point[axis] + skipped[axis])
    };
    (shape, (0..grid.size() / grid.block_size()).map(vertex).collect())
}

impl Dendy {
    /// `None` unless the transfer joins a grid of vertices to every second of them.
    pub fn new(transfer: &Transfer) -> Option<Self> {
        let grid = transfer.grid().filter(|grid| grid.is_nested())?;
        let ((shape, fine), (_, coarse)) = (vertices(grid), vertices(&grid.coarser()?));
        let mut nodes = memory::filled(NONE, shape.iter().product());
        fine.iter().enumerate().for_each(|(node, &vertex)| nodes[vertex] = node);
        Some(Self {
            fields: grid.block_size(),
            shape: GridShape::new(shape).ok()?,
            axes: shape.map(|points| points > 1),
            vertices: [fine, coarse],
            nodes,
            places: None,
        })
    }

    /// P and R for an operator, or `None` if its stencil reaches beyond a node's neighbours.
    /// R keeps the scale of the given restriction.
    pub fn transfers(&mut self, operator: &Matrix, given: &Transfer) -> Option<[Matrix; 2]> {
        let given = [given.prolongation(), given.restriction()];
        let mut matrices = given.map(Matrix::clone);
        for field in 0..self.fields {
            let scalar = GridMatrix::new(&self.field(operator, field), self.shape).ok()?;
            let transfers = Transfers::new(&Stencils::<f64>::new(&scalar, 1.0), self.axes);
            let places = match self.places.take() {
                Some((grid, places)) if grid == *scalar.grid() => places,
                _ => self.find_places(&transfers, given),
            };
            for (side, weights) in transfers.weights().into_iter().enumerate() {
                let (pattern, values) = (given[side].pattern(), matrices[side].values_mut());
                for row in (field..pattern.rows()).step_by(self.fields) {
                    for at in pattern.span(row).filter(|&at| places[side][at] != NONE) {
                        let weight = weights[places[side][at]];
                        values[at] = if side == 0 {
                            weight
                        } else {
                            values[at] * weight / given[0].get(pattern.indices()[at] as usize, row)
                        };
                    }
                }
            }
            self.places = Some((*scalar.grid(), places));
        }
        Some(matrices)
    }

    /// The couplings within one field, with a row for every vertex.
    fn field(&self, operator: &Matrix, field: usize) -> Matrix {
        let (size, fields) = (self.nodes.len(), self.fields as u32);
        let room = operator.entries() / self.fields + size;
        let (pattern, values) = Rows::build([size; 2], room, 1, &|range, rows| {
            for vertex in range {
                if self.nodes[vertex] == NONE {
                    rows.indices.push(vertex as u32);
                    rows.values.push(1.0);
                } else {
                    let (columns, values) = operator.row(self.nodes[vertex] * self.fields + field);
                    for (&j, &value) in columns.iter().zip(values) {
                        if j % fields == field as u32 {
                            rows.indices.push(self.vertices[0][(j / fields) as usize] as u32);
                            rows.values.push(value);
                        }
                    }
                }
                rows.end_row();
            }
        });
        Matrix::new(pattern, values)
    }

    fn find_places(&self, transfers: &Transfers<f64>, [p, r]: [&Matrix; 2]) -> [Vec<usize>; 2] {
        let place = |(fine, coarse, _): (usize, usize, f64)| {
            let [fine_vertices, coarse_vertices] = &self.vertices;
            transfers
                .place(fine_vertices[fine / self.fields], coarse_vertices[coarse / self.fields])
                .filter(|_| p.position(fine, coarse).is_some())
                .unwrap_or(NONE)
        };
        parallel::join(
            || p.triplets().map(place).collect(),
            || r.triplets().map(|(coarse, fine, value)| place((fine, coarse, value))).collect(),
        )
        .into()
    }
}
