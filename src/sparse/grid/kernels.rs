//! Sums of products of shifted arrays: what every operation on a grid comes down to.
//!
//! The kernels check their places once for a whole range of cells: that they are in bounds, and that
//! the task's [`Window`] covers them.

use std::ops::{Add, Mul, Range, Sub};

use super::window::{Reader, Source, View, Window};
use crate::exec::Real;

/// Values of consecutive cells, which the compiler keeps in vector registers.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<T, const L: usize>(pub [T; L]);

impl<T: Real, const L: usize> Lanes<T, L> {
    pub const ZERO: Self = Self([T::ZERO; L]);

    /// The values from `at` on.
    #[inline(always)]
    pub fn read(values: &[T], at: usize) -> Self {
        Self(*values[at..at + L].first_chunk().expect("the slice has that length"))
    }

    #[inline(always)]
    pub fn write(self, values: &mut [T], at: usize) {
        values[at..at + L].copy_from_slice(&self.0);
    }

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
fn check_terms<T: Real>(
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
unsafe fn sum<T: Real, const L: usize>(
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
/// No other task writes what it reads, or uses what it writes.
unsafe fn combine<T: Real, const ADD: bool>(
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

/// out = Σ coefficient · value in the given cells, for a task that has `out` to itself.
pub(super) fn sum_products<T: Real>(
    terms: &[Term],
    [coefficients, values]: [&[T]; 2],
    out: &mut [T],
    cells: Range<usize>,
) {
    // SAFETY: the inputs are borrowed, and `out` is borrowed exclusively.
    unsafe {
        combine::<T, false>(terms, coefficients, View::of(values), View::of_mut(out), 0, cells)
    }
}

/// A sum of sums of products, Σ r · (Σ a · p), for each cell of one class.
pub(crate) struct TripleProducts {
    /// Where the class's cell 0 stands in a vector.
    pub base: usize,
    /// The place of each r, and the products that it multiplies.
    pub sums: Vec<(usize, Vec<Term>)>,
}

impl TripleProducts {
    /// Takes the arrays of r, a and p, and writes the task's cells of `out`.
    pub fn evaluate<T: Real>(&self, factors: [&[T]; 3], out: &mut Window<T>) {
        let ([r, a, p], cells) = (factors.map(View::of), out.cells());
        for (weight, terms) in &self.sums {
            r.check(*weight, &cells);
            check_terms(terms, a, p, &cells);
        }
        let out = out.for_writing(self.base);
        out.check(self.base, &cells);
        for_lanes!(cell in cells, L in [32, 8, 1], {
            // SAFETY: the bounds were checked above, and the window rules out other tasks.
            unsafe {
                let mut total = Lanes::<T, L>::ZERO;
                for (weight, terms) in &self.sums {
                    let product = sum(terms, a, p, cell);
                    total = total + r.load(weight + cell) * product;
                }
                out.store(self.base + cell, total);
            }
        });
    }
}

/// The cells whose coefficients serve for `cells`, which lie `shift` further on.
#[inline(always)]
pub(super) fn shifted(cells: Range<usize>, shift: usize) -> Range<usize> {
    assert!(shift <= cells.start, "the coefficients would lie before cell 0");
    cells.start - shift..cells.end - shift
}

/// The equations of one class of points.
///
/// Each method works on the cells of the window that it writes. It takes the coefficients from
/// `shift` cells earlier, where [`Repeats`](super::Repeats) has found the same ones.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    /// Where the class's cell 0 stands in a vector.
    pub base: usize,
    /// Couplings to other points.
    pub terms: Vec<Term>,
}

impl Rows {
    /// x = Σ aⱼ xⱼ.
    pub fn overwrite<T: Real>(&self, coefficients: &[T], shift: usize, x: &mut Window<T>) {
        let cells = shifted(x.cells(), shift);
        x.for_reading(self.base, &self.terms);
        let x = x.for_writing(self.base).skip(shift);
        // SAFETY: the window covers every place.
        unsafe { combine::<T, false>(&self.terms, coefficients, x.source(), x, self.base, cells) }
    }

    /// y += Σ aⱼ xⱼ.
    pub fn add_to<T: Real>(
        &self,
        coefficients: &[T],
        shift: usize,
        x: &Reader<T>,
        y: &mut Window<T>,
    ) {
        assert!(x.cells() == y.cells(), "the windows cover different cells");
        let cells = shifted(x.cells(), shift);
        let x = x.for_reading(self.base, &self.terms).skip(shift);
        let y = y.for_writing(self.base).skip(shift);
        // SAFETY: the windows cover every place.
        unsafe { combine::<T, true>(&self.terms, coefficients, x, y, self.base, cells) }
    }

    /// x = (b − Σ aⱼ xⱼ) · inverse. The inputs are the coefficients, the inverses and b.
    pub fn relax<T: Real>(&self, inputs: [&[T]; 3], shift: usize, x: &mut Window<T>) {
        let [coefficients, inverse, b] = inputs.map(View::of);
        let (base, terms, cells) = (self.base, &self.terms[..], shifted(x.cells(), shift));
        x.for_reading(base, terms);
        let (b, x) = (b.skip(shift), x.for_writing(base).skip(shift));
        check_terms(terms, coefficients, x.source(), &cells);
        [inverse, b, x.source()].iter().for_each(|vector| vector.check(base, &cells));
        for_lanes!(cell in cells, L in [32, 8, 1], {
            // SAFETY: the bounds were checked above, and the window rules out other tasks.
            unsafe {
                let sum = sum::<T, L>(terms, coefficients, x.source(), cell);
                x.store(base + cell, (b.load(base + cell) - sum) * inverse.load(base + cell));
            }
        });
    }

    /// r = b − s x − Σ aⱼ (xⱼ − x), where s is the row's sum. Unlike the plain form, this loses no
    /// digits where x is smooth. The inputs are the coefficients, the row sums and b.
    pub fn residual<T: Real>(
        &self,
        inputs: [&[T]; 3],
        shift: usize,
        x: &Reader<T>,
        r: &mut Window<T>,
    ) {
        assert!(x.cells() == r.cells(), "the windows cover different cells");
        let [coefficients, sums, b] = inputs.map(View::of);
        let (base, terms, cells) = (self.base, &self.terms[..], shifted(x.cells(), shift));
        let (b, x) = (b.skip(shift), x.for_reading(base, terms).skip(shift));
        let r = r.for_writing(base).skip(shift);
        check_terms(terms, coefficients, x, &cells);
        [sums, b, x, r.source()].iter().for_each(|vector| vector.check(base, &cells));
        for_lanes!(cell in cells, L in [32, 8, 1], {
            // SAFETY: the bounds were checked above, and the windows rule out other tasks.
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

/// Copies a line's values to two arrays, of its even and of its odd points.
#[inline(always)]
pub(crate) fn deinterleave<S: Copy, T>(
    line: &[S],
    [even, odd]: [&mut [T]; 2],
    convert: impl Fn(S) -> T,
) {
    let (pairs, rest) = line.as_chunks::<2>();
    for ((pair, even), odd) in pairs.iter().zip(&mut *even).zip(odd) {
        (*even, *odd) = (convert(pair[0]), convert(pair[1]));
    }
    if let [last] = *rest {
        even[pairs.len()] = convert(last);
    }
}

/// The reverse of [`deinterleave`].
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
