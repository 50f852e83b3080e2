//! Inexact Newton's method, with [`Solver`](crate::Solver) for its linear systems.

mod linear;
mod options;
mod search;
mod sequencing;
mod transient;

use std::collections::VecDeque;
use std::ops::ControlFlow;

pub use linear::NewtonPreconditioner;
pub use options::{
    Globalisation, JacobianKind, NewtonOptions, NewtonTransfers, PreconditionerKind,
};
pub use sequencing::{solve_on, solve_on_with};

use super::equations::{System, check_parts};
use super::error::agreed;
use super::jacobian::{Direction, is_wrong_jacobian};
use super::{Equations, Error, Options, Record, Report, Status, Step, iterate_with};
use crate::exec::vector;
use crate::tuning::nonlinear::{
    DEFAULT_TIME_STEP, FALLBACK_MAX_RISE, FALLBACK_PATIENCE, FIRST_FORCING, FORCING_FACTOR,
    FORCING_TARGET_SHARE, LITTLE_GAIN, LITTLE_GAIN_WITHOUT_FALLBACK, MAX_FORCING, MAX_SHORT_STEPS,
    MAX_TIME_STEP_TRIES, MIN_FORCING, PROGRESS_FACTOR, RETRY_FORCING, SHORT_STEP_LENGTH,
    TIME_STEP_LINEAR_RESIDUAL, USELESS_LINEAR_RESIDUAL,
};
use linear::Linear;
use search::{DecreaseCondition, LineSearch};
use transient::Transient;

/// Solves F(u) = 0 by [`Newton`]'s method. `u` holds the first guess.
///
/// If the tolerance is not met, the error carries the report and `u` is the best iterate.
pub fn solve(equations: &dyn Equations, u: &mut [f64], options: &Options) -> Result<Report, Error> {
    solve_with(equations, u, options, |_| ControlFlow::Continue(()))
}

/// As [`solve`], with a callback at the start and after each step, which can cancel.
pub fn solve_with(
    equations: &dyn Equations,
    u: &mut [f64],
    options: &Options,
    observe: impl FnMut(&Record) -> ControlFlow<()>,
) -> Result<Report, Error> {
    let mut newton = agreed(equations.ranks(), Newton::new(options))?;
    iterate_with(&mut newton, equations, u, options, observe)
}

/// A step of the Newton–Krylov method: solves F′(u) s = g − F(u) inexactly, and moves along s.
///
/// It keeps its linear solver from step to step and from solve to solve, so hold on to it in a
/// loop over time steps:
///
/// ```
/// use vcycle::nonlinear::{Newton, Options, Residual, iterate};
///
/// // Implicit Euler steps of du/dt = −u³.
/// let options = Options::default();
/// let (mut newton, mut u) = (Newton::new(&options)?, [1.0]);
/// for _ in 0..100 {
///     let old = u[0];
///     let step = Residual::new(1, |u, f| f[0] = u[0] - old + 0.015 * u[0].powi(3));
///     iterate(&mut newton, &step, &mut u, &options)?;
/// }
/// assert!((u[0] - 0.5).abs() < 0.01);
/// # Ok::<(), vcycle::nonlinear::Error>(())
/// ```
pub struct Newton<'a> {
    options: NewtonOptions,
    linear: Linear<'a>,
    line: LineSearch,
    history: History,
    /// What the last step did.
    record: Record,
}

/// What Newton's method remembers of the earlier steps of one solve.
#[derive(Default)]
struct History {
    /// The residual's norm at which the solve ends.
    target: f64,
    /// The residual's norm at the start of each recent step, the newest first, and its norm at the
    /// end of the last step.
    norms: VecDeque<f64>,
    reached: f64,
    /// Whether the caller has improved the last step's result, and goes on with the same solve.
    is_resumed: bool,
    /// Whether the last step was shortened, and how many in a row have also gained little.
    was_short: bool,
    short_steps: usize,
    /// The first Jacobian's diagonal. Where backtracking gets stuck, that may vanish or change sign.
    diagonal: Vec<f64>,
    transient: Option<Transient>,
    fallback: Option<Fallback>,
}

/// The state of pseudo-transient continuation after it has taken over from backtracking: why
/// backtracking failed, the least residual since then, and the steps since that last fell.
struct Fallback {
    cause: Status,
    best: f64,
    steps_without_progress: usize,
}

impl<'a> Newton<'a> {
    /// Takes the groups `newton` and `linear` of the options.
    pub fn new(options: &Options) -> Result<Self, Error> {
        options.check_ranges()?;
        Ok(Self {
            options: options.newton.clone(),
            linear: Linear::new(options),
            line: LineSearch::default(),
            history: History::default(),
            record: Record::default(),
        })
    }

    /// Preconditions GMRES with this in place of a [`Solver`](crate::Solver). Of the options under
    /// `linear`, `max_iterations` and `krylov.restart` still hold.
    pub fn with_preconditioner(mut self, own: Box<dyn NewtonPreconditioner + 'a>) -> Self {
        self.linear.user_preconditioner = Some(own);
        self
    }

