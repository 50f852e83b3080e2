//! What a Krylov method needs of a system.

use crate::sparse::Matrix;

/// A square linear map.
pub trait Operator {
    /// The length of the vectors that it takes and gives.
    fn size(&self) -> usize;

    /// y = A x.
    fn apply(&self, x: &[f64], y: &mut [f64]);
}

/// An approximate inverse.
pub trait Preconditioner {
    /// z ≈ A⁻¹ r. What `z` held is ignored.
    fn apply(&mut self, r: &[f64], z: &mut [f64]);
}

impl Operator for Matrix {
    fn size(&self) -> usize {
        self.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, y);
    }
}
