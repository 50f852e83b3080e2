//! The matrix as the fronts read it: in place, scaled on the way, and complex ones from their real form.

use super::front::Form;
use super::scalar::Scalar;
use super::tree::Tree;
use crate::exec::memory;
use crate::sparse::{Matrix, Pattern, Scaling, prefetch};
use crate::tuning::direct::PREFETCHED_PIVOTS;

/// The entries of a matrix that is being factored.
pub(super) struct Entries<'a> {
    /// The matrix, or the real form of a complex one.
    pub matrix: &'a Matrix,
    pub scaling: &'a Scaling,
    /// The row of the matrix that is ordered with each column, unless that is the column's own.
    pub rows: Option<&'a [u32]>,
    pub tree: &'a Tree,
}

impl Entries<'_> {
    #[inline(always)]
    fn original(&self, row: usize) -> usize {
        self.rows.map_or(row, |rows| rows[row] as usize)
    }

    /// The scaled entry in row `i` and column `j`, whose numbers in the real form are `parts`.
    #[inline(always)]
    fn value<T: Scalar>(&self, [i, j]: [usize; 2], parts: &[f64]) -> T {
        let value = T::Wide::from_parts(parts[0], -parts[T::PARTS - 1]);
        value.scaled(self.scaling.rows[i]).scaled(self.scaling.columns[j]).convert()
    }

    /// Tells `visit` the column and the value of each entry in a row.
    #[inline(always)]
    pub fn row<T: Scalar>(&self, row: usize, mut visit: impl FnMut(usize, T)) {
        let i = self.original(row);
        let (columns, values) = self.matrix.row(T::PARTS * i);
        for (columns, parts) in columns.chunks_exact(T::PARTS).zip(values.chunks_exact(T::PARTS)) {
            let j = columns[0] as usize / T::PARTS;
            visit(j, self.value([i, j], parts));
        }
    }

    /// Tells `visit` the row and the value of entries in the column at a place of the order. For L D U
    /// they are those in the rows of later fronts, and otherwise all.
    #[inline(always)]
    pub fn column<T: Scalar>(&self, place: usize, mut visit: impl FnMut(usize, T)) {
        let (j, form) = (self.tree.order[place] as usize, self.tree.form);
        if let Some(&coming) = self.tree.order.get(place + PREFETCHED_PIVOTS) {
            let row = T::PARTS * self.original(coming as usize);
            prefetch::row(self.matrix.pattern(), self.matrix.values(), 1, row);
        }
        if form != Form::General {
            return self.row(j, |i, value| visit(i, form.mirror(value)));
        }
        for &[row, at] in self.tree.later_rows.of(j) {
            let i = self.original(row as usize);
            let parts = &self.matrix.row(T::PARTS * i).1[T::PARTS * at as usize..];
            visit(row as usize, self.value([i, j], parts));
        }
    }
}

/// For each column, the entries whose rows are eliminated in a later front than it is.
#[derive(Default)]
pub(super) struct LaterRows {
    starts: Vec<usize>,
    /// The row of each entry, and its place within that row.
    entries: Vec<[u32; 2]>,
}

impl LaterRows {
    /// `fronts` has the number of each unknown's front.
    pub fn new(pattern: &Pattern, fronts: &[u32]) -> Self {
        // Shifted by one, so that filling leaves the starts behind.
        let mut starts = memory::zeros::<usize>(fronts.len() + 2);
        for (i, &front) in fronts.iter().enumerate() {
            let columns = pattern.row(i).iter().map(|&j| j as usize);
            columns.for_each(|j| starts[j + 2] += usize::from(fronts[j] < front));
        }
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut entries = memory::zeros(starts[fronts.len() + 1]);
        for (i, &front) in fronts.iter().enumerate() {
            for (at, &j) in (0..).zip(pattern.row(i)).filter(|(_, j)| fronts[**j as usize] < front)
            {
                entries[starts[j as usize + 1]] = [i as u32, at];
                starts[j as usize + 1] += 1;
            }
        }
        Self { starts, entries }
    }

    #[inline(always)]
    fn of(&self, column: usize) -> &[[u32; 2]] {
        &self.entries[self.starts[column]..self.starts[column + 1]]
    }
}