    /// Eisenstat and Walker's η = 0.9 (‖F‖ / ‖F before‖)², and no tighter than the target needs.
    /// Their safeguard against a sudden fall never acts below `MAX_FORCING`.
    fn forcing(&self, norm: f64, most: f64) -> f64 {
        let History { norms, target, .. } = &self.history;
        let adapted =
            norms.get(1).map_or(FIRST_FORCING, |before| FORCING_FACTOR * (norm / before).powi(2));
        self.options
            .forcing
            .unwrap_or(adapted.max(FORCING_TARGET_SHARE * target / norm).clamp(MIN_FORCING, most))
    }

    /// Finds the direction, and returns the relative residual of its linear system.
    fn find_direction(&mut self, system: System, u: &[f64], forcing: f64) -> Result<f64, Error> {
        let shift = self.history.transient.as_mut().map(Transient::shift);
        let vectors = (&self.line.residual[..], &mut self.line.direction[..]);
        let effort = self.linear.solve((system.equations, u), shift, forcing, vectors)?;
        self.record.linear_iterations += effort.outcome.iterations;
        self.record.eigensolves += effort.eigensolves;
        self.record.reuse = self.record.reuse.or(effort.reuse);
        Ok(effort.outcome.relative_residual)
    }

    /// One step with a line search. Returns the new residual's norm; the new state is `line.trial`.
    fn backtrack(&mut self, system: System, u: &[f64], norm: f64) -> Result<f64, Error> {
        let (System { equations, g }, mut forcing) = (system, self.forcing(norm, MAX_FORCING));
        let ceiling = match self.options.globalisation {
            Globalisation::None => f64::INFINITY,
            _ => {
                let recent =
                    self.history.norms.iter().take(self.options.backtracking_window.unwrap_or(1));
                recent.copied().fold(norm, f64::max)
            }
        };
        let mut is_last_try = false;
        loop {
            let achieved = self.find_direction(system, u, forcing)?;
            let condition = DecreaseCondition { norm, forcing: achieved, ceiling };
            let found = (achieved < USELESS_LINEAR_RESIDUAL)
                .then(|| self.line.search(equations, u, g, &condition));
            let cause = match found {
                Some(Some((length, reached))) => {
                    self.record.step_length = Some(length);
                    return Ok(reached);
                }
                Some(None) if achieved <= forcing || self.line.is_at_edge => {
                    self.diagnose(equations, u)
                }
                // Steps that have grown too long lead up to a Jacobian that is too singular to solve.
                _ if self.history.was_short => Status::LocalMinimum,
                _ => Status::LinearSolve,
            };
            let is_loose = achieved <= forcing && achieved > RETRY_FORCING;
            if is_last_try || !(is_loose || self.linear.is_lagged()) {
                return Err(Error::Stuck(cause));
            }
            if self.linear.is_lagged() {
                self.linear.expire();
                self.linear.linearise(equations, u)?;
            }
            (forcing, is_last_try) = (forcing.min(RETRY_FORCING), true);
        }
    }

    /// Why the residual does not fall along a direction that solves the linear system.
    fn diagnose(&self, equations: &dyn Equations, u: &[f64]) -> Status {
        let step = Direction::Step(&self.line.direction);
        if self.line.is_at_edge {
            Status::NotFinite
        } else if self.options.jacobian == JacobianKind::Approximate {
            Status::Stagnation
        } else if self.linear.given().is_some_and(|a| is_wrong_jacobian(a, equations, u, step)) {
            Status::WrongJacobian
        } else {
            Status::LocalMinimum
        }
    }

    /// Counts the backtracking steps in a row that were short and gained little, given the
    /// residual's norm before and after the last. Returns whether there have been too many.
    fn count_short_step(&mut self, before: f64, after: f64) -> bool {
        let little = if self.options.globalisation == Globalisation::Auto {
            LITTLE_GAIN
        } else {
            LITTLE_GAIN_WITHOUT_FALLBACK
        };
        let gains_little =
            self.record.step_length < Some(SHORT_STEP_LENGTH) && after > (1.0 - little) * before;
        self.history.was_short = self.record.step_length < Some(1.0);
        self.history.short_steps = if gains_little { self.history.short_steps + 1 } else { 0 };
        self.history.short_steps >= MAX_SHORT_STEPS
    }

