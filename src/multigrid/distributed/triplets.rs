//! A matrix of few entries, such as those that tie a rank's packed matrix to other ranks.

use std::ops::Range;

use crate::exec::Real;
use crate::exec::memory::Grow;
use crate::sparse::BlockMatrix;

/// The entries of a matrix B as (row, column, value), row after row.
#[derive(Default)]
pub(super) struct Triplets<T>(pub Vec<(u32, u32, T)>);

impl<T: Real> Triplets<T> {
    /// `scale` times the blocks of some rows, from the column `first` on. `place` gives the slots
    /// of a block's row and column.
    pub fn new(
        matrix: &BlockMatrix,
        (rows, first): (Range<usize>, usize),
        scale: f64,
        place: impl Fn(usize, usize) -> [usize; 2],
    ) -> Self {
        let (block, mut entries) = (matrix.block(), Vec::new());
        for node in rows {
            let (columns, values) = matrix.row(node, block.len());
            let inner = columns.iter().rposition(|&j| (j as usize) < first).map_or(0, |k| k + 1);
            for r in (0..block.height()).take_while(|_| inner < columns.len()) {
                for (&j, values) in columns.iter().zip(values.chunks_exact(block.len())).skip(inner)
                {
                    let [row, column] = place(node, j as usize);
                    let entry = |c: usize| {
                        let value = T::round_from(scale * values[block.find(r, c)?]);
                        let (i, j) = (row * block.height() + r, column * block.width() + c);
                        (value != T::ZERO).then_some((i as u32, j as u32, value))
                    };
                    entries.add_all((0..block.width()).filter_map(entry));
                }
            }
        }
        Self(entries)
    }

    /// y += B x.
    pub fn add(&self, x: &[T], y: &mut [T]) {
        Self::add_some(&self.0, x, y);
    }

    /// The same for some of its rows.
    pub fn add_some(entries: &[(u32, u32, T)], x: &[T], y: &mut [T]) {
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            y[row[0].0 as usize] += row.iter().fold(T::ZERO, |sum, e| sum + e.2 * x[e.1 as usize]);
        }
    }

    /// y += Bᵀ x.
    pub fn add_transposed(&self, x: &[T], y: &mut [T]) {
        Self::add_some_transposed(&self.0, x, y);
    }

    /// The same for some of its rows.
    pub fn add_some_transposed(entries: &[(u32, u32, T)], x: &[T], y: &mut [T]) {
        entries.iter().for_each(|&(i, j, value)| y[j as usize] += value * x[i as usize]);
    }

    /// The bytes that a product reads.
    pub fn work(&self) -> f64 {
        size_of_val(&self.0[..]) as f64
    }
}
