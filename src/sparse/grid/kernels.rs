//! Sums of products of shifted arrays: what every operation on a grid comes down to.
//!
//! The kernels check their bounds once for a whole range. They are unsafe only because tasks share
//! their output: while one runs, no other task may write what it reads or touch what it writes.

use std::marker::PhantomData;
use std::ops::{Add, Mul, Range, Sub};

use crate::exec::Real;

/// An array that several tasks use at once, each in its own places.
pub(crate) struct View<'a, T, const WRITABLE: bool = true> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a [T]>,
}

/// A view that is only read.
pub(crate) type Source<'a, T> = View<'a, T, false>;

impl<T, const WRITABLE: bool> Clone for View<'_, T, WRITABLE> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const WRITABLE: bool> Copy for View<'_, T, WRITABLE> {}

// SAFETY: every access is unsafe, and its caller vouches that no other thread conflicts with it.
unsafe impl<T: Real, const WRITABLE: bool> Sync for View<'_, T, WRITABLE> {}

impl<'a, T: Real> Source<'a, T> {
    pub fn of(values: &'a [T]) -> Self {
        Self { start: values.as_ptr().cast_mut(), len: values.len(), borrow: PhantomData }
    }
}

impl<'a, T: Real> View<'a, T> {
    pub fn of_mut(values: &'a mut [T]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// All but the first `count` places.
    pub fn skip(self, count: usize) -> Self {
        assert!(count <= self.len);
        Self { start: self.start.wrapping_add(count), len: self.len - count, borrow: PhantomData }
    }

    pub fn source(self) -> Source<'a, T> {
        Source { start: self.start, len: self.len, borrow: PhantomData }
    }

    /// # Safety
    /// The places are in bounds, and no other task uses them.
    #[inline(always)]
    pub unsafe fn store<const L: usize>(self, at: usize, lanes: Lanes<T, L>) {
        // SAFETY: the caller vouches for the places, and an array is aligned as its elements are.
        unsafe { self.start.add(at).cast::<[T; L]>().write(lanes.0) }
    }

    /// Panics if the places are out of bounds.
    ///
    /// # Safety
    /// Nothing else uses the places while the result lives.
    #[inline(always)]
    pub unsafe fn slice_mut(self, at: usize, len: usize) -> &'a mut [T] {
        self.check(at, &(0..len));
        // SAFETY: the places are in bounds, and the caller has them to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(at), len) }
    }
}

impl<'a, T: Real, const WRITABLE: bool> View<'a, T, WRITABLE> {
    /// Panics unless the places `base + cells` are in bounds. `base` may have wrapped below zero.
    #[inline(always)]
    pub fn check(self, base: usize, cells: &Range<usize>) {
        let first = base.wrapping_add(cells.start);
        assert!(first <= self.len && cells.len() <= self.len - first);
    }

    /// # Safety
    /// The places are in bounds, and no other task writes them.
    #[inline(always)]
    pub unsafe fn load<const L: usize>(self, at: usize) -> Lanes<T, L> {
        // SAFETY: the caller vouches for the places, and an array is aligned as its elements are.
        Lanes(unsafe { self.start.add(at).cast::<[T; L]>().read() })
    }

    /// The sum of the values at `cell` from each of `places`.
    ///
    /// # Safety
    /// As [`load`](Self::load).
    #[inline(always)]
    pub unsafe fn total<const L: usize>(self, places: &[usize], cell: usize) -> Lanes<T, L> {
        let mut total = Lanes::ZERO;
        for place in places {
            // SAFETY: passed on to the caller.
            total = total + unsafe { self.load(place + cell) };
        }
        total
    }

    /// Panics if the places are out of bounds.
    ///
    /// # Safety
    /// Nothing writes the places while the result lives.
    #[inline(always)]
    pub unsafe fn slice(self, at: usize, len: usize) -> &'a [T] {
        self.check(at, &(0..len));
        // SAFETY: the places are in bounds, and the caller vouches that they stay as they are.
        unsafe { std::slice::from_raw_parts(self.start.add(at), len) }
    }
}

/// Values of consecutive cells, which the compiler keeps in vector registers.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<T, const L: usize>(pub [T; L]);

