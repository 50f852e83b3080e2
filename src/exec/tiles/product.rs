//! The product of two packed matrices, a tile of registers at a time.

use super::lanes::{Lanes, Tiled};
use super::{Instructions, Set, line};

/// The most columns of a [`Strip`].
pub(crate) const TILE_COLUMNS: usize = 8;

/// A few columns of a matrix, over whole lines.
pub(crate) struct Strip<'a, R> {
    pub values: &'a mut [R],
    /// The distance between its columns.
    pub stride: usize,
    pub columns: usize,
    /// The lines in each column.
    pub lines: usize,
    /// Whether it counts as zero, whatever it holds.
    pub is_new: bool,
}

/// C −= A B, where A has `depth` columns.
///
/// `left` holds A line by line: the first line of every column, then the second, and so on. `right`
/// holds B by rows of [`TILE_COLUMNS`] numbers. It panics if a slice is too short.
#[inline]
pub(crate) fn subtract_product<R: Tiled>(
    Instructions(set): Instructions,
    target: Strip<R>,
    [left, right]: [&[R]; 2],
    depth: usize,
) {
    let rows = target.lines * line::<R>();
    assert!((1..=TILE_COLUMNS).contains(&target.columns));
    assert!(target.values.len() >= (target.columns - 1) * target.stride + rows);
    assert!(left.len() >= rows * depth && right.len() >= TILE_COLUMNS * depth);
    let operands = [left.as_ptr(), right.as_ptr()];
    // SAFETY: the processor has the instructions, and the lengths have been checked.
    unsafe {
        match set {
            Set::Baseline => baseline(target, operands, depth),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => avx2(target, operands, depth),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => avx512(target, operands, depth),
        }
    }
}

// A tile has three vectors in each column, and takes three quarters of the registers.

#[inline(never)]
unsafe fn baseline<R: Tiled>(target: Strip<R>, operands: [*const R; 2], depth: usize) {
    const WIDTH: usize = if cfg!(target_arch = "aarch64") { 8 } else { 4 };
    // SAFETY: the caller has checked the lengths.
    unsafe { by_tiles::<R, R::Baseline, WIDTH>(target, operands, depth) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
unsafe fn avx2<R: Tiled>(target: Strip<R>, operands: [*const R; 2], depth: usize) {
    // SAFETY: the caller has checked the lengths and the instructions.
    unsafe { by_tiles::<R, R::Avx2, 4>(target, operands, depth) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
unsafe fn avx512<R: Tiled>(target: Strip<R>, operands: [*const R; 2], depth: usize) {
    // SAFETY: the caller has checked the lengths and the instructions.
    unsafe { by_tiles::<R, R::Avx512, 8>(target, operands, depth) }
}

/// # Safety
/// The processor has the instructions of `V`, and the lengths are as [`subtract_product`] checks them.
#[inline(always)]
unsafe fn by_tiles<R: Tiled, V: Lanes<R>, const WIDTH: usize>(
    mut target: Strip<R>,
    operands: [*const R; 2],
    depth: usize,
) {
    let (vectors, mut done) = (target.lines * line::<R>() / V::COUNT, 0);
    while done < vectors {
        // A tile of one vector waits for its own sums, so four are cut in two and two.
        let height = if vectors - done == 4 { 2 } else { (vectors - done).min(3) };
        for column in (0..target.columns).step_by(WIDTH) {
            let corner = [done * V::COUNT, column];
            // SAFETY: the tile's vectors lie within the strip's lines.
            unsafe {
                match height {
                    1 => tile::<R, V, 1, WIDTH>(&mut target, corner, operands, depth),
                    2 => tile::<R, V, 2, WIDTH>(&mut target, corner, operands, depth),
                    _ => tile::<R, V, 3, WIDTH>(&mut target, corner, operands, depth),
                }
            }
        }
        done += height;
    }
}

/// # Safety
/// As for [`by_tiles`]. The tile's rows lie in the strip, and `column` is a multiple of `WIDTH`.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "a closure would not gain the instructions")]
unsafe fn tile<R: Tiled, V: Lanes<R>, const HEIGHT: usize, const WIDTH: usize>(
    target: &mut Strip<R>,
    [row, column]: [usize; 2],
    [left, right]: [*const R; 2],
    depth: usize,
) {
    let (line, stride, columns) = (line::<R>(), target.stride, target.columns - column);
    // SAFETY: each offset is below a length that has been checked.
    unsafe {
        let corner = target.values.as_mut_ptr().add(column * stride + row);
        let mut rows = [left; HEIGHT];
        for i in 0..HEIGHT {
            let first = row + i * V::COUNT;
            rows[i] = left.wrapping_add(first / line * line * depth + first % line);
            for j in 0..WIDTH {
                prefetch(corner.wrapping_add(j * stride + i * V::COUNT));
            }
        }
        let zero = V::splat(R::ZERO);
        let (mut sums, mut a) = ([[zero; HEIGHT]; WIDTH], [zero; HEIGHT]);
        for k in 0..depth {
            for i in 0..HEIGHT {
                a[i] = V::load(rows[i].add(k * line));
            }
            for j in 0..WIDTH {
                let b = V::splat(*right.add(k * TILE_COLUMNS + column + j));
                for i in 0..HEIGHT {
                    sums[j][i] = sums[j][i].plus_product(a[i], b);
                }
            }
        }
        for j in 0..WIDTH {
            for i in 0..HEIGHT {
                if j < columns {
                    let at = corner.add(j * stride + i * V::COUNT);
                    let old = if target.is_new { zero } else { V::load(at) };
                    old.minus(sums[j][i]).store(at);
                }
            }
        }
    }
}

#[inline(always)]
fn prefetch<R>(address: *const R) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and may name any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    let _ = address;
}
