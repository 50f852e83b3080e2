//! Which entries of a sparse matrix are stored.

use std::ops::Range;
use std::sync::Arc;

use crate::exec::{memory, parallel, simd};
use crate::tuning::kernels::CHECKED_ROWS;

/// Compressed rows. Kernels index without checks, relying on what `new` verifies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    columns: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
}

impl Pattern {
    /// Takes the number of columns, where each row starts, and the column of each entry.
    ///
    /// Panics if a start or an index is out of range, or if the indices of a row do not rise
    /// strictly. Sweeps on threads and products across ranks rely on that order.
    pub fn new(columns: usize, starts: Vec<usize>, indices: Vec<u32>) -> Self {
        assert!(
            starts[0] == 0 && starts.is_sorted() && starts.last() == Some(&indices.len()),
            "the row starts do not rise from 0 to the number of entries"
        );
        for first in (0..starts.len() - 1).step_by(CHECKED_ROWS) {
            check_rows(
                columns,
                &starts[first..starts.len().min(first + CHECKED_ROWS + 1)],
                &indices,
            );
        }
        Self { columns, starts, indices }
    }

    /// The starts and the indices, which are copied if something else holds them.
    pub fn into_parts(this: Arc<Self>) -> (Vec<usize>, Vec<u32>) {
        match Arc::try_unwrap(this) {
            Ok(own) => (own.starts, own.indices),
            Err(held) => (memory::copy(&held.starts), memory::copy(&held.indices)),
        }
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    #[inline(always)]
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    #[inline(always)]
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// Where a row's entries stand among all entries.
    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.indices[self.span(row)]
    }

    /// Where an entry stands among all entries, if it is stored.
    #[inline]
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let offset = self.row(row).binary_search(&u32::try_from(column).ok()?).ok()?;
        Some(self.starts[row] + offset)
    }

    /// The place of a row's diagonal entry within the row. `hint` is where the last row had its own:
    /// most have it there too, which spares a search.
    #[inline(always)]
    pub fn find_diagonal(&self, row: usize, hint: &mut usize) -> Option<usize> {
        let columns = self.row(row);
        let is_at = |place: usize| columns.get(place) == Some(&(row as u32));
        if !is_at(*hint) {
            *hint = columns.iter().filter(|&&j| (j as usize) < row).count();
        }
        is_at(*hint).then_some(*hint)
    }

    /// Returns the transposed pattern, and its values, of which each entry has `len`.
    /// `fill(from, values)` writes those of the entry that stood at `from`, on any thread.
    #[inline(always)]
    pub fn transpose_with_values(
        &self,
        len: usize,
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) -> (Self, Vec<f64>) {
        let mut values = memory::zeros::<f64>(self.entries().saturating_mul(len));
        let shared = parallel::Shared::new(&mut values);
        let place = move |from, to: usize| {
            // SAFETY: `transpose` names the place of each entry once, and each has `len` values.
            fill(from, unsafe {
                std::slice::from_raw_parts_mut(shared.pointer().add(to * len), len)
            });
        };
        (self.transpose(place), values)
    }

    /// The transposed pattern. `place(from, to)` is told where each entry goes, on any thread.
    #[inline(always)]
    pub fn transpose(&self, place: impl Fn(usize, usize) + Sync) -> Self {
        // Each task keeps a count for every column, which must not cost more than its entries do.
        let worthwhile =
            (self.entries() / parallel::GRAIN).min(self.entries() / self.columns.max(1));
        let tasks = parallel::threads().min(worthwhile).max(1);
        let rows = |task: usize| self.rows() * task / tasks..self.rows() * (task + 1) / tasks;
        let mut cursors = parallel::map(tasks, |task| {
            let (Range { start, end }, mut counts) =
                (rows(task), memory::zeros::<usize>(self.columns));
            self.indices[self.starts[start]..self.starts[end]]
                .iter()
                .for_each(|&j| counts[j as usize] += 1);
            counts
        });
        let (mut starts, mut end) = (memory::with_capacity(self.columns + 1), 0);
        starts.push(0);
        for j in 0..self.columns {
            cursors.iter_mut().for_each(|cursors| end += std::mem::replace(&mut cursors[j], end));
            starts.push(end);
        }
        let mut indices = memory::zeros::<u32>(self.entries());
        let shared = parallel::Shared::new(&mut indices);
        parallel::chunks_mut(&mut cursors, 1, |task, cursors| {
            let (cursors, indices) = (&mut cursors[0][..], shared.pointer());
            for i in rows(task.start) {
                for (from, &j) in self.span(i).zip(self.row(i)) {
                    let to = cursors[j as usize];
                    cursors[j as usize] += 1;
                    // SAFETY: the counts gave each entry a place of its own.
                    unsafe { indices.add(to).write(i as u32) };
                    place(from, to);
                }
            }
        });
        Self { columns: self.rows(), starts, indices }
    }

    /// The starts that the rows would have in another order.
    pub(super) fn starts_in(&self, order: &[u32]) -> Vec<usize> {
        let mut starts = memory::with_capacity(order.len() + 1);
        starts.push(0);
        starts.extend(order.iter().scan(0, |end, &row| {
            *end += self.span(row as usize).len();
            Some(*end)
        }));
        starts
    }
}

