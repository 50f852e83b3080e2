//! Sums of columns, for the fronts and for substitution. The columns may be narrower numbers than the rest.

use std::ops::Range;

use super::scalar::Scalar;

/// y −= factor · x.
#[inline(always)]
pub(super) fn subtract_multiple<W: Scalar, T: Scalar>(y: &mut [W], factor: W, x: &[T]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y -= factor * x.convert());
}

/// y −= the sum of four columns, each times its factor.
#[inline(always)]
pub(super) fn subtract_columns<W: Scalar, T: Scalar>(
    y: &mut [W],
    [p, q, r, s]: [W; 4],
    [a, b, c, d]: [&[T]; 4],
) {
    for ((((y, a), b), c), d) in y.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *y -= (p * a.convert() + q * b.convert()) + (r * c.convert() + s * d.convert());
    }
}

/// y −= the sum of the terms, each a factor and a column.
#[inline(always)]
pub(super) fn subtract_terms<'a, T: Scalar>(
    y: &mut [T],
    terms: Range<usize>,
    term: impl Fn(usize) -> (T, &'a [T]),
) {
    let mut p = terms.start;
    while p + 4 <= terms.end {
        let [a, b, c, d] = [term(p), term(p + 1), term(p + 2), term(p + 3)];
        subtract_columns(y, [a.0, b.0, c.0, d.0], [a.1, b.1, c.1, d.1]);
        p += 4;
    }
    for p in p..terms.end {
        let (factor, column) = term(p);
        subtract_multiple(y, factor, column);
    }
}

/// The sum of the products, with no conjugation.
#[inline(always)]
pub(super) fn dot<W: Scalar, T: Scalar>(a: &[T], b: &[W]) -> W {
    // From the end, since in a substitution the first elements are the last to be known.
    let ((a_head, a), (b_head, b)) = (a.as_rchunks::<8>(), b.as_rchunks::<8>());
    let mut sums = [W::ZERO; 8];
    for (a, b) in a.iter().zip(b).rev() {
        sums = std::array::from_fn(|k| sums[k] + a[k].convert::<W>() * b[k]);
    }
    let [s0, s1, s2, s3] = std::array::from_fn(|k| sums[k] + sums[k + 4]);
    let head = a_head.iter().zip(b_head).rev();
    head.fold((s0 + s2) + (s1 + s3), |sum, (a, &b)| sum + a.convert::<W>() * b)
}