impl<T: Real, const L: usize> Lanes<T, L> {
    pub const ZERO: Self = Self([T::ZERO; L]);

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(T, T) -> T) -> Self {
        for lane in 0..L {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    /// `chosen` in the lanes that are not zero, and `otherwise` in the rest.
    #[inline(always)]
    pub fn select(mut self, chosen: Self, otherwise: Self) -> Self {
        for lane in 0..L {
            self.0[lane] = if self.0[lane] == T::ZERO { otherwise.0[lane] } else { chosen.0[lane] };
        }
        self
    }
}

macro_rules! lane_by_lane {
    ($($operation:ident $method:ident),*) => {$(
        impl<T: Real, const L: usize> $operation for Lanes<T, L> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, T::$method)
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul);

/// Runs a body on a range of cells with the best vector instructions: `$lanes` cells from `$cell`
/// at a time, in each of the given widths in turn. The last width is 1.
macro_rules! for_lanes {
    ($cell:ident in $cells:expr, $lanes:ident in [$($width:literal),*], $body:block) => {
        $crate::exec::simd::dispatch(
            #[inline(always)]
            move || {
                let std::ops::Range { start: mut $cell, end } = $cells;
                $(while end.saturating_sub($cell) >= $width {
                    const $lanes: usize = $width;
                    $body
                    $cell += $width;
                })*
            },
        )
    };
}
pub(crate) use for_lanes;

/// One product in a sum: where its two factors stand for cell 0.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Term {
    pub coefficient: usize,
    pub value: usize,
}

/// Panics unless every factor is in bounds for all of `cells`.
#[inline(always)]
pub(crate) fn check_terms<T: Real>(
    terms: &[Term],
    coefficients: Source<T>,
    values: Source<T>,
    cells: &Range<usize>,
) {
    for term in terms {
        coefficients.check(term.coefficient, cells);
        values.check(term.value, cells);
    }
}

/// Σ coefficient · value.
///
/// # Safety
/// [`check_terms`] passed for these cells, and no other task writes the factors.
#[inline(always)]
pub(crate) unsafe fn sum<T: Real, const L: usize>(
    terms: &[Term],
    coefficients: Source<T>,
    values: Source<T>,
    cell: usize,
) -> Lanes<T, L> {
    let mut sum = Lanes::ZERO;
    for term in terms {
        // SAFETY: the caller vouches for both places.
        sum = unsafe {
            sum + coefficients.load(term.coefficient + cell)
                * values.load(term.value.wrapping_add(cell))
        };
    }
    sum
}

/// out = Σ coefficient · value at `base + cells`, or with `ADD`, out += the same.
///
/// # Safety
/// See the module.
pub(crate) unsafe fn combine<T: Real, const ADD: bool>(
    terms: &[Term],
    coefficients: &[T],
    values: Source<T>,
    out: View<T>,
    base: usize,
    cells: Range<usize>,
) {
    let coefficients = View::of(coefficients);
    check_terms(terms, coefficients, values, &cells);
    out.check(base, &cells);
    for_lanes!(cell in cells, L in [32, 8, 1], {
        // SAFETY: the bounds were checked above, and the caller rules out other tasks.
        unsafe {
            let sum = sum::<T, L>(terms, coefficients, values, cell);
            out.store(base + cell, if ADD { out.load(base + cell) + sum } else { sum });
        }
    });
}

/// The equations of one class of points.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    /// Where the class's cell 0 stands in a vector.
    pub base: usize,
    /// Couplings to other points.
    pub terms: Vec<Term>,
}

impl Rows {
    /// x = (b − Σ aⱼ xⱼ) · inverse.
    ///
    /// # Safety
    /// See the module.
    pub unsafe fn relax<T: Real>(&self, inputs: [&[T]; 3], x: View<T>, cells: Range<usize>) {
        let [coefficients, inverse, b] = inputs.map(View::of);
        let (base, terms) = (self.base, &self.terms[..]);
        check_terms(terms, coefficients, x.source(), &cells);
        [inverse, b, x.source()].iter().for_each(|vector| vector.check(base, &cells));
        for_lanes!(cell in cells, L in [32, 8, 1], {
            // SAFETY: the bounds were checked above, and the caller rules out other tasks.
            unsafe {
                let sum = sum::<T, L>(terms, coefficients, x.source(), cell);
                x.store(base + cell, (b.load(base + cell) - sum) * inverse.load(base + cell));
            }
        });
    }

    /// r = b − s x − Σ aⱼ (xⱼ − x), where s is the row's sum. Unlike the plain form, this loses no
    /// digits where x is smooth.
    ///
    /// # Safety
    /// See the module.
    pub unsafe fn residual<T: Real>(
        &self,
        inputs: [&[T]; 3],
        x: Source<T>,
        r: View<T>,
        cells: Range<usize>,
    ) {
        let [coefficients, sums, b] = inputs.map(View::of);
        let (base, terms) = (self.base, &self.terms[..]);
        check_terms(terms, coefficients, x, &cells);
        [sums, b, x, r.source()].iter().for_each(|vector| vector.check(base, &cells));
        for_lanes!(cell in cells, L in [32, 8, 1], {
            // SAFETY: the bounds were checked above, and the caller rules out other tasks.
            unsafe {
                let own = x.load::<L>(base + cell);
                let mut sum = sums.load(base + cell) * own;
                for term in terms {
                    let difference = x.load(term.value + cell) - own;
                    sum = sum + coefficients.load(term.coefficient + cell) * difference;
                }
                r.store(base + cell, b.load(base + cell) - sum);
            }
        });
    }
}

/// Deals a line's values out to its even and its odd points.
#[inline(always)]
pub(crate) fn deal<S: Copy, T>(line: &[S], [even, odd]: [&mut [T]; 2], convert: impl Fn(S) -> T) {
    let (pairs, rest) = line.as_chunks::<2>();
    for ((pair, even), odd) in pairs.iter().zip(&mut *even).zip(odd) {
        (*even, *odd) = (convert(pair[0]), convert(pair[1]));
    }
    if let [last] = *rest {
        even[pairs.len()] = convert(last);
    }
}

/// The reverse of [`deal`].
#[inline(always)]
pub(crate) fn interleave<S: Copy, T>(
    [even, odd]: [&[S]; 2],
    line: &mut [T],
    convert: impl Fn(S) -> T,
) {
    let (pairs, rest) = line.as_chunks_mut::<2>();
    for ((pair, &even), &odd) in pairs.iter_mut().zip(even).zip(odd) {
        *pair = [convert(even), convert(odd)];
    }
    if let [last] = rest {
        *last = convert(even[pairs.len()]);
    }
}
