//! A solve that is run to see how it goes.

use serde::Serialize;

use crate::exec::memory;
use crate::sparse::Matrix;
use crate::{Error, Options, Solver, Status};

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
    /// The bytes that set-up and solve move, as the solver counts them.
    pub work: f64,
    /// The relative residual at the start and after each iteration.
    pub residuals: Vec<f64>,
}

impl Trial {
    pub(super) fn run(matrix: &Matrix, b: &[f64], options: &Options) -> Result<Self, Error> {
        let mut solver = Solver::new(matrix, options.clone())?;
        let report = match solver.solve(b, &mut memory::zeros(b.len())) {
            Ok(report) => report.clone(),
            Err(Error::NotConverged(report)) => *report,
            Err(error) => return Err(error),
        };
        let crate::Report { converged, status, iterations, residuals, .. } = report;
        Ok(Self { converged, status, iterations, work: solver.work(), residuals })
    }
}
