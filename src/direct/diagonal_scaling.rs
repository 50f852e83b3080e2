//! A scaling that is read off the diagonal, in a pass or two over the matrix.
//!
//! Pivoting wants entries of at most about 1, with ones where the pivots are expected. Ruiz's iteration
//! takes several passes for that, and a weighted matching may take longer than the factorisation.
//! In most discretisations the diagonal gives such a scaling at once.

use crate::exec::{memory, parallel};
use crate::sparse::{Matrix, Scaling, inverse_scale, nearest_power_of_two};
use crate::tuning::direct::{LEAST_SCALED_DIAGONAL, MOST_SCALED_ENTRY, ROWS_PER_MISSING_PIVOT};

/// The scaling with R = C that makes the diagonal 1, unless that leaves a large entry.
/// A definite matrix always has one.
pub(super) fn symmetric(matrix: &Matrix) -> Option<Scaling> {
    let scales = powers(&diagonal(matrix), -0.5);
    // A row with no diagonal gets a largest entry of 1 in the columns that have one.
    let completed = |(i, &known): (usize, &f64)| match known {
        0.0 => inverse_scale(largest(matrix, i, &scales)),
        _ => known,
    };
    let scales = memory::collect(scales.iter().enumerate().map(completed));
    let mut sizes = row_maxima(matrix, &scales).into_iter().zip(&scales);
    (sizes.all(|(largest, scale)| largest * scale <= MOST_SCALED_ENTRY))
        .then(|| Scaling { rows: memory::copy(&scales), columns: scales })
}

/// A scaling that makes the largest entry of each row and column about 1, and leaves nearly all of the
/// diagonal large. It tries the diagonal as the units of both sides, of the rows, and of the columns.
pub(super) fn general(matrix: &Matrix) -> Option<Scaling> {
    let diagonal = diagonal(matrix);
    [-0.5, 0.0, -1.0].into_iter().find_map(|exponent| {
        // A column with no diagonal takes its scale from the rows, once those are known.
        let rows = row_maxima(matrix, &powers(&diagonal, exponent));
        let scaling =
            Scaling::with_rows(matrix, memory::collect(rows.into_iter().map(inverse_scale)));
        let Scaling { rows, columns } = &scaling;
        let is_weak = |&i: &usize| {
            diagonal[i] != 0.0 && diagonal[i] * rows[i] * columns[i] < LEAST_SCALED_DIAGONAL
        };
        let weak = (0..rows.len()).filter(is_weak).count();
        (ROWS_PER_MISSING_PIVOT * weak <= rows.len()).then_some(scaling)
    })
}

/// The magnitudes of the diagonal entries.
fn diagonal(matrix: &Matrix) -> Vec<f64> {
    memory::collect((0..matrix.rows()).map(|i| matrix.get(i, i).abs()))
}

/// The powers of two that are nearest to a power of each number, and zeros for zeros.
fn powers(values: &[f64], exponent: f64) -> Vec<f64> {
    let power =
        |&value: &f64| if value == 0.0 { 0.0 } else { nearest_power_of_two(value.powf(exponent)) };
    memory::collect(values.iter().map(power))
}

/// The largest magnitude in each row, after the columns are scaled.
fn row_maxima(matrix: &Matrix, columns: &[f64]) -> Vec<f64> {
    let mut maxima = memory::zeros(matrix.rows());
    parallel::chunks_mut(&mut maxima, matrix.rows_per_task(), |rows, maxima| {
        rows.zip(maxima).for_each(|(i, most)| *most = largest(matrix, i, columns));
    });
    maxima
}

fn largest(matrix: &Matrix, row: usize, scales: &[f64]) -> f64 {
    let (columns, values) = matrix.row(row);
    // Magnitudes sort as their bits do, and a maximum of integers does not wait for the one before.
    let bits = columns.iter().zip(values).map(|(&j, a)| (a * scales[j as usize]).abs().to_bits());
    f64::from_bits(bits.fold(0, u64::max))
}
