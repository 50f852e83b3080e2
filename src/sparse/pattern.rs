//! Which entries of a sparse matrix are stored.

use std::ops::Range;
use std::sync::Arc;

use crate::exec::{memory, parallel};

/// Compressed rows. Kernels index without checks, relying on what `new` verifies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    columns: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
}

impl Pattern {
    /// Panics if the starts or an index are out of range. Each row's indices must rise strictly,
    /// which only a debug build checks; sweeps on threads and products across ranks rely on it.
    pub fn new(columns: usize, starts: Vec<usize>, indices: Vec<u32>) -> Self {
        assert!(starts[0] == 0 && starts.is_sorted() && starts.last() == Some(&indices.len()));
        assert!(indices.iter().copied().max().is_none_or(|j| (j as usize) < columns));
        let pattern = Self { columns, starts, indices };
        debug_assert!((0..pattern.rows()).all(|i| pattern.row(i).is_sorted_by(|a, b| a < b)));
        pattern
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

    /// The transposed pattern. `place(from, to)` is told where each entry goes, on any thread.
    #[inline(always)]
    pub fn transpose(&self, place: impl Fn(usize, usize) + Sync) -> Self {
        // Each task counts every column, so there are no more tasks than entries in one.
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
}

/// The place of each item in an order.
pub(crate) fn inverse_order(order: &[u32]) -> Vec<u32> {
    let mut places = memory::zeros(order.len());
    for (place, &i) in (0..).zip(order) {
        places[i as usize] = place;
    }
    places
}
