//! Unknowns that a boundary condition has fixed by clearing their rows, but not their columns.
//!
//! That is how PETSc's `MatZeroRows` and many finite-element codes impose one. It leaves a symmetric
//! matrix nonsymmetric, although the equations of the free unknowns among themselves are as they were.

use super::rows::Rows;
use super::structure::agree;
use super::{Matrix, spread};
use crate::exec::memory::{CollectVec, Grow};
use crate::tuning::structure::{EXACT_SYMMETRY_ENTRIES, EXACT_SYMMETRY_SAMPLES};

/// Whether a row has no nonzero entry but on its diagonal.
fn is_fixed(matrix: &Matrix, i: usize) -> bool {
    let (columns, values) = matrix.row(i);
    columns.iter().zip(values).all(|(&j, &value)| value == 0.0 || j as usize == i)
}

/// Whether a sample of the couplings between free unknowns are symmetric.
pub(crate) fn looks_symmetric_where_free(matrix: &Matrix) -> bool {
    let is_mirrored = |i: usize| {
        let entries = matrix.row(i).0.iter().map(|&j| j as usize).zip(matrix.row(i).1);
        entries.take(EXACT_SYMMETRY_ENTRIES).all(|(j, &value)| {
            is_fixed(matrix, j)
                || agree(value, matrix.get(j, i), || [matrix.get(i, i), matrix.get(j, j)])
        })
    };
    spread(matrix.rows(), EXACT_SYMMETRY_SAMPLES).filter(|&i| !is_fixed(matrix, i)).all(is_mirrored)
}

/// A matrix as (I + C) F, where F has the columns of the fixed unknowns cleared too.
pub(crate) struct FreePart {
    /// F. Its pattern depends on that of the matrix alone.
    pub matrix: Matrix,
    /// The entries of C: each coupling to a fixed unknown, over that unknown's diagonal.
    pub lifting: Vec<(u32, u32, f64)>,
}

impl FreePart {
    pub fn of(matrix: &Matrix) -> Self {
        let count = matrix.rows();
        let fixed: Vec<bool> = (0..count).map(|i| is_fixed(matrix, i)).collect_vec();
        let is_cleared = |i: usize, j: u32| fixed[j as usize] && j as usize != i;
        let mut lifting = Vec::new();
        for (i, j, value) in matrix.triplets().filter(|&(i, j, _)| is_cleared(i, j as u32)) {
            let weight = value / matrix.get(j, j);
            if weight != 0.0 && weight.is_finite() {
                lifting.add((i as u32, j as u32, weight));
            }
        }
        let (pattern, values) = Rows::build([count; 2], matrix.entries(), 1, &|range, rows| {
            for i in range {
                for (&j, &value) in matrix.row(i).0.iter().zip(matrix.row(i).1) {
                    // A column keeps its zeros if its row has kept them.
                    if !is_cleared(i, j) || matrix.row(j as usize).0.len() > 1 {
                        rows.indices.add(j);
                        rows.values.add(if is_cleared(i, j) { 0.0 } else { value });
                    }
                }
                rows.end_row();
            }
        });
        Self { matrix: Matrix::new(pattern, values), lifting }
    }
}
