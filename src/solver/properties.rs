//! Finding the [`Properties`] of a matrix.

use std::ops::Range;
use std::sync::Arc;

use crate::exec::parallel;
use crate::policy::{Attached, Properties};
use crate::sparse::grid::GridMatrix;
use crate::sparse::{Matrix, structure};
use crate::tuning::structure::DOMINANCE_SLACK;

/// The sum of magnitudes.
#[inline(always)]
fn magnitude(values: &[f64]) -> f64 {
    let (fours, rest) = values.as_chunks::<4>();
    let add = |sums: [f64; 4], four: &[f64; 4]| std::array::from_fn(|k| sums[k] + four[k].abs());
    let [a, b, c, d] = fours.iter().fold([0.0; 4], add);
    rest.iter().fold((a + c) + (b + d), |sum, value| sum + value.abs())
}

impl Properties {
    /// Looks at any matrix, solvable or not. For a rank's rows it is collective, and describes the
    /// whole.
    pub fn of(matrix: &Matrix) -> Self {
        match matrix.ranks().are_several() {
            true => Self::distributed(matrix),
            false => Self::with_grid(matrix, GridMatrix::find(matrix)),
        }
    }

    fn distributed(matrix: &Matrix) -> Self {
        let (ranks, task) = (matrix.ranks(), |rows| Self::of_rows(matrix, rows));
        let mut seen = parallel::reduce(matrix.rows(), matrix.rows_per_task(), task, Self::merge);
        seen.entries = matrix.entries();
        let counts = [
            &mut seen.entries,
            &mut seen.positive_diagonals,
            &mut seen.negative_diagonals,
            &mut seen.zero_diagonals,
            &mut seen.dominant_rows,
            &mut seen.diagonal_rows,
            &mut seen.empty_rows,
            &mut seen.non_finite_rows,
        ];
        let sums = ranks.summed(counts.each_ref().map(|count| **count as f64));
        counts.into_iter().zip(sums).for_each(|(count, sum)| *count = sum as usize);
        let reach = |i: usize| {
            let columns = matrix.row(i).0.iter().map(|&j| j as usize);
            let ghosts = columns.clone().rev().take_while(|&j| j >= matrix.rows());
            let last = columns.clone().nth_back(ghosts.clone().count());
            let distance = |j: usize| match j < matrix.rows() {
                true => i.abs_diff(j) as u64,
                false => matrix.global_column(j).abs_diff(matrix.first_row() + i as u64),
            };
            columns.take(1).chain(last).chain(ghosts).map(distance).max().unwrap_or(0)
        };
        let bandwidth = (0..matrix.rows()).map(reach).max().unwrap_or(0) as f64;
        let own =
            [seen.longest_row as f64, bandwidth, -seen.smallest_row_norm, seen.largest_row_norm];
        let [longest_row, bandwidth, smallest, largest_row_norm] = ranks.max(own);
        Self {
            rows: matrix.global_rows() as usize,
            columns: matrix.global_rows() as usize,
            symmetric: structure::is_symmetric(matrix),
            block_size: structure::block_size(matrix),
            longest_row: longest_row as usize,
            bandwidth: bandwidth as usize,
            smallest_row_norm: largest_row_norm.min(-smallest),
            largest_row_norm,
            ..seen
        }
    }

    pub(crate) fn with_grid(matrix: &Matrix, on_grid: Option<GridMatrix>) -> Self {
        let square = matrix.rows() == matrix.columns();
        let scan = || match &on_grid {
            Some(on_grid) if on_grid.grid().lines() > 1 => Self::of_lines(matrix, on_grid),
            _ => {
                let task = |rows| Self::of_rows(matrix, rows);
                parallel::reduce(matrix.rows(), matrix.rows_per_task(), task, Self::merge)
            }
        };
        let known = on_grid.as_ref().is_some_and(GridMatrix::is_symmetric);
        let (symmetric, rows) =
            parallel::join(|| known || square && structure::is_symmetric(matrix), scan);
        Self {
            rows: matrix.rows(),
            columns: matrix.columns(),
            entries: matrix.entries(),
            symmetric,
            block_size: if square { structure::block_size(matrix) } else { 1 },
            smallest_row_norm: rows.smallest_row_norm.min(rows.largest_row_norm),
            grid: on_grid.as_ref().map(GridMatrix::shape),
            stencils: Attached(on_grid.map(Arc::new)),
            ..rows
        }
    }

