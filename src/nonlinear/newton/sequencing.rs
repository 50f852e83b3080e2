//! Newton's method for equations on levels: mesh sequencing, and their transfers in the cycle.

use std::ops::ControlFlow;
use std::time::Instant;

use super::{Newton, NewtonTransfers};
use crate::exec::{memory, vector};
use crate::multigrid::coarsen::Given;
use crate::nonlinear::driver::{Observer, iterate_from};
use crate::nonlinear::equations::check_lengths;
use crate::nonlinear::error::check_finite;
use crate::nonlinear::{Equations, Error, Levels, Options, Record, Report, Status};
use crate::options::{CoarseningKind, Method, OptionError};

/// Solves the finest level's equations by [`Newton`]'s method with mesh sequencing: `u` is
/// restricted to the coarsest level, and each level's solution is the first guess of the next.
///
/// Each level is solved to the tolerance, relative to the residual of `u` as restricted to it. A
/// coarse level that has no solution is no error. Its report is among those that are
/// [`coarser`](Report::coarser).
pub fn solve_on(levels: &Levels, u: &mut [f64], options: &Options) -> Result<Report, Error> {
    solve_on_with(levels, u, options, |_| ControlFlow::Continue(()))
}

/// As [`solve_on`], with a callback at the start of each level and after each step, which can cancel.
pub fn solve_on_with(
    levels: &Levels,
    u: &mut [f64],
    options: &Options,
    mut observe: impl FnMut(&Record) -> ControlFlow<()>,
) -> Result<Report, Error> {
    solve_from_coarsest(levels, u, options, &mut observe)
}

fn solve_from_coarsest(
    levels: &Levels,
    u: &mut [f64],
    options: &Options,
    observe: Observer,
) -> Result<Report, Error> {
    let (clock, finest) = (Instant::now(), levels.equations(0));
    options.check_ranges()?;
    check_lengths(finest, u, u)?;
    check_finite(finest.ranks(), "first guess", u)?;
    let is_solved = residual_norm(finest, u) <= options.absolute_tolerance.unwrap_or(0.0);
    let alone = is_solved || options.newton.sequencing == Some(false);
    let mut guesses: Vec<Vec<f64>> = Vec::new();
    for level in 1..if alone { 1 } else { levels.count() } {
        let mut coarse = memory::zeros(levels.equations(level).size());
        let fine = guesses.last().map_or(&*u, Vec::as_slice);
        levels.transfer(level - 1).state_restriction().multiply(fine, &mut coarse);
        guesses.push(coarse);
    }

    let mut sequencing =
        Sequencing { levels, options, observe, cancelled: false, reports: Vec::new(), below: None };
    for (index, mut state) in guesses.into_iter().enumerate().rev() {
        match sequencing.solve(index + 1, &mut state) {
            Ok(report) => {
                sequencing.reports.push(report);
                sequencing.below = Some(state);
            }
            // Averaging can take a state out of F's domain.
            Err(Error::NotFinite { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    let report = sequencing.solve(0, u)?;
    let seconds = clock.elapsed().as_secs_f64();
    Report { coarser: sequencing.reports, seconds, ..report }.into_result()
}

/// The state of mesh sequencing, on its way from the coarsest level to the finest.
struct Sequencing<'a> {
    levels: &'a Levels<'a>,
    options: &'a Options,
    observe: Observer<'a>,
    /// Whether the callback has asked to stop, be it on a level that had just converged.
    cancelled: bool,
    reports: Vec<Report>,
    /// The state in which the next coarser level ended, whose report is the last.
    below: Option<Vec<f64>>,
}

impl Sequencing<'_> {
    /// Solves a level from the solution below, or else from `state`. Not converging is no error.
    fn solve(&mut self, level: usize, state: &mut [f64]) -> Result<Report, Error> {
        let equations = self.levels.equations(level);
        let mut newton = Newton::new(&with_transfers(self.levels, level, self.options)?)?;
        let reference = residual_norm(equations, state);
        let last = self.reports.last().map(|report| report.status);
        if let Some(below) = self.below.take() {
            let mut interpolated = memory::zeros(state.len());
            self.levels.transfer(level).state_prolongation().multiply(&below, &mut interpolated);
            // Interpolation leaves a rough residual, which can be large although the error is small.
            let bound = if last == Some(Status::Converged) { f64::MAX } else { reference };
            if residual_norm(equations, &interpolated) <= bound.min(f64::MAX) {
                state.copy_from_slice(&interpolated);
            }
        }
        let observe: Observer = &mut |record| {
            self.cancelled =
                self.cancelled || (self.observe)(&Record { level, ..*record }).is_break();
            if self.cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let reference = Some(reference).filter(|norm| norm.is_normal());
        let outcome = iterate_from(&mut newton, equations, state, reference, self.options, observe);
        let mut report = match outcome {
            Err(Error::NotConverged(report)) => *report,
            outcome => outcome?,
        };
        report.history.iter_mut().for_each(|record| record.level = level);
        Ok(report)
    }
}

/// ‖F(u)‖₂, or infinity where that is not finite.
fn residual_norm(equations: &dyn Equations, u: &[f64]) -> f64 {
    let mut f = memory::zeros(u.len());
    equations.residual(u, &mut f);
    vector::norm(&f).min(f64::INFINITY)
}

/// The options for a level, with the transfers below it if `newton.transfers` asks for them.
fn with_transfers(levels: &Levels, level: usize, options: &Options) -> Result<Options, Error> {
    let (mut options, kind) = (options.clone(), options.newton.transfers);
    let linear = &mut options.linear;
    if level > 0 {
        // These describe the finest level.
        (linear.grid, linear.nullspace) = (None, None);
        (linear.coordinates, linear.gradient, linear.prolongation) = (None, None, None);
        (linear.mass, linear.preconditioner_matrix) = (None, None);
        crate::solver::drop_block_data(&mut linear.split);
        if linear.fields.take().is_some() {
            // The splitting goes by those labels.
            linear.split = Default::default();
        }
    }
    if matches!(kind, NewtonTransfers::Auto | NewtonTransfers::Algebraic) {
        return Ok(options);
    } else if linear.coarsening.kind != CoarseningKind::Auto {
        let cause = format!("it must be `auto` with `newton.transfers={kind}`");
        return Err(OptionError::new("linear.coarsening.kind", cause).into());
    }
    let pair = |level: usize| {
        let (transfer, own) = (levels.transfer(level), kind == NewtonTransfers::Levels);
        let restriction = transfer.restriction().clone();
        [if own { transfer.prolongation().clone() } else { restriction.transpose() }, restriction]
    };
    linear.given = Some(Given((level..levels.count() - 1).map(pair).collect()));
    // Of the kinds that the transfers stand in for, this one implies nothing else.
    linear.coarsening.kind = CoarseningKind::SmoothedAggregation;
    let count = levels.count() - level;
    linear.coarsening.max_levels = Some(linear.coarsening.max_levels.unwrap_or(count).min(count));
    if count == 1 {
        linear.method = Method::Direct;
    } else if linear.method == Method::Auto {
        linear.method = Method::Multigrid;
    }
    if count > 1 {
        linear.coarsening.coarsest_size.get_or_insert(1);
    }
    Ok(options)
}