    /// One pseudo-time step. Returns the new residual's norm; the new state is `line.trial`.
    fn pseudo_time_step(&mut self, system: System, u: &[f64], norm: f64) -> Result<f64, Error> {
        let System { equations, g } = system;
        if self.history.transient.is_none() {
            let time_step = self.options.time_step.unwrap_or(DEFAULT_TIME_STEP);
            let diagonal = self.history.diagonal.clone();
            self.history.transient = Some(Transient::new(equations, diagonal, time_step)?);
        }
        let (forcing, mut cause) = (self.forcing(norm, FIRST_FORCING), Status::LinearSolve);
        for _ in 0..MAX_TIME_STEP_TRIES {
            let achieved = self.find_direction(system, u, forcing)?;
            let Some(transient) = &mut self.history.transient else { break };
            self.record.time_step = Some(transient.time_step);
            if achieved > forcing.max(TIME_STEP_LINEAR_RESIDUAL) {
                cause = Status::LinearSolve;
                transient.shorten();
                continue;
            }
            let reached = self.line.attempt(equations, u, g, 1.0);
            if transient.accept_or_shorten(equations.ranks(), &mut self.line, norm, reached) {
                return Ok(reached);
            }
            cause = if reached.is_finite() { Status::Stagnation } else { Status::NotFinite };
        }
        Err(Error::Stuck(cause))
    }

    /// As `pseudo_time_step`, after backtracking got stuck. If this fails too, the error names the
    /// cause for which backtracking failed.
    fn fallback_step(
        &mut self,
        system: System,
        u: &[f64],
        norm: f64,
        mut fallback: Fallback,
    ) -> Result<f64, Error> {
        let stuck = Error::Stuck(fallback.cause);
        let reached = match self.pseudo_time_step(system, u, norm) {
            Err(Error::Stuck(_)) => return Err(stuck),
            outcome => outcome?,
        };
        fallback.steps_without_progress += 1;
        if reached < PROGRESS_FACTOR * fallback.best {
            (fallback.best, fallback.steps_without_progress) = (reached, 0);
        }
        if fallback.steps_without_progress > FALLBACK_PATIENCE
            || reached > FALLBACK_MAX_RISE * fallback.best
        {
            return Err(stuck);
        }
        self.history.fallback = Some(fallback);
        Ok(reached)
    }

    /// Backtracking is stuck at this norm. The next step is one in pseudo-time, if that is allowed.
    fn fall_back(&mut self, cause: Status, norm: f64) -> Result<(), Error> {
        if self.options.globalisation != Globalisation::Auto || cause == Status::WrongJacobian {
            return Err(Error::Stuck(cause));
        }
        self.history.fallback = Some(Fallback { cause, best: norm, steps_without_progress: 0 });
        Ok(())
    }
}

impl Step for Newton<'_> {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_parts(equations, u, g)?;
        self.record = Record::default();
        let (system, norm) = (System { equations, g }, self.line.begin(equations, u, g));
        if norm == 0.0 {
            return Ok(());
        } else if !norm.is_finite() {
            return Err(Error::Stuck(Status::NotFinite));
        } else if !std::mem::take(&mut self.history.is_resumed) && norm != self.history.reached {
            // The state or the equations are not those that the last step left.
            self.history = History { target: self.history.target, ..History::default() };
        }
        self.history.norms.truncate(self.options.backtracking_window.unwrap_or(1));
        self.history.norms.push_front(norm);
        self.history.reached = norm;
        self.linear.linearise(equations, u)?;
        let may_use_pseudo_time = matches!(
            self.options.globalisation,
            Globalisation::Auto | Globalisation::PseudoTransient
        );
        if may_use_pseudo_time && equations.ranks().any(self.history.diagonal.len() != u.len()) {
            self.history.diagonal = transient::diagonal(equations, u, self.linear.matrix());
        }

        let mut stuck = None;
        let reached = if self.options.globalisation == Globalisation::PseudoTransient {
            self.pseudo_time_step(system, u, norm)?
        } else if let Some(fallback) = self.history.fallback.take() {
            self.fallback_step(system, u, norm, fallback)?
        } else {
            let reached = match self.backtrack(system, u, norm) {
                Err(Error::Stuck(cause)) => return self.fall_back(cause, norm),
                outcome => outcome?,
            };
            stuck = self.count_short_step(norm, reached).then(|| self.diagnose(equations, u));
            reached
        };
        vector::copy(&self.line.trial, u);
        self.history.reached = reached;
        stuck.map_or(Ok(()), |cause| self.fall_back(cause, reached))
    }

    fn start(&mut self, target: f64) {
        self.history = History { target, ..History::default() };
    }

    fn resume(&mut self) {
        self.history.is_resumed = true;
    }

    fn explain(&mut self, equations: &dyn Equations, u: &[f64]) -> Option<Status> {
        let is_formed = self.linear.operator().is_some();
        if !is_formed || self.options.jacobian == JacobianKind::Approximate {
            return None;
        }
        let formed = self.linear.linearise(equations, u);
        self.linear.expire();
        let matrix = formed.ok().and(self.linear.operator())?;
        is_wrong_jacobian(matrix, equations, u, Direction::Random).then_some(Status::WrongJacobian)
    }

    fn record(&self, record: &mut Record) {
        let Record { linear_iterations, reuse, eigensolves, step_length, time_step, .. } =
            self.record;
        record.linear_iterations += linear_iterations;
        record.eigensolves += eigensolves;
        (record.reuse, record.step_length, record.time_step) = (reuse, step_length, time_step);
    }
}
