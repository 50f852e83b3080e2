//! Finding the [`Properties`] of a matrix.

use std::ops::Range;
use std::sync::Arc;

use crate::comm::Ranks;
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
        Self::with_grid(matrix, GridMatrix::find(matrix))
    }

    /// What one process has seen of its rows, for those of all ranks. It is collective.
    fn over(mut self, ranks: &Ranks) -> Self {
        let counts = [
            &mut self.entries,
            &mut self.positive_diagonals,
            &mut self.negative_diagonals,
            &mut self.zero_diagonals,
            &mut self.dominant_rows,
            &mut self.diagonal_rows,
            &mut self.empty_rows,
            &mut self.non_finite_rows,
        ];
        let sums = ranks.counted(counts.each_ref().map(|count| **count));
        counts.into_iter().zip(sums).for_each(|(count, sum)| *count = sum);
        let own = [
            self.longest_row as f64,
            self.bandwidth as f64,
            -self.smallest_row_norm,
            self.largest_row_norm,
        ];
        let [longest_row, bandwidth, smallest, largest_row_norm] = ranks.max(own);
        Self {
            longest_row: longest_row as usize,
            bandwidth: bandwidth as usize,
            smallest_row_norm: largest_row_norm.min(-smallest),
            largest_row_norm,
            ..self
        }
    }

    pub(crate) fn with_grid(matrix: &Matrix, on_grid: Option<GridMatrix>) -> Self {
        let (ranks, rows) = (matrix.ranks(), matrix.global_rows() as usize);
        let columns = if ranks.are_several() { rows } else { matrix.columns() };
        let of_range = |rows: Range<usize>| {
            let task = |part: Range<usize>| {
                Self::of_rows(matrix, rows.start + part.start..rows.start + part.end)
            };
            parallel::reduce(rows.len(), matrix.rows_per_task(), task, Self::merge)
        };
        let scan = || match on_grid.as_ref().map(|on_grid| (on_grid, on_grid.inner())) {
            Some((on_grid, (lines, inner))) if lines.len() > 1 => {
                let rests = [0..inner.start, inner.end..matrix.rows()];
                rests.into_iter().map(of_range).fold(Self::of_lines(matrix, on_grid), Self::merge)
            }
            _ => of_range(0..matrix.rows()),
        };
        let known = on_grid.as_ref().is_some_and(GridMatrix::is_symmetric);
        let is_symmetric = || known || rows == columns && structure::is_symmetric(matrix);
        let (symmetric, seen) = if ranks.are_several() {
            (is_symmetric(), scan())
        } else {
            parallel::join(is_symmetric, scan)
        };
        Self {
            rows,
            columns,
            symmetric,
            block_size: if rows == columns { structure::block_size(matrix) } else { 1 },
            grid: on_grid.as_ref().map(GridMatrix::shape),
            stencils: Attached(on_grid.map(Arc::new)),
            ..Self { entries: matrix.entries(), ..seen }.over(ranks)
        }
    }

    /// As `of_rows` on the inner lines of a grid, with no second look at a line that repeats the last.
    fn of_lines(matrix: &Matrix, on_grid: &GridMatrix) -> Self {
        let ((all, rows), points) = (on_grid.inner(), on_grid.grid().shape[0]);
        let task = |lines: Range<usize>| {
            let mut last = Self::of_rows(matrix, 0..0);
            lines.clone().fold(last.clone(), |seen, line| {
                if line == lines.start || !on_grid.repeats(all.start + line) {
                    last = Self::of_rows(
                        matrix,
                        rows.start + line * points..rows.start + (line + 1) * points,
                    );
                }
                seen.merge(last.clone())
            })
        };
        parallel::reduce(all.len(), 8 * on_grid.lines_per_task(), task, Self::merge)
    }

    fn of_rows(matrix: &Matrix, rows: Range<usize>) -> Self {
        let mut seen = Self { smallest_row_norm: f64::MAX, ..Self::default() };
        let (mut offset, own_columns) = (0, matrix.own_columns());
        for i in rows {
            let (columns, values) = matrix.row(i);
            let (diagonal, others) = match matrix.pattern().find_diagonal(i, &mut offset) {
                Some(at) => (values[at], magnitude(&values[..at]) + magnitude(&values[at + 1..])),
                None => (0.0, magnitude(values)),
            };
            let mut norm = diagonal.abs() + others;
            seen.longest_row = seen.longest_row.max(columns.len());
            if let (Some(&first), Some(&last)) = (columns.first(), columns.last()) {
                let far = |&j: &u32| {
                    matrix.global_column(j as usize).abs_diff(matrix.first_row() + i as u64)
                        as usize
                };
                seen.bandwidth = match (last as usize) < own_columns {
                    true => seen
                        .bandwidth
                        .max(i.abs_diff(first as usize))
                        .max(i.abs_diff(last as usize)),
                    false => columns.iter().map(far).fold(seen.bandwidth, usize::max),
                };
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
