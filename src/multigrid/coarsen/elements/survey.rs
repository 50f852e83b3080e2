//! Recognising finite elements from a few rows.

use super::continuous::{cell_of, coincident, for_each_pair};
use super::points::{distance, point_in};
use crate::sparse::small::MAX_BLOCK;
use crate::sparse::{DenseMatrix, Matrix, spread};
use crate::tuning::elements::{
    CANCELLED_ENTRY, FEWEST_CELL_UNKNOWNS, LAGRANGE_ROW_SUM, LONGEST_ELEMENT_ROW,
    NODES_PER_RECOGNISED, SAME_POINT, SAMPLED_NODES,
};

/// Whether many of a sample of the nodes, of `size` unknowns, pass a test. Those that reach other ranks are
/// passed over. It is collective, and one process stops as soon as too few can.
fn many_pass(matrix: &Matrix, size: usize, test: impl Fn(usize) -> bool) -> bool {
    let sample =
        spread(matrix.rows() / size, SAMPLED_NODES).filter(|node| matrix.is_inner(node * size));
    let [count] = matrix.ranks().counted([sample.clone().count()]);
    let may_fail = count - count.div_ceil(NODES_PER_RECOGNISED);
    let failed = sample.filter(|&node| !test(node)).take(may_fail + 1).count();
    count > 0 && matrix.ranks().counted([failed])[0] <= may_fail
}

/// The sum of row i over its own one of so many `fields`, relative to its diagonal. In a Lagrange basis
/// it is about zero, but for the rows at a fixed boundary.
fn relative_sum(matrix: &Matrix, i: usize, fields: usize) -> f64 {
    let (columns, values) = matrix.row(i);
    let own = columns.iter().zip(values).filter(|&(&j, _)| j as usize % fields == i % fields);
    (own.map(|(_, a)| a).sum::<f64>() / matrix.get(i, i)).abs()
}

/// The pattern between the nodes of a matrix, as the first row of each shows it.
struct Graph<'a> {
    matrix: &'a Matrix,
    size: usize,
}

impl Graph<'_> {
    fn row(&self, node: usize) -> &[u32] {
        self.matrix.row(node * self.size).0
    }

    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        let mut last = usize::MAX;
        let nodes = self.row(node).iter().map(|&j| j as usize / self.size);
        nodes.filter(move |&j| std::mem::replace(&mut last, j) != j)
    }

    /// Whether each neighbour of `inner` is one of `outer`.
    fn covers(&self, outer: usize, inner: usize) -> bool {
        let mut outers = self.neighbours(outer);
        self.row(outer).len() >= self.row(inner).len()
            && self.neighbours(inner).all(|j| outers.find(|&k| k >= j) == Some(j))
    }

    /// Whether a node lies between vertices: two nodes cover it that no other covers. It may share its
    /// elements with one more node, as on a cubic edge.
    fn lies_between_vertices(&self, node: usize) -> bool {
        let covering = self.neighbours(node).filter(|&j| j != node && self.covers(j, node));
        let (twins, wider): (Vec<_>, Vec<_>) = covering.partition(|&j| self.covers(node, j));
        let is_vertex = |&&j: &&usize| wider.iter().all(|&k| k == j || !self.covers(k, j));
        twins.len() <= 1 && wider.iter().filter(is_vertex).nth(1).is_some()
    }
}

/// Whether a matrix with nodes of `size` unknowns comes from quadratic or cubic Lagrange elements.
/// Its rows must mostly sum to less than `row_sum` times their diagonal.
pub(crate) fn is_high_order(matrix: &Matrix, size: usize, row_sum: f64) -> bool {
    let graph = Graph { matrix, size };
    many_pass(matrix, size, |node| {
        graph.row(node).len() <= LONGEST_ELEMENT_ROW * size
            && relative_sum(matrix, node * size, size) < row_sum
            && graph.lies_between_vertices(node)
    })
}

