//! The update of a block of a front by some of its pivots, as a packed matrix product.
//!
//! A complex product runs in the real kernel (Van Zee's 1m method): each column a of the left operand
//! is packed as the two real columns a and i·a, and each row of the right one as its two parts.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::Form;
use super::buffer::Buffer;
use super::layout::Layout;
use crate::direct::scalar::Scalar;
use crate::exec::tiles::{self, Instructions, LINE_BYTES, Strip, TILE_COLUMNS, line};
use crate::exec::{Real, parallel, simd};
use crate::tuning::direct::{
    CACHED_BLOCK_BYTES, PACKED_LINES, PRODUCT_DEPTH, SMALLEST_SHARED_WORK,
};

/// A row of D.
#[derive(Clone, Copy)]
pub(in crate::direct) struct Pivot<T> {
    pub diagonal: T,
    /// The other pivot of a 2 × 2 block, and the entry in its column.
    pub pair: Option<(usize, T)>,
}

impl<T: Scalar> Pivot<T> {
    /// The entry of D Lᵀ in the row of this pivot, which is number `p`. `l` gives the entries in that
    /// column of Lᵀ, for L D Lᴴ conjugated.
    #[inline(always)]
    pub fn times(self, p: usize, l: impl Fn(usize) -> T) -> T {
        let own = self.diagonal * l(p);
        self.pair.map_or(own, |(q, entry)| own + entry * l(q))
    }
}

/// Some rows of a matrix that has a column for each pivot.
#[derive(Clone)]
pub(super) struct Operand<'a, T> {
    pub values: &'a [T],
    pub rows: Range<usize>,
}

/// The product `left` · `right`ᵀ over the columns `pivots`. In a symmetric form D stands between the
/// two, and only the lower triangle counts.
pub(super) struct Product<'a, T> {
    pub left: Operand<'a, T>,
    pub right: Operand<'a, T>,
    pub stride: usize,
    pub pivots: Range<usize>,
    pub form: Form,
    pub diagonal: &'a [Pivot<T>],
}

/// The matrix from which a product is subtracted.
pub(super) struct Target<'a, T> {
    /// From its first column on.
    pub values: &'a mut [T],
    pub layout: Layout,
    /// The row that takes the product's first.
    pub first_row: usize,
    /// Whether it counts as zero, whatever it holds.
    pub is_new: bool,
}

/// Room for the packed operands.
#[derive(Default)]
pub(super) struct Packs<T> {
    pub instructions: Instructions,
    left: Buffer<T>,
    right: Buffer<T>,
}

/// What follows the product on a group of the target's columns, while they are in the cache.
pub(super) type Finish<'a, T> = &'a (dyn Fn(Range<usize>, &mut [T]) + Sync);

impl<T: Scalar> Packs<T> {
    /// Subtracts a product from a target. The other rows of the lines that it touches lose zero.
    pub fn subtract(&mut self, product: &Product<T>, target: Target<T>, finish: Finish<T>) {
        let Target { values, layout, first_row, is_new } = target;
        let (lead, columns) = (first_row % line::<T>(), product.right.rows.len());
        let (values, lines) = (
            &mut values[first_row - lead..],
            (lead + product.left.rows.len()).div_ceil(line::<T>()),
        );
        let (pivots, is_lower) = (&product.pivots, product.form != Form::General);
        let passes = (pivots.len() * T::PARTS).div_ceil(PRODUCT_DEPTH).max(1);
        for pass in 0..passes {
            let [first, end] = [pass, pass + 1].map(|k| pivots.start + pivots.len() * k / passes);
            let depth = (end - first) * T::PARTS;
            self.pack(product, first..end, (lead, lines));
            let (left, right): (&[T::Real], &[T::Real]) =
                (cast_slice(&self.left), cast_slice(&self.right));
            let block = (CACHED_BLOCK_BYTES / (3 * LINE_BYTES * depth.max(1))).max(1) * 3;
            let top = |j: usize| if is_lower { (lead + j) / line::<T>() } else { 0 };
            let work = lines * line::<T::Real>() * columns * depth;
            layout.for_groups((values, columns), work, &|group, values| {
                for start in (top(group.start)..lines).step_by(block) {
                    let end = lines.min(start + block);
                    for j in group.clone().step_by(TILE_COLUMNS).take_while(|&j| top(j) < end) {
                        let first = start.max(top(j));
                        let column = layout.start(j) - layout.start(group.start);
                        let corner = column + first * line::<T>() - layout.top(j);
                        let strip = Strip {
                            values: cast_slice_mut(&mut values[corner..]),
                            stride: layout.height(j) * T::PARTS,
                            columns: TILE_COLUMNS.min(group.end - j),
                            lines: end - first,
                            is_new: is_new && pass == 0,
                        };
                        let operands =
                            [&left[first * line::<T::Real>() * depth..], &right[j * depth..]];
                        tiles::subtract_product(self.instructions, strip, operands, depth);
                    }
                }
                if pass + 1 == passes {
                    finish(group, values);
                }
            });
        }
    }

