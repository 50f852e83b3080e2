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

fn advise<T>(vector: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    super::huge_pages::request(vector.as_ptr() as usize, vector.capacity() * size_of::<T>());
    vector
}
