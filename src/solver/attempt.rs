//! One attempt of a solve: a run of the Krylov method, until it ends or the policy stops it.

use std::cell::Cell;
use std::ops::ControlFlow;

use super::consistency::rounding_floor;
use super::curvatures::Curvatures;
use super::parts::product_cost;
use super::setup::Setup;
use crate::krylov::weighted::Wrapped;
use crate::krylov::{Operator, Outcome, Progress, RowWeights, Status, Stop, Unweighted};
use crate::policy::{Attempt, Backoff, Iteration, digits_gained};
use crate::tuning::fallback::{EXTERNAL_ITERATIONS, TYPICAL_ITERATIONS};
use crate::tuning::reuse::DIGITS_FOR_A_RATE;

/// Those who follow a solve.
pub(super) struct Onlookers<'a> {
    /// For the report: the plain relative residual at the start and after each iteration.
    pub residuals: &'a mut Vec<f64>,
    /// For the convergence monitor: the residuals of one attempt, in the norm that it minimises.
    pub monitored: &'a mut Vec<f64>,
    /// The user's callback, which all ranks answer alike.
    pub observe: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
}

/// An attempt on the solver's matrix, with the rows weighted if the solve has come to that. Its
/// residual and its rounding floor are then weighted too.
pub(super) fn on_matrix(
    setup: &mut Setup,
    (b, x): (&[f64], &mut [f64]),
    mut stop: Stop,
    Onlookers { residuals, monitored, observe }: &mut Onlookers,
    backoff: &mut Backoff,
) -> Attempt {
    let Setup { problem, state, parts, shape, inquiry, weighted, log, .. } = setup;
    let (matrix, done) = (problem.system().0, state.attempts.iterations);
    let (prices, faster) =
        (parts.prices(matrix, TYPICAL_ITERATIONS), problem.faster(&parts.operator));
    weighted.is_symmetric = state.strategy.krylov.is_conjugate_gradients();
    let unweighted = state.attempts.weighing.is_on.then(|| {
        let norms = [b, &weighted.rhs].map(|rhs| matrix.ranks().norm(rhs).max(f64::MIN_POSITIVE));
        stop.tolerance *= norms[0] / norms[1];
        Unweighted { weights: &weighted.weights, rhs_norm: norms[0], latest: Cell::new(1.0) }
    });
    let plain: &dyn Operator = faster.as_ref().map_or(matrix, |faster| &**faster);
    let wrapped = Wrapped { inner: plain, weighted };
    let operator = Curvatures::new(if unweighted.is_some() { &wrapped } else { plain });

    monitored.clear();
    let (mut first, mut interruption) = (1.0, None);
    let mut monitor = |now: Progress| {
        if now.iteration == 0 {
            first = now.relative_residual;
            // A later attempt begins where the one before it ended, which the user has been told.
            if let Some(&last) = residuals.last() {
                monitored.push(if unweighted.is_some() { first } else { last });
                return ControlFlow::Continue(());
            }
        }
        let relative_residual =
            unweighted.as_ref().map_or(now.relative_residual, |it| it.latest.get());
        monitored.push(now.relative_residual);
        residuals.push(relative_residual);
        observe(Progress { iteration: done + now.iteration, relative_residual })?;
        let (tolerance, has_mixed_curvatures) = (stop.tolerance, operator.are_mixed());
        let event =
            Iteration { now, first, tolerance, residuals: monitored, has_mixed_curvatures, prices };
        interruption = inquiry.decide(state, &event, (problem, shape), None);
        if interruption.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let a = (&operator as _, prices.product);
    let surroundings = (matrix, &state.strategy, &mut log.decisions);
    let outcome = match &unweighted {
        Some(unweighted) => parts.iterate_weighted(
            a,
            surroundings,
            (weighted, Some(unweighted), x),
            &stop,
            &mut monitor,
        ),
        None => parts.iterate(a, surroundings, (b, x), &stop, &mut monitor),
    };

    if outcome.status == Status::Converged {
        let digits = digits_gained(first, outcome.relative_residual);
        let iteration = parts.prices(matrix, outcome.iterations).iteration;
        state.ledger.record(outcome.iterations, digits, iteration);
        state.ledger.record_lag(monitored);
        if outcome.iterations > 0 {
            let cost = outcome.iterations as f64 * iteration;
            backoff.products_per_digit = cost / (digits.max(DIGITS_FOR_A_RATE) * prices.product);
        }
    }
    let had_a_start = done > 0 || residuals.first().is_some_and(|&first| first < 1.0);
    let mut attempt = Attempt { outcome, interruption, rounding_floor: None, had_a_start };
    attempt.rounding_floor = (!attempt.is_final()).then(|| match unweighted {
        Some(_) => rounding_floor(matrix, &weighted.rhs, x, Some(&weighted.weights)),
        None => rounding_floor(matrix, b, x, None),
    });
    attempt
}

/// An operator that the solver's matrix only preconditions.
#[derive(Clone, Copy)]
pub(crate) struct External<'a> {
    pub operator: &'a (dyn Operator + Sync),
    /// The weights of the residual that is to be minimised, and that the tolerance bounds.
    pub weights: Option<RowWeights<'a>>,
}

/// An attempt on an external operator, which no monitor watches.
pub(super) fn on_operator(
    Setup { problem, state, parts, weighted, log, .. }: &mut Setup,
    External { operator, weights }: External,
    (b, x): (&[f64], &mut [f64]),
    stop: &Stop,
    Onlookers { residuals, observe, .. }: &mut Onlookers,
) -> Attempt {
    let (matrix, done, mut first) = (problem.system().0, state.attempts.iterations, 1.0);
    let follow = &mut |now: Progress| {
        if now.iteration == 0 {
            first = now.relative_residual;
        }
        if now.iteration > 0 || residuals.is_empty() {
            residuals.push(now.relative_residual);
        }
        observe(Progress { iteration: done + now.iteration, ..now })
    };
    let (product, surroundings) =
        (product_cost(matrix), (matrix, &state.strategy, &mut log.decisions));
    let outcome = match weights {
        Some(weights) => {
            weighted.adopt(weights, b);
            weighted.is_symmetric = state.strategy.krylov.is_conjugate_gradients();
            let a = Wrapped { inner: operator as &dyn Operator, weighted };
            parts.iterate_weighted((&a, product), surroundings, (weighted, None, x), stop, follow)
        }
        None => parts.iterate((operator, product), surroundings, (b, x), stop, follow),
    };
    // A long solve may be slow because the operator differs from the matrix, which is no fault of
    // the hierarchy.
    let Outcome { status, iterations, relative_residual } = outcome;
    if status == Status::Converged && stop.max_iterations <= EXTERNAL_ITERATIONS {
        let iteration = parts.prices(matrix, iterations).iteration;
        state.ledger.record(iterations, digits_gained(first, relative_residual), iteration);
    }
    Attempt { outcome, ..Attempt::default() }
}
