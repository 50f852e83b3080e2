//! A scalar matrix in slices of independent rows, on which Gauss–Seidel runs a vector at a time.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::slices::{Lanes, Slices, map_slices};
use super::{LANES, Order, PADDING, Split};
use crate::sparse::parallel::Shared;
use crate::sparse::{BlockMatrix, Pattern, Real, memory, simd};

pub(super) struct Sliced<T> {
    order: Arc<Order>,
    pattern: Arc<Pattern>,
    /// The slices of L, then those of U, then those of D.
    parts: Slices<T>,
    inverses: Vec<Lanes<T>>,
    regular: bool,
}

impl<T: Real> Sliced<T> {
    pub fn new(matrix: &BlockMatrix, order: Arc<Order>) -> Self {
        assert_eq!((matrix.block().len(), matrix.nodes()), (1, order.slots.len()));
        let side = |side: usize| order.widths.iter().map(move |widths| widths[side] as usize);
        let lengths = side(0).chain(side(1)).chain(side(0).map(|_| 1));
        Self {
            pattern: matrix.pattern().clone(),
            parts: Slices::new(lengths, order.nodes.len()),
            inverses: memory::zeros(order.widths.len()),
            regular: true,
            order,
        }
    }

    /// The slices of a vector.
    #[inline(always)]
    fn slices<'a>(&self, vector: &'a [T]) -> &'a [Lanes<T>] {
        assert_eq!(vector.len(), self.parts.width);
        vector.as_chunks().0
    }

    /// Adds a slice of (L + U) x to `sums`.
    ///
    /// # Safety
    /// As for [`Slices::add`].
    #[inline(always)]
    unsafe fn both_sides(
        &self,
        slice: usize,
        x: *const T,
        sums: Lanes<T>,
        backward: bool,
    ) -> Lanes<T> {
        let upper = self.inverses.len() + slice;
        // SAFETY: by the caller's promise.
        unsafe { self.parts.add(upper, x, self.parts.add(slice, x, sums, backward), backward) }
    }

    /// Sets each slice of x to D⁻¹ (b − `sums`), in the order of a sweep.
    #[inline(always)]
    fn relax(
        &self,
        b: &[T],
        x: &mut [T],
        backward: bool,
        sums: impl Fn(usize, *const T) -> Lanes<T> + Sync,
    ) {
        assert_eq!(x.len(), b.len());
        let (b, x) = (self.slices(b), Shared::new(x));
        self.order.sweep(backward, &|range| {
            let (first, count, x) = (range.start / LANES, range.len() / LANES, x.pointer());
            simd::dispatch(
                #[inline(always)]
                || {
                    for step in 0..count {
                        let slice = first + if backward { count - 1 - step } else { step };
                        let (b, inverse, sums) = (b[slice], self.inverses[slice], sums(slice, x));
                        let new: Lanes<T> = from_fn(|lane| (b[lane] - sums[lane]) * inverse[lane]);
                        // SAFETY: the slice is in this chunk, which no other running task reads.
                        unsafe { x.cast::<Lanes<T>>().add(slice).write(new) };
                    }
                },
            );
        });
    }
}

