//! The Taylor–Hood space: a quadratic vector field and a linear pressure, both continuous.

use std::collections::HashMap;

use vcycle::{DenseMatrix, Matrix};

use super::Vector;
use super::basis::Basis;
use super::element::{Element, Local};
use super::mesh::Mesh;
use crate::Sequence;
use crate::grid::Rows;

/// The coefficient of one of a cell's functions.
#[derive(Clone, Copy)]
enum Coefficient {
    /// It is the unknown of this number.
    Free(usize),
    /// A Dirichlet condition gives it this value.
    Fixed(f64),
}

/// The unknowns are the vector's components node by node, and then the pressures. Those that a
/// Dirichlet condition fixes are left out.
pub(super) struct MixedSpace {
    mesh: Mesh,
    basis: Basis,
    /// The length of the box along each axis, or 1 along an axis that it lacks.
    pub sides: Vector,
    /// For each cell, its coefficients in the order of an [`Element`].
    coefficients: Vec<Vec<Coefficient>>,
    /// For each unknown, its component, or the number of dimensions if it is a pressure.
    pub fields: Vec<i32>,
    /// Where each unknown lies.
    points: Vec<Vector>,
}

impl MixedSpace {
    /// Meshes a box whose longest side has that `length`. `dirichlet` takes a place, in shares of
    /// the sides, and a field, and returns the field's value if it is prescribed there.
    pub fn new(
        shape: &[usize],
        length: f64,
        dirichlet: impl Fn(Vector, usize) -> Option<f64>,
    ) -> Self {
        let dimensions = shape.len();
        let (mesh, basis) = (Mesh::new(shape).scaled(length), Basis::new(dimensions, 2));
        let sides = mesh.far_corner().map(|side| if side > 0.0 { side } else { 1.0 });
        let (mut known, mut fields, mut points) = (HashMap::new(), Vec::new(), Vec::new());
        let mut coefficient = |vertices: &[usize], field: usize| {
            *known.entry((vertices.to_vec(), field)).or_insert_with(|| {
                let point = mesh.middle(vertices);
                let value = dirichlet(std::array::from_fn(|i| point[i] / sides[i]), field);
                value.map(Coefficient::Fixed).unwrap_or_else(|| {
                    fields.push(field as i32);
                    points.push(point);
                    Coefficient::Free(points.len() - 1)
                })
            })
        };
        let mut coefficients = vec![Vec::new(); mesh.cells.len()];
        for (cell, list) in mesh.cells.iter().zip(&mut coefficients) {
            for node in basis.nodes_of(cell) {
                list.extend((0..dimensions).map(|component| coefficient(&node, component)));
            }
        }
        for (cell, list) in mesh.cells.iter().zip(&mut coefficients) {
            list.extend(cell.iter().map(|&vertex| coefficient(&[vertex], dimensions)));
        }
        Self { mesh, basis, sides, coefficients, fields, points }
    }

    pub fn dimensions(&self) -> usize {
        self.mesh.dimensions
    }

    pub fn unknowns(&self) -> usize {
        self.fields.len()
    }

    pub fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        (0..self.mesh.cells.len()).map(|cell| Element::new(&self.mesh, &self.basis, cell))
    }

    /// The free coefficients of a cell, each as its place in the cell and its unknown.
    fn free(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        self.coefficients[cell].iter().enumerate().filter_map(|(local, coefficient)| {
            match *coefficient {
                Coefficient::Free(unknown) => Some((local, unknown)),
                Coefficient::Fixed(_) => None,
            }
        })
    }

    /// The coefficients of an element's functions in a `state`, with the prescribed ones.
    pub fn gather(&self, element: &Element, state: &[f64]) -> Vec<f64> {
        let value = |coefficient: &Coefficient| match *coefficient {
            Coefficient::Free(unknown) => state[unknown],
            Coefficient::Fixed(value) => value,
        };
        self.coefficients[element.cell].iter().map(value).collect()
    }

    /// Sums the vectors that `local` gives for the elements.
    pub fn vector(&self, local: impl Fn(&Element) -> Vec<f64>) -> Vec<f64> {
        let mut sum = vec![0.0; self.unknowns()];
        for element in self.elements() {
            let values = local(&element);
            self.free(element.cell).for_each(|(a, row)| sum[row] += values[a]);
        }
        sum
    }

    /// Sums the matrices that `local` gives for the elements. Any two unknowns of one cell have an
    /// entry, even if it is zero.
    pub fn matrix(&self, local: impl Fn(&Element) -> Local) -> Matrix {
        let mut matrix = self.pattern();
        let mut sums = vec![0.0; matrix.entries()];
        for element in self.elements() {
            let values = local(&element);
            for (a, row) in self.free(element.cell) {
                for (b, column) in self.free(element.cell) {
                    let position = matrix.position(row, column).expect("the two share a cell");
                    sums[position] += values[a][b];
                }
            }
        }
        matrix.values_mut().copy_from_slice(&sums);
        matrix
    }

    fn pattern(&self) -> Matrix {
        let mut cells_around = vec![Vec::new(); self.unknowns()];
        for cell in 0..self.coefficients.len() {
            self.free(cell).for_each(|(_, unknown)| cells_around[unknown].push(cell));
        }
        let (mut rows, mut last_row) = (Rows::new(), vec![usize::MAX; self.unknowns()]);
        for (row, cells) in cells_around.into_iter().enumerate() {
            for (_, column) in cells.into_iter().flat_map(|cell| self.free(cell)) {
                if std::mem::replace(&mut last_row[column], row) != row {
                    rows.push(column, 0.0);
                }
            }
            rows.end_row();
        }
        rows.finish()
    }

    /// Gives a sequence the label and the coordinates of each unknown.
    pub fn describe(&self, mut sequence: Sequence) -> Sequence {
        let along = |axis: usize| self.points.iter().map(move |point| point[axis]);
        let values = (0..self.dimensions()).flat_map(along).collect();
        let coordinates = DenseMatrix::from_columns(self.unknowns(), self.dimensions(), values);
        sequence.coordinates = Some(coordinates.expect("each point has each axis"));
        sequence.fields = Some(self.fields.clone());
        sequence
    }
}

/// Whether a share of a side, from 0 to 1, is at either of its ends.
pub(super) fn is_at_end(share: f64) -> bool {
    share == 0.0 || share == 1.0
}
