//! The storage of fronts, which passes from one to the next so that few pages are touched afresh.

use std::ops::{Deref, DerefMut};

use crate::direct::scalar::Scalar;
use crate::exec::memory;
use crate::exec::tiles::{LINE_BYTES, line};
use crate::tuning::direct::{BUFFER_SLACK, IDLE_BUFFERS, SMALLEST_BUFFER};

/// Numbers that begin on a line. They hold whatever was last written there.
#[derive(Default)]
pub(in crate::direct) struct Buffer<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Scalar> Buffer<T> {
    /// Makes room for at least `len` numbers. If that takes new memory, the contents are lost.
    #[inline]
    pub fn reserve(&mut self, len: usize) {
        if self.len() < len {
            // The old memory is freed first.
            *self = Self::default();
            let values =
                memory::zeros::<T>(len.max(SMALLEST_BUFFER) + len / BUFFER_SLACK + line::<T>());
            let start = (values.as_ptr() as usize).wrapping_neg() % LINE_BYTES / size_of::<T>();
            *self = Self { values, start };
        }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values[self.start..]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..]
    }
}

/// Buffers that are not in use, from the longest idle on.
#[derive(Default)]
pub(super) struct Pool<T>(Vec<Buffer<T>>);

impl<T: Scalar> Pool<T> {
    /// A buffer of at least `len` numbers, and at most about twice as many.
    pub fn take(&mut self, len: usize) -> Buffer<T> {
        let suits =
            |buffer: &Buffer<T>| (len..=2 * len.max(SMALLEST_BUFFER)).contains(&buffer.len());
        if let Some(at) = self.0.iter().rposition(suits) {
            return self.0.remove(at);
        }
        // As much as is allocated is freed, so that idle buffers do not raise the peak.
        let mut freed = 0;
        while freed < len && len > SMALLEST_BUFFER && !self.0.is_empty() {
            freed += self.0.remove(0).len();
        }
        let mut buffer = Buffer::default();
        buffer.reserve(len);
        buffer
    }

    /// Keeps a buffer for a later front.
    pub fn give(&mut self, buffer: Buffer<T>) {
        if self.0.len() == IDLE_BUFFERS {
            self.0.remove(0);
        }
        self.0.push(buffer);
    }

    /// Frees all.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}
