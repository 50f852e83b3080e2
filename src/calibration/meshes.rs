//! The matrices that the operations are timed on. They differ in size, dimension, stencil and
//! block size, so that the counts of an operation do not all grow in step.

use crate::sparse::Matrix;
use crate::sparse::grid::{self, CENTRE, Grid, GridMatrix, GridShape};

/// Diffusion of some fields on a box of nodes, with a wind unless it is symmetric.
pub(super) struct Mesh {
    pub matrix: Matrix,
    /// The unknowns of each node.
    pub fields: usize,
    pub symmetric: bool,
    grid: Grid,
}

/// A mesh's dimensions, the number of axes along which a stencil may step at once, its fields, and
/// whether it is symmetric.
type Kind = (usize, usize, usize, bool);

const SCALAR: [Kind; 4] = [(2, 1, 1, true), (2, 2, 1, false), (3, 1, 1, false), (3, 3, 1, true)];
const COUPLED: [Kind; 3] = [(2, 2, 2, true), (2, 1, 4, false), (3, 2, 3, true)];

impl Mesh {
    fn new((dimensions, reach, fields, symmetric): Kind, unknowns: usize) -> Self {
        let side = ((unknowns / fields) as f64).powf(1.0 / dimensions as f64).ceil() as usize;
        let shape = [0, 1, 2].map(|axis| if axis < dimensions { side } else { 1 });
        let (grid, mut entries) = (Grid { shape, periodic: [false; 3] }, Vec::new());
        let within = |step: &grid::Point| {
            *step != CENTRE
                && step[dimensions..].iter().all(|&along| along == 0)
                && step.iter().filter(|&&along| along != 0).count() <= reach
        };
        let mut couple = |i: usize, j: usize, value: f64| {
            for (r, c) in (0..fields).flat_map(|r| (0..fields).map(move |c| (r, c))) {
                entries.push((
                    i * fields + r,
                    j * fields + c,
                    if r == c { value } else { 0.1 * value },
                ));
            }
        };
        // The conductivity varies, or lines of a grid would share their coefficients in the cache.
        let conductivity = |node: usize| 1.0 + 0.3 * (node as f64).sin();
        for i in 0..grid.points() {
            let mut diagonal = 0.0;
            for step in grid::steps().filter(within) {
                let neighbour = grid.number(grid::add(grid.point(i), step));
                let wind = if symmetric { 0.0 } else { 0.3 * step[0] as f64 };
                let pull = conductivity(i) + conductivity(neighbour.unwrap_or(i)) + wind;
                neighbour.into_iter().for_each(|j| couple(i, j, -pull));
                diagonal += pull;
            }
            couple(i, i, diagonal);
        }
        let size = grid.points() * fields;
        Self { matrix: grid::assemble(size, size, &entries), fields, symmetric, grid }
    }

    /// The matrix of a scalar mesh, as stencils.
    pub fn stencils(&self) -> GridMatrix {
        let shape = GridShape::new(self.grid.shape).expect("a mesh has points");
        GridMatrix::new(&self.matrix, shape).expect("a scalar mesh lies on its grid")
    }

    /// The matrix with a constraint for each node, on the unknowns that the node's first row holds.
    pub fn constrained(&self) -> Matrix {
        let (size, mut entries) = (self.matrix.rows(), Vec::from_iter(self.matrix.triplets()));
        for node in 0..self.grid.points() {
            let (columns, values) = self.matrix.row(node * self.fields);
            for (&j, &value) in columns.iter().zip(values) {
                entries
                    .extend([(size + node, j as usize, value), (j as usize, size + node, value)]);
            }
        }
        grid::assemble(size + self.grid.points(), size + self.grid.points(), &entries)
    }
}

/// Meshes, each of which is made when it is needed.
pub(super) type Meshes = Box<dyn Iterator<Item = Mesh>>;

/// Each kind at two sizes. A kind with long rows gets fewer than `unknowns`, to bound its entries.
fn of_kinds(kinds: Vec<Kind>, unknowns: usize) -> Meshes {
    Box::new(kinds.into_iter().flat_map(move |kind @ (dimensions, reach, fields, _)| {
        let most = unknowns / (fields * if dimensions == 3 { reach } else { 1 });
        [most / 4, most].into_iter().map(move |unknowns| Mesh::new(kind, unknowns))
    }))
}

/// Meshes of one field, with up to about so many unknowns.
pub(super) fn scalar(unknowns: usize) -> Meshes {
    of_kinds(SCALAR.to_vec(), unknowns)
}

/// Meshes of one field or several, with up to about so many unknowns.
pub(super) fn any(unknowns: usize) -> Meshes {
    of_kinds([&SCALAR[..], &COUPLED].concat(), unknowns)
}

/// As [`any`] with an eighth of the unknowns, for factors, which take far longer than a cycle.
pub(super) fn small(unknowns: usize) -> Meshes {
    any(unknowns / 8)
}
