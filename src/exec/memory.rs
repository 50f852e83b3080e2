//! The arrays that grow with the problem. They lie on huge pages, and a failure to allocate one
//! becomes [an error](super::out_of_memory).
//!
//! Set-up writes each array once, so the page faults of fresh memory can cost more than the
//! arithmetic. Asking for 2 MB pages removes nearly all of them.

use std::sync::Arc;

use bytemuck::Zeroable;

use super::out_of_memory::allocate;

/// An empty vector with room for `capacity` elements. Room that is never used costs no memory.
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::new();
    allocate(capacity.saturating_mul(size_of::<T>()), || vector.try_reserve_exact(capacity));
    advise(vector)
}

/// A vector of zeros.
pub fn zeros<T: Zeroable>(len: usize) -> Vec<T> {
    advise(allocate(len.saturating_mul(size_of::<T>()), || bytemuck::try_zeroed_vec(len)))
}

/// A vector of one value.
pub(crate) fn filled<T: Copy>(value: T, len: usize) -> Vec<T> {
    collect(std::iter::repeat_n(value, len))
}

/// A vector with the values of a slice.
pub fn copy<T: Copy>(values: &[T]) -> Vec<T> {
    let mut vector = with_capacity(values.len());
    vector.extend_from_slice(values);
    vector
}

/// A vector with the values of an iterator that knows their number.
pub fn collect<T>(values: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut vector = with_capacity(values.len());
    vector.extend(values);
    vector
}

/// The values to be changed, which are copied first if they are shared.
pub(crate) fn unshared<T: Copy>(values: &mut Arc<Vec<T>>) -> &mut [T] {
    if Arc::get_mut(values).is_none() {
        *values = Arc::new(copy(values));
    }
    Arc::make_mut(values).as_mut_slice()
}

fn advise<T>(vector: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    super::huge_pages::request(vector.as_ptr() as usize, vector.capacity() * size_of::<T>());
    vector
}

/// The ways in which a vector grows, with a failed allocation as an error.
pub(crate) trait Grow<T> {
    /// As [`Vec::reserve`].
    fn make_room(&mut self, additional: usize);

    /// As [`Vec::push`].
    fn add(&mut self, value: T);

    /// As [`Vec::extend`].
    fn add_all(&mut self, values: impl IntoIterator<Item = T>);

    /// As [`Vec::extend_from_slice`].
    fn add_slice(&mut self, values: &[T])
    where
        T: Copy;

    /// As [`Vec::resize`].
    fn set_length(&mut self, len: usize, value: T)
    where
        T: Copy;
}

impl<T> Grow<T> for Vec<T> {
    #[inline(always)]
    fn make_room(&mut self, additional: usize) {
        if additional > self.capacity() - self.len() {
            grow(self, additional);
        }
    }

    #[inline(always)]
    fn add(&mut self, value: T) {
        self.make_room(1);
        self.push(value);
    }

    #[inline(always)]
    fn add_all(&mut self, values: impl IntoIterator<Item = T>) {
        let values = values.into_iter();
        let (least, most) = values.size_hint();
        self.make_room(least);
        if most.is_some_and(|most| most <= self.capacity() - self.len()) {
            self.extend(values);
        } else {
            values.for_each(|value| self.add(value));
        }
    }

    #[inline(always)]
    fn add_slice(&mut self, values: &[T])
    where
        T: Copy,
    {
        self.make_room(values.len());
        self.extend_from_slice(values);
    }

    #[inline(always)]
    fn set_length(&mut self, len: usize, value: T)
    where
        T: Copy,
    {
        self.make_room(len.saturating_sub(self.len()));
        self.resize(len, value);
    }
}

/// At least doubles the capacity, as a vector does by itself.
#[cold]
#[inline(never)]
fn grow<T>(vector: &mut Vec<T>, additional: usize) {
    let capacity = vector.len().saturating_add(additional).max(2 * vector.capacity());
    allocate(capacity.saturating_mul(size_of::<T>()), || vector.try_reserve(additional));
}

/// Collecting into a vector, with a failed allocation as an error.
pub(crate) trait CollectVec: Iterator + Sized {
    /// As [`Iterator::collect`].
    fn collect_vec(self) -> Vec<Self::Item> {
        let mut vector = Vec::new();
        vector.add_all(self);
        vector
    }
}

impl<I: Iterator> CollectVec for I {}

/// Hands the allocator's free pages back to the system. The C library keeps the scratch space of a
/// set-up, in pieces that are too short for the arrays of the next matrix.
pub fn release_free_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it has no precondition, and touches no memory that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}
