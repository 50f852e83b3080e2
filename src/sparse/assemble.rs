//! Building a [`Matrix`] from entries in any order.

use super::{Matrix, MatrixError, Pattern};
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::exec::out_of_memory::{OutOfMemory, guarded};

/// An integer type that indices may come in.
pub trait Index: Copy + TryInto<usize> {}

impl<I: Copy + TryInto<usize>> Index for I {}

fn below(index: impl Index, limit: usize) -> Option<usize> {
    index.try_into().ok().filter(|&index| index < limit)
}

pub(super) fn check_dimensions(rows: usize, columns: usize) -> Result<(), MatrixError> {
    match rows.max(columns) {
        dimension if dimension > Matrix::MAX_DIMENSION => Err(MatrixError::TooLarge { dimension }),
        _ => Ok(()),
    }
}

pub(super) fn check_length(
    name: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), MatrixError> {
    if expected == found { Ok(()) } else { Err(MatrixError::Length { name, expected, found }) }
}

pub(super) fn checked_starts<S: Index>(
    rows: usize,
    row_starts: &[S],
    entries: usize,
) -> Result<Vec<usize>, MatrixError> {
    check_length("row_starts", rows + 1, row_starts.len())?;
    let mut starts = memory::with_capacity(rows + 1);
    for (position, &start) in row_starts.iter().enumerate() {
        let least = if position == rows { entries } else { *starts.last().unwrap_or(&0) };
        let most = if position == 0 { 0 } else { entries };
        let start = below(start, most + 1).filter(|&start| start >= least);
        starts.push(start.ok_or(MatrixError::RowStarts { position })?);
    }
    Ok(starts)
}

impl Matrix {
    /// Copies compressed rows whose indices count from 0.
    ///
    /// A row may be unsorted, and its duplicates are summed.
    pub fn from_csr<S: Index, I: Index>(
        rows: usize,
        columns: usize,
        row_starts: &[S],
        column_indices: &[I],
        values: &[f64],
    ) -> Result<Self, MatrixError> {
        guarded(0, || {
            check_dimensions(rows, columns)?;
            check_length("values", column_indices.len(), values.len())?;
            let starts = checked_starts(rows, row_starts, values.len())?;
            let mut indices = memory::with_capacity(values.len());
            for (position, &j) in column_indices.iter().enumerate() {
                let j =
                    below(j, columns).ok_or(MatrixError::OutOfRange { position, rows, columns })?;
                indices.add(j as u32);
            }
            Ok(Self::from_unsorted_rows(columns, starts, indices, memory::copy(values)))
        })?
    }

    /// Collects (row, column, value) entries whose indices count from 0.
    ///
    /// They may come in any order, and duplicates are summed.
    pub fn from_triplets<I: Index>(
        rows: usize,
        columns: usize,
        triplets: impl IntoIterator<Item = (I, I, f64)>,
    ) -> Result<Self, MatrixError> {
        guarded(0, || {
            check_dimensions(rows, columns)?;
            let (mut row_indices, mut indices, mut values) = (Vec::new(), Vec::new(), Vec::new());
            for (position, (i, j, value)) in triplets.into_iter().enumerate() {
                let (Some(i), Some(j)) = (below(i, rows), below(j, columns)) else {
                    return Err(MatrixError::OutOfRange { position, rows, columns });
                };
                row_indices.add(i as u32);
                indices.add(j as u32);
                values.add(value);
            }
            Ok(Self::from_coordinates(rows, columns, &row_indices, indices, values))
        })?
    }

    /// As [`from_triplets`](Self::from_triplets), for entries that are known to be in range. A lack of
    /// memory goes on to the public call that is under way.
    pub(crate) fn assembled<I: Index>(
        rows: usize,
        columns: usize,
        triplets: impl IntoIterator<Item = (I, I, f64)>,
    ) -> Self {
        Self::from_triplets(rows, columns, triplets).unwrap_or_else(|error| match error {
            MatrixError::OutOfMemory { bytes } => OutOfMemory { bytes }.raise(),
            other => unreachable!("{other}"),
        })
    }

