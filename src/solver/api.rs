//! The solver that users hold.

use std::fmt;
use std::mem::{replace, take};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::attempt::{External, Onlookers};
use super::complex_rhs::ComplexRhs;
use super::distributed::agreed;
use super::first_guess::FirstGuess;
use super::given::Given;
use super::iterates::Iterates;
use super::pending::Pending;
use super::placed::{self, Placed};
use super::problem::Problem;
use super::report::{Description, Report, Timing};
use super::setup::Setup;
use super::solve::{Solve, Summary};
use super::transposed::Parked;
use super::{Error, Limits, apply, input, mesh, profile};
use crate::component::LevelOperators;
use crate::exec::out_of_memory::OutOfMemory;
use crate::exec::parallel::Threads;
use crate::krylov::{Outcome, Preconditioner, Progress, RowWeights, Status};
use crate::options::validate::{number, positive};
use crate::options::{CycleKind, OptionError, Options, Precision, Reuse, SplitOptions};
use crate::policy::{self, planner};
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
    pub(super) setup: Setup,
    /// The user's own rows, if the set-up has others.
    pub(super) placed: Option<Placed>,
    pub(super) first_guess: FirstGuess,
    /// What the transposed solves have learnt.
    pub(super) parked: Parked,
    /// The limits of the next solve.
    pub(super) limits: Limits,
    pending: Pending,
    /// The report of the last solve. The next one uses its storage.
    pub(super) report: Report,
    /// Storage for the residuals of an attempt.
    monitored: Vec<f64>,
    pub(super) complex_rhs: ComplexRhs,
}

/// What errors call the two vectors of a solve, and those of one cycle.
pub(super) const SYSTEM: [&str; 2] = ["right-hand side", "first guess"];
pub(super) const CYCLE: [&str; 2] = ["vector", "result"];

/// What a solve with an external operator took.
pub(crate) struct Effort {
    pub outcome: Outcome,
    pub reuse: Option<Reuse>,
    pub eigensolves: usize,
}

impl Solver {
    /// Looks at the matrix, chooses a method and sets it up.
    pub fn new(matrix: &Matrix, options: Options) -> Result<Self, Error> {
        matrix.ranks().guarded_together(matrix.rows(), || Self::set_up(matrix, options))?
    }

    fn set_up(matrix: &Matrix, options: Options) -> Result<Self, Error> {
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
        let auto_memory = ranks.memory_for_factors();
        let (mut setup, placed) = threads.run(matrix.entries(), || {
            let named = agreed(ranks, input::implied(options, matrix))?;
            let (placed, matrix, named) = Placed::new(matrix, named)?;
            let Given { matrix, solved, labels, .. } = Given::new(&matrix, &named, None)?;
            let properties = input::examine(&matrix, &named)?;
            input::check_nullspace(&named, &matrix)?;
            mesh::check(&named, &matrix)?;
            let (derived, transpose) = Default::default();
            let problem = Problem {
                named,
                derived,
                matrix,
                properties,
                solved,
                transpose,
                labels,
                auto_memory,
            };
            Ok::<_, Error>((Setup::new(problem)?, placed))
        })?;
        setup.log.decisions.splice(..0, placed.as_ref().map(Placed::decision));
        setup.log.setup_seconds = start.elapsed().as_secs_f64();
        let (first_guess, report) = (FirstGuess::default(), Report::empty());
        Ok(Self {
            threads,
            setup,
            first_guess,
            placed,
            parked: Parked::default(),
            limits: Limits::default(),
            pending: Pending::default(),
            report,
            monitored: Vec::new(),
            complex_rhs: ComplexRhs::default(),
        })
    }

    /// Takes the next matrix, which may have another pattern or size, and keeps, refreshes or
    /// rebuilds the hierarchy. A matrix that is refused as bad input leaves the solver as it was.
    /// After [`Error::OutOfMemory`] the solver may hold either matrix, so update it again.
    pub fn update(&mut self, matrix: &Matrix) -> Result<(), Error> {
        let start = Instant::now();
        let Self { threads, setup, first_guess, parked, placed, pending, .. } = self;
        let (ranks, rows) = (setup.problem.matrix.ranks().clone(), setup.problem.matrix.rows());
        let update = || placed::update((setup, first_guess, placed), matrix, pending);
        let result =
            ranks.guarded_together(matrix.rows(), || threads.run(matrix.entries(), update));
        parked.note_update(ranks.any(setup.problem.matrix.rows() != rows));
        setup.log.setup_seconds += start.elapsed().as_secs_f64();
        self.recovered(result)
    }

