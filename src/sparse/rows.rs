//! Building a matrix row by row, on threads.

use std::ops::Range;

use super::{BlockMatrix, Pattern};
use crate::exec::memory::Grow;
use crate::exec::{memory, parallel};
use crate::tuning::kernels::{LONGEST_COUNTED_ROW, RANGES_PER_THREAD};

/// Cuts `0..rows` into a range for each thread, for tasks that need large scratch arrays.
/// The cut depends on the threads, so each row's result must not depend on it.
pub(crate) fn ranges(rows: usize, work: usize) -> Vec<Range<usize>> {
    cut(rows, work, parallel::threads())
}

/// As [`ranges`], in shorter ones, which even out the load while a thread is busy with another job.
pub(crate) fn short_ranges(rows: usize, work: usize) -> Vec<Range<usize>> {
    cut(
        rows,
        work,
        if parallel::threads() > 1 { RANGES_PER_THREAD * parallel::threads() } else { 1 },
    )
}

fn cut(rows: usize, work: usize, most: usize) -> Vec<Range<usize>> {
    let count = (work / parallel::GRAIN).clamp(1, most);
    (0..count).map(|task| rows * task / count..rows * (task + 1) / count).collect()
}

/// Finished rows, whose entries each have the same number of values.
pub(crate) struct Rows {
    starts: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Rows {
    fn with_capacity(rows: usize, entries: usize, len: usize) -> Self {
        let mut starts = memory::with_capacity(rows + 1);
        starts.push(0);
        let (indices, values) =
            (memory::with_capacity(entries), memory::with_capacity(entries * len));
        Self { starts, indices, values }
    }

    /// Ends the row to which `indices` and `values` were appended.
    #[inline(always)]
    pub fn end_row(&mut self) {
        self.starts.push(self.indices.len());
    }

    /// Appends to `indices` each of `columns` whose value `keep` accepts. It has no branch on
    /// `keep`, which a processor could not predict.
    #[inline(always)]
    pub fn push_columns_where(
        &mut self,
        columns: &[u32],
        values: &[f64],
        keep: impl Fn(f64) -> bool,
    ) {
        let start = self.indices.len();
        self.indices.make_room(columns.len());
        let (room, mut kept) = (self.indices.spare_capacity_mut(), 0);
        for (&j, &value) in columns.iter().zip(values) {
            room[kept].write(j);
            kept += usize::from(keep(value));
        }
        // SAFETY: the first `kept` places were just written.
        unsafe { self.indices.set_len(start + kept) };
    }

    /// Builds a matrix on threads, and returns its pattern and values. `fill` appends the rows of a
    /// range. `room` is a generous guess at the number of entries, and each has `len` values.
    pub fn build(
        [rows, columns]: [usize; 2],
        room: usize,
        len: usize,
        fill: &(dyn Fn(Range<usize>, &mut Self) + Sync),
    ) -> (Pattern, Vec<f64>) {
        Self::build_in(&ranges(rows, room * len), columns, room, len, fill)
    }

    /// As [`build`](Self::build), in the given ranges, which follow each other from row 0.
    pub fn build_in(
        ranges: &[Range<usize>],
        columns: usize,
        room: usize,
        len: usize,
        fill: &(dyn Fn(Range<usize>, &mut Self) + Sync),
    ) -> (Pattern, Vec<f64>) {
        let rows = ranges.last().map_or(0, |last| last.end);
        let mut parts = parallel::map(ranges.len(), |task| {
            // The first part grows into the whole.
            let share = if task == 0 { 1 } else { ranges.len() };
            let mut part = Self::with_capacity(rows / share + 1, room / share, len);
            fill(ranges[task].clone(), &mut part);
            part
        });
        let mut whole = parts.remove(0);
        for part in parts {
            let before = whole.indices.len();
            parallel::join(
                || whole.values.add_slice(&part.values),
                || {
                    whole.starts.add_all(part.starts[1..].iter().map(|start| before + start));
                    whole.indices.add_slice(&part.indices);
                },
            );
        }
        assert_eq!(whole.starts.len(), rows + 1);
        whole.indices.shrink_to_fit();
        whole.values.shrink_to_fit();
        (Pattern::new(columns, whole.starts, whole.indices), whole.values)
    }
}

/// Takes distinct indices, and returns the position that each would have if they were sorted.
#[inline(always)]
pub(crate) fn rank<'a>(indices: &[u32], scratch: &'a mut Vec<u32>) -> &'a [u32] {
    // Counting the smaller ones takes n² steps, but eight at once and with no branch to miss.
    if scratch.len() < 2 * indices.len() + 8 {
        scratch.set_length(4 * indices.len() + 8, 0);
    }
    if indices.len() <= LONGEST_COUNTED_ROW {
        for (first, ranks) in (0..indices.len()).step_by(8).zip(scratch.as_chunks_mut::<8>().0) {
            let last = indices.len() - 1;
            let eight: [i32; 8] = std::array::from_fn(|k| indices[last.min(first + k)] as i32);
            let mut counts = [0; 8];
            for &other in indices {
                counts = std::array::from_fn(|k| counts[k] + u32::from((other as i32) < eight[k]));
            }
            *ranks = counts;
        }
    } else {
        rank_by_sorting(indices, scratch);
    }
    &scratch[..indices.len()]
}

