//! The solver that users hold.

use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;

use super::distributed::agreed;
use super::engine::Engine;
use super::report::{Description, Report, Timing};
use super::{Effort, Error, input, plan};
use crate::component::{Component, LevelOperators};
use crate::exec::parallel::Threads;
use crate::krylov::{Operator, Preconditioner, Progress};
use crate::options::validate::{number, positive};
use crate::options::{OptionError, Options};
use crate::sparse::{DenseMatrix, Matrix};

/// Solves systems with one matrix after another, and reuses its work where that pays.
///
/// The matrix may be [spread over ranks](Matrix::from_rows).
///
/// ```
/// use vcycle::{Matrix, Options, Solver};
///
/// let n = 1000;
/// let couplings = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
/// let mut a = Matrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, i, 2.0))))?;
/// let (b, mut x) = (vec![1.0; n], vec![0.0; n]);
///
/// let mut solver = Solver::new(&a, Options::default())?;
/// assert!(solver.solve(&b, &mut x)?.relative_residual <= 1e-8);
///
/// a.values_mut()[0] += 1.0;
/// solver.update(&a)?;
/// assert!(solver.solve(&b, &mut x)?.converged);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solver {
    threads: Threads,
    engine: Engine,
}

impl Solver {
    /// Looks at the matrix, chooses a method and sets it up.
    pub fn new(matrix: &Matrix, options: Options) -> Result<Self, Error> {
        let start = Instant::now();
        let ranks = matrix.ranks();
        let threads = options.check_ranges().map_err(Error::from).and_then(|()| {
            let threads = match ranks.are_several() {
                true => Threads::beside(options.threads.unwrap_or_else(|| ranks.threads())),
                false => Threads::new(options.threads),
            };
            threads.map_err(Error::setup)
        });
        let threads = agreed(ranks, threads)?;
        let mut engine = threads.run(matrix.entries(), || Engine::new(matrix, options))?;
        engine.setup_seconds = start.elapsed().as_secs_f64();
        Ok(Self { threads, engine })
    }

    /// Takes the next matrix, which may have another pattern or size, and keeps, refreshes or
    /// rebuilds the hierarchy. A matrix that is refused as bad input leaves the solver as it was.
    pub fn update(&mut self, matrix: &Matrix) -> Result<(), Error> {
        let start = Instant::now();
        let result = self.threads.run(matrix.entries(), || self.engine.update(matrix));
        self.engine.setup_seconds += start.elapsed().as_secs_f64();
        result
    }

    /// Sets the near-null vectors for the matrix of the next [`update`](Self::update), which then
    /// rebuilds. Without this, an update to another size drops the old ones, with a warning.
    pub fn set_nullspace(&mut self, vectors: Option<DenseMatrix>) {
        self.engine.next_nullspace = Some(vectors);
    }

