//! The loop around any step: when to stop, and why.

use std::ops::ControlFlow;
use std::time::Instant;

use super::equations::{check_lengths, check_parts, defect, residual_norm};
use super::error::{agreed, check_finite};
use super::fields::{Fields, Weighted};
use super::{Accelerated, Equations, Error, Options, Record, Report, Status, Step};
use crate::exec::memory::Grow;
use crate::exec::{memory, vector};
use crate::options::StoppingTest;
use crate::tuning::fallback::ROUNDING_MARGIN;
use crate::tuning::fields::{LEAST_FIELD_TOLERANCE, MAX_WEIGHINGS};
use crate::tuning::nonlinear::{
    DIVERGENCE_FACTOR, MAX_STEP_HALVINGS, PROGRESS_FACTOR, ROUNDING_LONG_CHANGE,
    ROUNDING_LONG_MOVE, ROUNDING_MAX_GROWTH, ROUNDING_MIN_FALL, ROUNDING_SHORT_MOVE,
};
use crate::version::Version;

pub(super) type Observer<'a> = &'a mut dyn FnMut(&Record) -> ControlFlow<()>;

/// Repeats `step` until F(u) = 0 holds to the tolerance. `u` holds the first guess.
///
/// If the tolerance is not met, the error carries the report and `u` is the best iterate.
pub fn iterate(
    step: &mut dyn Step,
    equations: &dyn Equations,
    u: &mut [f64],
    options: &Options,
) -> Result<Report, Error> {
    iterate_with(step, equations, u, options, |_| ControlFlow::Continue(()))
}

/// As [`iterate`], with a callback at the start and after each iteration, which can cancel.
pub fn iterate_with(
    step: &mut dyn Step,
    equations: &dyn Equations,
    u: &mut [f64],
    options: &Options,
    mut observe: impl FnMut(&Record) -> ControlFlow<()>,
) -> Result<Report, Error> {
    iterate_from(step, equations, u, None, options, &mut observe)
}

/// As [`iterate_with`], for a `u` that has been improved from a first guess whose residual had the
/// norm `reference`.
pub(super) fn iterate_from(
    step: &mut dyn Step,
    equations: &dyn Equations,
    u: &mut [f64],
    reference: Option<f64>,
    options: &Options,
    observe: Observer,
) -> Result<Report, Error> {
    equations.ranks().guarded(u.len(), || {
        let (ranks, g) = (equations.ranks(), memory::zeros(u.len()));
        agreed(ranks, options.check_ranges().map_err(Error::from))?;
        if ranks.are_several() {
            options.check_distributed(ranks)?;
        }
        check_parts(equations, u, &g)?;
        check_finite(ranks, "first guess", u)?;
        let mut accelerated;
        let outer: &mut dyn Step = match options.acceleration.window {
            0 => &mut *step,
            window => {
                accelerated = Accelerated::new(&mut *step, window);
                &mut accelerated
            }
        };
        let (mut driver, start) = (Driver { reference, ..Driver::new(options) }, ranks.norm(u));
        let mut outcome = driver.run(outer, equations, u, &g, observe);
        // Those who name an absolute tolerance know the units of their equations.
        if let Ok(report) = &mut outcome
            && options.linear.stopping_test != StoppingTest::Plain
            && options.absolute_tolerance.is_none_or(|bound| report.residual > bound)
        {
            driver.solve_every_field(outer, (equations, &g), (u, start), report, observe)?;
        }
        if let Err(Error::NotConverged(report)) = &mut outcome
            && !matches!(
                report.status,
                Status::Cancelled | Status::NotFinite | Status::WrongJacobian
            )
        {
            report.status = step.explain(equations, u).unwrap_or(report.status);
        }
        outcome
    })?
}

/// A whole solve as one step: repeats another step until the residual has fallen by a factor.
///
/// This makes a solver for the coarsest grid. Running out of iterations is no error.
pub struct Repeated<S> {
    step: S,
    driver: Driver,
    linear_iterations: usize,
}

