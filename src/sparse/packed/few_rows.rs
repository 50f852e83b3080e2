//! A matrix of which few rows have entries, such as those that tie a rank's packed matrix to other ranks.

use super::Transfer;
use super::blocks::{BlockTransfer, Structure};
use crate::exec::memory::Grow;
use crate::exec::{Real, simd};
use crate::sparse::BlockMatrix;
use crate::sparse::small::{OVERHANG, by_size, by_sizes};

/// The rows of a matrix B that have entries, and the slot of each in the vectors that B gives.
pub(crate) struct FewRows<T> {
    pub(super) rows: BlockTransfer<T>,
    pub(super) slots: Vec<u32>,
}

impl<T: Real> FewRows<T> {
    /// `scale` times the blocks in some `rows` of a matrix, each given with its slot, from the column `first` on. `place`
    /// takes a row and a column, and gives the column's slot in the vectors that B takes, unless the block is left out.
    pub fn new(
        matrix: &BlockMatrix,
        (rows, first): (impl Iterator<Item = [usize; 2]>, usize),
        scale: f64,
        place: impl Fn(usize, usize) -> Option<usize>,
    ) -> Self {
        let (block, mut slots, mut width) = (matrix.block(), Vec::new(), 0);
        let (mut structure, mut values) = (Structure::with_capacity(0, 0), Vec::new());
        for [node, slot] in rows {
            let (columns, blocks) = matrix.row(node, block.len());
            let skipped = columns.iter().rposition(|&j| (j as usize) < first).map_or(0, |k| k + 1);
            for (k, &j) in columns.iter().enumerate().skip(skipped) {
                if let Some(column) = place(node, j as usize) {
                    width = width.max((column + 1) * block.width());
                    structure.columns.add(column as u32);
                    values.add_all(
                        blocks[k * block.len()..][..block.len()]
                            .iter()
                            .map(|&value| T::round_from(scale * value)),
                    );
                }
            }
            if structure.starts.last() != Some(&structure.columns.len()) {
                structure.starts.add(structure.columns.len());
                slots.add(slot as u32);
            }
        }
        values.add_slice(&[T::ZERO; OVERHANG]);
        Self { rows: BlockTransfer { structure, block, values, width }, slots }
    }

    /// y += B x.
    pub fn add(&self, x: &[T], y: &mut [T]) {
        let (rows, slots) = (&self.rows, self.slots.iter().map(|&slot| slot as usize).enumerate());
        let (height, width) = (rows.block.height(), rows.block.width());
        assert!(x.len() >= rows.width);
        simd::dispatch(
            #[inline(always)]
            || {
                if rows.block.len() == 1 {
                    slots.for_each(
                        #[inline(always)]
                        |(row, slot)| y[slot] += self.scalar_product(row, x),
                    );
                } else if rows.block.len() == height && height == width {
                    by_size!(height => for (row, slot) in slots {
                        rows.diagonal(row, x, &mut y[slot * height..][..height], height);
                    }; 2 3 4);
                } else {
                    by_sizes!(height, width => for (row, slot) in slots {
                        rows.dense(row, x, &mut y[slot * height..][..height], [height, width]);
                    }; (1 3) (3 1) (2 2) (2 3) (3 2) (3 3) (4 4) (3 6) (6 3) (6 6) (10 10));
                }
            },
        );
    }

    #[inline(always)]
    fn scalar_product(&self, row: usize, x: &[T]) -> T {
        let span = self.rows.structure.span(row);
        let (columns, values) =
            (&self.rows.structure.columns[span.clone()], &self.rows.values[span]);
        let ((fours, last_columns), (weights, last_values)) =
            (columns.as_chunks::<4>(), values.as_chunks::<4>());
        let mut sums = [T::ZERO; 4];
        for (columns, values) in fours.iter().zip(weights) {
            (0..4).for_each(|k| sums[k] += values[k] * x[columns[k] as usize]);
        }
        let last = last_columns
            .iter()
            .zip(last_values)
            .fold(T::ZERO, |sum, (&j, &value)| sum + value * x[j as usize]);
        (sums[0] + sums[2]) + (sums[1] + sums[3]) + last
    }

    /// The bytes that a product moves.
    pub fn work(&self) -> f64 {
        self.rows.work() - (self.rows.width * size_of::<T>()) as f64
    }
}
