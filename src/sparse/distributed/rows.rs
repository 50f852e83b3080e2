//! A [`Matrix`] that is one rank's rows of a larger one.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::CoarseNumbering;
use crate::comm::{ALONE, Halo, Messenger, Partition, Ranks};
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, parallel, vector};
use crate::sparse::assemble::{check_dimensions, check_length, checked_starts};
use crate::sparse::{BlockMatrix, Index, Matrix, MatrixError};
use crate::tuning::ranks::ROWS_PER_BOUNDARY_RUN;

/// The own columns of the boundary rows, and a vector that holds those and the ghosts for a product. There is no list if
/// those rows are so scattered that a product waits for the ghosts, and then takes all rows in one pass.
type Extension = (Option<Vec<u32>>, Mutex<Vec<f64>>);

/// What ties a rank's rows to those of the others.
#[derive(Debug)]
pub(crate) struct Share {
    messenger: Messenger<f64>,
    /// The rows that have ghosts among their columns.
    boundary: Vec<u32>,
    /// The first product makes it.
    extension: OnceLock<Extension>,
    /// The number that the user knows each column by, if the solver has moved the rows.
    origins: Option<Arc<Vec<u64>>>,
}

impl PartialEq for Share {
    fn eq(&self, other: &Self) -> bool {
        self.messenger.halo == other.messenger.halo
    }
}

pub(super) fn agreed<T>(ranks: &Ranks, result: Result<T, MatrixError>) -> Result<T, MatrixError> {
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
            self.share = Some(Arc::new(Share {
                messenger,
                boundary: self.boundary(),
                extension: OnceLock::new(),
                origins: None,
            }));
        }
        self
    }

    /// These rows as a part of a whole, if `other` is one. Both number their columns alike.
    pub(crate) fn beside(self, other: &Self) -> Self {
        match other.halo() {
            Some(halo) => self.within(halo.clone()),
            None => self,
        }
    }

    /// The rows that have ghosts among their columns.
    fn boundary(&self) -> Vec<u32> {
        (0..self.rows() as u32).filter(|&i| !self.is_inner(i as usize)).collect_vec()
    }

    /// Whether a row of a square matrix, or of a rank's rows of one, has no ghost among its columns.
    #[inline]
    pub(crate) fn is_inner(&self, row: usize) -> bool {
        self.pattern().row(row).last() < Some(&(self.rows() as u32))
    }

    /// These rows of a rank, whose columns the user knows by other numbers.
    pub(super) fn moved_from(mut self, origins: Vec<u64>) -> Self {
        if let Some(share) = self.share.as_mut().and_then(Arc::get_mut) {
            share.origins = Some(Arc::new(origins));
        }
        self
    }

    /// The number by which the user knows one of this rank's columns, or rows. It rises with the rows.
    pub(crate) fn users_number(&self, column: usize) -> u64 {
        let origins = self.share.as_ref().and_then(|share| share.origins.as_ref());
        origins.map_or_else(|| self.global_column(column), |origins| origins[column])
    }

    /// The user's number of the first row that any rank names. It counts complex rows. It is collective.
    pub(crate) fn first_named(&self, own: Option<usize>) -> Option<usize> {
        let [first] = self.ranks().max([own.map_or(f64::MIN, |i| -(self.users_number(i) as f64))]);
        (first > f64::MIN).then(|| -first as usize / self.parts())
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

    /// y = A x for a rank's rows, but for some `skipped` ones that use no ghosts. It is collective.
    pub(crate) fn multiply_around(&self, skipped: &Range<usize>, x: &[f64], y: &mut [f64]) {
        self.share.as_ref().expect("ranks share the matrix").multiply(self, skipped, x, y);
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

    /// The matrix of the system Aᵀ x = b. A complex one is not conjugated, and rows that have been moved keep the
    /// user's numbers. It is collective.
    #[doc(hidden)]
    pub fn transposed_system(&self) -> Self {
        let mut transpose = self.transpose_across();
        if self.is_complex {
            // The transposed real form is that of the conjugate transpose.
            let (pattern, values) = (&transpose.pattern, memory::unshared(&mut transpose.values));
            for i in 0..pattern.rows() {
                values[pattern.span(i)]
                    .iter_mut()
                    .skip(1 - i % 2)
                    .step_by(2)
                    .for_each(|value| *value = -*value);
            }
            transpose.is_complex = true;
        }
        match (self.share.as_ref().and_then(|share| share.origins.as_ref()), transpose.halo()) {
            (Some(origins), Some(halo)) => {
                let mut origins = memory::copy(&origins[..self.rows()]);
                halo.complete(&mut origins, 1);
                transpose.moved_from(origins)
            }
            _ => transpose,
        }
    }

    /// The marks of a rank's own unknowns, followed by those of its ghosts. It is collective.
    pub(crate) fn marks_with_ghosts<'a>(&self, marks: &'a [bool]) -> Cow<'a, [bool]> {
        self.halo().map_or(marks.into(), |halo| halo.marks_with_ghosts(marks).into())
    }

    /// A rank's part of a vector, followed by an element for each further column.
    pub(crate) fn with_ghosts(&self, mut x: Vec<f64>) -> Vec<f64> {
        self.halo().inspect(|halo| halo.complete(&mut x, 1));
        x
    }
}

