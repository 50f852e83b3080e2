//! Least-squares fits: judging one, and finding one after the matrix's own factors have failed.

use super::consistency::{is_outside_range, is_regular_triangle, rounding_floor};
use super::setup::Setup;
use crate::direct::least_squares;
use crate::exec::memory::CollectVec;
use crate::exec::{memory, out_of_memory, vector};
use crate::krylov::{Operator, Status};
use crate::policy::{Candidate, Decision, Ending};
use crate::sparse::{Matrix, nearest_power_of_two};
use crate::tuning::fallback::{FIT_SHORTFALL, USEFUL_RESIDUAL};

/// Takes the `fit` to a `part` of the right-hand side in the place of `x`, if it is better.
pub(super) fn of_projection(
    ending: Ending,
    (matrix, tolerance): (&Matrix, f64),
    [part, fit]: &[Vec<f64>; 2],
    (b, x): (&[f64], &mut [f64]),
) -> Ending {
    let rest: Vec<f64> = b.iter().zip(part).map(|(b, part)| b - part).collect_vec();
    let is_reached = ending.status == Status::Converged
        || residual_norm(matrix, part, fit) <= FIT_SHORTFALL * vector::norm(&rest);
    // A triangle can be regular although its factors and its transpose have null vectors to rounding.
    let is_minimum = is_reached && is_outside_range(matrix, &rest) && !is_regular_triangle(matrix);
    take_better(ending, (matrix, tolerance), (fit, is_minimum), (b, x))
}

/// Solves the damped least-squares problem, and takes the better iterate.
pub(super) fn by_damping(
    ending: Ending,
    setup: &mut Setup,
    (b, x): (&[f64], &mut [f64]),
) -> Ending {
    let (matrix, tolerance) = (setup.problem.system().0, setup.problem.named.tolerance);
    let unit = nearest_power_of_two(b.iter().fold(0.0, |most, b| b.abs().max(most)));
    let scaled: Vec<f64> = b.iter().map(|b| b / unit).collect_vec();
    // The matrix's own factors stay in memory, and are the smaller.
    let (goal, max_bytes) = (tolerance * vector::norm(&scaled), setup.state.strategy.max_bytes / 2);
    let (mut ending, mut overflows, is_regular) = (ending, false, is_regular_triangle(matrix));
    let found = out_of_memory::guarded(0, || least_squares(matrix, &scaled, goal, max_bytes));
    setup.inquiry.found.memory_ran_out |= found.is_err();
    if let Ok(Some(mut fit)) = found {
        let reason = "the factors alone do not solve the system";
        setup.log.decisions.push(Decision::new("damped least squares", reason));
        vector::scale(unit, &mut fit.x);
        overflows = !rounding_floor(matrix, b, &fit.x, None).is_finite();
        let is_minimum = fit.is_minimum && !is_regular;
        ending = take_better(ending, (matrix, tolerance), (&fit.x, is_minimum), (b, x));
    }
    let is_too_large = overflows || is_regular && ending.relative_residual >= USEFUL_RESIDUAL;
    Ending { is_too_large, ..ending }
}

/// Leaves in `x` the best of itself, the `fit` and zero.
fn take_better(
    ending: Ending,
    (matrix, tolerance): (&Matrix, f64),
    (fit, is_minimum): (&[f64], bool),
    (b, x): (&[f64], &mut [f64]),
) -> Ending {
    let relative = |x: &[f64]| {
        let residual = residual_norm(matrix, b, x) / vector::norm(b);
        let is_finite = vector::norm(b).is_finite() && x.iter().all(|x| x.is_finite());
        if is_finite && !residual.is_nan() { residual } else { f64::INFINITY }
    };
    let before = relative(x);
    if before > 1.0 {
        x.fill(0.0);
    }
    let rounding_floor = rounding_floor(matrix, b, fit, None);
    let candidate = Candidate { relative_residual: relative(fit), rounding_floor, is_minimum };
    let (ending, takes_fit) = ending.with_fit(candidate, before.min(1.0), tolerance);
    if takes_fit && ending.relative_residual > 1.0 {
        // The whole right-hand side lies outside the range, and the fit is rounding error.
        x.fill(0.0);
        return Ending { relative_residual: 1.0, ..ending };
    }
    if takes_fit {
        x.copy_from_slice(fit);
    }
    ending
}

fn residual_norm(matrix: &Matrix, b: &[f64], x: &[f64]) -> f64 {
    let mut r = memory::zeros::<f64>(b.len());
    matrix.residual(b, x, &mut r);
    vector::norm(&r)
}
