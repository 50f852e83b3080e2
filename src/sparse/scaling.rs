//! Equilibration: scaling rows and columns so that the largest entry of each is about 1.

use super::Matrix;
use crate::exec::memory::{self, CollectVec};
use crate::tuning::structure::{BALANCED_WITHIN, MAX_RUIZ_PASSES};

/// The diagonals R and C of a scaled matrix R A C. They are powers of two, which round nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

/// The power of two nearest to a positive number, within the normal range.
pub(crate) fn nearest_power_of_two(value: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    f64::from_bits((value.clamp(1e-300, 1e300) * std::f64::consts::SQRT_2).to_bits() & !FRACTION)
}

/// The scale for a row or column whose largest magnitude is `most`.
pub(crate) fn inverse_scale(most: f64) -> f64 {
    if most > 0.0 { nearest_power_of_two(1.0 / most) } else { 1.0 }
}

impl Matrix {
    /// The largest magnitude in a row.
    pub(crate) fn largest_in_row(&self, row: usize) -> f64 {
        self.row(row).1.iter().fold(0.0, |most, a| a.abs().max(most))
    }
}

impl Scaling {
    /// Ruiz's iteration, with R = C. A definite matrix gets a diagonal of about 1.
    pub fn symmetric(matrix: &Matrix) -> Self {
        let mut scales = memory::filled(1.0, matrix.rows());
        // Each pass about halves the exponent of the worst row.
        for _ in 0..MAX_RUIZ_PASSES {
            let mut balanced = true;
            let rescale = |i: usize| {
                let (columns, values) = matrix.row(i);
                let scaled = columns.iter().zip(values).map(|(&j, a)| a.abs() * scales[j as usize]);
                let largest = scaled.fold(0.0, f64::max) * scales[i];
                if largest == 0.0 {
                    return scales[i];
                }
                balanced &= (1.0 / BALANCED_WITHIN..=BALANCED_WITHIN).contains(&largest);
                scales[i] / largest.sqrt()
            };
            scales = (0..matrix.rows()).map(rescale).collect_vec();
            if balanced {
                break;
            }
        }
        scales.iter_mut().for_each(|scale| *scale = nearest_power_of_two(*scale));
        Self { rows: memory::copy(&scales), columns: scales }
    }

    /// Each row divided by its largest entry, and then each column.
    pub fn by_maxima(matrix: &Matrix) -> Self {
        Self::with_rows(
            matrix,
            (0..matrix.rows()).map(|i| inverse_scale(matrix.largest_in_row(i))).collect_vec(),
        )
    }

    /// Each column divided by its largest entry.
    pub fn of_columns(matrix: &Matrix) -> Self {
        Self::with_rows(matrix, memory::filled(1.0, matrix.rows()))
    }

    /// The rows scaled as given, and then each column divided by its largest entry.
    pub fn with_rows(matrix: &Matrix, rows: Vec<f64>) -> Self {
        let mut largest = memory::zeros::<f64>(matrix.columns());
        matrix.triplets().for_each(|(i, j, a)| largest[j] = largest[j].max(rows[i] * a.abs()));
        Self { rows, columns: largest.into_iter().map(inverse_scale).collect_vec() }
    }

    /// The largest quotient of a column's scale and its scale in `other`, over the least.
    pub fn spread_over(&self, other: &Self) -> f64 {
        let quotients = || self.columns.iter().zip(&other.columns).map(|(own, other)| own / other);
        quotients().fold(0.0, f64::max) / quotients().fold(f64::INFINITY, f64::min)
    }

    /// R A C for a square matrix, or for a rank's rows of one. It is collective.
    pub fn apply_across(&self, matrix: &Matrix) -> Matrix {
        if !matrix.ranks().are_several() {
            return self.apply(matrix);
        }
        let columns = matrix.with_ghosts(memory::copy(&self.columns));
        Self { rows: memory::copy(&self.rows), columns }.apply(matrix)
    }

    /// R A C.
    pub fn apply(&self, matrix: &Matrix) -> Matrix {
        let mut scaled = matrix.clone();
        let (pattern, values) = (matrix.pattern(), scaled.values_mut());
        for (i, row_scale) in self.rows.iter().enumerate() {
            for (value, &j) in values[pattern.span(i)].iter_mut().zip(pattern.row(i)) {
                *value = *value * row_scale * self.columns[j as usize];
            }
        }
        scaled
    }
}
