//! Extended+i interpolation, in the form of Li, Sjögreen and Yang (2021).

use std::hint::select_unpredictable;

use super::splitting::{FINE, ISOLATED, Splitting};
use super::strength::Strength;
use super::weights::{WIDTH, Weights, row_sum};
use crate::exec::memory::Grow;
use crate::exec::{Pieces, memory, simd};
use crate::sparse::rows::Rows;
use crate::sparse::scalar_row::{ScalarRow, pairs};
use crate::sparse::{Block, BlockMatrix, Matrix};

/// A fine point i takes its value from the coarse points within two strong steps. In its equation,
/// each strong fine neighbour k is replaced by a mean over its strong coarse neighbours j and i:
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
    let (direct, totals) = coarse_couplings(matrix, strength, splitting);
    let sizes = [matrix.rows(), splitting.coarse.len()];
    let (pattern, values) = Rows::build(sizes, WIDTH * (matrix.rows() + 1), 1, &|range, rows| {
        let (mut terms, mut factors) = (ScalarRow::new(direct.columns()), Vec::new());
        simd::dispatch(
            #[inline(always)]
            || {
                for i in range {
                    if splitting.is_coarse(i) {
                        Weights::identity(splitting.numbers[i]).append_to(rows);
                        continue;
                    }
                    let (is_strong, sign) = (strength.test(i), strength.sign(i));
                    let (columns, values) = matrix.row(i);
                    factors.set_length(factors.len().max(columns.len()), (0, 0.0));
                    let (mut couplings, mut diagonal, mut count) = (0.0, 0.0, 0);
                    for (k, value) in pairs(columns, values) {
                        let (number, total) = (splitting.numbers[k as usize], totals[k as usize]);
                        let used = is_strong(value) & (total != 0.0);
                        let mirror = match used & (number == FINE) {
                            true if !symmetric => matrix.get(k as usize, i),
                            fine => select_unpredictable(fine, value, 0.0),
                        };
                        let back =
                            select_unpredictable(mirror * total.signum() > 0.0, mirror.abs(), 0.0);
                        let coupling = select_unpredictable(number == ISOLATED, 0.0, sign * value);
                        let factor =
                            select_unpredictable(used, coupling / (total.abs() + back), 0.0);
                        factors[count] = (k, factor);
                        count += usize::from(used);
                        couplings += factor * total.abs();
                        diagonal -= coupling - factor * total.abs();
                    }
                    terms.add_rows(&direct, factors[..count].iter().copied());
                    Weights::truncate(&mut terms, row_sum(couplings, diagonal)).append_to(rows);
                }
            },
        );
    });
    Matrix::new(pattern, values)
}

/// For each fine point the magnitudes of its strong couplings to coarse ones, and their sum with
/// its sign. A coarse point is coupled to itself by 1.
fn coarse_couplings(
    matrix: &Matrix,
    strength: &Strength,
    splitting: &Splitting,
) -> (BlockMatrix, Vec<f64>) {
    let sizes = [matrix.rows(), splitting.coarse.len()];
    let mut totals = memory::zeros::<f64>(matrix.rows());
    let pieces = Pieces::new(&mut totals);
    let (pattern, values) = Rows::build(sizes, matrix.entries(), 1, &|range, rows| {
        let totals = pieces.take(range.clone());
        let mut kept = Vec::new();
        for (i, total) in range.zip(totals) {
            if splitting.is_coarse(i) {
                rows.indices.add(splitting.numbers[i]);
                rows.values.add(1.0);
                *total = 1.0;
            } else {
                let ((columns, values), is_strong) = (matrix.row(i), strength.test(i));
                kept.set_length(kept.len().max(columns.len()), (0, 0.0));
                let mut count = 0;
                for (j, value) in pairs(columns, values) {
                    let number = splitting.numbers[j as usize];
                    kept[count] = (number, value);
                    count += usize::from((number < FINE) & is_strong(value));
                }
                let mut sum = 0.0;
                for &(number, value) in &kept[..count] {
                    rows.indices.add(number);
                    rows.values.add(value.abs());
                    sum += value;
                }
                *total = sum;
            }
            rows.end_row();
        }
    });
    (BlockMatrix::new(pattern, Block::square(1), values), totals)
}