    /// Sets the tolerance of the next solves, as an inexact Newton method does at each step.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        let ranks = self.matrix().ranks();
        let checked = number("tolerance", Some(tolerance), positive, "a positive number");
        agreed(ranks, checked.map_err(Error::from))?;
        if ranks.any(ranks.max([tolerance]) != [tolerance]) {
            return Err(OptionError::new("tolerance", "it differs between the ranks").into());
        }
        let Engine { named, plan, course, filtering, .. } = &mut self.engine;
        [named.tolerance, plan.tolerance, course.learned.tolerance] = [tolerance; 3];
        filtering.set_tolerance(tolerance);
        Ok(())
    }

    /// Solves A x = b. `x` holds the first guess.
    ///
    /// If the tolerance is not met, the error carries the report and `x` is the best iterate.
    pub fn solve(&mut self, b: &[f64], x: &mut [f64]) -> Result<&Report, Error> {
        self.solve_with(b, x, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), with a callback at the start and after each iteration, which can
    /// cancel. It may run on one of the solver's threads. If one rank cancels, all do.
    pub fn solve_with(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        mut observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Report, Error> {
        let ranks = self.matrix().ranks().clone();
        self.solve_observed(b, x, &mut |progress| match ranks.any(observe(progress).is_break()) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    fn solve_observed(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        observe: &mut (dyn FnMut(Progress) -> ControlFlow<()> + Send),
    ) -> Result<&Report, Error> {
        let (start, engine) = (Instant::now(), &mut self.engine);
        self.threads.run(engine.matrix.entries(), || {
            input::check_system(&engine.matrix, &engine.properties, b, x)?;
            engine.solve(b, x, start, observe)
        })?;
        let report = &self.engine.report;
        if report.converged {
            Ok(report)
        } else {
            Err(Error::NotConverged(Box::new(report.clone())))
        }
    }

    /// One cycle, for a Krylov loop of your own, with its filter if `filter.kind` names one that
    /// comes from an eigensolve. It panics on vectors of the wrong length.
    ///
    /// It is a linear operator to within the rounding of its precision, unless the cycle is K. For
    /// a Krylov method that is not flexible, first call
    /// [`make_preconditioner_linear`](Self::make_preconditioner_linear).
    pub fn preconditioner(&mut self) -> impl Preconditioner + Send + '_ {
        OneCycle(self)
    }

    /// Makes the cycle a linear operator from now on: it runs in `f64` unless `precision` is named,
    /// and a K cycle gives way to W. It sets up again only if that changes the cycle.
    ///
    /// The operator stays the same until the next update, or a solve that changes the method.
    pub fn make_preconditioner_linear(&mut self) -> Result<(), Error> {
        if self.engine.name_a_linear_cycle() {
            let start = Instant::now();
            let result = self.threads.run(self.engine.matrix.entries(), || self.engine.replan());
            self.engine.setup_seconds += start.elapsed().as_secs_f64();
            result?;
        }
        Ok(())
    }

    /// Whether the cycle is known to be symmetric, as conjugate gradients need.
    pub fn preconditioner_is_symmetric(&self) -> bool {
        plan::is_symmetric(&self.engine.properties, &self.engine.plan)
    }

    /// The matrix that was given last.
    pub fn matrix(&self) -> &Matrix {
        &self.engine.matrix
    }

    /// The method that is set up, and why it was chosen.
    pub fn description(&self) -> Description {
        self.engine.description()
    }

    /// Where the time goes: the phases of the last set-up, then each kernel of an iteration, timed
    /// now, and for comparison a plain pass over more memory than a cache holds. Across ranks, it
    /// gives only this rank's phases of set-up.
    pub fn profile(&mut self) -> Vec<Timing> {
        self.threads.run(self.engine.matrix.entries(), || self.engine.profile())
    }

    /// The matrices of each level, finest first. After an update that kept the hierarchy, the
    /// coarse ones still belong to an earlier matrix. For a saddle point they are those of the
    /// first block, shifted if it is singular. Across ranks, there is only the finest.
    pub fn operators(&self) -> Vec<LevelOperators> {
        let Engine { matrix, hierarchy, .. } = &self.engine;
        hierarchy.operators(matrix)
    }
}

impl Solver {
    /// Solves with another operator than the matrix, which then only preconditions. `x` is zero.
    pub(crate) fn solve_external(
        &mut self,
        a: &(dyn Operator + Sync),
        b: &[f64],
        x: &mut [f64],
    ) -> Effort {
        self.threads.run(self.engine.matrix.entries(), || self.engine.solve_external(a, b, x))
    }

    /// The counted bytes of one build and of all solves.
    pub(crate) fn work(&self) -> f64 {
        self.engine.hierarchy.work().build + self.engine.filtering.spent
    }

    /// Whether the coarsest level shows that the matrix is indefinite.
    pub(crate) fn is_indefinite(&self) -> bool {
        self.engine.is_indefinite()
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solver").field(&self.description()).finish()
    }
}

struct OneCycle<'a>(&'a mut Solver);

impl Preconditioner for OneCycle<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let Solver { threads, engine } = self.0;
        assert_eq!([r.len(), z.len()], [engine.matrix.rows(); 2], "one element for each row");
        threads.run(engine.matrix.entries(), || engine.precondition(r, z));
    }
}
