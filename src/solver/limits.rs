//! Bounds for one solve, which take the place of the options' own.

use std::mem::{replace, take};
use std::time::Instant;

use super::distributed::agreed;
use super::report::Report;
use super::solve::Summary;
use super::{Error, Solver};
use crate::options::OptionError;
use crate::options::validate::{MANY, count, number};

/// When one solve ends. What is left at `None` is as the [`Options`](crate::Options) have it.
///
/// ```
/// use vcycle::{Limits, Matrix, Options, Solver};
///
/// let a = Matrix::from_triplets(2, 2, [(0, 0, 2.0), (1, 1, 4.0)])?;
/// let (mut solver, mut limits) = (Solver::new(&a, Options::default())?, Limits::default());
/// limits.absolute_tolerance = Some(1e-10);
/// solver.limit_next_solve(limits)?;
/// assert_eq!(solver.solve(&[1e-12, 0.0], &mut [0.0; 2])?.iterations, 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The bound on ‖b − Ax‖₂ / ‖b‖₂. It may be 0, which leaves only the other two.
    pub tolerance: Option<f64>,
    /// A bound on ‖b − Ax‖₂, which is enough on its own. The report gives the looser of the two bounds, relative to
    /// ‖b‖₂, as its `options.tolerance`. Each field of equations has that tolerance too.
    pub absolute_tolerance: Option<f64>,
    /// The most iterations. A real matrix with a complex right-hand side has so many for each part.
    pub max_iterations: Option<usize>,
}

impl Limits {
    fn check(&self) -> Result<(), OptionError> {
        let is_bound = |value: f64| value >= 0.0 && value.is_finite();
        number("tolerance", self.tolerance, is_bound, "zero or a positive number")?;
        number(
            "absolute_tolerance",
            self.absolute_tolerance,
            is_bound,
            "zero or a positive number",
        )?;
        count("max_iterations", self.max_iterations, 0..=MANY)
    }
}

/// A solver that gets its usual tolerance and iteration limit back when this is dropped, even by a panic in a callback.
struct Limited<'a>(&'a mut Solver, (f64, usize));

impl Drop for Limited<'_> {
    fn drop(&mut self) {
        let named = &mut self.0.setup.problem.named;
        (named.tolerance, named.max_iterations) = self.1;
    }
}

impl Solver {
    /// Sets limits for the next solve alone, of whichever kind. It is collective, and all ranks give the same.
    pub fn limit_next_solve(&mut self, limits: Limits) -> Result<(), Error> {
        let ranks = self.matrix().ranks();
        agreed(ranks, limits.check().map_err(Error::from))?;
        let own = [
            limits.tolerance,
            limits.absolute_tolerance,
            limits.max_iterations.map(|it| it as f64),
        ]
        .map(|limit| limit.unwrap_or(-1.0));
        if ranks.any(ranks.max(own) != own) {
            return Err(OptionError::new(
                "tolerance",
                "it or another limit differs between the ranks",
            )
            .into());
        }
        self.limits = limits;
        Ok(())
    }

    /// Runs a solve for the right-hand side `b` under its limits, and reports it. The report is an error unless the
    /// solve has converged.
    pub(super) fn reported(
        &mut self,
        b: &[f64],
        solve: impl FnOnce(&mut Self) -> Result<Summary, Error>,
    ) -> Result<&Report, Error> {
        let (start, limits) = (Instant::now(), take(&mut self.limits));
        let absolute = limits.absolute_tolerance.filter(|&bound| bound > 0.0);
        let relative =
            absolute.map(|bound| bound / self.matrix().ranks().norm(b)).filter(|it| !it.is_nan());
        let named = &mut self.setup.problem.named;
        let tolerance = limits.tolerance.unwrap_or(named.tolerance).max(relative.unwrap_or(0.0));
        let max_iterations = limits.max_iterations.unwrap_or(named.max_iterations);
        let usual = (
            replace(&mut named.tolerance, tolerance.clamp(f64::MIN_POSITIVE, f64::MAX)),
            replace(&mut named.max_iterations, max_iterations),
        );
        let limited = Limited(self, usual);
        let summary = solve(limited.0)?;
        limited.0.write_report(summary, start);
        drop(limited);
        match self.report.converged {
            true => Ok(&self.report),
            false => Err(Error::NotConverged(Box::new(self.report.clone()))),
        }
    }
}
