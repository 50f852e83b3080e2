//! Orthonormal bases and singular values by the system's LAPACK, with the contracts of
//! [`vcycle_dense::subspace`].

// The bindings name no library themselves.
#[link(name = "lapack")]
unsafe extern "C" {}

/// The sizes as LAPACK takes them, and a workspace that suffices for every routine here.
fn prepare(rows: usize, columns: usize, values: &[f64]) -> (i32, i32, Vec<f64>) {
    assert!(0 < columns && columns <= rows && values.len() == rows * columns);
    let room = rows + 64 * columns;
    assert!(i32::try_from(room).is_ok(), "LAPACK counts in 32 bits");
    (rows as i32, columns as i32, vec![0.0; room])
}

pub(super) fn orthonormalise(rows: usize, columns: usize, values: &mut [f64]) -> Vec<f64> {
    let (m, n, mut work) = prepare(rows, columns, values);
    let (mut tau, room, mut info) = (vec![0.0; columns], work.len() as i32, 0);
    // SAFETY: `prepare` has checked the sizes, which are all that these two routines can refuse.
    unsafe { lapack::dgeqrf(m, n, values, m, &mut tau, &mut work, room, &mut info) };
    let diagonal = (0..columns).map(|j| values[j * rows + j]).collect();
    // SAFETY: as above.
    unsafe { lapack::dorgqr(m, n, n, values, m, &tau, &mut work, room, &mut info) };
    diagonal
}

pub(super) fn singular_values(rows: usize, columns: usize, values: &[f64]) -> Option<Vec<f64>> {
    let (m, n, mut work) = prepare(rows, columns, values);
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
