//! Small dense blocks, stored column after column.

use super::prefetch;
use crate::exec::Real;
use crate::tuning::kernels::{DIAGONAL_PIVOT_BONUS, SMALLEST_BLOCK_PIVOT};

/// The most unknowns that a node can have.
pub(crate) const MAX_BLOCK: usize = 64;

/// Compiles `$body` once for each common block size, with `$size` a constant in each.
/// What it calls must be `#[inline(always)]`.
macro_rules! by_size {
    ($size:ident => $body:expr) => {
        $crate::sparse::small::by_size!($size => $body; 1 2 3 4 6)
    };
    ($size:ident => $body:expr; $($known:literal)*) => {
        match $size {
            $($known => {
                let $size: usize = $known;
                $body
            })*
            _ => $body,
        }
    };
}
pub(crate) use by_size;

/// As [`by_size`], for blocks between a fine and a coarse level, of which a node of the second has
/// one unknown for each near-null vector.
macro_rules! by_sizes {
    ($fine:ident, $coarse:ident => $body:expr) => {
        $crate::sparse::small::by_sizes!($fine, $coarse => $body; (2 2) (2 3) (3 3) (3 6) (6 6))
    };
    ($fine:ident, $coarse:ident => $body:expr; $(($known_fine:literal $known_coarse:literal))*) => {
        match ($fine, $coarse) {
            $(($known_fine, $known_coarse) => {
                let ($fine, $coarse): (usize, usize) = ($known_fine, $known_coarse);
                $body
            })*
            _ => $body,
        }
    };
}
pub(crate) use by_sizes;

/// y += A x, for A of `height` × `width`.
#[inline(always)]
pub(crate) fn add_image<T: Real>(y: &mut [T], a: &[T], x: &[T], height: usize, width: usize) {
    let (y, a, x) = (&mut y[..height], &a[..height * width], &x[..width]);
    // The block's own sum comes first, so that successive blocks wait for one addition only.
    let mut sum = [T::ZERO; MAX_BLOCK];
    for r in 0..height {
        sum[r] = a[r] * x[0];
    }
    for c in 1..width {
        for r in 0..height {
            sum[r] += a[c * height + r] * x[c];
        }
    }
    for r in 0..height {
        y[r] += sum[r];
    }
}

/// The elements of Aᵀ x, for A with as many rows as x has elements.
pub(crate) fn transposed_image<T: Real>(a: &[T], x: &[T]) -> impl Iterator<Item = T> {
    let dot = move |column: &[T]| column.iter().zip(x).fold(T::ZERO, |sum, (&a, &x)| sum + a * x);
    a.chunks_exact(x.len()).map(dot)
}

/// How many values past its last block [`add_row`] may read.
pub(crate) const OVERHANG: usize = 2;

/// Adds to `sums` the products of a row of blocks with the nodes of x that `columns` names.
/// A sweep that goes `backward` takes the blocks so too: memory is then read in one direction, and
/// the node that was just written is needed last.
///
/// # Safety
/// `blocks` holds a block for each column, and then `OVERHANG` values. Each node may be read.
#[inline(always)]
pub(crate) unsafe fn add_row<T: Real>(
    sums: &mut [T; MAX_BLOCK],
    (columns, blocks): (&[u32], *const T),
    x: *const T,
    [height, width]: [usize; 2],
    backward: bool,
) {
    // A column of three or six is loaded with what follows it, which fills a register.
    let (len, tall) =
        (height * width, if matches!(height, 3 | 6) { height / 3 * 4 } else { height });
    let mut total = [T::ZERO; MAX_BLOCK];
    prefetch::stream(columns.as_ptr(), backward);
    for step in 0..columns.len() {
        let k = if backward { columns.len() - 1 - step } else { step };
        // SAFETY: by the caller's promise.
        unsafe {
            let (block, x) = (blocks.add(k * len), x.add(columns[k] as usize * width));
            (0..len)
                .step_by(64 / size_of::<T>())
                .for_each(|at| prefetch::stream(block.add(at), backward));
            // The block's own sum comes first, so that successive blocks wait for one addition only.
            let mut sum = [T::ZERO; MAX_BLOCK];
            (0..tall).for_each(|r| sum[r] = *block.add(r) * *x);
            for c in 1..width {
                (0..tall).for_each(|r| sum[r] += *block.add(c * height + r) * *x.add(c));
            }
            (0..tall).for_each(|r| total[r] += sum[r]);
        }
    }
    if tall > height {
        // Unless the spare lanes seem to be used, the compiler drops them and the vectors with them.
        let lanes: [T; 8] = std::hint::black_box(std::array::from_fn(|r| total[r]));
        total[..8].copy_from_slice(&lanes);
    }
    (0..height).for_each(|r| sums[r] += total[r]);
}

