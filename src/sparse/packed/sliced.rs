//! A scalar matrix in slices of independent rows, on which Gauss–Seidel runs a vector at a time.

use std::array::from_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::slices::{Entry, Lanes, Slices, map_slices, padding};
use super::{InTurns, LANES, Order, PADDING, Split, Turn};
use crate::exec::parallel::Shared;
use crate::exec::{Pieces, Real, memory, simd};
use crate::sparse::{BlockMatrix, Corner, Pattern};

pub(super) struct Sliced<T> {
    order: Arc<Order>,
    pattern: Arc<Pattern>,
    pub lower: Slices<T>,
    pub upper: Slices<T>,
    pub diagonal: Vec<Lanes<T>>,
    pub inverses: Vec<Lanes<T>>,
    regular: bool,
}

/// Distributes a row to one lane of a slice of L and of U, and returns its diagonal entry.
///
/// The entries are told apart in masks first. A cursor that moved with each would make every store
/// wait for a load.
#[inline(always)]
fn split_row<T: Real>(
    (columns, values): (&[u32], &[f64]),
    (slots, scale): (&[u32], f64),
    own: usize,
    mut sides: [std::slice::IterMut<Entry<T>>; 2],
) -> T {
    let (lane, mut diagonal) = (own % LANES, 0.0);
    for (columns, values) in columns.chunks(64).zip(values.chunks(64)) {
        let mut masks = [0u64; 2];
        for &j in columns.iter().rev() {
            let slot = slots[j as usize] as usize;
            masks = [2 * masks[0] + u64::from(slot < own), 2 * masks[1] + u64::from(slot > own)];
        }
        diagonal += values.get((masks[0] | masks[1]).trailing_ones() as usize).unwrap_or(&0.0);
        for (mut mask, side) in masks.into_iter().zip(&mut sides) {
            while mask != 0
                && let Some(entry) = side.next()
            {
                let k = mask.trailing_zeros() as usize;
                entry.0[lane] = T::round_from(scale * values[k]);
                entry.1[lane] = slots[columns[k] as usize];
                mask &= mask - 1;
            }
        }
    }
    T::round_from(scale * diagonal)
}

impl<T: Real> Sliced<T> {
    pub fn new(corner: &Corner, order: Arc<Order>) -> Self {
        assert_eq!(corner.square().rows(), order.slots.len());
        order.assert_separates(corner.square());
        // The kernels assume that the matrix has a slice for each slice of a vector.
        assert_eq!(order.widths.len() * LANES, order.nodes.len());
        let [lower, upper] = [0, 1].map(|side| {
            Slices::new(order.widths.iter().map(|widths| widths[side] as usize), order.nodes.len())
        });
        Self {
            pattern: corner.rows().clone(),
            lower,
            upper,
            diagonal: memory::zeros(order.widths.len()),
            inverses: memory::zeros(order.widths.len()),
            regular: true,
            order,
        }
    }

    /// The slices of a vector.
    #[inline(always)]
    fn slices<'a>(&self, vector: &'a [T]) -> &'a [Lanes<T>] {
        assert_eq!(vector.len(), self.lower.width);
        vector.as_chunks().0
    }

    /// One sweep, which leaves U out if x is zero.
    fn relax<const BACKWARD: bool, const FROM_ZERO: bool>(&self, turn: Turn, b: &[T], x: &mut [T]) {
        assert_eq!(x.len(), b.len());
        let (b, x) = (self.slices(b), Shared::new(x));
        self.order.sweep(turn, BACKWARD, &|range| {
            simd::dispatch(
                #[inline(always)]
                || {
                    let (first, count, x) = (range.start / LANES, range.len() / LANES, x.pointer());
                    let (b, inverses) = (&b[first..][..count], &self.inverses[first..][..count]);
                    // The side that the sweep has just written comes last.
                    let sides = [self.upper.view(), self.lower.view()];
                    let (old, new) = (sides[usize::from(BACKWARD)], sides[usize::from(!BACKWARD)]);
                    for step in 0..count {
                        let at = if BACKWARD { count - 1 - step } else { step };
                        let (b, inverse, mut sums) = (b[at], inverses[at], [T::ZERO; LANES]);
                        // SAFETY: the length of x was checked. The slice is in this chunk, and no
                        // chunk that is coupled to it runs meanwhile.
                        unsafe {
                            if !FROM_ZERO {
                                sums = old.add::<BACKWARD>(first + at, x, sums);
                            }
                            sums = new.add::<BACKWARD>(first + at, x, sums);
                            let own = from_fn(|lane| (b[lane] - sums[lane]) * inverse[lane]);
                            x.cast::<Lanes<T>>().add(first + at).write(own);
                        }
                    }
                },
            );
        });
    }
}

impl<T: Real> InTurns<T> for Sliced<T> {
    fn turn_from_zero(&self, turn: Turn, b: &[T], x: &mut [T]) {
        self.relax::<false, true>(turn, b, x);
    }

    fn turn(&self, turn: Turn, b: &[T], x: &mut [T], backward: bool) {
        if backward {
            self.relax::<true, false>(turn, b, x)
        } else {
            self.relax::<false, false>(turn, b, x)
        }
    }