/// Whether the cell of row i meets its neighbours as a discontinuous element does: each
/// at some of its unknowns, and not all at the same ones. The rest do not couple across the face.
fn has_discontinuous_cell(matrix: &Matrix, i: usize) -> bool {
    let cell: Vec<u32> = cell_of(matrix, i).collect();
    if cell.len() < FEWEST_CELL_UNKNOWNS {
        return false;
    }
    let (columns, negligible) = (matrix.row(i).0, CANCELLED_ENTRY * matrix.get(i, i).abs());
    let pattern_at = |place: usize| matrix.row(columns[place] as usize).0;
    let mut places: Vec<_> =
        (0..columns.len()).filter(|&at| !cell.contains(&columns[at])).collect();
    places.sort_by_key(|&place| pattern_at(place));
    let mut faces = Vec::new();
    for others in places.chunk_by(|&a, &b| pattern_at(a) == pattern_at(b)) {
        let (mut face, mut partners) = (Vec::new(), Vec::new());
        for_each_pair(matrix, (&cell, others), |own, place| {
            face.push(cell[own]);
            partners.push(place);
        });
        let mut inner =
            cell.iter().filter(|k| !face.contains(k)).map(|&k| matrix.row(k as usize).1);
        let couples = |values: &[f64]| {
            others.iter().any(|at| !partners.contains(at) && values[*at].abs() > negligible)
        };
        if face.is_empty() || face.len() == cell.len() || inner.any(couples) {
            return false;
        }
        faces.push(face);
    }
    faces.iter().any(|face| *face != faces[0])
}

/// Whether another unknown lies at the point of unknown i, in another cell: it reaches a point that i
/// does not. Another field at the same node reaches the same points.
fn shares_its_point(matrix: &Matrix, table: &DenseMatrix, i: usize) -> bool {
    let point = |j: usize| point_in(table, j);
    let reached = |i: usize| {
        matrix
            .row(i)
            .0
            .iter()
            .filter(|&&j| (j as usize) < matrix.rows())
            .map(move |&j| point(j as usize))
    };
    let is_new = |far| {
        let tolerance = SAME_POINT * distance(far, point(i));
        reached(i).all(|near| distance(near, far) > tolerance)
    };
    coincident(matrix, i, point).any(|j| reached(j as usize).take(LONGEST_ELEMENT_ROW).any(is_new))
}

/// Whether a matrix comes from discontinuous Lagrange elements of one scalar field. The `coordinates`
/// count if they have a row for each unknown.
pub(crate) fn is_discontinuous(matrix: &Matrix, coordinates: Option<&DenseMatrix>) -> bool {
    let table = coordinates.filter(|table| matrix.ranks().every(table.rows() == matrix.rows()));
    many_pass(matrix, 1, |i| {
        let meets_others = || match table {
            Some(table) => shares_its_point(matrix, table, i),
            None => has_discontinuous_cell(matrix, i),
        };
        let has_fields = |fields| relative_sum(matrix, i, fields) < CANCELLED_ENTRY;
        matrix.row(i).0.len() <= LONGEST_ELEMENT_ROW
            && meets_others()
            && relative_sum(matrix, i, 1) < LAGRANGE_ROW_SUM
            // Each component of a vector has a constant of its own.
            && !(2..=3).any(has_fields)
    })
}

/// The unknowns of a discontinuous cell, if they are numbered together and couple by full blocks. It
/// is collective.
pub(crate) fn cell_size(matrix: &Matrix) -> Option<usize> {
    let middle = (matrix.rows() > 0).then(|| cell_of(matrix, matrix.rows() / 2).count());
    let size = matrix.ranks().vote(matrix.rows(), middle.unwrap_or(0).min(MAX_BLOCK + 1));
    let is_cell = |cell: usize| {
        let first = (cell * size) as u32;
        cell_of(matrix, cell * size).eq(first..first + size as u32)
    };
    let is_whole = (FEWEST_CELL_UNKNOWNS..=MAX_BLOCK).contains(&size)
        && matrix.rows().is_multiple_of(size)
        && spread(matrix.rows() / size, SAMPLED_NODES).all(is_cell);
    matrix.ranks().every(is_whole).then_some(size)
}
