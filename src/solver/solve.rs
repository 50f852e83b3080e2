//! The solve loop: ask the policy, act, and tell it what has happened, until it says to finish.

use std::ops::ControlFlow;
use std::time::Instant;

use super::consistency;
use super::curvatures::Curvatures;
use super::first_guess::FirstGuess;
use super::iterates::Iterates;
use super::parts::product_cost;
use super::setup::Setup;
use crate::component::Component;
use crate::exec::vector;
use crate::krylov::{Operator, Outcome, Progress, Status, Stop};
use crate::policy::{
    Action, Attempt, Attempts, Consistency, Ending, Fastest, Iteration, SolveEvent, System,
    digits_gained,
};
use crate::tuning::fallback::{EXTERNAL_ITERATIONS, TYPICAL_ITERATIONS};
use crate::tuning::reuse::DIGITS_FOR_A_RATE;

/// One solve of A x = b.
pub(super) struct Solve<'a> {
    pub setup: &'a mut Setup,
    pub first_guess: &'a mut FirstGuess,
    /// The operator A, if it is another than the solver's matrix.
    pub external: Option<&'a dyn Operator>,
    pub iterates: Iterates<'a>,
    /// The relative residual at the start and after each iteration on the solver's matrix.
    pub residuals: &'a mut Vec<f64>,
    /// The user's callback, which all ranks answer alike.
    pub observe: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
}

/// What a solve has come to.
pub(super) struct Summary {
    pub ending: Ending,
    pub iterations: usize,
    /// The time that changes of method have taken between its attempts.
    pub setup_seconds: f64,
}

