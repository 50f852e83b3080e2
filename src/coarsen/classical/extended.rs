//! Extended+i interpolation, in the form of Li, Sjögreen and Yang (2021).

use super::splitting::{FINE, ISOLATED, Splitting};
use super::strength::Strength;
use super::weights::{WIDTH, Weights, row_sum};
use crate::sparse::Matrix;
use crate::sparse::rows::{Accumulator, Rows};

/// A fine point i takes its value from the coarse points within two strong steps. In its equation,
/// each strong fine neighbour k is replaced by a mean over its strong coarse neighbours and i:
///
/// eₖ = (Σⱼ aₖⱼ eⱼ + aₖᵢ eᵢ) / (Σⱼ aₖⱼ + aₖᵢ).
///
/// A weak neighbour is replaced by eᵢ.
pub(super) fn interpolation(
    matrix: &Matrix,
    strength: &Strength,
    splitting: &Splitting,
    symmetric: bool,
) -> Matrix {
    let direct = coarse_couplings(matrix, strength, splitting);
    let sizes = [matrix.rows(), splitting.coarse.len()];
    let (pattern, values) = Rows::build(sizes, WIDTH * matrix.rows(), 1, &|range, rows| {
        let mut terms = Accumulator::new(direct.columns(), 1);
        for i in range {
            let number = splitting.numbers[i];
            if number < FINE {
                Weights::identity(number).append_to(rows);
                continue;
            }
            let mut add = |k: usize, factor: f64| {
                let (columns, values) = direct.row(k);
                // SAFETY: `terms` has a place for each column of `direct`.
                unsafe {
                    terms.add(columns.iter().copied(), 1, |at, sum| sum[0] += factor * values[at])
                };
            };
            add(i, 1.0);
            let (is_strong, sign) = (strength.test(i), strength.sign(i));
            let (mut couplings, mut diagonal) = (0.0, 0.0);
            let (columns, values) = matrix.row(i);
            for (k, &value) in columns.iter().map(|&k| k as usize).zip(values) {
                let (kind, coupling) = (splitting.numbers[k], sign * value);
                if kind == ISOLATED {
                    continue;
                } else if !is_strong(value) {
                    diagonal -= coupling;
                } else if kind != FINE {
                    couplings += coupling;
                } else {
                    let onward: f64 = direct.row(k).1.iter().sum();
                    if onward == 0.0 {
                        diagonal -= coupling;
                        continue;
                    }
                    let back = if symmetric { value } else { matrix.get(k, i) };
                    let back = (strength.sign(k) * back).max(0.0);
                    let factor = coupling / (onward + back);
                    add(k, factor);
                    couplings += factor * onward;
                    diagonal -= factor * back;
                }
            }
            Weights::truncate(&mut terms, row_sum(couplings, diagonal)).append_to(rows);
        }
    });
    Matrix::new(pattern, values)
}

/// The magnitudes of the strong couplings from fine points to coarse ones.
fn coarse_couplings(matrix: &Matrix, strength: &Strength, splitting: &Splitting) -> Matrix {
    let sizes = [matrix.rows(), splitting.coarse.len()];
    let (pattern, values) = Rows::build(sizes, strength.graph.entries(), 1, &|range, rows| {
        for i in range {
            if splitting.numbers[i] == FINE {
                let ((columns, values), is_strong) = (matrix.row(i), strength.test(i));
                for (&j, &value) in columns.iter().zip(values) {
                    let number = splitting.numbers[j as usize];
                    if (number < FINE) & is_strong(value) {
                        rows.indices.push(number);
                        rows.values.push(value.abs());
                    }
                }
            }
            rows.end_row();
        }
    });
    Matrix::new(pattern, values)
}
