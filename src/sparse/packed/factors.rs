//! Incomplete LU factors with no fill, by blocks: A ≈ (I + L)(D + U).

use std::sync::Arc;

use super::Turn;
use super::blocked::{Blocked, Triangles, invert, solve_node};
use crate::exec::parallel::Shared;
use crate::exec::{Real, memory, simd};
use crate::sparse::small::{self, MAX_BLOCK, by_size};
use crate::tuning::kernels::{LONGEST_LINEAR_SEARCH, MAX_PIVOT_GROWTH};

pub(crate) struct Factors<T> {
    pub(super) triangles: Arc<Triangles>,
    pub(super) lower: Vec<T>,
    pub(super) upper: Vec<T>,
    pub(super) inverses: Vec<T>,
}

/// The factors while they are computed.
struct Elimination<'a, T> {
    matrix: &'a Blocked<T>,
    lower: Shared<'a, T>,
    upper: Shared<'a, T>,
    inverses: Shared<'a, T>,
}

impl<T: Real> Elimination<'_, T> {
    /// Eliminates a row. `blocks` is scratch for two blocks, and `wide` for one.
    ///
    /// # Safety
    /// The rows that it is coupled to and come before it are done, and no other thread has it.
    #[inline(always)]
    unsafe fn row(&self, row: usize, size: usize, blocks: &mut [T], wide: &mut [f64]) {
        let (matrix, len) = (self.matrix, size * size);
        let Triangles { lower: before, upper: after, .. } = &*matrix.triangles;
        let values = |span: std::ops::Range<usize>| span.start * len..span.end * len;
        let (own, left, right) =
            (values(row..row + 1), values(before.span(row)), values(after.span(row)));
        // SAFETY: the row is this thread's.
        let (lower, upper, inverse) = unsafe {
            (
                self.lower.slice(left.clone()),
                self.upper.slice(right.clone()),
                self.inverses.slice(own.clone()),
            )
        };
        lower.copy_from_slice(&matrix.lower[left]);
        upper.copy_from_slice(&matrix.upper[right]);
        let (pivot, factor) = blocks[..2 * len].split_at_mut(len);
        pivot.copy_from_slice(&matrix.diagonal[own.clone()]);
        let (earlier, later) = (&before.columns[before.span(row)], &after.columns[after.span(row)]);
        for (at, &k) in earlier.iter().enumerate() {
            let span = after.span(k as usize);
            // SAFETY: row k is done, so it is only read now.
            let (inverse, entries) = unsafe {
                let read = std::slice::from_raw_parts;
                (
                    read(self.inverses.pointer().add(k as usize * len), len),
                    read(self.upper.pointer().add(span.start * len), span.len() * len),
                )
            };
            factor.fill(T::ZERO);
            small::add_product(factor, &lower[at * len..], inverse, [size; 3]);
            lower[at * len..][..len].copy_from_slice(factor);
            factor.iter_mut().for_each(|value| *value = -*value);
            let (mut left, mut right) = (at + 1, 0);
            for (&j, entry) in after.columns[span].iter().zip(entries.chunks_exact(len)) {
                let (columns, cursor, part) = match (j as usize).cmp(&row) {
                    std::cmp::Ordering::Less => (earlier, &mut left, &mut *lower),
                    std::cmp::Ordering::Greater => (later, &mut right, &mut *upper),
                    std::cmp::Ordering::Equal => {
                        small::add_product(pivot, factor, entry, [size; 3]);
                        continue;
                    }
                };
                if columns.len() > *cursor + LONGEST_LINEAR_SEARCH {
                    *cursor += columns[*cursor..].partition_point(|&column| column < j);
                }
                while columns.get(*cursor).is_some_and(|&column| column < j) {
                    *cursor += 1;
                }
                if columns.get(*cursor) == Some(&j) {
                    small::add_product(&mut part[*cursor * len..], factor, entry, [size; 3]);
                }
            }
        }
        invert(pivot, inverse, wide, size);
        let largest =
            |block: &[T]| block.iter().fold(0.0, |most: f64, &a| a.into().abs().max(most));
        let (plain, found) = (largest(&matrix.inverses[own.clone()]), largest(inverse));
        if plain > 0.0 && (found == 0.0 || found > MAX_PIVOT_GROWTH * plain) {
            inverse.copy_from_slice(&matrix.inverses[own]);
        }
    }
}

impl<T: Real> Factors<T> {
    pub(super) fn new(matrix: &Blocked<T>, earlier: Option<Self>) -> Self {
        let triangles = &matrix.triangles;
        let earlier = earlier.filter(|earlier| Arc::ptr_eq(&earlier.triangles, triangles));
        let mut factors = earlier.unwrap_or_else(|| Self {
            triangles: triangles.clone(),
            lower: memory::zeros(matrix.lower.len()),
            upper: memory::zeros(matrix.upper.len()),
            inverses: memory::zeros(matrix.inverses.len()),
        });
        let elimination = Elimination {
            matrix,
            lower: Shared::new(&mut factors.lower),
            upper: Shared::new(&mut factors.upper),
            inverses: Shared::new(&mut factors.inverses),
        };
        let size = triangles.size;
        triangles.order.sweep(Turn::Both, false, &|rows| {
            let (mut blocks, mut wide) = (vec![T::ZERO; 2 * size * size], vec![0.0; size * size]);
            simd::dispatch(
                #[inline(always)]
                || {
                    by_size!(size => for row in rows {
                        // SAFETY: a sweep takes the rows in just such an order.
                        unsafe { elimination.row(row, size, &mut blocks, &mut wide) };
                    })
                },
            );
        });
        factors
    }

    /// x = (LU)⁻¹ x.
    pub fn solve(&self, x: &mut [T]) {
        let triangles = &*self.triangles;
        assert_eq!(x.len(), triangles.len());
        let x = Shared::new(x);
        triangles.sweep::<false>(
            Turn::Both,
            #[inline(always)]
            |row, size| {
                let mut sums = [T::ZERO; MAX_BLOCK];
                // SAFETY: the length was checked, and no coupled chunk runs meanwhile.
                let own = unsafe {
                    triangles.lower.add(&self.lower, row, x.pointer(), &mut sums, [size; 2], false);
                    x.slice(row * size..(row + 1) * size)
                };
                (0..size).for_each(|r| own[r] -= sums[r]);
            },
        );
        triangles.sweep::<true>(
            Turn::Both,
            #[inline(always)]
            |row, size| {
                let (mut sums, mut own) = ([T::ZERO; MAX_BLOCK], [T::ZERO; MAX_BLOCK]);
                // SAFETY: as above.
                unsafe {
                    triangles.upper.add(&self.upper, row, x.pointer(), &mut sums, [size; 2], true);
                    own[..size].copy_from_slice(x.slice(row * size..(row + 1) * size));
                    solve_node((&self.inverses, row, size), &own, &mut sums, x.pointer());
                }
            },
        );
    }
}
