//! What principal angles need: orthonormal bases and singular values.
//!
//! Each matrix is a slice of columns, with at least as many rows as columns.
//!
//! faer's methods on matrices do not serve, for two reasons. They take their threads from a global
//! setting, which belongs to the user. And their QR without pivoting skips a column whose new part
//! is below 16 ε times its norm times the rows: for a million rows, that loses half of the digits.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as reflect_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect,
};
use faer::linalg::qr::col_pivoting::factor::{qr_in_place, qr_in_place_scratch};
use faer::linalg::svd::{ComputeSvdVectors, SvdParams, svd, svd_scratch};
use faer::{Conj, Mat, MatMut, MatRef, Par, Spec};

/// Replaces A by the Q of a QR factorisation, which may take the columns in another order, and
/// returns the diagonal of R.
pub fn orthonormalise(rows: usize, columns: usize, values: &mut [f64]) -> Vec<f64> {
    let mut q = MatMut::from_column_major_slice_mut(values, rows, columns);
    // Each block of reflections holds one.
    let (mut factors, mut weights) = (q.to_owned(), Mat::zeros(1, columns));
    let (mut order, mut inverse) = (vec![0usize; columns], vec![0; columns]);
    let room = qr_in_place_scratch::<usize, f64>(rows, columns, 1, Par::Seq, Spec::default());
    let mut scratch = MemBuffer::new(room.or(reflect_scratch::<f64>(rows, 1, columns)));
    let (stack, a, h) = (MemStack::new(&mut scratch), factors.as_mut(), weights.as_mut());
    qr_in_place(a, h, &mut order, &mut inverse, Par::Seq, stack, Spec::default());
    q.fill(0.0);
    q.as_mut().diagonal_mut().fill(1.0);
    reflect(factors.as_ref(), weights.as_ref(), Conj::No, q, Par::Seq, stack);
    (0..columns).map(|j| factors[(j, j)]).collect()
}

/// The singular values, largest first, unless their iteration fails or A is not finite.
pub fn singular_values(rows: usize, columns: usize, values: &[f64]) -> Option<Vec<f64>> {
    let (a, mut sigma) =
        (MatRef::from_column_major_slice(values, rows, columns), Diag::zeros(columns));
    let (mut params, no) = (Spec::<SvdParams, f64>::default(), ComputeSvdVectors::No);
    // However tall the matrix is, no QR comes first.
    params.qr_ratio_threshold = f64::INFINITY;
    let mut scratch = MemBuffer::new(svd_scratch(rows, columns, no, no, Par::Seq, params));
    svd(a, sigma.as_mut(), None, None, Par::Seq, MemStack::new(&mut scratch), params).ok()?;
    Some(sigma.column_vector().iter().copied().collect())
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    const ROWS: usize = 1 << 18;
    const SMALL: f64 = 1e-10;

    /// The vectors of the numbers 0, 1 and 2 are orthonormal.
    fn axis(number: usize) -> impl Iterator<Item = f64> {
        (0..ROWS).map(move |i| if i & number == 0 { 1.0 } else { -1.0 } / (ROWS as f64).sqrt())
    }

    /// Axis 0, and then the same turned a little towards axis 1, and towards axis 2.
    fn nearly_parallel(columns: usize) -> Vec<f64> {
        let turned = |to: usize| axis(0).zip(axis(to)).map(|(u, v)| u + SMALL * v);
        (0..columns).flat_map(turned).collect()
    }

    #[test]
    fn a_basis_of_long_columns_keeps_a_small_difference() {
        let mut q = nearly_parallel(2);
        let diagonal = orthonormalise(ROWS, 2, &mut q);
        let overlap: f64 = q[ROWS..].iter().zip(axis(1)).map(|(q, v)| q * v).sum();
        assert_abs_diff_eq!(overlap.abs(), 1.0, epsilon = 1e-3);
        assert_abs_diff_eq!(diagonal[1].abs() / SMALL, 1.0, epsilon = 1e-3);
    }

    #[test]
    fn long_columns_keep_their_small_singular_values() {
        let sigma = singular_values(ROWS, 3, &nearly_parallel(3)).unwrap();
        let expected = [3f64.sqrt(), SMALL, SMALL / 3f64.sqrt()];
        (0..3).for_each(|k| assert_abs_diff_eq!(sigma[k] / expected[k], 1.0, epsilon = 1e-3));
    }

    #[test]
    fn the_global_setting_of_threads_is_not_read() {
        faer::disable_global_parallelism();
        assert_eq!(orthonormalise(2, 1, &mut [0.0, 2.0])[0].abs(), 2.0);
        assert_eq!(singular_values(2, 1, &[0.0, 2.0]), Some(vec![2.0]));
    }

    #[test]
    fn a_matrix_may_be_empty() {
        for rows in [0, 3] {
            assert!(orthonormalise(rows, 0, &mut []).is_empty());
            assert_eq!(singular_values(rows, 0, &[]), Some(Vec::new()));
        }
    }
}