impl<S: Step> Repeated<S> {
    /// Ends when ‖g − F(u)‖₂ is `tolerance` times what it was, or after `max_iterations`.
    pub fn new(step: S, tolerance: f64, max_iterations: usize) -> Self {
        let driver = Driver::new(&Options { tolerance, max_iterations, ..Options::default() });
        Self { step, driver, linear_iterations: 0 }
    }
}

impl<S: Step> Step for Repeated<S> {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_lengths(equations, u, g)?;
        let observe = &mut |_: &Record| ControlFlow::Continue(());
        let report = match self.driver.run(&mut self.step, equations, u, g, observe) {
            Ok(report) => report,
            Err(Error::NotConverged(report)) => *report,
            Err(Error::NotFinite { .. }) => return Err(Error::Stuck(Status::NotFinite)),
            Err(error) => return Err(error),
        };
        self.linear_iterations = report.linear_iterations;
        match report.status {
            Status::Converged | Status::IterationLimit => Ok(()),
            status => Err(Error::Stuck(status)),
        }
    }

    fn explain(&mut self, equations: &dyn Equations, u: &[f64]) -> Option<Status> {
        self.step.explain(equations, u)
    }

    fn record(&self, record: &mut Record) {
        record.linear_iterations += self.linear_iterations;
    }
}

/// The stopping rule, with its work space.
struct Driver {
    tolerance: f64,
    absolute_tolerance: Option<f64>,
    max_iterations: usize,
    patience: usize,
    /// The norm by which residuals are divided. With `None`, it is the norm of the first residual.
    reference: Option<f64>,
    /// A norm at which the solve ends, whatever the tolerances say.
    least_target: f64,
    residual: Vec<f64>,
    previous: Vec<f64>,
    best: Vec<f64>,
}

impl Driver {
    fn new(options: &Options) -> Self {
        let &Options { tolerance, absolute_tolerance, max_iterations, patience, .. } = options;
        let [residual, previous, best] = Default::default();
        Self {
            tolerance,
            absolute_tolerance,
            max_iterations,
            patience,
            reference: None,
            least_target: 0.0,
            residual,
            previous,
            best,
        }
    }