    /// As `of_rows` on the whole matrix, with no second look at a line that repeats the last.
    fn of_lines(matrix: &Matrix, on_grid: &GridMatrix) -> Self {
        let (lines, points) = (on_grid.grid().lines(), on_grid.grid().shape[0]);
        let task = |lines: Range<usize>| {
            let mut last = Self::of_rows(matrix, 0..0);
            lines.clone().fold(last.clone(), |seen, line| {
                if line == lines.start || !on_grid.repeats(line) {
                    last = Self::of_rows(matrix, line * points..(line + 1) * points);
                }
                seen.merge(last.clone())
            })
        };
        parallel::reduce(lines, 8 * on_grid.lines_per_task(), task, Self::merge)
    }

    fn of_rows(matrix: &Matrix, rows: Range<usize>) -> Self {
        let mut seen = Self { smallest_row_norm: f64::MAX, ..Self::default() };
        let mut offset = 0;
        for i in rows {
            let (columns, values) = matrix.row(i);
            let (diagonal, others) = match matrix.pattern().find_diagonal(i, &mut offset) {
                Some(at) => (values[at], magnitude(&values[..at]) + magnitude(&values[at + 1..])),
                None => (0.0, magnitude(values)),
            };
            let mut norm = diagonal.abs() + others;
            seen.longest_row = seen.longest_row.max(columns.len());
            if let (Some(&first), Some(&last)) = (columns.first(), columns.last()) {
                seen.bandwidth =
                    seen.bandwidth.max(i.abs_diff(first as usize)).max(i.abs_diff(last as usize));
            }
            if !norm.is_finite() {
                if values.iter().any(|value| !value.is_finite()) {
                    seen.non_finite_rows += 1;
                    continue;
                }
                norm = f64::MAX;
            }
            seen.positive_diagonals += usize::from(diagonal > 0.0);
            seen.negative_diagonals += usize::from(diagonal < 0.0);
            seen.zero_diagonals += usize::from(diagonal == 0.0);
            if norm == 0.0 {
                seen.empty_rows += 1;
                continue;
            }
            seen.dominant_rows += usize::from(diagonal.abs() >= (1.0 - DOMINANCE_SLACK) * others);
            seen.diagonal_rows += usize::from(others == 0.0);
            seen.smallest_row_norm =
                if norm < seen.smallest_row_norm { norm } else { seen.smallest_row_norm };
            seen.largest_row_norm =
                if norm > seen.largest_row_norm { norm } else { seen.largest_row_norm };
        }
        seen
    }

    fn merge(self, other: Self) -> Self {
        Self {
            positive_diagonals: self.positive_diagonals + other.positive_diagonals,
            negative_diagonals: self.negative_diagonals + other.negative_diagonals,
            zero_diagonals: self.zero_diagonals + other.zero_diagonals,
            dominant_rows: self.dominant_rows + other.dominant_rows,
            diagonal_rows: self.diagonal_rows + other.diagonal_rows,
            empty_rows: self.empty_rows + other.empty_rows,
            non_finite_rows: self.non_finite_rows + other.non_finite_rows,
            longest_row: self.longest_row.max(other.longest_row),
            bandwidth: self.bandwidth.max(other.bandwidth),
            smallest_row_norm: self.smallest_row_norm.min(other.smallest_row_norm),
            largest_row_norm: self.largest_row_norm.max(other.largest_row_norm),
            ..self
        }
    }
}
