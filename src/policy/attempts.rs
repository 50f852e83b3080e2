//! What follows each attempt of a solve, and how the solve ends.

use super::monitor::Interruption;
use super::plan::Plan;
use super::stopping::{self, Residuals, Weighing};
use super::{Decision, Event, Facts, Fallbacks, Query, State, Trouble, given};
use crate::krylov::{Outcome, Status, Stop};
use crate::options::Reuse;
use crate::tuning::fallback::{
    EXTERNAL_ITERATIONS, REFINEMENT_PATIENCE, ROUNDING_MARGIN, WORTH_RETURNING_TO,
};

/// The system that the attempts are made on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum System {
    /// The solver's own matrix.
    #[default]
    Own,
    /// An external operator, which the matrix only preconditions.
    External,
    /// The solver's own matrix, to test the hierarchy after a slow start on an external operator.
    Test,
    /// The external operator again, after that test.
    Resumed,
}

impl System {
    pub fn is_external(self) -> bool {
        matches!(self, Self::External | Self::Resumed)
    }
}

/// What is known of whether the right-hand side lies in the matrix's range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Consistency {
    #[default]
    Untested,
    /// It breaks no conservation law of the matrix.
    Plausible,
    /// It does not, and its part in the range has taken its place.
    Projected,
}

/// One run of the Krylov method.
#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    pub outcome: Outcome,
    pub interruption: Option<Interruption>,
    /// The relative residual that rounding the iterate can cause. It is measured after a failure.
    pub rounding_floor: Option<f64>,
    /// Whether it began from an earlier iterate or a first guess, and not from zero.
    pub had_a_start: bool,
}

impl Default for Attempt {
    fn default() -> Self {
        let outcome = Outcome { status: Status::Cancelled, iterations: 0, relative_residual: 1.0 };
        Self { outcome, interruption: None, rounding_floor: None, had_a_start: false }
    }
}

impl Attempt {
    /// Whether it has converged, or the user has cancelled it.
    pub fn is_final(&self) -> bool {
        match self.outcome.status {
            Status::Converged => true,
            Status::Cancelled => self.interruption.is_none(),
            _ => false,
        }
    }

    /// Whether rounding errors explain its residual.
    fn is_at_floor(&self) -> bool {
        let floor = self.rounding_floor.map(|floor| ROUNDING_MARGIN * floor);
        floor.is_some_and(|floor| self.outcome.relative_residual <= floor)
    }

    /// The outcome as it is reported: one that was cut short, or that rounding stopped, has stagnated.
    fn verdict(&self) -> Outcome {
        let has_stagnated = !self.is_final() && (self.is_at_floor() || self.interruption.is_some());
        let status = if has_stagnated { Status::Stagnation } else { self.outcome.status };
        Outcome { status, ..self.outcome }
    }

    fn trouble(&self) -> Trouble {
        match &self.interruption {
            Some(Interruption::Trouble(trouble)) => trouble.clone(),
            Some(Interruption::Stale(_)) | None => Trouble::Failure(self.verdict()),
        }
    }
}

/// The method that stalled at the best rate.
#[derive(Clone, Debug)]
pub(crate) struct Fastest {
    pub fallbacks: Fallbacks,
    pub digits_per_iteration: f64,
}

/// How far a solve has come.
#[derive(Clone, Debug, Default)]
pub(crate) struct Attempts {
    pub system: System,
    /// The iterations of all attempts on that system.
    pub iterations: usize,
    pub last: Attempt,
    pub consistency: Consistency,
    pub weighing: Weighing,
    /// The relative residual of an iterate that rounding stopped, and that has been set aside.
    pub set_aside: Option<f64>,
    pub fastest: Option<Fastest>,
    /// Whether the solve has gone back to the fastest method, and so tries no other.
    pub has_returned: bool,
}

/// What has just happened in a solve.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SolveEvent {
    /// An attempt can begin. The flag says that factors show the right-hand side to be out of range.
    Ready { is_out_of_range: bool },
    /// The Krylov method has stopped.
    Stopped,
    /// The method has been renewed or changed.
    Changed,
    /// No fallback was left, or none could be set up.
    NoFallback,
    /// The method could not be renewed or returned to.
    Unchanged,
    /// The attempts have come to this ending, and the fields have been measured at its iterate.
    Measured(Ending, Residuals),
}