    fn run(
        &mut self,
        step: &mut dyn Step,
        equations: &dyn Equations,
        u: &mut [f64],
        g: &[f64],
        observe: Observer,
    ) -> Result<Report, Error> {
        let (clock, ranks) = (Instant::now(), equations.ranks());
        for vector in [&mut self.residual, &mut self.previous, &mut self.best] {
            vector.set_length(u.len(), 0.0);
        }
        let first = defect(equations, u, g, &mut self.residual);
        if !first.is_finite() {
            check_finite(ranks, "residual of the first guess", &self.residual)?;
            return Err(Error::unsuitable("the norm of the first residual overflows; scale it"));
        }
        let unit = self.reference.unwrap_or(first);
        let relative = |norm: f64| if unit > 0.0 { (norm / unit).min(f64::MAX) } else { 0.0 };
        // The history has plain norms, even if the decisions are taken on weighted ones.
        let plain = |norm: f64, residual: &[f64]| match equations.row_weights() {
            Some(_) => ranks.norm(residual).min(f64::MAX),
            None => norm,
        };
        let record = |iteration, residual| {
            let relative_residual = relative(residual);
            Record { iteration, residual, relative_residual, ..Record::default() }
        };
        let target = f64::max(self.tolerance * unit, self.absolute_tolerance.unwrap_or(0.0))
            .max(self.least_target);
        step.start(target);
        vector::copy(u, &mut self.best);
        let first_size = ranks.norm(u);
        let mut history = vec![record(0, plain(first, &self.residual))];
        let mut reported = history[0].residual;
        let (mut norm, mut least, mut at_rounding_level) = (first, first, false);
        // The last iteration that made progress, and its residual.
        let mut last_progress = (0, first);
        let mut stuck = None;

        let status = loop {
            let iteration = history.len() - 1;
            let cancelled = ranks.any(observe(&history[iteration]).is_break());
            if norm <= target || at_rounding_level {
                break Status::Converged;
            } else if cancelled {
                break Status::Cancelled;
            } else if let Some(status) = stuck {
                break status;
            } else if norm > DIVERGENCE_FACTOR * first {
                break Status::Divergence;
            } else if iteration >= self.max_iterations {
                break Status::IterationLimit;
            } else if iteration - last_progress.0 >= self.patience {
                break Status::Stagnation;
            }

            let before = norm;
            let advanced = self.advance(step, equations, u, g, iteration == 0);
            (norm, stuck) = advanced.inspect_err(|_| vector::copy(&self.best, u))?;
            let mut latest = record(iteration + 1, plain(norm, &self.residual));
            step.record(&mut latest);
            if norm < least {
                (least, reported) = (norm, latest.residual);
                vector::copy(u, &mut self.best);
            }
            history.push(latest);
            if norm < PROGRESS_FACTOR * last_progress.1 {
                last_progress = (iteration + 1, norm);
            }
            // A state that has run away has large rounding errors, but is no solution.
            at_rounding_level = self.absolute_tolerance.is_none()
                && norm > f64::max(target, PROGRESS_FACTOR * before)
                && (norm <= ROUNDING_MIN_FALL * first
                    || ranks.norm(u) <= ROUNDING_MAX_GROWTH * first_size)
                && self.is_rounding(norm, equations, u, g);
        };

        vector::copy(&self.best, u);
        let report = Report {
            format_version: Version,
            converged: status == Status::Converged,
            status,
            iterations: history.len() - 1,
            linear_iterations: history.iter().map(|record| record.linear_iterations).sum(),
            residual: reported,
            relative_residual: relative(reported),
            at_rounding_level,
            warnings: Vec::new(),
            seconds: clock.elapsed().as_secs_f64(),
            history,
            coarser: Vec::new(),
        };
        report.into_result()
    }

    /// Goes on from a state that has converged with this `report`, until each field of equations is
    /// solved too. If that fails, the state still meets the plain test, and the report gets a warning.
    fn solve_every_field(
        mut self,
        step: &mut dyn Step,
        (equations, g): (&dyn Equations, &[f64]),
        (u, start): (&mut [f64], f64),
        report: &mut Report,
        observe: Observer,
    ) -> Result<(), Error> {
        let (tolerance, limit) = (self.tolerance.max(LEAST_FIELD_TOLERANCE), self.max_iterations);
        let unit = self.reference.unwrap_or(report.history[0].residual);
        // Rounding errors may keep the largest equations above the user's target.
        let floor = if report.at_rounding_level { ROUNDING_MARGIN * report.residual } else { 0.0 };
        (self.reference, self.least_target) = (Some(unit), floor.max(self.tolerance * unit));
        // The scales move with the state, so the fields are found again after each run.
        let mut runs_left = MAX_WEIGHINGS;
        while let Some(fields) = Fields::find(equations, u, start)
            && let Some(warning) = fields.unsolved(tolerance)
        {
            if runs_left == 0 {
                report.warnings.push(warning);
                break;
            }
            let weights = fields.weights(self.least_target, tolerance);
            self.max_iterations = limit - report.iterations;
            let is_met =
                self.go_on(step, (&Weighted { equations, weights }, g), u, report, observe)?;
            runs_left = if is_met { runs_left - 1 } else { 0 };
        }
        Ok(())
    }

