//! A [`Matrix`] that is one rank's rows of a larger one.

use std::sync::Arc;

use super::CoarseNumbering;
use crate::comm::{ALONE, Halo, Messenger, Partition, Ranks};
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, parallel};
use crate::sparse::assemble::{check_dimensions, check_length, checked_starts};
use crate::sparse::{BlockMatrix, Index, Matrix, MatrixError};

/// What ties a rank's rows to those of the others.
#[derive(Debug)]
pub(crate) struct Share {
    messenger: Messenger<f64>,
    /// The rows that have ghosts among their columns.
    boundary: Vec<u32>,
}

impl PartialEq for Share {
    fn eq(&self, other: &Self) -> bool {
        self.messenger.halo == other.messenger.halo
    }
}

fn agreed<T>(ranks: &Ranks, result: Result<T, MatrixError>) -> Result<T, MatrixError> {
    ranks.agreed(result, |rank, cause| MatrixError::OnRank { rank, cause })
}

impl Matrix {
    /// Copies this rank's compressed rows of a square matrix. It is collective, and an error on
    /// one rank is the error of all.
    ///
    /// Rank 0 has the first rows, rank 1 the next, and so on; a rank may have none. `row_starts`
    /// counts from 0 on each rank, and `columns` are those of the whole matrix.
    ///
    /// The result holds only these rows, and numbers its columns locally: first those of its own
    /// rows, then the others that it uses. A [`Solver`](crate::Solver) takes it as any matrix, with
    /// this rank's part of each vector, and all its calls are then collective.
    pub fn from_rows<S: Index, I: Index>(
        ranks: &Ranks,
        row_starts: &[S],
        columns: &[I],
        values: &[f64],
    ) -> Result<Self, MatrixError> {
        ranks.guarded_together(0, || {
            let rows = row_starts.len().saturating_sub(1);
            let partition = Partition::of(ranks, rows);
            let (own, size) = (partition.own(), partition.total() as usize);
            let global = |&j: &I| j.try_into().ok().filter(|&j| j < size).map(|j| j as u64);
            let look = || {
                check_dimensions(rows, rows)?;
                check_length("values", columns.len(), values.len())?;
                let (starts, mut ghosts) =
                    (checked_starts(rows, row_starts, values.len())?, Vec::new());
                for (position, j) in columns.iter().map(global).enumerate() {
                    let j =
                        j.ok_or(MatrixError::OutOfRange { position, rows: size, columns: size })?;
                    ghosts.add_all(Some(j).filter(|j| !own.contains(j)));
                }
                ghosts.sort_unstable();
                ghosts.dedup();
                check_dimensions(rows, rows + ghosts.len())?;
                Ok((starts, ghosts))
            };
            let (starts, ghosts) = agreed(ranks, look())?;
            let halo = Halo::new(ranks, partition, ghosts);
            let local =
                |j: &I| global(j).and_then(|j| halo.local(j)).expect("the halo has each column");
            let indices = memory::collect(columns.iter().map(local));
            Ok(Self::from_unsorted_rows(halo.known(), starts, indices, memory::copy(values))
                .within(halo))
        })?
    }

    /// These rows, whose columns are numbered as the halo has them, as a part of the whole.
    pub(crate) fn within(mut self, halo: impl Into<Arc<Halo>>) -> Self {
        let halo = halo.into();
        if halo.ranks.are_several() {
            let messenger = Messenger::new(&halo, 1, |row| row);
            self.share = Some(Arc::new(Share { messenger, boundary: self.boundary() }));
        }
        self
    }

    /// The rows that have ghosts among their columns.
    fn boundary(&self) -> Vec<u32> {
        let reaches_out = |&i: &u32| self.row(i as usize).0.last() >= Some(&(self.rows() as u32));
        (0..self.rows() as u32).filter(reaches_out).collect_vec()
    }

    /// These rows as a part of the whole, if `other` is one. They use the same ghosts in the same rows.
    pub(crate) fn in_place_of(self, other: &Self) -> Self {
        // The product does not check the columns of rows off the boundary.
        assert!(other.share.as_ref().is_none_or(|share| share.boundary == self.boundary()));
        Self { share: other.share.clone(), ..self }
    }

