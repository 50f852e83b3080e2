//! Sliced ELLPACK: `LANES` rows side by side, padded to the longest.
//!
//! Rows of unequal length cost a mispredicted branch each in compressed rows, and here only one
//! for each slice. Padding refers to the last slot of the vector, which always holds zero.

use std::ops::Range;

use super::{LANES, Order, PADDING, Transfer};
use crate::exec::{Pieces, Real, memory, parallel, simd};
use crate::sparse::{BlockMatrix, prefetch};

pub(super) type Lanes<T> = [T; LANES];

/// An entry of each row of a slice: their values, and their columns. In `f32` it fills a cache line.
pub(super) type Entry<T> = (Lanes<T>, Lanes<u32>);

pub(super) struct Slices<T> {
    pub starts: Vec<usize>,
    /// Each column is below `width`.
    pub entries: Vec<Entry<T>>,
    /// The length of the vectors that it multiplies.
    pub width: usize,
}

/// Slices as a kernel holds them: by value, so that its stores do not make it load them again.
#[derive(Clone, Copy)]
pub(super) struct View<'a, T> {
    starts: &'a [usize],
    entries: &'a [Entry<T>],
}

/// An entry that adds nothing.
pub(super) fn padding<T: Real>(width: usize) -> Entry<T> {
    ([T::ZERO; LANES], [width as u32 - 1; LANES])
}

impl<T: Real> Slices<T> {
    /// Zeros, in slices of the given lengths.
    pub fn new(lengths: impl Iterator<Item = usize>, width: usize) -> Self {
        let mut starts = vec![0];
        starts.extend(lengths.scan(0, |end, length| {
            *end += length;
            Some(*end)
        }));
        Self { entries: memory::zeros(starts[starts.len() - 1]), starts, width }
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
        let entries = Pieces::new(&mut packed.entries);
        to.for_ranges(matrix.values().len(), &|range| {
            let (slots, starts) = (&from.slots[..], &packed.starts[..]);
            let first = starts[range.start / LANES];
            let entries = entries.take(first..starts[range.end / LANES]);
            for (slice, nodes) in (range.start / LANES..).zip(to.nodes[range].chunks(LANES)) {
                to.prefetch_after(slice, matrix);
                let entries = &mut entries[starts[slice] - first..starts[slice + 1] - first];
                entries.fill(padding(packed.width));
                for (lane, &node) in nodes.iter().enumerate() {
                    let (columns, values) = row(node);
                    for (entry, (&j, &value)) in entries.iter_mut().zip(columns.iter().zip(values))
                    {
                        let Some(&slot) = slots.get(j as usize) else { break };
                        (entry.0[lane], entry.1[lane]) = (T::round_from(value), slot);
                    }
                }
            }
        });
        packed
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, T> {
        View { starts: &self.starts, entries: &self.entries }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + size_of_val(&self.starts[..])
    }
}

impl<T: Real> View<'_, T> {
    /// Adds a slice's products with x to `sums`. A sweep that goes `BACKWARD` also takes the entries
    /// so, since the processor prefetches only a stream that never turns.
    ///
    /// # Safety
    /// The slice exists, `x` has `width` elements, and no other thread writes those that it reads.
    #[inline(always)]
    pub unsafe fn add<const BACKWARD: bool>(
        self,
        slice: usize,
        x: *const T,
        mut sums: Lanes<T>,
    ) -> Lanes<T> {
        // SAFETY: by the caller's promise and the bound on the columns.
        unsafe {
            let (start, end) =
                (*self.starts.get_unchecked(slice), *self.starts.get_unchecked(slice + 1));
            for step in 0..end - start {
                let k = if BACKWARD { end - 1 - step } else { start + step };
                prefetch::stream(self.entries.as_ptr().add(k), BACKWARD);
                let (values, columns) = self.entries.get_unchecked(k);
                let gathered = gather(x, columns);
                for lane in 0..LANES {
                    sums[lane] += values[lane] * gathered[lane];
                }
            }
        }
        sums
    }
}

/// Returns the elements of `x` at the given indices.
///
/// # Safety
/// Each may be read.
#[inline(always)]
unsafe fn gather<T: Real>(x: *const T, indices: &Lanes<u32>) -> Lanes<T> {
    // SAFETY: by the caller's promise.
    std::array::from_fn(|lane| unsafe { *x.add(indices[lane] as usize) })
}

/// Has `task` compute each slice of y from its index and its old values, in any order.
#[inline(always)]
pub(super) fn map_slices<T: Real>(
    y: &mut [T],
    entries: usize,
    task: impl Fn(usize, Lanes<T>) -> Lanes<T> + Sync + Copy,
) {
    let y = y.as_chunks_mut::<LANES>().0;
    parallel::chunks_mut(y, parallel::grain(y.len(), entries), |range: Range<usize>, y| {
        simd::dispatch(
            #[inline(always)]
            || {
                #[expect(clippy::redundant_locals, reason = "a local copy stays in registers")]
                let task = task;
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
        let view = self.view();
        map_slices(
            y,
            self.entries.len() * LANES,
            #[inline(always)]
            move |slice, old| {
                let sums = if add { old } else { [T::ZERO; LANES] };
                // SAFETY: the lengths were checked.
                unsafe { view.add::<false>(slice, x.as_ptr(), sums) }
            },
        );
    }

    fn work(&self) -> f64 {
        (self.bytes() + (self.width + self.starts.len() * LANES) * size_of::<T>()) as f64
    }
}