    fn turn_transposed(&self, turn: Turn, r: &mut [T], x: &mut [T], backward: bool) {
        let slots = self.order.slots_of(turn);
        self.sweep_slices_transposed(slots.start / LANES..slots.end / LANES, r, x, backward);
    }

    fn is_regular(&self) -> bool {
        self.regular
    }

    fn scale_diagonal(&mut self, slot: usize, factor: T) {
        self.diagonal.as_flattened_mut()[slot] *= factor;
        self.inverses.as_flattened_mut()[slot] *= T::ONE / factor;
    }
}

impl<T: Real> Split<T> for Sliced<T> {
    fn fill(&mut self, matrix: &BlockMatrix, scale: f64) {
        assert_eq!(matrix.block().len(), 1);
        assert!(Arc::ptr_eq(matrix.pattern(), &self.pattern) || *matrix.pattern() == self.pattern);
        let Self { order, lower, upper, diagonal, inverses, .. } = self;
        let (blank, regular) = (padding(lower.width), AtomicBool::new(true));
        let sides = [lower, upper].map(|side| (&side.starts, Pieces::new(&mut side.entries)));
        let vectors = [diagonal, inverses].map(|vector| Pieces::new(vector));
        order.for_ranges(matrix.values().len(), &|range| {
            let slices = range.start / LANES..range.end / LANES;
            let [diagonal, inverses] = vectors.each_ref().map(|vector| vector.take(slices.clone()));
            let mut sides = sides.each_ref().map(|(starts, entries)| {
                (starts, entries.take(starts[slices.start]..starts[slices.end]))
            });
            for ((slice, diagonal), inverses) in slices.zip(diagonal).zip(inverses) {
                order.prefetch_after(slice, matrix);
                let [lower, upper] = sides.each_mut().map(|(starts, rest)| {
                    let own = rest.split_off_mut(..starts[slice + 1] - starts[slice]);
                    own.expect("the task has the entries of its slices")
                });
                lower.fill(blank);
                upper.fill(blank);
                let nodes = &order.nodes[slice * LANES..][..LANES];
                for (lane, &node) in nodes.iter().enumerate().filter(|(_, node)| **node != PADDING)
                {
                    // The order took its widths from this pattern, so each row fits.
                    let (mut row, sides) =
                        (matrix.row(node as usize, 1), [lower.iter_mut(), upper.iter_mut()]);
                    while let [own @ .., last] = row.0
                        && *last as usize >= order.slots.len()
                    {
                        row = (own, &row.1[..own.len()]);
                    }
                    diagonal[lane] =
                        split_row(row, (&order.slots, scale), slice * LANES + lane, sides);
                }
                let inverse = diagonal.map(|d| T::ONE / d);
                let usable = inverse.map(|inverse| inverse.into().is_finite());
                if (0..LANES).any(|lane| !usable[lane] && nodes[lane] != PADDING) {
                    regular.store(false, Ordering::Relaxed);
                }
                *inverses = from_fn(|lane| if usable[lane] { inverse[lane] } else { T::ZERO });
            }
        });
        self.regular = regular.into_inner();
    }

    fn forward_from_zero(&self, b: &[T], x: &mut [T]) {
        self.turn_from_zero(Turn::Both, b, x);
    }

    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]) {
        if !self.regular {
            return self.residual(b, x, r);
        }
        assert_eq!([r.len(), x.len()], [self.upper.width; 2]);
        let upper = self.upper.view();
        map_slices(
            r,
            self.pattern.entries() / 2,
            #[inline(always)]
            move |slice, _| {
                // SAFETY: the lengths were checked.
                let sums = unsafe { upper.add::<false>(slice, x.as_ptr(), [T::ZERO; LANES]) };
                from_fn(|lane| -sums[lane])
            },
        );
    }

    fn sweep(&self, b: &[T], x: &mut [T], backward: bool) {
        self.turn(Turn::Both, b, x, backward);
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        assert_eq!(r.len(), x.len());
        let (b, own, diagonal) = (self.slices(b), self.slices(x), &self.diagonal[..]);
        let (lower, upper) = (self.lower.view(), self.upper.view());
        map_slices(
            r,
            self.pattern.entries(),
            #[inline(always)]
            move |slice, _| {
                let (b, diagonal, own, x) = (b[slice], diagonal[slice], own[slice], x.as_ptr());
                let sums = from_fn(|lane| diagonal[lane] * own[lane]);
                // SAFETY: the lengths were checked.
                let sums =
                    unsafe { upper.add::<false>(slice, x, lower.add::<false>(slice, x, sums)) };
                from_fn(|lane| b[lane] - sums[lane])
            },
        );
    }

    fn apply_inverse_diagonal(&self, r: &mut [T]) {
        let (len, inverses) = (r.len(), &self.inverses[..]);
        map_slices(
            r,
            len,
            #[inline(always)]
            move |slice, r| from_fn(|lane| r[lane] * inverses[slice][lane]),
        );
    }

    fn work(&self) -> f64 {
        (self.lower.bytes() + self.upper.bytes() + 4 * self.lower.width * size_of::<T>()) as f64
    }
}