    /// Packs both operands for some pivots. The left one gets `lead` rows of zeros, and fills `lines`.
    fn pack(&mut self, product: &Product<T>, pivots: Range<usize>, (lead, lines): (usize, usize)) {
        if pivots.is_empty() {
            return;
        }
        let (of_line, of_strip) =
            (line::<T>() * pivots.len() * T::PARTS, TILE_COLUMNS * pivots.len());
        let strips = product.right.rows.len().div_ceil(TILE_COLUMNS);
        self.left.reserve(lines * of_line);
        self.right.reserve(strips * of_strip);
        in_chunks(&mut self.left[..lines * of_line], of_line, &|first, packed| {
            simd::dispatch(
                #[inline(always)]
                || product.pack_left(pivots.clone(), (lead, first), packed),
            )
        });
        in_chunks(&mut self.right[..strips * of_strip], of_strip, &|first, packed| {
            simd::dispatch(
                #[inline(always)]
                || product.pack_right(pivots.clone(), first, cast_slice_mut(packed)),
            )
        });
    }
}

/// Runs a job on a few parts of `len` numbers at a time, and tells it the index of the first.
fn in_chunks<T: Send>(values: &mut [T], len: usize, job: &(dyn Fn(usize, &mut [T]) + Sync)) {
    let chunk = PACKED_LINES * len;
    if size_of_val(values) < SMALLEST_SHARED_WORK / 8 {
        values.chunks_mut(chunk).enumerate().for_each(|(k, values)| job(k * PACKED_LINES, values));
    } else {
        parallel::chunks_mut(values, chunk, |range, values| job(range.start / len, values));
    }
}

impl<T: Scalar> Product<'_, T> {
    #[inline(always)]
    fn pack_left(&self, pivots: Range<usize>, (lead, first): (usize, usize), packed: &mut [T]) {
        let (line, Operand { values, rows }) = (line::<T>(), &self.left);
        let of_line = line * pivots.len() * T::PARTS;
        let lines = packed.len() / of_line;
        for (k, p) in pivots.enumerate() {
            let column = &values[p * self.stride..][rows.clone()];
            for at in 0..lines {
                let (row, to) = ((first + at) * line, at * of_line + k * line * T::PARTS);
                let (own, turned) = packed[to..][..line * T::PARTS].split_at_mut(line);
                if row >= lead && row - lead + line <= column.len() {
                    own.copy_from_slice(&column[row - lead..][..line]);
                } else {
                    for (i, value) in (row..).zip(&mut *own) {
                        *value = column.get(i.wrapping_sub(lead)).copied().unwrap_or(T::ZERO);
                    }
                }
                for (turned, value) in turned.iter_mut().zip(&*own) {
                    let [re, im] = value.parts();
                    *turned = T::from_parts(-im, re);
                }
            }
        }
    }

    #[inline(always)]
    fn pack_right(&self, pivots: Range<usize>, first: usize, packed: &mut [T::Real]) {
        let (Operand { values, rows }, depth) = (&self.right, pivots.len() * T::PARTS);
        let packed = packed.as_chunks_mut::<TILE_COLUMNS>().0;
        let strips = packed.len() / depth;
        for (k, p) in pivots.enumerate() {
            for at in 0..strips {
                let read = |q: usize| {
                    let column = &values[q * self.stride..][rows.clone()];
                    let rest = &column[(first + at) * TILE_COLUMNS..];
                    let padded =
                        || std::array::from_fn(|j| rest.get(j).copied().unwrap_or(T::ZERO));
                    let mut row: [T; TILE_COLUMNS] =
                        rest.first_chunk().copied().unwrap_or_else(padded);
                    if self.form == Form::Hermitian {
                        row.iter_mut().for_each(|value| *value = value.conjugate());
                    }
                    row
                };
                let mut row = read(p);
                if self.form != Form::General {
                    let Pivot { diagonal, pair } = self.diagonal[p];
                    row.iter_mut().for_each(|value| *value = diagonal * *value);
                    if let Some((q, entry)) = pair {
                        row.iter_mut().zip(read(q)).for_each(|(value, l)| *value += entry * l);
                    }
                }
                for part in 0..T::PARTS {
                    let mut parts = [T::Real::ZERO; TILE_COLUMNS];
                    parts.iter_mut().zip(&row).for_each(|(to, value)| *to = value.parts()[part]);
                    packed[at * depth + k * T::PARTS + part] = parts;
                }
            }
        }
    }
}