impl Solve<'_> {
    pub fn run(mut self) -> Summary {
        // The iterations on an external operator before the hierarchy's test, and those of the test.
        let (mut before_test, mut in_test, mut setup_seconds) = (0, 0, 0.0);
        let system = if self.external.is_some() { System::External } else { System::Own };
        let mut event = self.begin(system, 0);
        let ending = loop {
            let (start, action) = (Instant::now(), self.setup.decide(&event));
            let is_setup =
                matches!(action, Action::Renew(..) | Action::FallBack(..) | Action::Return(_));
            event = match action {
                Action::Prepare => self.ready(),
                Action::Iterate(stop) => self.iterate(&stop),
                Action::IterateExternal(stop) => self.iterate_external(&stop),
                Action::ProjectByFactors => {
                    let part = self.part_in_range_of_factors();
                    self.project(part)
                }
                Action::ProjectByConservation => match self.conserved_part() {
                    Some(part) => self.project(part),
                    None => {
                        self.attempts().consistency = Consistency::Plausible;
                        SolveEvent::Stopped
                    }
                },
                Action::Renew(action, decision) => {
                    self.setup.log.decisions.push(decision);
                    changed_or(self.setup.renew_or_fall_back(action).is_ok(), SolveEvent::Unchanged)
                }
                Action::FallBack(trouble, best_rate) => {
                    if let Some(digits_per_iteration) = best_rate {
                        let fallbacks = self.setup.state.fallbacks.clone();
                        self.attempts().fastest = Some(Fastest { fallbacks, digits_per_iteration });
                    }
                    changed_or(self.setup.fall_back(trouble), SolveEvent::NoFallback)
                }
                Action::Return(fallbacks) => {
                    (self.attempts().fastest, self.attempts().has_returned) = (None, true);
                    changed_or(self.setup.switch_to(fallbacks).is_ok(), SolveEvent::Unchanged)
                }
                Action::Settle => {
                    self.setup.state.fallbacks.settled = true;
                    self.ready()
                }
                Action::StartFromZero => {
                    self.iterates.start_from_zero();
                    self.attempts().set_aside =
                        Some(self.attempts().last.outcome.relative_residual);
                    self.ready()
                }
                Action::TestHierarchy => {
                    before_test = self.attempts().iterations;
                    self.iterates.scratch = Some(vec![0.0; self.setup.problem.matrix.rows()]);
                    self.begin(System::Test, 0)
                }
                Action::ResumeExternal(ending) => {
                    self.conclude(ending);
                    (in_test, self.iterates.scratch) = (self.attempts().iterations, None);
                    self.begin(System::Resumed, before_test)
                }
                Action::Finish(ending) => break self.conclude(ending),
            };
            if is_setup {
                setup_seconds += start.elapsed().as_secs_f64();
            }
        };
        Summary { ending, iterations: self.attempts().iterations + in_test, setup_seconds }
    }

    fn attempts(&mut self) -> &mut Attempts {
        &mut self.setup.state.attempts
    }

    /// Turns to a system on which so many `iterations` have been done.
    fn begin(&mut self, system: System, iterations: usize) -> SolveEvent {
        *self.attempts() = Attempts { system, iterations, ..Attempts::default() };
        let Setup { problem, parts, log, .. } = &mut *self.setup;
        if system.is_external() {
            // The operator may have changed although the matrix has not.
            parts.filtering.outdate();
        } else {
            self.residuals.clear();
            let (system, depth) = (self.iterates.present(), problem.named.krylov.history);
            log.decisions.extend(self.first_guess.improve(&problem.matrix, system, depth));
        }
        self.ready()
    }

    fn conclude(&mut self, ending: Ending) -> Ending {
        let Setup { problem, state, .. } = &*self.setup;
        let ending = self.iterates.conclude(ending, &problem.matrix, problem.named.tolerance);
        if !state.attempts.system.is_external() {
            self.first_guess.remember(self.iterates.present().1, problem.named.krylov.history);
        }
        ending
    }

    fn ready(&mut self) -> SolveEvent {
        let (b, tolerance) = (self.iterates.present().0, self.setup.problem.named.tolerance);
        let outside = self.setup.parts.hierarchy.as_mut().map_or(0.0, |it| it.outside_range(b));
        SolveEvent::Ready {
            is_out_of_range: outside > 0.0 && outside > tolerance * vector::norm(b),
        }
    }

    /// A A⁺ b, where the factors give the pseudo-inverse A⁺.
    fn part_in_range_of_factors(&mut self) -> Vec<f64> {
        let b = self.iterates.present().0;
        let (mut solution, mut part) = (b.to_vec(), b.to_vec());
        self.setup.parts.cycle(b, &mut solution);
        self.setup.problem.matrix.multiply(&solution, &mut part);
        part
    }

    fn conserved_part(&mut self) -> Option<Vec<f64>> {
        let (problem, b) = (&self.setup.problem, self.iterates.present().0);
        consistency::consistent_part(&problem.matrix, b, problem.named.tolerance)
    }

    fn project(&mut self, part: Vec<f64>) -> SolveEvent {
        self.iterates.project(part);
        (self.attempts().consistency, self.attempts().set_aside) = (Consistency::Projected, None);
        self.ready()
    }

    /// Runs the Krylov method on the solver's matrix, until it ends or the policy stops it.
    fn iterate(&mut self, stop: &Stop) -> SolveEvent {
        let Setup { problem, state, parts, shape, inquiry, log, .. } = &mut *self.setup;
        let (matrix, residuals, observe) =
            (&problem.matrix, &mut *self.residuals, &mut self.observe);
        let (prices, faster) = (parts.prices(matrix, TYPICAL_ITERATIONS), parts.operator.clone());
        let operator = Curvatures::new(faster.as_ref().map_or(matrix, |faster| &**faster));
        // An attempt begins at the last residual of the one before it.
        let (done, begin) = (state.attempts.iterations, residuals.len().saturating_sub(1));
        let (mut first, mut interruption) = (1.0, None);
        let mut monitor = |now: Progress| {
            if now.iteration == 0 {
                first = now.relative_residual;
                if !residuals.is_empty() {
                    return ControlFlow::Continue(());
                }
            }
            residuals.push(now.relative_residual);
            observe(Progress { iteration: done + now.iteration, ..now })?;
            let (residuals, has_mixed_curvatures) = (&residuals[begin..], operator.are_mixed());
            let event = Iteration { now, first, residuals, has_mixed_curvatures, prices };
            interruption = inquiry.decide(state, &event, (problem, shape), None);
            if interruption.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (a, surroundings) =
            ((&operator as _, prices.product), (matrix, &state.strategy, &mut log.decisions));
        let outcome = parts.iterate(a, surroundings, self.iterates.present(), stop, &mut monitor);

        if outcome.status == Status::Converged {
            let digits = digits_gained(first, outcome.relative_residual);
            let iteration = parts.prices(matrix, outcome.iterations).iteration;
            state.ledger.record(outcome.iterations, digits, iteration);
            state.ledger.record_lag(&residuals[begin..]);
            if outcome.iterations > 0 {
                let cost = outcome.iterations as f64 * iteration;
                self.first_guess.backoff.products_per_digit =
                    cost / (digits.max(DIGITS_FOR_A_RATE) * prices.product);
            }
        }
        let had_a_start = done > 0 || residuals.first().is_some_and(|&first| first < 1.0);
        let mut attempt = Attempt { outcome, interruption, rounding_floor: None, had_a_start };
        if !attempt.is_final() {
            let (b, x) = self.iterates.present();
            attempt.rounding_floor = Some(consistency::rounding_floor(matrix, b, x));
        }
        self.stopped(attempt)
    }

    /// Runs the Krylov method on the external operator, which no monitor watches.
    fn iterate_external(&mut self, stop: &Stop) -> SolveEvent {
        let Setup { problem, state, parts, log, .. } = &mut *self.setup;
        let matrix = &problem.matrix;
        let a = (self.external.unwrap_or(matrix), product_cost(matrix));
        let surroundings = (matrix, &state.strategy, &mut log.decisions);
        let outcome = parts.iterate(a, surroundings, self.iterates.present(), stop, self.observe);
        // A long solve may be slow because the operator differs from the matrix, which is no fault
        // of the hierarchy.
        let Outcome { status, iterations, relative_residual } = outcome;
        if status == Status::Converged && stop.max_iterations <= EXTERNAL_ITERATIONS {
            let iteration = parts.prices(matrix, iterations).iteration;
            state.ledger.record(iterations, digits_gained(1.0, relative_residual), iteration);
        }
        self.stopped(Attempt { outcome, ..Attempt::default() })
    }

    fn stopped(&mut self, attempt: Attempt) -> SolveEvent {
        self.attempts().iterations += attempt.outcome.iterations;
        self.attempts().last = attempt;
        SolveEvent::Stopped
    }
}

fn changed_or(is_changed: bool, otherwise: SolveEvent) -> SolveEvent {
    if is_changed { SolveEvent::Changed } else { otherwise }
}
