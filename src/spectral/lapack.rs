//! Orthonormal bases and singular values by LAPACK, with the contracts of
//! [`vcycle_dense::subspace`].
//!
//! LAPACK ends the process on an argument that it refuses, so none may reach it.

// It links the provider that the program has chosen. `build.rs` links the system's by default.
use lapack_src as _;
use vcycle_dense::subspace;

/// The sizes as LAPACK takes them, and a workspace: no routine here needs more than
/// `rows + 4 * columns`, and the rest lets them work by blocks.
/// `None` leaves the matrix to faer, because it is empty or too long for 32 bits.
fn prepare(rows: usize, columns: usize, values: &[f64]) -> Option<(i32, i32, Vec<f64>)> {
    assert!(columns <= rows && rows.checked_mul(columns) == Some(values.len()));
    let room = rows + 64 * columns;
    (columns > 0 && i32::try_from(room).is_ok())
        .then(|| (rows as i32, columns as i32, vec![0.0; room]))
}

pub(super) fn orthonormalise(rows: usize, columns: usize, values: &mut [f64]) -> Vec<f64> {
    let Some((m, n, mut work)) = prepare(rows, columns, values) else {
        return subspace::orthonormalise(rows, columns, values);
    };
    let (mut tau, room, mut info) = (vec![0.0; columns], work.len() as i32, [0; 2]);
    // SAFETY: `prepare` has checked the sizes, which are all that these two routines can refuse.
    unsafe { lapack::dgeqrf(m, n, values, m, &mut tau, &mut work, room, &mut info[0]) };
    let diagonal = (0..columns).map(|j| values[j * rows + j]).collect();
    // SAFETY: as above.
    unsafe { lapack::dorgqr(m, n, n, values, m, &tau, &mut work, room, &mut info[1]) };
    assert_eq!(info, [0; 2], "LAPACK refused an argument");
    diagonal
}

pub(super) fn singular_values(rows: usize, columns: usize, values: &[f64]) -> Option<Vec<f64>> {
    let Some((m, n, mut work)) = prepare(rows, columns, values) else {
        return subspace::singular_values(rows, columns, values);
    };
    // The routine that scales the matrix refuses a norm that is NaN.
    if !values.iter().all(|value| value.is_finite()) {
        return None;
    }
    let (mut a, mut sigma, mut info) = (values.to_vec(), vec![0.0; columns], 0);
    let (u, vt, room) = (&mut [0.0], &mut [0.0], work.len() as i32);
    // SAFETY: `prepare` has checked the sizes, and no singular vectors are asked for.
    unsafe {
        lapack::dgesvd(
            b'N', b'N', m, n, &mut a, m, &mut sigma, u, 1, vt, 1, &mut work, room, &mut info,
        );
    }
    (info == 0).then_some(sigma)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_and_poisoned_matrices_end_as_with_faer() {
        for rows in [0, 3] {
            assert!(orthonormalise(rows, 0, &mut []).is_empty());
            assert_eq!(singular_values(rows, 0, &[]), Some(Vec::new()));
        }
        for poison in [f64::NAN, f64::INFINITY] {
            let values = [1.0, 2.0, 3.0, 4.0, poison, 6.0, 7.0, 8.0, 0.0];
            assert_eq!(singular_values(3, 3, &values), None);
            assert_eq!(subspace::singular_values(3, 3, &values), None);
        }
    }
}