/// What the solve does next.
#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    /// Checks what the factors show of the right-hand side, before another attempt.
    Prepare,
    /// Runs the Krylov method on the matrix, under the convergence monitor.
    Iterate(Stop),
    /// Runs it on the external operator.
    IterateExternal(Stop),
    /// Replaces the right-hand side by its part in the range of the factors, and starts from zero.
    ProjectByFactors,
    /// The same by the matrix's conservation laws, if the right-hand side breaks one.
    ProjectByConservation,
    /// Refreshes or rebuilds a stale hierarchy.
    Renew(Reuse, Decision),
    /// Gives the method up. If a rate is given, no method has stalled at a better one so far.
    FallBack(Trouble, Option<f64>),
    /// Goes back to an earlier method.
    Return(Fallbacks),
    /// Lets the present method run on with no monitor.
    Settle,
    /// Sets the iterate aside, and starts from zero. A large iterate can hide its own errors: a part
    /// in the null space, say.
    StartFromZero,
    /// Measures the fields at the iterate of an ending.
    Measure(Ending),
    /// Weighs the rows by the fields' sizes after one cycle, and keeps a copy of the first guess.
    WeighByEstimate,
    /// Weighs them by the sizes as measured. If a residual is given, the iterate meets the plain test
    /// with it, and a copy is kept.
    Weigh {
        plain_solution: Option<f64>,
    },
    /// Goes on without weights: for good, or until the plain test is met.
    Unweigh {
        is_for_good: bool,
    },
    /// Goes back to the iterate of which a copy is kept, and measures that.
    TakeCopy(Ending),
    /// Solves with the solver's own matrix, which renews or changes the hierarchy if it is at fault.
    TestHierarchy,
    /// Solves with the preconditioner matrix, to learn whether the method or that matrix is at fault.
    TestOnOwnMatrix,
    /// Ends the test of the hierarchy, and goes on with the external operator.
    ResumeExternal(Ending),
    Finish(Ending),
}

/// How a solve has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ending {
    pub status: Status,
    pub relative_residual: f64,
    /// Whether rounding errors kept the residual from falling further.
    pub is_at_floor: bool,
    /// Whether the iterate that was set aside is better than the last.
    pub takes_set_aside: bool,
    /// Whether only the plain test is met.
    pub has_unsolved_fields: bool,
    /// Whether the solution is known to be too large for `f64` to give a small residual.
    pub is_too_large: bool,
}

impl Event for SolveEvent {
    type Action = Action;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Action, Query> {
        let attempts = &state.attempts;
        Ok(match *self {
            Self::Ready { is_out_of_range } => begin(state, facts, is_out_of_range),
            Self::Stopped => after_attempt(state, facts),
            Self::Changed if attempts.last.is_at_floor() => Action::StartFromZero,
            Self::Changed => Action::Prepare,
            Self::NoFallback => match &attempts.fastest {
                Some(fastest) if !is_the_last(fastest, attempts) => Action::Return(
                    fastest.fallbacks.clone().returned_to("the stronger ones were slower"),
                ),
                _ => with_the_same_method(state, facts),
            },
            Self::Unchanged => with_the_same_method(state, facts),
            Self::Measured(ending, residuals) => stopping::judge(state, facts, ending, residuals),
        })
    }
}

/// Whether the last attempt was the fastest stall.
fn is_the_last(fastest: &Fastest, attempts: &Attempts) -> bool {
    stalled_at(&attempts.last.trouble()) == Some(fastest.digits_per_iteration)
}

/// The digits an iteration of a stall.
fn stalled_at(trouble: &Trouble) -> Option<f64> {
    if let Trouble::Stall(forecast) = trouble { Some(forecast.digits_per_iteration) } else { None }
}

