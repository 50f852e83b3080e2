//! Solving a system for each of its right-hand sides, and adding reports up.

use std::ops::ControlFlow;

use serde::Serialize;
use vcycle::io::VectorFile;
use vcycle::report::Timing;
use vcycle::{Error, Progress, Report, Status};

use crate::exit::{Exit, Failure};
use crate::interrupt;
use crate::solver::AnySolver;
use crate::system::System;
use crate::terminal::Terminal;
use crate::text::{counted, duration, shown, verdict};

/// What solving one matrix's systems gave. As JSON, it is the report with a few more keys.
#[derive(Serialize)]
pub struct Solved {
    /// The total over the right-hand sides.
    #[serde(flatten)]
    pub report: Report,
    pub matrix: String,
    pub rhs: String,
    /// A report for each right-hand side, if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub systems: Vec<Report>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub profile: Vec<Timing>,
}

impl Solved {
    pub fn each(&self) -> &[Report] {
        if self.systems.is_empty() { std::slice::from_ref(&self.report) } else { &self.systems }
    }
}

/// Solves for each right-hand side. The result holds the best iterates, converged or not.
pub fn solve(
    solver: &mut AnySolver,
    system: &System,
    tolerance: f64,
    terminal: &Terminal,
) -> Result<(Solved, VectorFile), Failure> {
    let rhs = system.rhs();
    let (mut solutions, mut systems) = (system.guesses(rhs.columns())?, Vec::new());
    let observe = |progress: Progress| {
        terminal.iterating(progress.iteration, progress.relative_residual, tolerance);
        if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    for column in 0..rhs.columns() {
        let x = solutions.vectors.column_mut(column);
        systems.push(match solver.solve_with(system, (rhs.column(column), x), observe) {
            Ok(report) => report,
            Err(Error::NotConverged(report)) => *report,
            Err(error) if rhs.columns() == 1 => return Err(system.blame(&error)),
            Err(error) => {
                return Err(Failure(format!("{} (system {})", system.blame(&error), column + 1)));
            }
        });
    }
    let mut report = total(&systems).ok_or(Failure("there is no right-hand side".into()))?;
    report.decisions = systems.iter().flat_map(|report| report.decisions.clone()).collect();
    if let [_] = &systems[..] {
        report = systems.remove(0);
    }
    report.warnings.iter().for_each(|warning| terminal.warn(warning));
    report.warnings.splice(..0, system.warnings());
    let (matrix, rhs) = (shown(&system.path), system.rhs_origin());
    Ok((Solved { report, matrix, rhs, systems, profile: Vec::new() }, solutions))
}

/// Combines the reports of several solves. Counts and times are summed. It takes the worst
/// residual, the first failure's status and the last solve's method.
pub fn total<'r>(reports: impl IntoIterator<Item = &'r Report>) -> Option<Report> {
    let mut reports = reports.into_iter();
    let mut total = reports.next()?.clone();
    (total.residuals, total.decisions) = Default::default();
    for report in reports {
        if total.converged || report.status == Status::Cancelled {
            (total.converged, total.status) = (report.converged, report.status);
            total.advice.clone_from(&report.advice);
        }
        total.iterations += report.iterations;
        total.eigensolves += report.eigensolves;
        total.setup_seconds += report.setup_seconds;
        total.solve_seconds += report.solve_seconds;
        let worst =
            |report: &Report| report.fields.iter().fold(0.0, |worst, it| it.residual.max(worst));
        let has_same_labels = report.fields.iter().all(|field| field.label.is_some())
            && report.fields.iter().map(|it| it.label).eq(total.fields.iter().map(|it| it.label));
        if has_same_labels {
            for (all, one) in total.fields.iter_mut().zip(&report.fields) {
                all.residual = all.residual.max(one.residual);
            }
        } else if worst(report) > worst(&total) {
            total.fields.clone_from(&report.fields);
        }
        total.relative_residual = total.relative_residual.max(report.relative_residual);
        total.method = report.method;
        total.levels.clone_from(&report.levels);
        total.factors = report.factors;
        total.options.clone_from(&report.options);
        for warning in &report.warnings {
            if !total.warnings.contains(warning) {
                total.warnings.push(warning.clone());
            }
        }
    }
    Some(total)
}

pub fn exit_status(report: &Report) -> Exit {
    match report.status {
        Status::Converged => Exit::Success,
        Status::Cancelled => Exit::Interrupted,
        _ => Exit::NotConverged,
    }
}

/// Says on standard error why a solve fell short, and what to try.
pub fn complain(solved: &Solved, terminal: &Terminal) {
    for (index, report) in solved.each().iter().enumerate() {
        if exit_status(report) == Exit::NotConverged {
            let several = !solved.systems.is_empty();
            let which = if several { format!(", system {}", index + 1) } else { String::new() };
            let error = Error::NotConverged(Box::new(report.clone()));
            terminal.error(&format_args!("{}{which}: {error}", solved.matrix));
        }
    }
}

/// The iterations and the time, to end a sentence with.
pub fn cost(report: &Report) -> String {
    format!(
        "{} and {} (set-up {}, solve {})",
        counted(report.iterations, "iteration"),
        duration(report.setup_seconds + report.solve_seconds),
        duration(report.setup_seconds),
        duration(report.solve_seconds)
    )
}

/// The titles of the columns that [`row`] fills.
pub const COLUMNS: &str = "method        iterations  residual    set-up     solve  status";

pub fn row(report: &Report) -> String {
    format!(
        "{:<12} {:>11} {:>9.1e} {:>9} {:>9}  {}",
        report.method.to_string(),
        report.iterations,
        report.relative_residual,
        duration(report.setup_seconds),
        duration(report.solve_seconds),
        verdict(report.status, report.converged)
    )
}