/// Panics unless the indices of some consecutive rows are below `columns` and rise within each row.
///
/// A loop over each short row would be slow. So one vectorised pass counts every index that does
/// not exceed the one before it, and all of those must be the first of a row.
fn check_rows(columns: usize, starts: &[usize], indices: &[u32]) {
    let (first, end) = (starts[0], starts[starts.len() - 1]);
    let indices = &indices[first..end];
    let Some(&head) = indices.first() else { return };
    let (mut falls, largest) = simd::dispatch(
        #[inline(always)]
        || {
            let (mut falls, mut largest) = (0, head);
            // The chunks keep the count within 32 bits, of which a register holds twice as many.
            for (before, after) in indices.chunks(1 << 30).zip(indices[1..].chunks(1 << 30)) {
                let (before, mut count) = (&before[..after.len()], 0u32);
                for k in 0..after.len() {
                    count += u32::from(before[k] >= after[k]);
                    largest = largest.max(after[k]);
                }
                falls += count as usize;
            }
            (falls, largest)
        },
    );
    assert!((largest as usize) < columns, "a column index is out of range");
    let mut previous = first;
    for &start in &starts[1..starts.partition_point(|&start| start < end)] {
        // Empty rows share their start with the next row, and it counts once.
        let at = start - first;
        if start > previous {
            falls -= usize::from(indices[at - 1] >= indices[at]);
        }
        previous = start;
    }
    assert!(falls == 0, "the column indices of a row do not rise");
}

/// The place of each item in an order.
pub(crate) fn inverse_order(order: &[u32]) -> Vec<u32> {
    let mut places = memory::zeros(order.len());
    for (place, &i) in (0..).zip(order) {
        places[i as usize] = place;
    }
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn just_the_patterns_with_rising_rows_are_accepted() {
        // Every way to put four indices below 3 into three rows.
        for code in 0..81 {
            let indices: Vec<u32> = (0..4).map(|place| code / 3u32.pow(place) % 3).collect();
            for (a, b) in (0..=4).flat_map(|b| (0..=b).map(move |a| (a, b))) {
                let starts = vec![0, a, b, 4];
                let rises = |row: &[usize]| indices[row[0]..row[1]].is_sorted_by(|i, j| i < j);
                let expected = starts.windows(2).all(rises);
                let made =
                    std::panic::catch_unwind(|| Pattern::new(3, starts.clone(), indices.clone()));
                assert_eq!(made.is_ok(), expected, "{starts:?} {indices:?}");
            }
        }
    }

    #[test]
    #[should_panic(expected = "do not rise")]
    fn a_repeated_index_is_found_in_the_last_of_many_rows() {
        let rows = 2 * CHECKED_ROWS + 1;
        let mut indices = [0, 1].repeat(rows);
        indices[2 * rows - 1] = 0;
        Pattern::new(2, (0..=rows).map(|row| 2 * row).collect(), indices);
    }

    #[test]
    #[should_panic(expected = "out of range")]
    fn an_index_beyond_the_columns_is_refused() {
        Pattern::new(3, vec![0, 1, 2], vec![3, 0]);
    }

    #[test]
    #[should_panic(expected = "row starts")]
    fn starts_that_fall_are_refused() {
        Pattern::new(3, vec![0, 2, 1, 2], vec![0, 1]);
    }
}