    pub(crate) fn halo(&self) -> Option<&Arc<Halo>> {
        self.share.as_ref().map(|share| &share.messenger.halo)
    }

    /// The processes that share the whole matrix.
    pub fn ranks(&self) -> &Ranks {
        self.halo().map_or(&ALONE, |halo| &halo.ranks)
    }

    /// The rows of the whole matrix, on all ranks together.
    pub fn global_rows(&self) -> u64 {
        self.halo().map_or(self.rows() as u64, |halo| halo.partition.total())
    }

    /// The number in the whole matrix of this rank's first row.
    pub fn first_row(&self) -> u64 {
        self.halo().map_or(0, |halo| halo.partition.own().start)
    }

    /// The number in the whole matrix of one of this rank's columns.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn global_column(&self, column: usize) -> u64 {
        assert!(column < self.columns(), "there is no column {column}");
        self.halo().map_or(column as u64, |halo| halo.global(column))
    }

    /// The columns that `multiply` takes an element for.
    pub(crate) fn own_columns(&self) -> usize {
        if self.share.is_some() { self.rows() } else { self.columns() }
    }

    /// y += Aᵀ x for a square matrix, or for a rank's rows of one. It is collective.
    pub(crate) fn add_transposed_across(&self, x: &[f64], y: &mut [f64]) {
        let Some(share) = &self.share else { return self.add_transposed(1.0, x, y) };
        let mut sums = memory::zeros(self.columns());
        self.add_transposed(1.0, x, &mut sums);
        let (own, of_ghosts) = sums.split_at(y.len());
        y.iter_mut().zip(own).for_each(|(y, term)| *y += term);
        share.messenger.scatter(y, |ghosts| ghosts.copy_from_slice(of_ghosts), |_| ());
    }

    /// This rank's rows of the transpose of a square matrix. It is collective.
    pub(crate) fn transpose_across(&self) -> Self {
        let Some(halo) = self.halo() else { return self.transpose() };
        let columns = BlockMatrix::from(&self.transpose());
        let by_rows = CoarseNumbering::new(halo.clone()).assemble(columns);
        by_rows.own.to_matrix().within(by_rows.halo)
    }

    /// A rank's part of a vector, followed by an element for each further column.
    pub(crate) fn with_ghosts(&self, mut x: Vec<f64>) -> Vec<f64> {
        self.halo().inspect(|halo| halo.complete(&mut x, 1));
        x
    }
}

impl Share {
    /// y = A x. The rows that need no ghosts are multiplied while those travel.
    pub fn multiply(&self, matrix: &Matrix, x: &[f64], y: &mut [f64]) {
        let boundary_in = |rows: &std::ops::Range<usize>| {
            let place = |row: usize| self.boundary.partition_point(|&i| (i as usize) < row);
            self.boundary[place(rows.start)..place(rows.end)].iter().map(|&i| i as usize)
        };
        let inner = |y: &mut [f64]| {
            parallel::chunks_mut(y, matrix.rows_per_task(), |rows, y| {
                let mut start = rows.start;
                for end in boundary_in(&rows).chain([rows.end]) {
                    if start < end {
                        let y = &mut y[start - rows.start..end - rows.start];
                        // SAFETY: rows are sorted, so those off the boundary have only own columns.
                        // `x` has an element for each of those, which is checked below.
                        unsafe { matrix.multiply_rows_unchecked(start..end, x, y) };
                    }
                    start = end + 1;
                }
            });
        };
        let outer = |y: &mut [f64], ghosts: &[f64]| {
            let element = |j: usize| x.get(j).copied().unwrap_or_else(|| ghosts[j - x.len()]);
            parallel::chunks_mut(y, matrix.rows_per_task(), |rows, y| {
                for i in boundary_in(&rows) {
                    let terms = matrix.row(i).0.iter().zip(matrix.row(i).1);
                    y[i - rows.start] = terms.map(|(&j, a)| a * element(j as usize)).sum();
                }
            });
        };
        assert_eq!([x.len(), y.len()], [matrix.rows(); 2]);
        self.messenger.fetch((x, y), inner, outer);
    }
}
