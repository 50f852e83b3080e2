//! Where the unknowns lie: at nodes, each at a point of its own, or on edges.

use super::{Mode, Spectrum};
use crate::Options;
use crate::exec::memory;
use crate::sparse::{DenseMatrix, Matrix, NodeMap};

/// The places of a matrix's unknowns. Each place holds as many of them, in consecutive rows.
#[derive(Clone, Debug)]
pub(super) struct Places {
    coordinates: DenseMatrix,
    /// If there is one, the places are its edges, and the coordinates those of their vertices.
    gradient: Option<Matrix>,
    /// The rows of the coordinates that repeat one point.
    repeats: usize,
    /// The unknowns at a place.
    pub unknowns: usize,
    /// The rows for each unknown: 2 in the real form of a complex matrix.
    pub parts: usize,
}

impl Places {
    /// Those of options whose mesh has been checked against the matrix, if they have coordinates. If
    /// the nodes are `hidden`, each unknown has a place of its own.
    pub fn new(
        options: &Options,
        matrix: &Matrix,
        node_size: usize,
        hidden: Option<&NodeMap>,
    ) -> Option<Self> {
        let (given, gradient) = (options.coordinates.as_ref()?, options.gradient.clone());
        let coordinates =
            hidden.map_or(Some(given.clone()), |map| map.coordinates_of_unknowns(given))?;
        let (parts, rows) = (matrix.parts(), matrix.rows() / matrix.parts());
        let repeats_nodes = |axis: usize| {
            coordinates
                .column(axis)
                .chunks(node_size)
                .all(|node| node.iter().all(|&x| x == node[0]))
        };
        let (repeats, unknowns) = if gradient.is_some() {
            (1, 1)
        } else if coordinates.rows() == rows
            && node_size > 1
            && rows.is_multiple_of(node_size)
            && (0..coordinates.columns()).all(repeats_nodes)
        {
            (node_size, node_size)
        } else {
            (1, rows / coordinates.rows())
        };
        Some(Self { coordinates, gradient, repeats, unknowns, parts })
    }

    pub fn count(&self) -> usize {
        self.gradient.as_ref().map_or(self.vertices(), Matrix::rows)
    }

    pub fn are_edges(&self) -> bool {
        self.gradient.is_some()
    }

    /// The number of points that the places are, or that the edges join.
    pub fn vertices(&self) -> usize {
        self.coordinates.rows() / self.repeats
    }

    /// One of those points. It lies at 0 on the axes that were not given.
    pub fn vertex(&self, vertex: usize) -> [f64; 3] {
        let Self { coordinates, repeats, .. } = self;
        let along = |axis| coordinates.column(axis)[vertex * repeats];
        [0, 1, 2].map(|axis| if axis < coordinates.columns() { along(axis) } else { 0.0 })
    }

    /// The vertices at which a place starts and ends. They are the same unless it is an edge.
    pub fn ends(&self, place: usize) -> [usize; 2] {
        let Some(gradient) = &self.gradient else { return [place; 2] };
        let (columns, values) = gradient.row(place);
        [-1.0, 1.0].map(|sign| {
            let at = values.iter().position(|&value| value == sign);
            columns[at.expect("the gradient has been checked")] as usize
        })
    }

    fn centre(&self, place: usize) -> [f64; 3] {
        let [from, to] = self.ends(place).map(|vertex| self.vertex(vertex));
        [0, 1, 2].map(|axis| from[axis].midpoint(to[axis]))
    }

    /// The coordinates of a row of the matrix.
    pub fn of_row(&self, row: usize) -> Vec<f64> {
        self.centre(row / (self.unknowns * self.parts))[..self.coordinates.columns()].to_vec()
    }

    /// The field along an edge whose circulation there is 1. It is zero if the edge has no length.
    pub fn unit_field(&self, edge: usize) -> [f64; 3] {
        let [from, to] = self.ends(edge).map(|vertex| self.vertex(vertex));
        let tangent = [0, 1, 2].map(|axis| to[axis] - from[axis]);
        let length = length(&tangent);
        tangent.map(|t| Some(t / length / length).filter(|it| it.is_finite()).unwrap_or(0.0))
    }
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |length, &x| x.hypot(length))
}

impl Spectrum {
    /// Where the modes' values lie, if the options have [coordinates](Options::coordinates): a row for
    /// each node, unknown or midpoint of an edge. Each point has an equal run of the rows of
    /// [`vectors`](Self::vectors), in the same order.
    pub fn points(&self) -> Option<DenseMatrix> {
        let places = self.places.as_ref()?;
        let (count, axes) = (places.count(), places.coordinates.columns());
        let values =
            memory::collect((0..count * axes).map(|at| places.centre(at % count)[at / count]));
        DenseMatrix::from_columns(count, axes, values).ok()
    }

    /// One number to draw at each of the [`points`](Self::points): the mode's value, the length of its
    /// several values, or on an edge the strength of the field.
    #[doc(hidden)]
    pub fn amplitudes(&self, mode: &Mode) -> Option<Vec<f64>> {
        let places = self.places.as_ref()?;
        let runs = self.vectors.column(mode.index).chunks(places.unknowns * places.parts);
        Some(memory::collect(runs.enumerate().map(|(place, values)| match values {
            _ if places.are_edges() => length(values) * length(&places.unit_field(place)),
            [value] => *value,
            _ => length(values),
        })))
    }
}
