//! Where the columns of a dense matrix lie, and how threads share them.

use std::ops::Range;

use crate::exec::parallel;
use crate::exec::tiles::line;
use crate::tuning::direct::{GROUP_COLUMNS, SMALLEST_SHARED_WORK};

/// The columns of a packed triangle that begin at the same row: as many as the most numbers in a line.
const BAND: usize = line::<f32>();

/// The storage of a matrix by columns, each of which is whole lines.
#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    /// The length of the first column.
    pub stride: usize,
    /// Whether it is a lower triangle, of which each band of columns leaves out the rows above it.
    pub is_packed: bool,
}

impl Layout {
    /// The layout of a matrix of `T` with at least so many rows.
    #[inline]
    pub fn new<T>(rows: usize, is_packed: bool) -> Self {
        let lines = rows.div_ceil(line::<T>());
        // Columns that lie a large power of two apart would evict each other from the cache.
        Self { stride: (lines + usize::from(lines.is_multiple_of(8))) * line::<T>(), is_packed }
    }

    /// The first row that is stored of a column.
    #[inline(always)]
    pub fn top(self, column: usize) -> usize {
        if self.is_packed { column / BAND * BAND } else { 0 }
    }

    /// The number of rows that are stored of a column.
    #[inline(always)]
    pub fn height(self, column: usize) -> usize {
        self.stride - self.top(column)
    }

    /// Where a column begins, which is where those before it end.
    #[inline(always)]
    pub fn start(self, column: usize) -> usize {
        let top = self.top(column);
        column * self.stride - top * top.saturating_sub(BAND) / 2 - (column - top) * top
    }

    /// Runs a job on groups of the first `columns` of `values`, side by side if their `work`, in
    /// products, repays that. The job gets the columns and their storage, and must give the same
    /// result however they are grouped.
    #[inline]
    pub fn for_groups<T: Send>(
        self,
        (values, columns): (&mut [T], usize),
        work: usize,
        job: &(dyn Fn(Range<usize>, &mut [T]) + Sync),
    ) {
        let threads = if work < SMALLEST_SHARED_WORK { 1 } else { parallel::threads() };
        let width = columns.div_ceil(threads).clamp(BAND, GROUP_COLUMNS).next_multiple_of(BAND);
        self.halve((values, 0..columns), (width, threads > 1), job);
    }

    fn halve<T: Send>(
        self,
        (values, columns): (&mut [T], Range<usize>),
        (width, is_shared): (usize, bool),
        job: &(dyn Fn(Range<usize>, &mut [T]) + Sync),
    ) {
        if columns.len() <= width {
            return job(columns, values);
        }
        let middle = columns.start + (columns.len() / 2).next_multiple_of(width);
        let (left, right) = values.split_at_mut(self.start(middle) - self.start(columns.start));
        let mut left = || self.halve((left, columns.start..middle), (width, is_shared), job);
        let mut right = || self.halve((right, middle..columns.end), (width, is_shared), job);
        if is_shared {
            parallel::join(left, right);
        } else {
            left();
            right();
        }
    }
}