impl Share {
    fn extension_for(&self, matrix: &Matrix) -> Extension {
        let extended = Mutex::new(memory::zeros(matrix.columns()));
        if self.boundary.chunk_by(|a, b| a + 1 == *b).count() * ROWS_PER_BOUNDARY_RUN
            > matrix.rows()
        {
            return (None, extended);
        }
        let mut is_reached = memory::filled(false, matrix.columns());
        self.boundary
            .iter()
            .flat_map(|&i| matrix.row(i as usize).0)
            .for_each(|&j| is_reached[j as usize] = true);
        let reached = (0..matrix.rows() as u32).filter(|&j| is_reached[j as usize]).collect_vec();
        (Some(reached), extended)
    }

    /// y = A x, but for some `skipped` rows. The rows that need no ghosts are multiplied while those travel.
    pub fn multiply(&self, matrix: &Matrix, skipped: &Range<usize>, x: &[f64], y: &mut [f64]) {
        assert_eq!([x.len(), y.len()], [matrix.rows(); 2]);
        let (reached, extended) = self.extension.get_or_init(|| self.extension_for(matrix));
        let extended = &mut extended.lock().unwrap_or_else(PoisonError::into_inner)[..];
        let Some(reached) = reached.as_ref() else {
            let copy = |extended: &mut [f64]| vector::copy(x, &mut extended[..x.len()]);
            self.messenger.fetch((x, extended), copy, |extended, ghosts| {
                extended[x.len()..].copy_from_slice(ghosts)
            });
            return [0..skipped.start, skipped.end..x.len()].into_iter().for_each(|part| {
                let task = |rows: Range<usize>, y: &mut [f64]| {
                    matrix.multiply_rows(
                        part.start + rows.start..part.start + rows.end,
                        extended,
                        y,
                    )
                };
                parallel::chunks_mut(&mut y[part.clone()], matrix.rows_per_task(), task);
            });
        };
        let boundary_in = |rows: &Range<usize>| {
            let place = |row: usize| self.boundary.partition_point(|&i| (i as usize) < row);
            &self.boundary[place(rows.start)..place(rows.end)]
        };
        let from = |first: usize, y: &mut [f64]| {
            parallel::chunks_mut(y, matrix.rows_per_task(), |rows, y| {
                let rows = first + rows.start..first + rows.end;
                let mut start = rows.start;
                for end in boundary_in(&rows).iter().map(|&i| i as usize).chain([rows.end]) {
                    let y = &mut y[start - rows.start..end - rows.start];
                    if matrix.is_complex() && start < end {
                        matrix.multiply_complex_rows(start..end, x, y);
                    } else if start < end {
                        // SAFETY: rows are sorted, so those off the boundary have only own columns.
                        // `x` has an element for each of those, which is checked above.
                        unsafe { matrix.multiply_rows_unchecked(start..end, x, y) };
                    }
                    start = (end + 1).min(rows.end);
                }
            });
        };
        let inner = |y: &mut [f64]| {
            from(0, &mut y[..skipped.start]);
            from(skipped.end, &mut y[skipped.end..]);
        };
        let outer = |y: &mut [f64], ghosts: &[f64]| {
            reached.iter().for_each(|&j| extended[j as usize] = x[j as usize]);
            extended[x.len()..].copy_from_slice(ghosts);
            parallel::chunks_mut(y, matrix.rows_per_task(), |rows, y| {
                for run in boundary_in(&rows).chunk_by(|a, b| a + 1 == *b) {
                    let (first, count) = (run[0] as usize, run.len());
                    matrix.multiply_rows(
                        first..first + count,
                        extended,
                        &mut y[first - rows.start..][..count],
                    );
                }
            });
        };
        self.messenger.fetch((x, y), inner, outer);
    }
}
