//! Finite elements of any degree on an irregular mesh of triangles or tetrahedra.
//!
//! The body is a box. In the problems of one field, it is held at x = 0 and free elsewhere.

mod basis;
mod biot;
mod continuous;
mod discontinuous;
mod element;
mod mesh;
mod mixed;
mod taylor_hood;

use vcycle::{DenseMatrix, Matrix};

pub(crate) use biot::Biot;
pub(crate) use continuous::{diffusion, solid};
pub(crate) use discontinuous::interior_penalty;
pub(crate) use taylor_hood::{Domain, Fluid, TaylorHood};

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// A matrix, and a row of coordinates for each of its nodes.
pub(crate) struct Discretised {
    pub matrix: Matrix,
    pub coordinates: DenseMatrix,
}

impl Discretised {
    /// Sums the entries of a matrix with so many `fields` at each of the `points`.
    fn new(
        entries: Vec<(u32, u32, f64)>,
        points: &[Vector],
        [dimensions, fields]: [usize; 2],
    ) -> Self {
        let size = fields * points.len();
        let values = (0..dimensions).flat_map(|axis| points.iter().map(move |x| x[axis])).collect();
        Self {
            matrix: Matrix::from_triplets(size, size, entries).expect("the size was checked"),
            coordinates: DenseMatrix::from_columns(points.len(), dimensions, values)
                .expect("each point has each axis"),
        }
    }
}
