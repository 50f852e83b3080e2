//! Unknowns that a boundary condition has fixed by clearing their rows, but not their columns.
//!
//! That is how PETSc's `MatZeroRows` and many finite-element codes impose one. It leaves a symmetric
//! matrix nonsymmetric, although the equations of the free unknowns among themselves are as they were.

use super::Matrix;
use super::rows::Rows;
use super::structure::{is_mirrored, sampled_entries_pass};
use crate::exec::memory::{CollectVec, Grow};

/// Whether a row has no nonzero entry but on its diagonal.
fn is_fixed(matrix: &Matrix, i: usize) -> bool {
    let (columns, values) = matrix.row(i);
    columns.iter().zip(values).all(|(&j, &value)| value == 0.0 || j as usize == i)
}

/// Whether a sample of the couplings between free unknowns are symmetric. It is collective.
pub(crate) fn looks_symmetric_where_free(matrix: &Matrix) -> bool {
    sampled_entries_pass(matrix, |i, j, value| {
        is_mirrored(matrix, i, j, value) || is_fixed(matrix, i) || is_fixed(matrix, j)
    })
}

/// A matrix as (I + C) F, where F has the columns of the fixed unknowns cleared too.
pub(crate) struct FreePart {
    /// F. Its pattern depends on that of the matrix alone.
    pub matrix: Matrix,
    /// The entries of C: each coupling to a fixed unknown, over that unknown's diagonal.
    pub lifting: Vec<(u32, u32, f64)>,
}

impl FreePart {
    /// It is collective.
    pub fn of(matrix: &Matrix) -> Self {
        let count = matrix.rows();
        let fixed: Vec<bool> = (0..count).map(|i| is_fixed(matrix, i)).collect_vec();
        let (fixed, diagonal) =
            (matrix.marks_with_ghosts(&fixed), matrix.with_ghosts(matrix.diagonal()));
        let has_zeros = (0..count).map(|i| matrix.row(i).0.len() > 1).collect_vec();
        let has_zeros = matrix.marks_with_ghosts(&has_zeros);
        let is_cleared = |i: usize, j: u32| fixed[j as usize] && j as usize != i;
        let mut lifting = Vec::new();
        for (i, j, value) in matrix.triplets().filter(|&(i, j, _)| is_cleared(i, j as u32)) {
            let weight = value / diagonal[j];
            if weight != 0.0 && weight.is_finite() {
                lifting.add((i as u32, j as u32, weight));
            }
        }
        let (pattern, values) =
            Rows::build([count, matrix.columns()], matrix.entries(), 1, &|range, rows| {
                for i in range {
                    for (&j, &value) in matrix.row(i).0.iter().zip(matrix.row(i).1) {
                        // A column keeps its zeros if its row has kept them.
                        if !is_cleared(i, j) || has_zeros[j as usize] {
                            rows.indices.add(j);
                            rows.values.add(if is_cleared(i, j) { 0.0 } else { value });
                        }
                    }
                    rows.end_row();
                }
            });
        Self { matrix: Matrix::new(pattern, values).beside(matrix), lifting }
    }
}
