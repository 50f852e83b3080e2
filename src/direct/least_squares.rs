//! Least-squares solutions of square systems of any rank, by iterated Tikhonov regularisation.
//!
//! The system A x + δ y = b, Aᵀ y = δ x gives the x that minimises ‖b − A x‖² + δ² ‖x‖². Its condition
//! number is at most about 1/δ, whatever the null space of A. Repeating the solve for the residual
//! removes the bias of δ, and y tends to the part of b that no x can match.

use super::{Analysis, Direct, Settings};
use crate::exec::memory::CollectVec;
use crate::exec::{memory, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matrix, MatrixKind, Scaling};
use crate::tuning::direct::{DAMPED_STEPS, DAMPINGS, NULL_CANCELLATION};

/// An approximate solution of min ‖b − A x‖.
pub(crate) struct Fit {
    pub x: Vec<f64>,
    /// Whether its residual is a left null vector, which proves that no other is smaller.
    pub is_minimum: bool,
}

/// Lowers the residual to the norm `goal`, or as far as it goes. It gives nothing if its factors,
/// which take about four times the memory of the matrix's own, do not fit in `max_bytes`.
pub(crate) fn least_squares(
    matrix: &Matrix,
    b: &[f64],
    goal: f64,
    max_bytes: usize,
) -> Option<Fit> {
    // The units of the unknowns do not change the minimum, but those of the equations would.
    let scaling = Scaling::of_columns(matrix);
    let scaled = scaling.apply(matrix);
    let mut fit = Fit { x: memory::zeros::<f64>(b.len()), is_minimum: false };
    let mut r = memory::copy(b);
    'dampings: for damping in DAMPINGS {
        let system = augmented(&scaled, damping)?;
        let settings = Settings { max_bytes, noise: 0.0, is_single: false };
        let analysis = Analysis::new(&system, MatrixKind::General);
        let mut direct = Direct::unfactored(&system, analysis, settings).ok()?;
        direct.factor((&system, &system), Scaling::by_maxima, 0.0).ok()?;
        for _ in 0..DAMPED_STEPS {
            let [step, y] = damped_solve(&system, &mut direct, &r);
            vector::axpy(1.0, &step, &mut fit.x);
            scaled.residual(b, &fit.x, &mut r);
            fit.is_minimum = is_left_null_vector(&scaled, &y);
            if fit.is_minimum || vector::norm(&r) <= goal {
                break 'dampings;
            }
        }
    }
    fit.x.iter_mut().zip(&scaling.columns).for_each(|(x, scale)| *x *= scale);
    Some(fit)
}

/// The matrix of the damped system, with x_i and y_i side by side. Stored zeros give the two the same
/// neighbours, so they share a front, where each can be the other's pivot.
fn augmented(matrix: &Matrix, damping: f64) -> Option<Matrix> {
    let block = |i: usize, j: usize, [a, b, c, d]: [f64; 4]| {
        let (i, j) = (2 * i, 2 * j);
        [(i, j, a), (i, j + 1, b), (i + 1, j, c), (i + 1, j + 1, d)]
    };
    let entries = matrix
        .triplets()
        .flat_map(|(i, j, a)| [block(i, j, [a, 0.0, 0.0, 0.0]), block(j, i, [0.0, 0.0, 0.0, a])]);
    let diagonal = (0..matrix.rows()).map(|i| block(i, i, [0.0, damping, -damping, 0.0]));
    let size = 2 * matrix.rows();
    Matrix::from_triplets(size, size, entries.chain(diagonal).flatten()).ok()
}

/// The x and y of the damped system, after one step of refinement.
fn damped_solve(system: &Matrix, direct: &mut Direct, b: &[f64]) -> [Vec<f64>; 2] {
    let rhs: Vec<f64> = b.iter().flat_map(|&b| [b, 0.0]).collect_vec();
    let [mut both, mut r, mut correction] = [(); 3].map(|()| memory::zeros::<f64>(rhs.len()));
    direct.apply(&rhs, &mut both);
    system.residual(&rhs, &both, &mut r);
    direct.apply(&r, &mut correction);
    vector::axpy(1.0, &correction, &mut both);
    [0, 1].map(|first| both.iter().skip(first).step_by(2).copied().collect_vec())
}

/// Whether the terms of Aᵀ y cancel. Rows that are merely small do not pass for that.
fn is_left_null_vector(matrix: &Matrix, y: &[f64]) -> bool {
    let (mut sums, mut magnitudes) = (memory::zeros::<f64>(y.len()), memory::zeros::<f64>(y.len()));
    for (i, j, a) in matrix.triplets() {
        sums[j] += a * y[i];
        magnitudes[j] += (a * y[i]).abs();
    }
    vector::norm(&sums) <= NULL_CANCELLATION * vector::norm(&magnitudes)
}
