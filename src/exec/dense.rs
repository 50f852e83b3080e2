//! The dense crate's kernels. They allocate by themselves and cannot report a failure, so the
//! limits on memory are looked at first.

use std::cell::Cell;

use vcycle_dense::{buffer, elimination, subspace};

use super::limits;
use super::out_of_memory::{has_room, with_room};
use crate::tuning::host::PRODUCTS_BETWEEN_LOOKS;

/// As [`elimination::minimum_degree`].
pub(crate) fn minimum_degree(starts: &[usize], indices: &[u32]) -> Vec<u32> {
    let bytes = elimination::minimum_degree_bytes(starts.len() - 1, indices.len());
    with_room(bytes, || elimination::minimum_degree(starts, indices))
}

/// As [`elimination::subtract_product`]. Where its buffer does not fit, plain loops take its place.
pub(crate) fn subtract_product(
    shape: [usize; 3],
    target: (&mut [f64], usize),
    left: (&[f64], usize),
    right: (&[f64], usize),
    lower: bool,
) {
    match has_buffer() {
        true => elimination::subtract_product(shape, target, left, right, lower),
        false => elimination::subtract_product_by_loops(shape, target, left, right, lower),
    }
}

/// As [`subspace::orthonormalise`].
pub(crate) fn orthonormalise(rows: usize, columns: usize, values: &mut [f64]) -> Vec<f64> {
    with_room(factoring_bytes(values), || subspace::orthonormalise(rows, columns, values))
}

/// As [`subspace::singular_values`].
pub(crate) fn singular_values(rows: usize, columns: usize, values: &[f64]) -> Option<Vec<f64>> {
    with_room(factoring_bytes(values), || subspace::singular_values(rows, columns, values))
}

/// A copy of the matrix, as much again for scratch space, and the buffer if it is still to come.
fn factoring_bytes(values: &[f64]) -> usize {
    2 * size_of_val(values) + if has_buffer() { 0 } else { buffer::bytes() }
}

/// Whether this thread has the [`buffer`] of dense products. It is allocated now, if it takes at
/// most half of the address space that is left.
fn has_buffer() -> bool {
    thread_local! {
        /// Until the thread has the buffer, the calls before it looks for room again.
        static WAIT: Cell<Option<usize>> = const { Cell::new(Some(0)) };
    }
    let Some(wait) = WAIT.get() else { return true };
    WAIT.set(match wait {
        0 if limits::address_space_left().is_none() => {
            buffer::allocate();
            None
        }
        0 if has_room(2 * buffer::bytes()) => {
            with_room(buffer::bytes(), buffer::allocate);
            None
        }
        0 => Some(PRODUCTS_BETWEEN_LOOKS),
        _ => Some(wait - 1),
    });
    WAIT.get().is_none()
}
