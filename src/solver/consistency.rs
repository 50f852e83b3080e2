//! Why no method can meet the tolerance: rounding, or a right-hand side outside the range.

use crate::exec::memory::CollectVec;
use crate::exec::{memory, vector};
use crate::sparse::{Matrix, Scaling};
use crate::tuning::fallback::{CANCELLATION, ENTRIES_PER_ROUNDING, ORTHOGONAL_COSINE};

/// The relative residual that rounding `x` to `f64` alone can cause: ε ‖ |A| |x| ‖ / ‖b‖. If the
/// rows are weighted, `b` is so already. A dense row counts for more, since adding it up rounds as well.
pub(super) fn rounding_floor(
    matrix: &Matrix,
    b: &[f64],
    x: &[f64],
    weights: Option<&[f64]>,
) -> f64 {
    let (ranks, x) = (matrix.ranks(), matrix.with_ghosts(memory::copy(x)));
    let row = |i: usize| {
        let (columns, values) = matrix.row(i);
        let terms = columns.iter().zip(values).map(|(&j, a)| (a * x[j as usize]).abs());
        let roundings = (columns.len() as f64 / ENTRIES_PER_ROUNDING).sqrt().max(1.0);
        roundings * terms.sum::<f64>() * weights.map_or(1.0, |weights| weights[i])
    };
    f64::EPSILON * ranks.norm(&(0..matrix.rows()).map(row).collect_vec()) / ranks.norm(b)
}

/// The connected piece of each unknown, named by its first member.
fn pieces(matrix: &Matrix) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..matrix.rows()).collect_vec();
    for (i, j, _) in matrix.triplets().filter(|entry| entry.2 != 0.0) {
        let [i, j] = [i, j].map(|mut k| {
            while leaders[k] != k {
                (leaders[k], k) = (leaders[leaders[k]], leaders[k]);
            }
            k
        });
        leaders[i.max(j)] = i.min(j);
    }
    for k in 0..leaders.len() {
        leaders[k] = leaders[leaders[k]];
    }
    leaders
}

/// Whether each column adds up to zero over some rows, to within rounding.
fn cancelling_columns(matrix: &Matrix, rows: &[usize]) -> Vec<bool> {
    let mut columns = memory::filled((0.0f64, 0.0), matrix.columns());
    for (indices, values) in rows.iter().map(|&i| matrix.row(i)) {
        for (&j, a) in indices.iter().zip(values) {
            let (sum, magnitude) = &mut columns[j as usize];
            (*sum, *magnitude) = (*sum + a, *magnitude + a.abs());
        }
    }
    columns
        .into_iter()
        .map(|(sum, size)| sum.abs() <= CANCELLATION * f64::EPSILON * size)
        .collect_vec()
}

/// `b` without what no solution can match, if that is more than the tolerance allows.
///
/// It finds the conservation laws: pieces whose equations, or whose constraints, add up to zero.
/// No rank knows the pieces of a matrix that ranks share.
pub(super) fn consistent_part(matrix: &Matrix, b: &[f64], tolerance: f64) -> Option<Vec<f64>> {
    if matrix.ranks().are_several() {
        return None;
    }
    // Most matrices are cleared in one pass: no column adds up to zero, and none is a constraint.
    let all: Vec<usize> = (0..matrix.rows()).step_by(matrix.parts()).collect_vec();
    if !cancelling_columns(matrix, &all).contains(&true)
        && all.iter().all(|&i| matrix.get(i, i) != 0.0)
    {
        return None;
    }
    let (size, pieces, mut part) = (matrix.rows(), pieces(matrix), memory::copy(b));
    let mut conserved = memory::filled(false, size);
    // A complex law holds for the real parts of the equations, and for the imaginary ones.
    for (first, only_constraints) in (0..matrix.parts()).flat_map(|k| [(k, false), (k, true)]) {
        let member =
            |&i: &usize| !only_constraints || !conserved[pieces[i]] && matrix.get(i, i) == 0.0;
        let members: Vec<usize> =
            (first..size).step_by(matrix.parts()).filter(member).collect_vec();
        let mut sums = memory::filled((0.0, 0.0), size);
        for &i in &members {
            sums[pieces[i]] = (sums[pieces[i]].0 + b[i], sums[pieces[i]].1 + 1.0);
        }
        conserved.fill(true);
        for (cancels, &piece) in cancelling_columns(matrix, &members).into_iter().zip(&pieces) {
            conserved[piece] &= cancels;
        }
        for &i in members.iter().filter(|&&i| conserved[pieces[i]]) {
            part[i] -= sums[pieces[i]].0 / sums[pieces[i]].1;
        }
    }
    let removed: Vec<f64> = b.iter().zip(&part).map(|(b, part)| b - part).collect_vec();
    (vector::norm(&removed) > tolerance * vector::norm(b)).then_some(part)
}

/// Whether a vector is nearly orthogonal to the columns of the matrix.
pub(super) fn is_outside_range(matrix: &Matrix, y: &[f64]) -> bool {
    let (norm, scales) = (vector::norm(y), Scaling::of_columns(matrix).columns);
    let mut cosines = memory::zeros::<f64>(y.len());
    matrix.triplets().for_each(|(i, j, a)| cosines[j] += (a * scales[j]) * (y[i] / norm));
    vector::norm(&cosines) <= ORTHOGONAL_COSINE
}

/// Whether some order of the rows and columns makes the matrix triangular with no zero on its
/// diagonal, which proves it regular however ill-conditioned it is.
pub(super) fn is_regular_triangle(matrix: &Matrix) -> bool {
    let nonzeros = |matrix: &Matrix, i: usize| -> Vec<usize> {
        let (columns, values) = matrix.row(i);
        columns.iter().zip(values).filter(|(_, a)| **a != 0.0).map(|(&j, _)| j as usize).collect()
    };
    let (size, transpose) = (matrix.rows(), matrix.transpose());
    // As in a substitution, a row with one unknown left gives that unknown.
    let mut unknowns: Vec<usize> = (0..size).map(|i| nonzeros(matrix, i).len()).collect_vec();
    let mut ready: Vec<usize> = (0..size).filter(|&i| unknowns[i] == 1).collect_vec();
    let mut known = memory::filled(false, size);
    while let Some(i) = ready.pop() {
        let Some(j) = nonzeros(matrix, i).into_iter().find(|&j| !known[j]) else { return false };
        known[j] = true;
        for row in nonzeros(&transpose, j) {
            unknowns[row] -= 1;
            if unknowns[row] == 1 {
                ready.push(row);
            }
        }
    }
    !known.contains(&false)
}