    /// Runs a job on the solver's threads, after setting up again if memory had run out.
    pub(super) fn run<T: Send>(
        &mut self,
        job: impl FnOnce(&mut Setup, &mut FirstGuess, &mut Report, &mut Vec<f64>) -> Result<T, Error>
        + Send,
    ) -> Result<T, Error> {
        let Self { threads, setup, first_guess, report, monitored, .. } = self;
        let matrix = &setup.problem.matrix;
        let entries = matrix.entries().max(setup.problem.system().0.entries());
        let (ranks, rows) = (matrix.ranks().clone(), matrix.rows());
        let job = || setup.resume().and_then(|()| job(setup, first_guess, report, monitored));
        let result = ranks.guarded(rows, || threads.run(entries, job));
        self.recovered(result)
    }

    /// Returns a guarded call's result. If memory has run out, it drops what may be half changed.
    fn recovered<T>(&mut self, result: Result<Result<T, Error>, OutOfMemory>) -> Result<T, Error> {
        let result = result.unwrap_or_else(|error| Err(error.into()));
        if let Err(Error::OutOfMemory { .. }) = result {
            self.setup.abandon();
            (self.first_guess, self.parked) = Default::default();
        }
        result
    }

    /// Sets the near-null vectors for the matrix of the next [`update`](Self::update), which then
    /// rebuilds. Without this, an update to another size drops the old ones, with a warning.
    pub fn set_nullspace(&mut self, vectors: Option<DenseMatrix>) {
        self.pending.nullspace = Some(vectors);
    }

    /// Sets the [coordinates](Options::coordinates) for the matrix of the next
    /// [`update`](Self::update), which rebuilds if they are new. Without this, an update to another
    /// size drops the old ones, with a warning.
    pub fn set_coordinates(&mut self, coordinates: Option<DenseMatrix>) {
        self.pending.mesh.coordinates = Some(coordinates);
    }

    /// Sets the [discrete gradient](Options::gradient) in the same way. `None` also drops the
    /// coordinates of its vertices.
    pub fn set_gradient(&mut self, gradient: Option<Matrix>) {
        self.pending.mesh.gradient = Some(gradient);
    }

    /// Sets the [prolongation](Options::prolongation) in the same way.
    pub fn set_prolongation(&mut self, prolongation: Option<Matrix>) {
        self.pending.mesh.prolongation = Some(prolongation);
    }

    /// Sets the [labels of the fields](Options::fields) in the same way.
    pub fn set_fields(&mut self, labels: Option<Arc<[i32]>>) {
        self.pending.given.fields = Some(labels);
    }

    /// Sets the [diagonal of the mass matrix](Options::mass) in the same way.
    pub fn set_mass(&mut self, mass: Option<Arc<[f64]>>) {
        self.pending.given.mass = Some(mass);
    }

    /// Sets the [preconditioner matrix](Options::preconditioner_matrix) for the next
    /// [`update`](Self::update), which keeps, refreshes or rebuilds the hierarchy by how far that
    /// matrix has moved. With `None`, the hierarchy follows the matrix that is solved again.
    ///
    /// Without this, an update keeps the preconditioner matrix and its hierarchy. An update to another
    /// size drops it, with a warning.
    pub fn set_preconditioner_matrix(&mut self, matrix: Option<Matrix>) {
        self.pending.given.preconditioner_matrix = Some(matrix);
    }

    /// Sets the [options of the splitting](Options::split) for the next [`update`](Self::update),
    /// which rebuilds if they are new. Without this, an update to another size drops the vectors and
    /// matrices of the blocks, with a warning.
    pub fn set_split(&mut self, split: SplitOptions) {
        self.pending.given.split = Some(split);
    }

    /// As [`set_nullspace`](Self::set_nullspace), with the real or complex vectors of some options.
    #[doc(hidden)]
    pub fn set_nullspace_of(&mut self, options: &Options) -> Result<(), Error> {
        let matrix = self.matrix();
        let named = matrix.ranks().guarded(0, || input::implied(options.clone(), matrix))??;
        self.set_nullspace(named.nullspace);
        Ok(())
    }

