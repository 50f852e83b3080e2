//! A solve that is run to see how it goes.

use std::ops::ControlFlow;

use serde::Serialize;

use crate::exec::memory;
use crate::options::Method;
use crate::sparse::Matrix;
use crate::{Error, Options, Progress, Solver, Status};

/// One solve from zero.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// Whether it met the tolerance.
    pub converged: bool,
    /// How it ended.
    pub status: Status,
    /// Its iterations.
    pub iterations: usize,
    /// The bytes that set-up and solve move, as the solver counts them. Attempts that were given up
    /// count too.
    pub work: f64,
    /// The relative residual at the start and after each iteration.
    pub residuals: Vec<f64>,
    /// Whether it ended as a direct solve.
    #[serde(skip)]
    pub(super) is_direct: bool,
}

impl Trial {
    pub(super) fn run(matrix: &Matrix, b: &[f64], options: &Options) -> Result<Self, Error> {
        Self::within(matrix, b, options, f64::INFINITY)
    }

    /// Cancels the solve once it has taken more work than `budget`. A lower `max_iterations` would
    /// change its fallbacks, and make it another solve than the user gets.
    pub(super) fn within(
        matrix: &Matrix,
        b: &[f64],
        options: &Options,
        budget: f64,
    ) -> Result<Self, Error> {
        let mut solver = Solver::new(matrix, options.clone())?;
        let (mut work, iteration) = (solver.work(), solver.least_iteration_work());
        let observe = |now: Progress| {
            work += if now.iteration > 0 { iteration } else { 0.0 };
            if work > budget { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let report = match solver.solve_with(b, &mut memory::zeros(b.len()), observe) {
            Ok(report) => report.clone(),
            Err(Error::NotConverged(report)) => *report,
            Err(error) => return Err(error),
        };
        let crate::Report { converged, status, iterations, residuals, method, .. } = report;
        let is_direct = method == Method::Direct;
        Ok(Self { converged, status, iterations, work: solver.work(), residuals, is_direct })
    }
}