    /// Adds a run on weighted equations to a report, and says whether it has met its target. A state
    /// that fails the plain test is taken back.
    fn go_on(
        &mut self,
        step: &mut dyn Step,
        (weighted, g): (&Weighted, &[f64]),
        u: &mut [f64],
        report: &mut Report,
        observe: Observer,
    ) -> Result<bool, Error> {
        let (before, done) = (memory::copy(u), report.iterations);
        let later = |record: &Record| Record { iteration: done + record.iteration, ..*record };
        let observe = &mut |record: &Record| match record.iteration {
            0 => ControlFlow::Continue(()),
            _ => observe(&later(record)),
        };
        let rest = match self.run(step, weighted, u, g, observe) {
            Ok(rest) => rest,
            Err(Error::NotConverged(rest)) => *rest,
            Err(error @ Error::Linear(crate::Error::OutOfMemory { .. })) => return Err(error),
            Err(_) => {
                vector::copy(&before, u);
                return Ok(false);
            }
        };
        report.history.extend(rest.history[1..].iter().map(later));
        report.iterations += rest.iterations;
        report.linear_iterations += rest.linear_iterations;
        report.seconds += rest.seconds;
        if rest.residual <= self.least_target {
            (report.residual, report.relative_residual) = (rest.residual, rest.relative_residual);
        } else {
            vector::copy(&before, u);
        }
        if rest.status == Status::Cancelled {
            (report.converged, report.status) = (false, Status::Cancelled);
            return Err(Error::NotConverged(Box::new(report.clone())));
        }
        Ok(rest.converged && !rest.at_rounding_level)
    }

    /// Takes a step, and halves it while F is not finite at its end. Returns the new residual's
    /// norm, and the cause if no further step can be taken.
    fn advance(
        &mut self,
        step: &mut dyn Step,
        equations: &dyn Equations,
        u: &mut [f64],
        g: &[f64],
        is_first: bool,
    ) -> Result<(f64, Option<Status>), Error> {
        vector::copy(u, &mut self.previous);
        let stuck = match step.step(equations, u, g) {
            Ok(()) => None,
            // A matrix that is not finite at the first guess is bad input. Later, the iteration has
            // led there.
            Err(Error::NotFinite { .. }) if !is_first => Some(Status::NotFinite),
            Err(error) => Some(error.status().ok_or(error)?),
        };
        if equations.ranks().norm(u).is_finite() {
            for _ in 0..MAX_STEP_HALVINGS {
                let norm = defect(equations, u, g, &mut self.residual);
                if norm.is_finite() {
                    return Ok((norm, stuck));
                }
                vector::update([&mut *u], [&self.previous[..]], |[u], [old]| *u = 0.5 * (*u + old));
            }
        }
        vector::copy(&self.previous, u);
        let norm = defect(equations, u, g, &mut self.residual);
        Ok((if norm.is_finite() { norm } else { f64::MAX }, Some(Status::NotFinite)))
    }

    /// Whether F changes by `norm` when each unknown moves by its last few bits.
    ///
    /// F changes as much at a discontinuity. A move a thousand times as long tells the two apart,
    /// since it changes F no more there.
    fn is_rounding(&mut self, norm: f64, equations: &dyn Equations, u: &[f64], g: &[f64]) -> bool {
        norm <= self.change(ROUNDING_SHORT_MOVE * f64::EPSILON, equations, u, g)
            && ROUNDING_LONG_CHANGE * norm
                <= self.change(ROUNDING_LONG_MOVE * f64::EPSILON, equations, u, g)
    }

    /// Returns the norm of the change in F when each unknown moves by the relative amount `share`.
    /// `self.residual` must hold the residual at u.
    fn change(&mut self, share: f64, equations: &dyn Equations, u: &[f64], g: &[f64]) -> f64 {
        for (index, (moved, u)) in self.previous.iter_mut().zip(u).enumerate() {
            *moved = u * (1.0 + share.copysign(vector::noise(index)));
        }
        let mut change = memory::zeros(u.len());
        defect(equations, &self.previous, g, &mut change);
        vector::axpy(-1.0, &self.residual, &mut change);
        Some(residual_norm(equations, &change)).filter(|level| level.is_finite()).unwrap_or(0.0)
    }
}
