//! The integrals over one Taylor–Hood element.

use super::Vector;
use super::basis::{Basis, quadrature};
use super::mesh::Mesh;

/// The matrix of one element, row by row.
pub(super) type Local = Vec<Vec<f64>>;

/// The functions of an element at one point of a quadrature rule.
pub(super) struct Sample {
    /// The weight of the point, times the volume.
    pub weight: f64,
    /// The value of each linear function.
    pub linear: Vec<f64>,
    /// The value and the gradient of each quadratic function.
    pub quadratic: Vec<(f64, Vector)>,
}

/// A simplex with its functions: first the vector's components node by node, then a pressure for
/// each vertex.
pub(super) struct Element<'a> {
    mesh: &'a Mesh,
    basis: &'a Basis,
    /// The number of the simplex in its mesh.
    pub cell: usize,
    /// Its volume, and the gradient of each linear function.
    pub geometry: (f64, Vec<Vector>),
}

impl<'a> Element<'a> {
    pub fn new(mesh: &'a Mesh, basis: &'a Basis, cell: usize) -> Self {
        Self { mesh, basis, cell, geometry: mesh.geometry(&mesh.cells[cell]) }
    }

    /// The place of the first pressure among the functions.
    pub fn first_pressure(&self) -> usize {
        let dimensions = self.mesh.dimensions;
        dimensions * (dimensions + 1) * (dimensions + 2) / 2
    }

    /// The number of functions.
    pub fn size(&self) -> usize {
        self.first_pressure() + self.mesh.dimensions + 1
    }

    pub fn middle(&self) -> Vector {
        self.mesh.middle(&self.mesh.cells[self.cell])
    }

    pub fn zeros(&self) -> Local {
        vec![vec![0.0; self.size()]; self.size()]
    }

    /// The points of a rule that is exact for polynomials of that `degree`.
    pub fn samples(&self, degree: usize) -> impl Iterator<Item = Sample> {
        let (volume, gradients) = &self.geometry;
        quadrature(gradients.len(), degree / 2).into_iter().map(move |(linear, weight)| Sample {
            weight: volume * weight,
            quadratic: self.basis.at(&linear, gradients),
            linear,
        })
    }

    /// The middle of the face opposite the vertex `apex`.
    pub fn face_middle(&self, apex: usize) -> Vector {
        let vertices = &self.mesh.cells[self.cell];
        self.mesh.middle(&[&vertices[..apex], &vertices[apex + 1..]].concat())
    }

    /// The integral of each quadratic function over the face opposite the vertex `apex`.
    pub fn face_integrals(&self, apex: usize) -> Vec<f64> {
        let ((volume, gradients), dimensions) = (&self.geometry, self.mesh.dimensions);
        // The length of the apex's gradient is one over its height above the face.
        let area = dimensions as f64 * volume * super::dot(gradients[apex], gradients[apex]).sqrt();
        let mut integrals = vec![0.0; self.first_pressure() / dimensions];
        for (mut point, weight) in quadrature(dimensions, 1) {
            point.insert(apex, 0.0);
            for (integral, (value, _)) in integrals.iter_mut().zip(self.basis.at(&point, gradients))
            {
                *integral += area * weight * value;
            }
        }
        integrals
    }

    /// A matrix with only the vector's block. `entry` takes the integrals of the derivatives of a
    /// pair of functions, and their two components.
    pub fn stiffness(&self, entry: impl Fn(&[Vector; 3], [usize; 2]) -> f64) -> Local {
        let (pairs, dimensions) = (self.basis.stiffness(&self.geometry), self.mesh.dimensions);
        let (mut matrix, size) = (self.zeros(), self.first_pressure());
        for (a, row) in matrix[..size].iter_mut().enumerate() {
            for (b, value) in row[..size].iter_mut().enumerate() {
                let pair = &pairs[a / dimensions][b / dimensions];
                *value = entry(pair, [a % dimensions, b % dimensions]);
            }
        }
        matrix
    }

    /// Adds −∫ (p ∇·v + q ∇·u), which couples the vector to the pressure.
    pub fn add_coupling(&self, matrix: &mut Local) {
        let (first, dimensions) = (self.first_pressure(), self.mesh.dimensions);
        for Sample { weight, linear, quadratic } in self.samples(2) {
            for a in 0..first {
                let divergence = quadratic[a / dimensions].1[a % dimensions];
                for (b, pressure) in (first..).zip(&linear) {
                    matrix[a][b] -= weight * pressure * divergence;
                    matrix[b][a] -= weight * pressure * divergence;
                }
            }
        }
    }

    /// The integral of the square of each function.
    pub fn mass_diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.size()];
        for Sample { weight, linear, quadratic } in self.samples(4) {
            let components = |&(value, _)| std::iter::repeat_n(value, self.mesh.dimensions);
            let values = quadratic.iter().flat_map(components).chain(linear);
            diagonal.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value * value);
        }
        diagonal
    }
}