    /// Sets the tolerance of the next solves, as an inexact Newton method does at each step.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        let ranks = self.matrix().ranks();
        let checked = number("tolerance", Some(tolerance), positive, "a positive number");
        agreed(ranks, checked.map_err(Error::from))?;
        if ranks.any(ranks.max([tolerance]) != [tolerance]) {
            return Err(OptionError::new("tolerance", "it differs between the ranks").into());
        }
        self.setup.problem.named.tolerance = tolerance;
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
        let solve = |solver: &mut Self, b: &[f64], x: &mut [f64]| {
            solver.run(|setup, first_guess, report, monitored| {
                input::check_system(&setup.problem, b, x)?;
                if setup.parts.hierarchy.is_none() {
                    setup.renew_or_fall_back(Reuse::Rebuild)?;
                }
                let (iterates, residuals) = (Iterates::new(b, x), &mut report.residuals);
                let onlookers = Onlookers { residuals, monitored, observe };
                let solve = Solve { setup, first_guess, external: None, iterates, onlookers };
                let summary = solve.run();
                setup.warn_if_slow(summary.ending, summary.iterations);
                setup.hint(summary.iterations);
                Ok(summary)
            })
        };
        self.reported(b, |solver| solver.on_own_rows(SYSTEM, (b, x), solve))
    }

    /// Moves the log into the report of a solve that began at `start`.
    pub(super) fn write_report(
        &mut self,
        Summary { ending, iterations, setup_seconds }: Summary,
        start: Instant,
    ) {
        let Self { setup, placed, report, .. } = self;
        let facts = setup.inquiry.facts(&setup.problem, &setup.shape);
        report.advice = policy::advice(&setup.state, &facts, ending);
        (report.status, report.converged) = (ending.status, ending.status == Status::Converged);
        (report.iterations, report.relative_residual) = (iterations, ending.relative_residual);
        if take(&mut setup.log.has_new_options) {
            report.options = setup.options();
            placed.iter().for_each(|placed| placed.restore_data(&mut report.options));
        }
        (report.method, report.options.tolerance) = (setup.method(), setup.problem.named.tolerance);
        report.options.max_iterations = setup.problem.named.max_iterations;
        report.fields.clone_from(&setup.fields.list);
        report.levels.clone_from(&setup.shape.levels);
        report.factors = setup.shape.factors;

        if ending.has_unsolved_fields {
            setup.log.warnings.push(setup.fields.warning(setup.problem.named.tolerance));
        }

        let (log, filtering) = (&mut setup.log, &mut setup.parts.filtering);
        report.decisions.clear();
        report.decisions.append(&mut log.decisions);
        report.warnings.clear();
        report.warnings.append(&mut log.warnings);
        report.reuse = replace(&mut log.reuse, Reuse::Keep);
        report.eigensolves = take(&mut filtering.eigensolves);
        let meanwhile = setup_seconds + take(&mut filtering.seconds);
        let own =
            [take(&mut log.setup_seconds) + meanwhile, start.elapsed().as_secs_f64() - meanwhile];
        [report.setup_seconds, report.solve_seconds] = setup.problem.matrix.ranks().max(own);
    }

    /// One cycle, for a Krylov loop of your own, with its filter if `filter.kind` names one that
    /// comes from an eigensolve. It panics on vectors of the wrong length, and if memory runs out.
    /// [`precondition`](Self::precondition) returns errors instead, and looks for overflow.
    ///
    /// It is a linear operator to within the rounding of its precision, unless the cycle is K. For
    /// a Krylov method that is not flexible, first call
    /// [`make_preconditioner_linear`](Self::make_preconditioner_linear). Under `method=direct` it is
    /// exact: factors that `precision=auto` has made in `f32` are first made again in `f64`.
    pub fn preconditioner(&mut self) -> impl Preconditioner + Send + '_ {
        OneCycle(self)
    }

    /// Sets `z` to one cycle on `r`, as [`preconditioner`](Self::preconditioner) does. It is
    /// collective, and all ranks get an error if one does.
    ///
    /// # Errors
    /// If a vector has the wrong length, `r` is not finite, the cycle overflows, or memory runs
    /// out. Where the result would not be finite, `z` is set to zero.
    pub fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        self.on_own_rows(CYCLE, (r, z), |solver, r, z| {
            solver.run(|setup, _, _, _| apply::checked(setup, r, z))
        })
    }

    /// Makes the cycle a linear operator from now on: it runs in `f64` unless `precision` is named,
    /// and a K cycle gives way to W. It sets up again only if that changes the cycle.
    ///
    /// The operator stays the same until the next update, or a solve that changes the method.
    pub fn make_preconditioner_linear(&mut self) -> Result<(), Error> {
        let (start, setup) = (Instant::now(), &mut self.setup);
        let (present, named) = (setup.options(), &mut setup.problem.named);
        setup.log.has_new_options = true;
        if named.precision == Precision::Auto {
            named.precision = Precision::Double;
        }
        if present.cycle == CycleKind::K {
            named.cycle = CycleKind::W;
        } else if (present.precision, named.precision) != (Precision::Mixed, Precision::Double) {
            return Ok(());
        }
        let result = self.run(|setup, _, _, _| setup.replan());
        self.setup.log.setup_seconds += start.elapsed().as_secs_f64();
        result
    }

    /// Whether the cycle is known to be symmetric, as conjugate gradients need.
    pub fn preconditioner_is_symmetric(&self) -> bool {
        planner::is_symmetric(&self.setup.problem.properties, &self.setup.state.strategy)
    }

    /// The matrix that was given last, which is the one that is solved.
    pub fn matrix(&self) -> &Matrix {
        self.placed.as_ref().map_or(self.setup.problem.forward().0, |placed| &placed.matrix)
    }

    /// The method that is set up, and why it was chosen.
    pub fn description(&self) -> Description {
        let mut description = self.setup.description();
        if let Some(placed) = &self.placed {
            placed.restore_data(&mut description.options);
            description.decisions.insert(0, placed.decision());
        }
        description
    }

    /// Where the time goes: the phases of the last set-up, then each kernel of an iteration, timed
    /// now, and for comparison a plain pass over more memory than a cache holds. Across ranks, it
    /// gives only this rank's phases of set-up.
    pub fn profile(&mut self) -> Vec<Timing> {
        let Setup { problem, parts, .. } = &mut self.setup;
        self.threads.run(problem.matrix.entries(), || profile::profile(problem.system().0, parts))
    }

    /// The matrices of each level, finest first. After an update that kept the hierarchy, the
    /// coarse ones still belong to an earlier matrix. For a saddle point they are those of the
    /// first block, shifted if it is singular. Across ranks, there is only the finest. With a
    /// preconditioner matrix, they all come from that.
    pub fn operators(&self) -> Vec<LevelOperators> {
        if let Some(placed) = &self.placed {
            return vec![LevelOperators::last(placed.matrix.clone())];
        }
        let matrix = &self.setup.problem.matrix;
        let alone = || vec![LevelOperators::last(matrix.clone())];
        self.setup.parts.component().map_or_else(alone, |hierarchy| hierarchy.operators(matrix))
    }
}

