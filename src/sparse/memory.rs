//! Large arrays on huge pages.
//!
//! Set-up writes each array once, so the page faults of fresh memory can cost more than the
//! arithmetic. Asking for 2 MB pages removes nearly all of them.

/// An empty vector with room for `capacity` elements. Room that is never used costs no memory.
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    advise(Vec::with_capacity(capacity))
}

/// A vector of zeros.
pub(crate) fn zeros<T: Copy + Default>(len: usize) -> Vec<T> {
    advise(vec![T::default(); len])
}

/// A vector of one value.
pub(crate) fn filled<T: Copy>(value: T, len: usize) -> Vec<T> {
    collect(std::iter::repeat_n(value, len))
}

pub(crate) fn copy<T: Copy>(values: &[T]) -> Vec<T> {
    let mut vector = with_capacity(values.len());
    vector.extend_from_slice(values);
    vector
}

pub(crate) fn collect<T>(values: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut vector = with_capacity(values.len());
    vector.extend(values);
    vector
}

#[cfg(target_os = "linux")]
fn advise<T>(vector: Vec<T>) -> Vec<T> {
    const HUGE_PAGE: usize = 2 << 20;
    const PAGE: usize = 4096;
    let (start, bytes) = (vector.as_ptr() as usize, vector.capacity() * size_of::<T>());
    if bytes >= HUGE_PAGE {
        // Whole pages, ends included: a mapping that is split in parts cannot be resized in place.
        let first = start / PAGE * PAGE;
        // SAFETY: this advice changes no content, and the pages are mapped. A refusal is harmless.
        unsafe { libc::madvise(first as *mut _, start + bytes - first, libc::MADV_HUGEPAGE) };
    }
    vector
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(vector: Vec<T>) -> Vec<T> {
    vector
}