impl<T: Real> Split<T> for Sliced<T> {
    fn fill(&mut self, matrix: &BlockMatrix, scale: f64) {
        assert!(Arc::ptr_eq(matrix.pattern(), &self.pattern) || *matrix.pattern() == self.pattern);
        let Self { order, parts: Slices { starts, columns, values, width }, inverses, .. } = self;
        let (count, regular) = (inverses.len(), AtomicBool::new(true));
        let (columns, values, inverses) =
            (Shared::new(columns), Shared::new(values), Shared::new(inverses));
        order.for_ranges(matrix.values().len(), &|range| {
            for slice in range.start / LANES..range.end / LANES {
                order.prefetch_after(slice, matrix);
                let spans = [0, 1, 2]
                    .map(|part| starts[part * count + slice]..starts[part * count + slice + 1]);
                let nodes = &order.nodes[slice * LANES..][..LANES];
                // SAFETY: each slice belongs to one task. The order took its widths from this
                // pattern, so no row overruns them.
                unsafe {
                    spans.iter().for_each(|span| {
                        columns.slice(span.clone()).fill([*width as u32 - 1; LANES])
                    });
                    for (lane, &node) in
                        nodes.iter().enumerate().filter(|(_, node)| **node != PADDING)
                    {
                        let own = (slice * LANES + lane) as u32;
                        let [mut lower, mut upper, diagonal] = spans.clone().map(|span| span.start);
                        let (indices, entries) = matrix.row(node as usize, 1);
                        for (&j, &entry) in indices.iter().zip(entries) {
                            let slot = *order.slots.get_unchecked(j as usize);
                            let at = select_unpredictable(slot > own, upper, diagonal);
                            let at = select_unpredictable(slot < own, lower, at);
                            lower += usize::from(slot < own);
                            upper += usize::from(slot > own);
                            (*columns.pointer().add(at))[lane] = slot;
                            (*values.pointer().add(at))[lane] = T::round_from(scale * entry);
                        }
                    }
                    let inverse = values.slice(spans[2].clone())[0].map(|d| T::ONE / d);
                    let usable = inverse.map(|inverse| inverse.into().is_finite());
                    if (0..LANES).any(|lane| !usable[lane] && nodes[lane] != PADDING) {
                        regular.store(false, Ordering::Relaxed);
                    }
                    inverses.slice(slice..slice + 1)[0] =
                        from_fn(|lane| if usable[lane] { inverse[lane] } else { T::ZERO });
                }
            }
        });
        self.regular = regular.into_inner();
    }

    fn forward_from_zero(&self, b: &[T], x: &mut [T]) {
        // SAFETY: `relax` checks the length of x, and L refers to slots that are done.
        self.relax(
            b,
            x,
            false,
            #[inline(always)]
            |slice, x| unsafe { self.parts.add(slice, x, [T::ZERO; LANES], false) },
        );
    }

    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]) {
        if !self.regular {
            return self.residual(b, x, r);
        }
        let count = self.slices(x).len();
        assert_eq!(r.len(), x.len());
        map_slices(
            r,
            self.pattern.entries() / 2,
            #[inline(always)]
            |slice, _| {
                // SAFETY: the lengths were checked.
                let sums =
                    unsafe { self.parts.add(count + slice, x.as_ptr(), [T::ZERO; LANES], false) };
                from_fn(|lane| -sums[lane])
            },
        );
    }

    fn sweep(&self, b: &[T], x: &mut [T], backward: bool) {
        // SAFETY: `relax` checks the length of x, and no coupled chunk runs meanwhile.
        self.relax(
            b,
            x,
            backward,
            #[inline(always)]
            |slice, x| unsafe { self.both_sides(slice, x, [T::ZERO; LANES], backward) },
        );
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        assert_eq!(r.len(), x.len());
        let (b, own, count) = (self.slices(b), self.slices(x), self.inverses.len());
        let diagonal = &self.parts.values[self.parts.starts[2 * count]..];
        map_slices(
            r,
            self.pattern.entries(),
            #[inline(always)]
            |slice, _| {
                let sums = from_fn(|lane| diagonal[slice][lane] * own[slice][lane]);
                // SAFETY: the lengths were checked.
                let sums = unsafe { self.both_sides(slice, x.as_ptr(), sums, false) };
                from_fn(|lane| b[slice][lane] - sums[lane])
            },
        );
    }

    fn divide(&self, r: &mut [T]) {
        let len = r.len();
        map_slices(
            r,
            len,
            #[inline(always)]
            |slice, r| from_fn(|lane| r[lane] * self.inverses[slice][lane]),
        );
    }

    fn work(&self) -> f64 {
        (self.parts.bytes() + self.parts.width * (3 * size_of::<T>() - 2)) as f64
    }
}
