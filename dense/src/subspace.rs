//! What principal angles need: orthonormal bases and singular values.
//!
//! Each matrix is a slice of columns, with at least as many rows as columns.

use faer::{MatMut, MatRef};

/// Replaces A by the Q of its QR factorisation, and returns the diagonal of R.
pub fn orthonormalise(rows: usize, columns: usize, values: &mut [f64]) -> Vec<f64> {
    let mut matrix = MatMut::from_column_major_slice_mut(values, rows, columns);
    let qr = matrix.as_ref().qr();
    matrix.copy_from(qr.compute_thin_Q());
    (0..columns).map(|j| qr.thin_R()[(j, j)]).collect()
}

/// The singular values, largest first, unless their iteration fails.
pub fn singular_values(rows: usize, columns: usize, values: &[f64]) -> Option<Vec<f64>> {
    MatRef::from_column_major_slice(values, rows, columns).singular_values().ok()
}