fn begin(state: &State, facts: &Facts, is_out_of_range: bool) -> Action {
    let State { strategy, ledger, attempts, .. } = state;
    let mut stop = Stop::new(facts.named.tolerance, stopping::iterations_left(state, facts));
    match attempts.system {
        System::External => {
            stop.max_iterations = stop.max_iterations.min(EXTERNAL_ITERATIONS);
            Action::IterateExternal(stop)
        }
        System::Resumed => Action::IterateExternal(stop),
        // Factors that are kept know only the range of an earlier matrix, and those of a
        // preconditioner matrix only the range of that.
        _ if is_out_of_range
            && !ledger.is_kept()
            && facts.solved.is_none()
            && attempts.consistency != Consistency::Projected =>
        {
            Action::ProjectByFactors
        }
        _ if stopping::weighs_at_once(state, facts) => Action::WeighByEstimate,
        System::Own | System::Test => {
            if strategy.plan == Plan::Direct && !ledger.is_stale() && facts.solved.is_none() {
                stop.patience = REFINEMENT_PATIENCE;
            }
            Action::Iterate(stop)
        }
    }
}

fn after_attempt(state: &State, facts: &Facts) -> Action {
    let attempts @ Attempts { last, .. } = &state.attempts;
    let is_spent = attempts.iterations >= facts.named.max_iterations;
    let is_stale = matches!(last.interruption, Some(Interruption::Stale(_)));
    match attempts.system {
        _ if last.is_final() => finish(state, facts),
        System::External if !is_spent => Action::TestHierarchy,
        System::External | System::Resumed => finish(state, facts),
        _ if !is_stale && attempts.consistency == Consistency::Untested => {
            Action::ProjectByConservation
        }
        // The weights may be at fault, and only a measurement tells.
        _ if attempts.weighing.is_on && last.is_at_floor() => finish(state, facts),
        _ if stopping::iterations_left(state, facts) == 0 => finish(state, facts),
        _ if last.is_at_floor() && attempts.set_aside.is_some() => finish(state, facts),
        System::Own | System::Test => change_method(state, facts),
    }
}

/// A stale hierarchy is renewed before its method is blamed.
fn change_method(state: &State, facts: &Facts) -> Action {
    let State { ledger, attempts, .. } = state;
    let trouble = attempts.last.trouble();
    let is_only_slow = matches!(trouble, Trouble::Slow(_));
    // Slowness that is left after a refresh is the method's own.
    if ledger.is_kept() || ledger.is_stale() && !is_only_slow {
        if facts.named.reuse != Reuse::Auto {
            return with_the_same_method(state, facts);
        }
        let action = match attempts.last.interruption {
            Some(Interruption::Stale(action)) => action,
            _ if is_only_slow || facts.is_factored => Reuse::Refresh,
            _ => Reuse::Rebuild,
        };
        let Outcome { iterations, relative_residual, .. } = attempts.last.outcome;
        let subject = if facts.is_factored { "they are" } else { "it is" };
        let reason = format!(
            "{subject} stale: {iterations} iterations left a residual of {relative_residual:.1e}"
        );
        return Action::Renew(action, Decision::of_reuse(action, facts.is_factored, reason));
    }
    if attempts.has_returned {
        return with_the_same_method(state, facts);
    }
    if let Some(action) = given::before_fallback(state, facts, &trouble) {
        return action;
    }
    let best = attempts.fastest.as_ref().map_or(WORTH_RETURNING_TO, |it| it.digits_per_iteration);
    let new_best = stalled_at(&trouble).filter(|&rate| rate > best);
    Action::FallBack(trouble, new_best)
}

/// What is left when the method cannot be changed.
fn with_the_same_method(state: &State, facts: &Facts) -> Action {
    let last = &state.attempts.last;
    if last.is_at_floor() && last.had_a_start {
        Action::StartFromZero
    } else if last.interruption.is_some() && !state.fallbacks.settled {
        Action::Settle
    } else {
        finish(state, facts)
    }
}

fn finish(state: &State, facts: &Facts) -> Action {
    let attempts = &state.attempts;
    let Outcome { status, relative_residual, .. } = attempts.last.verdict();
    let set_aside = attempts.set_aside.filter(|&earlier| earlier < relative_residual);
    let ending = Ending {
        status,
        relative_residual: set_aside.unwrap_or(relative_residual),
        is_at_floor: set_aside.is_some() || attempts.last.is_at_floor(),
        takes_set_aside: set_aside.is_some(),
        has_unsolved_fields: false,
        is_too_large: false,
    };
    if attempts.system == System::Test {
        Action::ResumeExternal(ending)
    } else if stopping::applies(state, facts) {
        Action::Measure(ending)
    } else {
        Action::Finish(ending)
    }
}