/// C += A B, for A of `height` × `inner` and B of `inner` × `width`.
#[inline(always)]
pub(crate) fn add_product<T: Real>(c: &mut [T], a: &[T], b: &[T], sizes: [usize; 3]) {
    let [height, inner, width] = sizes;
    let (c, b) = (&mut c[..height * width], &b[..inner * width]);
    for k in 0..width {
        add_image(&mut c[k * height..], a, &b[k * inner..], height, inner);
    }
}

/// Adds to a square block another, each of whose entries is scaled by `scale(row, column)`.
#[inline(always)]
pub(crate) fn add_scaled(
    sum: &mut [f64],
    a: &[f64],
    size: usize,
    scale: impl Fn(usize, usize) -> f64,
) {
    let (sum, a) = (&mut sum[..size * size], &a[..size * size]);
    for c in 0..size {
        let mut terms = [0.0; MAX_BLOCK];
        (0..size).for_each(|r| terms[r] = scale(r, c) * a[c * size + r]);
        (0..size).for_each(|r| sum[c * size + r] += terms[r]);
    }
}

/// Inverts a square block in place, and says whether it was regular. If not, the unknowns
/// that found no pivot get zero rows and columns.
#[inline(always)]
pub(crate) fn invert(a: &mut [f64], size: usize) -> bool {
    let a = &mut a[..size * size];
    if size == 1 {
        let inverse = 1.0 / a[0];
        a[0] = if inverse.is_finite() { inverse } else { 0.0 };
        return inverse.is_finite();
    }
    // Gauss–Jordan by columns, so that the inner loops run along memory.
    let mut scales = [0.0f64; MAX_BLOCK];
    for c in 0..size {
        scales[c] = a[c * size..][..size].iter().fold(0.0, |most, a| a.abs().max(most));
    }
    let mut swaps = [0; MAX_BLOCK];
    let mut regular = true;
    for k in 0..size {
        let (mut best, mut merit) = (k, 0.0);
        for c in k..size {
            // The diagonal is preferred: fields of very different scale do not make it a bad pivot.
            let share =
                a[c * size + k].abs() / scales[c] * if c == k { DIAGONAL_PIVOT_BONUS } else { 1.0 };
            if share > merit {
                (best, merit) = (c, share);
            }
        }
        swaps[k] = best;
        if best != k {
            (0..size).for_each(|r| a.swap(k * size + r, best * size + r));
            scales.swap(k, best);
        }
        let mut inverse = 1.0 / a[k * size + k];
        if !(merit > SMALLEST_BLOCK_PIVOT && inverse.is_finite()) {
            (inverse, regular) = (0.0, false);
        }
        a[k * size + k] = 1.0;
        let mut pivot = [0.0; MAX_BLOCK];
        for r in 0..size {
            pivot[r] = a[k * size + r] * inverse;
        }
        for c in 0..size {
            let factor = std::mem::take(&mut a[c * size + k]);
            (0..size).for_each(|r| a[c * size + r] -= factor * pivot[r]);
        }
        a[k * size..][..size].copy_from_slice(&pivot[..size]);
    }
    for k in (0..size).rev().filter(|&k| swaps[k] != k) {
        (0..size).for_each(|c| a.swap(c * size + k, c * size + swaps[k]));
    }
    regular
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;

    use super::*;

    #[test]
    fn an_inverse_undoes_a_block_that_needs_pivoting() {
        let a = [0.0, 2.0, 1.0, 3e8, 0.0, 1e8, 1.0, 1.0, 0.0];
        let (mut inverse, mut product) = (a, [0.0; 9]);
        assert!(invert(&mut inverse, 3));
        add_product(&mut product, &a, &inverse, [3; 3]);
        for (at, value) in product.iter().enumerate() {
            assert!(abs_diff_eq!(*value, f64::from(at % 4 == 0), epsilon = 1e-12), "{product:?}");
        }
    }

    #[test]
    fn a_dead_unknown_is_left_out() {
        let mut a = [2.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0];
        assert!(!invert(&mut a, 3));
        assert_eq!(a, [1.0, 0.0, -1.0, 0.0, 0.0, 0.0, -1.0, 0.0, 2.0]);
    }
}