impl Solver {
    /// Solves with an operator that resembles the matrix, which then only preconditions. `x` is zero.
    pub(crate) fn solve_external(
        &mut self,
        a: External,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Effort, Error> {
        self.with_own_operator(
            (a.operator, a.weights.map(|it| it.0)),
            |solver, operator, weights| {
                let a = External { operator, weights: weights.map(RowWeights) };
                solver.on_own_rows(SYSTEM, (b, x), |solver, b, x| solver.run_external(a, b, x))
            },
        )
    }

    fn run_external(&mut self, a: External, b: &[f64], x: &mut [f64]) -> Result<Effort, Error> {
        let summary = self.run(|setup, first_guess, report, monitored| {
            if setup.parts.hierarchy.is_none() {
                // If this fails again, the solve goes on without a preconditioner.
                let _ = setup.renew_or_fall_back(Reuse::Rebuild);
            }
            let (iterates, residuals) = (Iterates::new(b, x), &mut report.residuals);
            let observe = &mut |_| ControlFlow::Continue(());
            let onlookers = Onlookers { residuals, monitored, observe };
            Ok(Solve { setup, first_guess, external: Some(a), iterates, onlookers }.run())
        });
        let (Summary { ending, iterations, .. }, setup) = (summary?, &mut self.setup);
        setup.log.decisions.clear();
        setup.log.warnings.clear();
        let (status, relative_residual) = (ending.status, ending.relative_residual);
        Ok(Effort {
            outcome: Outcome { status, iterations, relative_residual },
            reuse: Some(replace(&mut setup.log.reuse, Reuse::Keep)),
            eigensolves: take(&mut setup.parts.filtering.eigensolves),
        })
    }

    /// The counted bytes of all builds and of all solves.
    pub(crate) fn work(&self) -> f64 {
        self.setup.replaced_work + self.setup.parts.work().build + self.setup.parts.filtering.spent
    }

    /// The counted bytes of the first iteration. Later ones cost no less.
    pub(crate) fn least_iteration_work(&self) -> f64 {
        self.setup.parts.prices(self.setup.problem.system().0, 1).iteration
    }

    /// How each block does on its own, if the preconditioner is a splitting.
    pub(crate) fn test_blocks(&self) -> Vec<super::TestedBlock> {
        super::fault::test_all(&self.setup.shape.blocks)
    }

    /// Whether the coarsest level shows that the matrix is indefinite.
    pub(crate) fn is_indefinite(&self) -> bool {
        self.setup.is_indefinite()
    }
}

/// Takes back all that was set for the next update, but for the near-null vectors.
pub fn unset_mesh(solver: &mut Solver) {
    (solver.pending.mesh, solver.pending.given) = Default::default();
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solver").field(&self.description()).finish()
    }
}

struct OneCycle<'a>(&'a mut Solver);

impl Preconditioner for OneCycle<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        assert_eq!([r.len(), z.len()], [self.0.matrix().rows(); 2], "one element for each row");
        let applied = self.0.on_own_rows(CYCLE, (r, z), |solver, r, z| {
            solver.run(|setup, _, _, _| apply::unchecked(setup, r, z))
        });
        applied.unwrap_or_else(|error| panic!("{error}"));
    }
}
