//! The solve loop: ask the policy, act, and tell it what has happened, until it says to finish.

use std::cell::RefCell;
use std::mem::take;
use std::time::Instant;

use super::attempt::{self, External, Onlookers};
use super::first_guess::FirstGuess;
use super::iterates::Iterates;
use super::setup::Setup;
use super::{consistency, fit};
use crate::component::Component;
use crate::exec::{memory, vector};
use crate::krylov::{Operator, Progress, Status, Stop};
use crate::policy::{
    Action, Attempt, Attempts, Concluded, Consistency, Ending, Fastest, Residuals, SolveEvent,
    System,
};

/// One solve of A x = b.
pub(super) struct Solve<'a> {
    pub setup: &'a mut Setup,
    pub first_guess: &'a mut FirstGuess,
    /// The operator A, if it is another than the solver's matrix.
    pub external: Option<External<'a>>,
    pub iterates: Iterates<'a>,
    pub onlookers: Onlookers<'a>,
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
        // The residuals on that operator, while the test has their place.
        let mut history = Vec::new();
        let system = if self.external.is_some() { System::External } else { System::Own };
        let mut event = self.begin(system, 0);
        let mut ending = loop {
            let (start, action) = (Instant::now(), self.setup.decide(&event));
            let is_setup =
                matches!(action, Action::Renew(..) | Action::FallBack(..) | Action::Return(_));
            event = match action {
                Action::Prepare => self.ready(),
                Action::Iterate(stop) => {
                    let standing = history.last().map(|&relative_residual| Progress {
                        iteration: before_test,
                        relative_residual,
                    });
                    self.iterate(stop, standing)
                }
                Action::IterateExternal(stop) => {
                    let external = self.external.expect("the system is an external operator");
                    let (system, onlookers) = (self.iterates.present(), &mut self.onlookers);
                    let attempt =
                        attempt::on_operator(self.setup, external, system, &stop, onlookers);
                    self.stopped(attempt)
                }
                Action::Measure(ending) => self.measure(ending),
                Action::WeighByEstimate => {
                    self.estimate_fields();
                    self.weigh(None)
                }
                Action::Weigh { plain_solution } => {
                    // An attempt that was blind to some rows says nothing of the hierarchy's rate.
                    if self.attempts().weighing.rounds == 0 {
                        self.setup.state.ledger.forget_last_solve();
                    }
                    self.weigh(plain_solution)
                }
                Action::Unweigh { is_for_good } => {
                    self.unweigh();
                    self.attempts().weighing.is_abandoned = is_for_good;
                    self.ready()
                }
                Action::TakeCopy(ending) => {
                    self.unweigh();
                    vector::copy(&self.setup.weighted.copy, self.iterates.present().1);
                    self.measure(ending)
                }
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
                    if self.setup.shape.is_factored() || self.setup.state.ledger.is_kept() {
                        self.setup.state.ledger.note_failure();
                    }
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
                    (before_test, history) =
                        (self.attempts().iterations, take(self.onlookers.residuals));
                    self.iterates.scratch = Some(memory::zeros(self.setup.problem.matrix.rows()));
                    self.begin(System::Test, 0)
                }
                Action::TestOnOwnMatrix => {
                    self.setup.test_on_own_matrix();
                    SolveEvent::Stopped
                }
                Action::ResumeExternal(ending) => {
                    *self.onlookers.residuals = take(&mut history);
                    self.conclude(ending);
                    self.remember();
                    (in_test, self.iterates.scratch) = (self.attempts().iterations, None);
                    self.begin(System::Resumed, before_test)
                }
                Action::Finish(ending) => break self.conclude(ending),
            };
            if is_setup {
                setup_seconds += start.elapsed().as_secs_f64();
            }
        };
        if self.setup.decide(&Concluded(ending)) {
            ending = self.fit_by_damping(ending);
        }
        self.report_labelled_fields();
        self.remember();
        Summary { ending, iterations: self.attempts().iterations + in_test, setup_seconds }
    }

    fn attempts(&mut self) -> &mut Attempts {
        &mut self.setup.state.attempts
    }

    /// Makes an attempt on the solver's matrix. If that only tests the hierarchy, the user is told of
    /// the `standing` progress with the external operator instead.
    fn iterate(&mut self, stop: Stop, standing: Option<Progress>) -> SolveEvent {
        let Onlookers { residuals, monitored, observe } = &mut self.onlookers;
        let observe = &mut |now| observe(standing.unwrap_or(now));
        let onlookers = &mut Onlookers { residuals, monitored, observe };
        let (system, backoff) = (self.iterates.present(), &mut self.first_guess.backoff);
        let attempt = attempt::on_matrix(self.setup, system, stop, onlookers, backoff);
        self.stopped(attempt)
    }

    /// Measures the labelled fields for the report, if no stopping test has done so.
    fn report_labelled_fields(&mut self) {
        let (Setup { problem, fields, .. }, (b, x)) = (&mut *self.setup, self.iterates.present());
        if problem.labels.is_some() && fields.list.is_empty() && self.external.is_none() {
            fields.measure(problem, b, x);
        }
    }

    /// Turns to a system on which so many `iterations` have been done.
    fn begin(&mut self, system: System, iterations: usize) -> SolveEvent {
        *self.attempts() = Attempts { system, iterations, ..Attempts::default() };
        let Setup { problem, state, parts, fields, weighted, log, .. } = &mut *self.setup;
        fields.list.clear();
        if system != System::Resumed {
            self.onlookers.residuals.clear();
        }
        if system.is_external() {
            // The operator may have changed although the matrix has not.
            parts.filtering.outdate();
        } else {
            let (system, depth) = (self.iterates.present(), problem.named.krylov.history);
            let weights = state.needs_weights.then_some(&weighted.weights[..]);
            log.decisions.extend(self.first_guess.improve(
                problem.system().0,
                system,
                depth,
                weights,
            ));
        }
        self.ready()
    }

    fn conclude(&mut self, ending: Ending) -> Ending {
        let has_solved_all = ending.status == Status::Converged && !ending.has_unsolved_fields;
        self.setup.state.needs_weights = self.attempts().weighing.is_on && has_solved_all;
        self.unweigh();
        let problem = &self.setup.problem;
        self.iterates.conclude(ending, problem.system().0, problem.named.tolerance)
    }

    /// Damping gives up the smallest rows first, so any fields are measured again.
    fn fit_by_damping(&mut self, ending: Ending) -> Ending {
        let ending = fit::by_damping(ending, self.setup, self.iterates.present());
        let (Setup { problem, fields, .. }, (b, x)) = (&mut *self.setup, self.iterates.present());
        if !fields.list.is_empty() {
            fields.measure(problem, b, x);
        }
        let has_unsolved_fields =
            ending.status == Status::Converged && fields.worst_residual() > problem.named.tolerance;
        Ending { has_unsolved_fields, ..ending }
    }

    /// Keeps the iterate for the first guesses of later solves.
    fn remember(&mut self) {
        let Setup { problem, state, .. } = &*self.setup;
        if !state.attempts.system.is_external() {
            self.first_guess.remember(self.iterates.present().1, problem.named.krylov.history);
        }
    }

    fn ready(&mut self) -> SolveEvent {
        let (b, tolerance) = (self.iterates.present().0, self.setup.problem.named.tolerance);
        // Factors know only the range of their own matrix.
        let hierarchy =
            self.setup.parts.hierarchy.as_mut().filter(|_| !self.setup.problem.transpose.is_solved);
        let outside = hierarchy.map_or(0.0, |it| it.outside_range(b));
        SolveEvent::Ready {
            is_out_of_range: outside > 0.0 && outside > tolerance * vector::norm(b),
        }
    }

    /// A A⁺ b, where the factors give the pseudo-inverse A⁺.
    fn part_in_range_of_factors(&mut self) -> Vec<f64> {
        let b = self.iterates.present().0;
        let (mut solution, mut part) = (memory::copy(b), memory::copy(b));
        self.setup.parts.cycle(b, &mut solution);
        self.setup.problem.matrix.multiply(&solution, &mut part);
        part
    }

    fn conserved_part(&mut self) -> Option<Vec<f64>> {
        let (problem, b) = (&self.setup.problem, self.iterates.present().0);
        consistency::consistent_part(problem.system().0, b, problem.named.tolerance)
    }

    fn project(&mut self, part: Vec<f64>) -> SolveEvent {
        self.iterates.project(part);
        self.unweigh();
        self.setup.fields.list.clear();
        (self.attempts().consistency, self.attempts().set_aside) = (Consistency::Projected, None);
        self.ready()
    }

    fn measure(&mut self, ending: Ending) -> SolveEvent {
        self.iterates.take_best(ending);
        let (Setup { problem, fields, .. }, (b, x)) = (&mut *self.setup, self.iterates.present());
        fields.measure(problem, b, x);
        let residuals =
            Residuals { plain: fields.plain_residual, worst_field: fields.worst_residual() };
        SolveEvent::Measured(ending, residuals)
    }

    /// Measures the fields at x + M (b − A x), which has about their final sizes. It keeps a copy of
    /// x, or of zero if that is better.
    ///
    /// A triangular splitting leaves a block with no right-hand side at zero. Rows that see only that
    /// block would get weights under which GMRES idles, so a second step follows.
    fn estimate_fields(&mut self) {
        let Setup { problem, state, parts, fields, weighted, .. } = &mut *self.setup;
        let (b, x) = self.iterates.present();
        weighted.resize(b.len());
        let [r, estimate] = weighted.scratch.each_mut().map(RefCell::get_mut);
        problem.system().0.residual(b, x, r);
        let residual = problem.matrix.ranks().norm(r) / problem.matrix.ranks().norm(b);
        state.attempts.weighing.copy = Some(residual.min(1.0));
        if residual < 1.0 {
            vector::copy(x, &mut weighted.copy)
        } else {
            weighted.copy.fill(0.0)
        }
        parts.cycle(r, estimate);
        vector::axpy(1.0, x, estimate);
        fields.measure(problem, b, estimate);
        if fields.has_unreached_rows && state.strategy.plan.is_split() {
            let correction = &mut weighted.rhs;
            problem.system().0.residual(b, estimate, r);
            parts.cycle(r, correction);
            vector::axpy(1.0, correction, estimate);
            fields.measure(problem, b, estimate);
        }
    }

    /// Weighs the rows by the fields as last measured, and keeps a copy of a `plain_solution`.
    fn weigh(&mut self, plain_solution: Option<f64>) -> SolveEvent {
        let Setup { problem, state, parts, fields, weighted, .. } = &mut *self.setup;
        let ((b, x), weighing) = (self.iterates.present(), &mut state.attempts.weighing);
        weighted.resize(b.len());
        fields.weigh(problem, &mut weighted.weights, state.strategy.plan.is_split());
        weighted.load(b);
        if plain_solution.is_some() {
            weighing.copy = plain_solution;
            vector::copy(x, &mut weighted.copy);
        }
        (weighing.is_on, weighing.rounds) = (true, weighing.rounds + 1);
        state.attempts.set_aside = None;
        parts.filtering.outdate();
        self.ready()
    }

    fn unweigh(&mut self) {
        let Setup { state, parts, .. } = &mut *self.setup;
        if take(&mut state.attempts.weighing.is_on) {
            parts.filtering.outdate();
        }
        (state.attempts.weighing.is_abandoned, state.attempts.set_aside) = (true, None);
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
