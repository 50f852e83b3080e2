//! A rank's rows from the two blocks in which PETSc and hypre hold them.

use super::rows::agreed;
use crate::comm::{Halo, Partition, Ranks};
use crate::exec::memory::{self, CollectVec};
use crate::sparse::assemble::{check_dimensions, check_length, checked_starts};
use crate::sparse::{Index, Matrix, MatrixError};

/// The row starts, the columns and the values of some compressed rows.
pub type Compressed<'a, I> = (&'a [I], &'a [I], &'a [f64]);

/// As [`Matrix::from_rows`]. The `own` block has the columns of the rank's rows, counted from the first of them.
/// Column j of the `other` block is column `other_columns[j]` of the whole matrix. It is collective.
///
/// The blocks are read straight into the matrix's storage.
pub fn from_two_blocks<I: Index>(
    ranks: &Ranks,
    [own, other]: [Compressed<I>; 2],
    other_columns: &[I],
) -> Result<Matrix, MatrixError> {
    ranks.guarded_together(0, || {
        let rows = own.0.len().saturating_sub(1);
        let partition = Partition::of(ranks, rows);
        let index = |j: I| j.try_into().unwrap_or(usize::MAX);
        let look = |(starts, columns, values): Compressed<I>, width: usize| {
            check_length("values", columns.len(), values.len())?;
            match columns.iter().position(|&j| index(j) >= width) {
                Some(position) => Err(MatrixError::OutOfRange { position, rows, columns: width }),
                None => checked_starts(rows, starts, values.len()),
            }
        };
        let ghosts = other_columns.iter().map(|&j| index(j) as u64).collect_vec();
        let check = || {
            check_dimensions(rows, rows + ghosts.len())?;
            match ghosts.iter().position(|j| *j >= partition.total() || partition.own().contains(j))
            {
                Some(position) => Err(MatrixError::OtherColumn { position }),
                None => Ok([look(own, rows)?, look(other, ghosts.len())?]),
            }
        };
        let [mut starts, other_starts] = agreed(ranks, check())?;
        let halo = Halo::new(ranks, partition, memory::copy(&ghosts));
        let local = ghosts.iter().filter_map(|&j| halo.local(j)).collect_vec();

        let entries = own.2.len() + other.2.len();
        let (mut indices, mut values) =
            (memory::with_capacity(entries), memory::with_capacity(entries));
        for (span, other_span) in starts.windows(2).zip(other_starts.windows(2)) {
            let [span, other_span] = [span, other_span].map(|it| it[0]..it[1]);
            indices.extend(own.1[span.clone()].iter().map(|&j| index(j) as u32));
            indices.extend(other.1[other_span.clone()].iter().map(|&j| local[index(j)]));
            values.extend_from_slice(&own.2[span]);
            values.extend_from_slice(&other.2[other_span]);
        }
        starts.iter_mut().zip(other_starts).for_each(|(start, other)| *start += other);
        Ok(Matrix::from_unsorted_rows(halo.known(), starts, indices, values).within(halo))
    })?
}