fn rank_by_sorting(indices: &[u32], scratch: &mut [u32]) {
    let (ranks, order) = scratch[..2 * indices.len()].split_at_mut(indices.len());
    order.iter_mut().zip(0..).for_each(|(from, at)| *from = at);
    order.sort_unstable_by_key(|&from| indices[from as usize]);
    order.iter().zip(0..).for_each(|(&from, to)| ranks[from as usize] = to);
}

/// One sparse row, summed from scattered terms. Each entry has `len` values; the methods take
/// `len` again so that it is a constant where they are inlined.
pub(crate) struct Accumulator {
    len: usize,
    /// For each column that the row has, `base` plus its place in `columns`. The mark of any other
    /// is below `base`, so raising `base` empties the row without a pass over the marks.
    marks: Vec<u32>,
    base: u32,
    count: usize,
    columns: Vec<u32>,
    /// The entries, indexed by column if `len` is 1, which spares an indirection, and else by
    /// their place in `columns`.
    values: Vec<f64>,
    scratch: Vec<u32>,
}

impl Accumulator {
    pub fn new(columns: usize, len: usize) -> Self {
        Self {
            len,
            marks: memory::zeros(columns),
            base: 1,
            count: 0,
            columns: Vec::new(),
            values: memory::zeros(if len == 1 { columns } else { 0 }),
            scratch: Vec::new(),
        }
    }

    #[cold]
    fn grow(&mut self, entries: usize) {
        self.columns.set_length(2 * entries, 0);
        if self.len > 1 {
            self.values.set_length(2 * entries * self.len, 0.0);
        }
    }

    /// Has `add(k, entry)` add to the entry in the k-th of `columns`.
    ///
    /// Panics if a column is not below the number given to `new`, or `len` is not the one given there.
    #[inline(always)]
    pub fn add(
        &mut self,
        columns: impl ExactSizeIterator<Item = u32>,
        len: usize,
        add: impl FnMut(usize, &mut [f64]),
    ) {
        assert!(len == self.len, "the entries have another length");
        let width = self.marks.len();
        let checked =
            columns.inspect(|&j| assert!((j as usize) < width, "a column is out of range"));
        // SAFETY: `len` was checked, and each column is before it is used.
        unsafe { self.add_unchecked(checked, len, add) }
    }

