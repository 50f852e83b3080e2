//! Asking for memory before it is needed, where the processor cannot foresee the need.

use super::Pattern;
use crate::tuning::kernels::PREFETCH_BYTES;

const LINE: usize = 64;

/// Asks for the cache line at an address, which need not be valid.
#[inline(always)]
pub(crate) fn line<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(_address.cast(), _MM_HINT_T0);
    }
}

/// Asks for the memory that a loop, which reads `at` now and goes on in order, will read soon.
#[inline(always)]
pub(crate) fn stream<T>(at: *const T, backward: bool) {
    line(at.wrapping_byte_offset(if backward { -PREFETCH_BYTES } else { PREFETCH_BYTES }));
}

/// Asks for the first and the last cache lines of a row that has `len` values for each entry.
/// They cover a short row, and the processor foresees the rest of a long one.
#[inline(always)]
pub(crate) fn row(pattern: &Pattern, values: &[f64], len: usize, row: usize) {
    let Some(&[start, end]) = pattern.starts().get(row..row + 2) else { return };
    let (indices, values) = (pattern.indices().as_ptr(), values.as_ptr());
    line(indices.wrapping_add(start));
    line(indices.wrapping_add(end));
    line(values.wrapping_add(start * len));
    line(values.wrapping_add(end * len));
    if end - start > 2 * LINE / size_of::<f64>() {
        line(indices.wrapping_add(start).wrapping_byte_add(LINE));
        (1..4).for_each(|lines| {
            line(values.wrapping_add(start * len).wrapping_byte_add(lines * LINE))
        });
    }
}
