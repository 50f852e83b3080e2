//! Sliced ELLPACK: `LANES` rows side by side, padded to the longest.
//!
//! Rows of unequal length cost a mispredicted branch each in compressed rows, and here only one
//! for each slice. Padding refers to the last slot of the vector, which always holds zero.

use std::ops::Range;

use super::{LANES, Order, PADDING, Transfer};
use crate::sparse::parallel::{self, Shared};
use crate::sparse::{BlockMatrix, Real, memory, prefetch, simd};

pub(super) type Lanes<T> = [T; LANES];

pub(super) struct Slices<T> {
    pub starts: Vec<usize>,
    /// Each is below `width`.
    pub columns: Vec<Lanes<u32>>,
    pub values: Vec<Lanes<T>>,
    /// The length of the vectors that it multiplies.
    pub width: usize,
}

impl<T: Real> Slices<T> {
    /// Zeros, in slices of the given lengths.
    pub fn new(lengths: impl Iterator<Item = usize>, width: usize) -> Self {
        let mut starts = vec![0];
        starts.extend(lengths.scan(0, |end, length| {
            *end += length;
            Some(*end)
        }));
        let len = starts[starts.len() - 1];
        Self { starts, columns: memory::zeros(len), values: memory::zeros(len), width }
    }

    pub fn transfer(matrix: &BlockMatrix, from: &Order, to: &Order) -> Self {
        assert_eq!(matrix.block().len(), 1);
        let row = |node: u32| {
            if node == PADDING { (&[][..], &[][..]) } else { matrix.row(node as usize, 1) }
        };
        let slices = to.nodes.as_chunks::<LANES>().0;
        let longest =
            |slice: &Lanes<u32>| slice.iter().fold(0, |most, &node| row(node).0.len().max(most));
        let mut packed = Self::new(slices.iter().map(longest), from.nodes.len());
        let (columns, values) = (Shared::new(&mut packed.columns), Shared::new(&mut packed.values));
        to.for_ranges(matrix.values().len(), &|range| {
            for (slice, nodes) in (range.start / LANES..).zip(to.nodes[range].chunks(LANES)) {
                to.prefetch_after(slice, matrix);
                let span = packed.starts[slice]..packed.starts[slice + 1];
                // SAFETY: each slice belongs to one task.
                let (columns, values) =
                    unsafe { (columns.slice(span.clone()), values.slice(span)) };
                columns.fill([packed.width as u32 - 1; LANES]);
                for (lane, &node) in nodes.iter().enumerate() {
                    let (indices, entries) = row(node);
                    for ((column, value), (&j, &entry)) in
                        columns.iter_mut().zip(&mut *values).zip(indices.iter().zip(entries))
                    {
                        (column[lane], value[lane]) =
                            (from.slots[j as usize], T::round_from(entry));
                    }
                }
            }
        });
        packed
    }

    /// Adds a slice's products with x to `sums`.
    ///
    /// # Safety
    /// The slice exists, `x` has `width` elements, and no other thread writes those that it reads.
    #[inline(always)]
    pub unsafe fn add(
        &self,
        slice: usize,
        x: *const T,
        mut sums: Lanes<T>,
        backward: bool,
    ) -> Lanes<T> {
        // SAFETY: by the caller's promise and the bound on the columns.
        unsafe {
            for k in *self.starts.get_unchecked(slice)..*self.starts.get_unchecked(slice + 1) {
                prefetch::stream(&self.columns, k, backward);
                prefetch::stream(&self.values, k, backward);
                let gathered = T::gather(x, self.columns.get_unchecked(k));
                let values = self.values.get_unchecked(k);
                for lane in 0..LANES {
                    sums[lane] += values[lane] * gathered[lane];
                }
            }
        }
        sums
    }

    pub fn bytes(&self) -> usize {
        self.values.len() * LANES * (size_of::<T>() + 4)
    }
}

/// Has `task` compute each slice of y from its index and its old values, in any order.
#[inline(always)]
pub(super) fn map_slices<T: Real>(
    y: &mut [T],
    entries: usize,
    task: impl Fn(usize, Lanes<T>) -> Lanes<T> + Sync,
) {
    let y = y.as_chunks_mut::<LANES>().0;
    parallel::chunks_mut(y, parallel::grain(y.len(), entries), |range: Range<usize>, y| {
        simd::dispatch(
            #[inline(always)]
            || {
                for (slice, y) in range.zip(y) {
                    *y = task(slice, *y);
                }
            },
        );
    });
}

impl<T: Real> Transfer<T> for Slices<T> {
    fn apply(&self, x: &[T], y: &mut [T], add: bool) {
        assert_eq!((x.len(), y.len()), (self.width, (self.starts.len() - 1) * LANES));
        map_slices(
            y,
            self.values.len() * LANES,
            #[inline(always)]
            |slice, old| {
                // SAFETY: the lengths were checked.
                unsafe {
                    self.add(slice, x.as_ptr(), if add { old } else { [T::ZERO; LANES] }, false)
                }
            },
        );
    }

    fn work(&self) -> f64 {
        (self.bytes() + (self.width + self.starts.len() * LANES) * size_of::<T>()) as f64
    }
}