    /// Prepares to add rows of `matrix`, whose entries have `matrix_len` values each.
    ///
    /// Panics unless its columns fit this row, and both lengths are the true ones.
    #[inline(always)]
    pub fn rows_of<'a>(
        &'a mut self,
        matrix: &'a BlockMatrix,
        [len, matrix_len]: [usize; 2],
    ) -> RowAdder<'a> {
        assert!(matrix.pattern().columns() <= self.marks.len(), "the matrix has too many columns");
        assert!(
            len == self.len && matrix_len == matrix.block().len(),
            "the entries have another length"
        );
        let (pattern, values) = (&**matrix.pattern(), matrix.values());
        RowAdder {
            sum: self,
            starts: pattern.starts(),
            indices: pattern.indices(),
            values,
            len,
            matrix_len,
        }
    }

    /// # Safety
    /// Each column is below the number given to `new`, and `len` is the one given there.
    #[inline(always)]
    unsafe fn add_unchecked(
        &mut self,
        columns: impl ExactSizeIterator<Item = u32>,
        len: usize,
        mut add: impl FnMut(usize, &mut [f64]),
    ) {
        let terms = columns.len();
        if self.count + terms >= self.columns.len() {
            self.grow(self.count + terms + 1);
        }
        let (base, mut count) = (self.base, self.count);
        let (marks, list, values) =
            (self.marks.as_mut_ptr(), self.columns.as_mut_ptr(), self.values.as_mut_ptr());
        for (k, j) in (0..terms).zip(columns) {
            // SAFETY: the caller bounds `j`, and there is room for every column to be new.
            unsafe {
                let mark = marks.add(j as usize);
                let new = *mark < base;
                *list.add(count) = j;
                let place = if len == 1 {
                    *mark = base;
                    j as usize
                } else {
                    let place = std::hint::select_unpredictable(
                        new,
                        count as u32,
                        (*mark).wrapping_sub(base),
                    );
                    *mark = base + place;
                    place as usize
                };
                count += usize::from(new);
                add(k, std::slice::from_raw_parts_mut(values.add(place * len), len));
            }
        }
        self.count = count;
    }

    #[inline(always)]
    fn clear(&mut self) {
        self.base += self.count as u32;
        self.count = 0;
        if self.base > i32::MAX as u32 {
            self.marks.fill(0);
            self.base = 1;
        }
    }

    /// Hands out each entry, in the order of their first terms, and empties the row.
    #[inline(always)]
    pub fn drain(&mut self, len: usize, mut take: impl FnMut(u32, &[f64])) {
        for (place, &j) in self.columns[..self.count].iter().enumerate() {
            let entry = &mut self.values[if len == 1 { j as usize } else { place * len }..][..len];
            take(j, entry);
            entry.fill(0.0);
        }
        self.clear();
    }

    /// Writes the row's entries in the order of `columns`, which must be exactly the row's columns,
    /// and empties the row.
    #[inline(always)]
    pub fn collect(&mut self, len: usize, columns: &[u32], values: &mut [f64]) {
        assert_eq!(columns.len(), self.count);
        for (&j, target) in columns.iter().zip(values.chunks_exact_mut(len)) {
            let place = if len == 1 { j } else { self.marks[j as usize] - self.base };
            let entry = &mut self.values[place as usize * len..][..len];
            target.copy_from_slice(entry);
            entry.fill(0.0);
        }
        self.clear();
    }

    /// Appends the row, sorted, and empties it.
    #[inline(always)]
    pub fn finish(&mut self, len: usize, rows: &mut Rows) {
        let (start, columns) = (rows.indices.len(), &self.columns[..self.count]);
        assert_eq!(rows.values.len(), start * len);
        rows.indices.make_room(columns.len());
        rows.values.make_room(columns.len() * len);
        let (indices, values) =
            (rows.indices.spare_capacity_mut(), rows.values.spare_capacity_mut());
        for (from, (&j, &to)) in columns.iter().zip(rank(columns, &mut self.scratch)).enumerate() {
            indices[to as usize].write(j);
            let entry = &mut self.values[if len == 1 { j as usize } else { from * len }..][..len];
            for (value, sum) in values[to as usize * len..][..len].iter_mut().zip(entry) {
                value.write(std::mem::take(sum));
            }
        }
        // SAFETY: the columns are distinct, so `rank` named each place once.
        unsafe {
            rows.indices.set_len(start + columns.len());
            rows.values.set_len((start + columns.len()) * len);
        }
        rows.end_row();
        self.clear();
    }
}

/// An [`Accumulator`], and a matrix whose columns are known to fit it. Adding a row of that matrix
/// then needs no check for each entry.
pub(crate) struct RowAdder<'a> {
    sum: &'a mut Accumulator,
    starts: &'a [usize],
    indices: &'a [u32],
    values: &'a [f64],
    len: usize,
    matrix_len: usize,
}

impl RowAdder<'_> {
    /// Calls `add(entry, block)` for each block in a row of the matrix, with the sum's entry in the
    /// same column. Panics if there is no such row.
    #[inline(always)]
    pub fn add(&mut self, row: u32, mut add: impl FnMut(&mut [f64], &[f64])) {
        let (end, start) = (self.starts[row as usize + 1], self.starts[row as usize]);
        let (values, len) = (self.values, self.matrix_len);
        // SAFETY: a `Pattern`'s rows lie within its entries, and its indices below its columns.
        // A `BlockMatrix` has a block for each entry, and `rows_of` checked the rest.
        unsafe {
            self.sum.add_unchecked(
                self.indices.get_unchecked(start..end).iter().copied(),
                self.len,
                #[inline(always)]
                |k, entry| {
                    add(entry, values.get_unchecked((start + k) * len..(start + k + 1) * len))
                },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sparse::Block;
    use crate::sparse::samples::random;

    #[test]
    #[should_panic(expected = "out of range")]
    fn a_term_beyond_the_last_column_is_refused() {
        Accumulator::new(3, 2).add([0, 3].into_iter(), 2, |_, _| ());
    }

    #[test]
    #[should_panic(expected = "another length")]
    fn a_term_of_another_length_is_refused() {
        Accumulator::new(3, 2).add([0].into_iter(), 4, |_, _| ());
    }

    #[test]
    #[should_panic(expected = "too many columns")]
    fn rows_of_a_wider_matrix_are_refused() {
        Accumulator::new(3, 4).rows_of(&random(4, 4, Block::square(2), 0), [4, 4]);
    }

    #[test]
    #[should_panic(expected = "another length")]
    fn rows_of_smaller_blocks_are_refused() {
        Accumulator::new(4, 4).rows_of(&random(4, 4, Block::Diagonal(2), 0), [4, 4]);
    }
}