    /// Joins blocks, given row by row, such as the four of a saddle point. `None` is a zero block.
    ///
    /// A row or column of blocks that holds only `None` has no rows or columns.
    pub fn from_blocks<const ROWS: usize, const COLUMNS: usize>(
        blocks: [[Option<&Self>; COLUMNS]; ROWS],
    ) -> Result<Self, MatrixError> {
        let placed = |row: usize| (0..COLUMNS).filter_map(move |c| Some((row, c, blocks[row][c]?)));
        let (mut heights, mut widths) = ([None; ROWS], [None; COLUMNS]);
        for (row, column, block) in (0..ROWS).flat_map(placed) {
            let found = [block.rows(), block.columns()];
            let expected =
                [*heights[row].get_or_insert(found[0]), *widths[column].get_or_insert(found[1])];
            if found != expected {
                return Err(MatrixError::Block { row, column, expected, found });
            }
        }
        let before = |sizes: &[Option<usize>]| sizes.iter().flatten().sum::<usize>();
        let entries = (0..ROWS).flat_map(placed).flat_map(|(row, column, block)| {
            let (top, left) = (before(&heights[..row]), before(&widths[..column]));
            block.triplets().map(move |(i, j, value)| (top + i, left + j, value))
        });
        Self::from_triplets(before(&heights), before(&widths), entries)
    }

    /// Takes entries whose indices are known to be in range. Those in row order are not moved.
    pub(crate) fn from_coordinates(
        rows: usize,
        columns: usize,
        row_indices: &[u32],
        mut indices: Vec<u32>,
        mut values: Vec<f64>,
    ) -> Self {
        let mut starts = memory::zeros::<usize>(rows + 1);
        if row_indices.is_sorted() {
            // Counting would make each entry wait for the last.
            row_indices.iter().zip(1..).for_each(|(&i, end)| starts[i as usize + 1] = end);
            (0..rows).for_each(|i| starts[i + 1] = starts[i + 1].max(starts[i]));
        } else {
            row_indices.iter().for_each(|&i| starts[i as usize + 1] += 1);
            (0..rows).for_each(|i| starts[i + 1] += starts[i]);
            let mut next = memory::copy(&starts);
            let mut sorted = (memory::zeros(indices.len()), memory::zeros(values.len()));
            for ((&i, &j), &value) in row_indices.iter().zip(&indices).zip(&values) {
                let to = &mut next[i as usize];
                (sorted.0[*to], sorted.1[*to]) = (j, value);
                *to += 1;
            }
            (indices, values) = sorted;
        }
        Self::from_unsorted_rows(columns, starts, indices, values)
    }

    /// Sorts each row and sums its duplicates, in the order in which they came.
    pub(crate) fn from_unsorted_rows(
        columns: usize,
        mut starts: Vec<usize>,
        mut indices: Vec<u32>,
        mut values: Vec<f64>,
    ) -> Self {
        let mut row = Vec::new();
        let (mut begin, mut kept) = (0, 0);
        for end in &mut starts[1..] {
            let span = begin..*end;
            if kept == begin && indices[span.clone()].is_sorted_by(|a, b| a < b) {
                kept = *end;
            } else {
                row.clear();
                row.extend(span.map(|k| (indices[k], values[k])));
                row.sort_by_key(|entry| entry.0);
                for same in row.chunk_by(|a, b| a.0 == b.0) {
                    indices[kept] = same[0].0;
                    values[kept] = same[1..].iter().fold(same[0].1, |sum, entry| sum + entry.1);
                    kept += 1;
                }
            }
            begin = std::mem::replace(end, kept);
        }
        indices.truncate(kept);
        indices.shrink_to_fit();
        values.truncate(kept);
        values.shrink_to_fit();
        Self::new(Pattern::new(columns, starts, indices), values)
    }
}
