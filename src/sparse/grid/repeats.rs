//! Slices of a grid whose coefficients are all alike.
//!
//! Where the medium does not change along the slowest axis, one block's coefficients serve for
//! every block. They then stay in cache, and a cycle streams only its vectors.

use std::ops::Range;

use super::Cells;
use crate::exec::parallel::GRAIN;
use crate::exec::{Real, memory, parallel};

/// For each slice, where the run of consecutive slices with the same coefficients begins.
/// The default value knows of no equal slices.
#[derive(Default)]
pub(crate) struct Repeats {
    firsts: Vec<usize>,
    slice: usize,
}

impl Repeats {
    /// Finds the slices that equal the one before in all of `arrays`, each of which holds whole classes.
    pub fn find<T: Real>(cells: &Cells, arrays: &[&[T]]) -> Self {
        let (slice, origin) = (cells.stride(cells.outer_axis()), cells.cell(super::CENTRE));
        let mut firsts = memory::zeros(if slice > 1 { cells.count() / slice } else { 0 });
        let repeats = |index: usize| {
            arrays.iter().flat_map(|array| array.chunks(cells.span())).all(|class| {
                let (before, own) = class[origin + (index - 1) * slice..].split_at(slice);
                before.iter().zip(own).fold(true, |same, (a, b)| same & (a == b))
            })
        };
        parallel::chunks_mut(&mut firsts, GRAIN.div_ceil(slice), |indices, firsts| {
            for (index, first) in indices.zip(firsts) {
                *first = if index > 0 && repeats(index) { 0 } else { index };
            }
        });
        for index in 1..firsts.len() {
            firsts[index] = firsts[index].max(firsts[index - 1]);
        }
        Self { firsts, slice }
    }

    /// How many cells back the first block lies that has the coefficients of the given one, the
    /// slices beside it included.
    pub fn shift(&self, cells: &Range<usize>) -> usize {
        let first = self.firsts.get(cells.end / self.slice.max(1));
        first.map_or(0, |first| cells.start.saturating_sub((first + 1) * self.slice))
    }
}
