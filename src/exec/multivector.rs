//! A block of vectors of one length, borrowed from one slice that holds them one after another.

use super::memory::Grow;
use super::{Real, memory};

/// Vectors that are read. Their length may be 0, as on a rank that holds no rows of a level, so
/// their number is kept beside it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MultiVector<'a, T = f64> {
    values: &'a [T],
    count: usize,
}

/// Vectors that are written.
#[derive(Debug)]
pub(crate) struct MultiVectorMut<'a, T = f64> {
    values: &'a mut [T],
    count: usize,
}

/// The length of each of `count` vectors that have `total` elements together.
fn length_of_each(total: usize, count: usize) -> usize {
    let len = total.checked_div(count).unwrap_or(0);
    assert_eq!(len * count, total, "the vectors have one length");
    len
}

impl<'a, T> MultiVector<'a, T> {
    /// Cuts `values` into `count` vectors. It panics unless they come out equally long.
    pub fn new(values: &'a [T], count: usize) -> Self {
        length_of_each(values.len(), count);
        Self { values, count }
    }

    /// A block of one vector.
    pub fn one(vector: &'a [T]) -> Self {
        Self::new(vector, 1)
    }

    /// The vectors, first to last.
    pub fn columns(self) -> impl Iterator<Item = &'a [T]> {
        let len = length_of_each(self.values.len(), self.count);
        (0..self.count).map(move |k| &self.values[k * len..][..len])
    }

    /// Each vector with its counterpart in `other`, which must have as many.
    pub fn zip<'b, U>(
        self,
        other: MultiVectorMut<'b, U>,
    ) -> impl Iterator<Item = (&'a [T], &'b mut [U])> {
        assert_eq!(self.count, other.count, "the blocks have as many vectors");
        self.columns().zip(other.columns())
    }

    /// Each vector with its counterparts in two other blocks.
    pub fn zip_two<'b>(
        self,
        second: MultiVectorMut<'b, T>,
        third: MultiVectorMut<'b, T>,
    ) -> impl Iterator<Item = (&'a [T], &'b mut [T], &'b mut [T])> {
        assert_eq!(self.count, third.count, "the blocks have as many vectors");
        self.zip(second).zip(third.columns()).map(|((a, b), c)| (a, b, c))
    }

    /// The number of vectors.
    pub fn count(self) -> usize {
        self.count
    }
}

impl<'a, T> MultiVectorMut<'a, T> {
    /// Cuts `values` into `count` vectors. It panics unless they come out equally long.
    pub fn new(values: &'a mut [T], count: usize) -> Self {
        length_of_each(values.len(), count);
        Self { values, count }
    }

    /// A block of one vector.
    pub fn one(vector: &'a mut [T]) -> Self {
        Self::new(vector, 1)
    }

    /// Sets every element of every vector.
    pub fn fill(&mut self, value: T)
    where
        T: Clone,
    {
        self.values.fill(value);
    }

    /// The same vectors, lent for one call.
    pub fn reborrow(&mut self) -> MultiVectorMut<'_, T> {
        MultiVectorMut { values: self.values, count: self.count }
    }

    /// The same vectors, to be read.
    pub fn as_ref(&self) -> MultiVector<'_, T> {
        MultiVector { values: self.values, count: self.count }
    }

    /// The vectors, first to last.
    pub fn columns(self) -> impl Iterator<Item = &'a mut [T]> {
        let (len, mut rest) = (length_of_each(self.values.len(), self.count), self.values);
        (0..self.count).map_while(move |_| rest.split_off_mut(..len))
    }

    /// Each vector with its counterparts in two other blocks, which must have as many.
    pub fn zip_two(
        self,
        second: Self,
        third: Self,
    ) -> impl Iterator<Item = (&'a mut [T], &'a mut [T], &'a mut [T])> {
        assert_eq!([second.count, third.count], [self.count; 2], "the blocks have as many vectors");
        self.columns().zip(second.columns()).zip(third.columns()).map(|((a, b), c)| (a, b, c))
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.count
    }
}

/// Storage for a block of vectors. It grows to the widest block that is asked of it and never
/// shrinks, so a repeated solve allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct MultiVectorBuffer<T = f64> {
    values: Vec<T>,
    len: usize,
}

impl<T: Real> MultiVectorBuffer<T> {
    /// For vectors of `len` elements, with room for `count` of them from the start.
    pub fn new(len: usize, count: usize) -> Self {
        Self { values: memory::zeros(len * count), len }
    }

    /// The length of each vector.
    pub fn len(&self) -> usize {
        self.len
    }

    /// The first `count` vectors. They keep what was written to them, and are zero when new.
    pub fn block(&mut self, count: usize) -> MultiVectorMut<'_, T> {
        let total = self.len * count;
        if self.values.len() < total {
            self.values.set_length(total, T::ZERO);
        }
        MultiVectorMut::new(&mut self.values[..total], count)
    }

    /// The first vector.
    pub fn vector(&mut self) -> &mut [T] {
        self.block(1).values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_of_no_length_are_still_counted() {
        let mut buffer = MultiVectorBuffer::<f64>::new(0, 1);
        assert_eq!(MultiVector::<f64>::new(&[], 3).zip(buffer.block(3)).count(), 3);
    }

    #[test]
    fn a_buffer_keeps_its_vectors_as_it_grows() {
        let mut buffer = MultiVectorBuffer::<f64>::new(2, 0);
        for (from, to) in MultiVector::new(&[1.0, 2.0, 3.0, 4.0], 2).zip(buffer.block(2)) {
            to.copy_from_slice(from);
        }
        let columns = Vec::from_iter(buffer.block(3).columns());
        assert_eq!(columns, [[1.0, 2.0], [3.0, 4.0], [0.0, 0.0]]);
    }

    #[test]
    #[should_panic(expected = "one length")]
    fn refuses_vectors_of_unequal_length() {
        MultiVector::new(&[0.0; 5], 2);
    }
}
