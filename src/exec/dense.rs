//! The dense crate's kernels. They allocate by themselves and cannot report a failure, so the
//! limits on memory are looked at first.

use std::cell::Cell;

use vcycle_dense::{buffer, elimination, subspace};

use super::limits;
use super::out_of_memory::{has_room, with_room};

/// As [`elimination::minimum_degree`].
pub(crate) fn minimum_degree(starts: &[usize], indices: &[u32]) -> Vec<u32> {
    let bytes = elimination::minimum_degree_bytes(starts.len() - 1, indices.len());
    with_room(bytes, || elimination::minimum_degree(starts, indices))
}

/// As [`subspace::orthonormalise`].
pub(crate) fn orthonormalise(rows: usize, columns: usize, values: &mut [f64]) -> Vec<f64> {
    with_room(factoring_bytes(values), || subspace::orthonormalise(rows, columns, values))
}

/// As [`subspace::singular_values`].
pub(crate) fn singular_values(rows: usize, columns: usize, values: &[f64]) -> Option<Vec<f64>> {
    with_room(factoring_bytes(values), || subspace::singular_values(rows, columns, values))
}

/// A copy of the matrix, as much again for scratch space, and the [`buffer`] of dense products if this
/// thread has yet to allocate it. It does so now, if there is room.
fn factoring_bytes(values: &[f64]) -> usize {
    thread_local! {
        static HAS_BUFFER: Cell<bool> = const { Cell::new(false) };
    }
    if !HAS_BUFFER.get()
        && (limits::address_space_left().is_none() || has_room(2 * buffer::bytes()))
    {
        buffer::allocate();
        HAS_BUFFER.set(true);
    }
    2 * size_of_val(values) + if HAS_BUFFER.get() { 0 } else { buffer::bytes() }
}
