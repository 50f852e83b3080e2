//! The solver that users hold for complex matrices. It is [`Solver`] on their real form.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::report::{Description, Report, Timing};
use super::{Error, Limits, Solver};
use crate::component::LevelOperators;
use crate::krylov::Progress;
use crate::options::{Options, SplitOptions};
use crate::sparse::{ComplexDenseMatrix, ComplexMatrix, DenseMatrix, Matrix};

/// Solves systems with one complex matrix after another, as [`Solver`] does with real ones.
///
/// Sizes, rows and `block_size` count complex unknowns, in options, reports and errors alike. For a
/// real matrix with a complex right-hand side, [`Solver::solve_complex`] is cheaper.
///
/// ```
/// use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Options};
///
/// // −u″ + iωu = f
/// let n = 1000;
/// let (coupling, diagonal) = (Complex64::new(-1.0, 0.0), Complex64::new(2.0, 0.01));
/// let couplings = (1..n).flat_map(|i| [(i, i - 1, coupling), (i - 1, i, coupling)]);
/// let a = ComplexMatrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, i, diagonal))))?;
/// let (b, mut x) = (vec![Complex64::ONE; n], vec![Complex64::ZERO; n]);
///
/// let mut solver = ComplexSolver::new(&a, Options::default())?;
/// assert!(solver.solve(&b, &mut x)?.converged);
/// assert!((x[n / 2] - Complex64::new(0.0, -100.0)).norm() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ComplexSolver(Solver);

impl ComplexSolver {
    /// Looks at the matrix, chooses a method and sets it up. Near-null vectors may be given as
    /// `options.nullspace` or as `options.complex_nullspace`. `options.preconditioner_matrix` may be
    /// a real matrix, or a clone of a complex one's [`real_form`](ComplexMatrix::real_form).
    pub fn new(matrix: &ComplexMatrix, options: Options) -> Result<Self, Error> {
        Solver::new(matrix.real_form(), options).map(Self)
    }

    /// Takes the next matrix, as [`Solver::update`] does.
    pub fn update(&mut self, matrix: &ComplexMatrix) -> Result<(), Error> {
        self.0.update(matrix.real_form())
    }

    /// Sets the near-null vectors for the matrix of the next [`update`](Self::update), as
    /// [`Solver::set_nullspace`] does.
    pub fn set_nullspace(&mut self, vectors: Option<ComplexDenseMatrix>) {
        self.0.set_nullspace(vectors.map(ComplexDenseMatrix::into_real_form));
    }

    /// Sets the coordinates for the next [`update`](Self::update), as [`Solver::set_coordinates`]
    /// does.
    pub fn set_coordinates(&mut self, coordinates: Option<DenseMatrix>) {
        self.0.set_coordinates(coordinates);
    }

    /// Sets the discrete gradient for the next [`update`](Self::update), as
    /// [`Solver::set_gradient`] does.
    pub fn set_gradient(&mut self, gradient: Option<Matrix>) {
        self.0.set_gradient(gradient);
    }

    /// Sets a label for each complex unknown, as [`Solver::set_fields`] does.
    pub fn set_fields(&mut self, labels: Option<Arc<[i32]>>) {
        self.0.set_fields(labels);
    }

    /// Sets a real mass for each complex unknown, as [`Solver::set_mass`] does.
    pub fn set_mass(&mut self, mass: Option<Arc<[f64]>>) {
        self.0.set_mass(mass);
    }

    /// Sets the preconditioner matrix, such as a shifted Laplacian, as
    /// [`Solver::set_preconditioner_matrix`] does.
    pub fn set_preconditioner_matrix(&mut self, matrix: Option<ComplexMatrix>) {
        self.0.set_preconditioner_matrix(matrix.map(|matrix| matrix.real_form().clone()));
    }

    /// Sets the options of the splitting, as [`Solver::set_split`] does.
    pub fn set_split(&mut self, split: SplitOptions) {
        self.0.set_split(split);
    }

    /// Sets the tolerance of the next solves.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<(), Error> {
        self.0.set_tolerance(tolerance)
    }

    /// Sets limits for the next solve alone, as [`Solver::limit_next_solve`] does.
    pub fn limit_next_solve(&mut self, limits: Limits) -> Result<(), Error> {
        self.0.limit_next_solve(limits)
    }

    /// Solves A x = b. `x` holds the first guess.
    ///
    /// If the tolerance is not met, the error carries the report and `x` is the best iterate.
    pub fn solve(&mut self, b: &[Complex64], x: &mut [Complex64]) -> Result<&Report, Error> {
        self.0.solve(cast_slice(b), cast_slice_mut(x))
    }

    /// As [`solve`](Self::solve), with a callback at the start and after each iteration, which can
    /// cancel. It may run on one of the solver's threads.
    pub fn solve_with(
        &mut self,
        b: &[Complex64],
        x: &mut [Complex64],
        observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Report, Error> {
        self.0.solve_with(cast_slice(b), cast_slice_mut(x), observe)
    }

    /// Solves Aᵀ x = b, as [`Solver::solve_transposed`] does. A is not conjugated: for Aᴴ, conjugate b before and x
    /// after.
    pub fn solve_transposed(
        &mut self,
        b: &[Complex64],
        x: &mut [Complex64],
    ) -> Result<&Report, Error> {
        self.0.solve_transposed(cast_slice(b), cast_slice_mut(x))
    }

    /// The same, with a callback as for [`solve_with`](Self::solve_with).
    pub fn solve_transposed_with(
        &mut self,
        b: &[Complex64],
        x: &mut [Complex64],
        observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Report, Error> {
        self.0.solve_transposed_with(cast_slice(b), cast_slice_mut(x), observe)
    }

    /// Sets `z` to the transpose of one cycle on `r`, as [`Solver::precondition_transposed`] does.
    pub fn precondition_transposed(
        &mut self,
        r: &[Complex64],
        z: &mut [Complex64],
    ) -> Result<(), Error> {
        self.0.precondition_transposed(cast_slice(r), cast_slice_mut(z))
    }

    /// Sets `z` to one cycle on `r`, for a Krylov loop of your own. It fails as
    /// [`Solver::precondition`] does.
    pub fn precondition(&mut self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), Error> {
        self.0.precondition(cast_slice(r), cast_slice_mut(z))
    }

    /// Makes the cycle a linear operator from now on, as [`Solver::make_preconditioner_linear`] does.
    /// A hierarchy on the real form may be linear only over the real numbers.
    pub fn make_preconditioner_linear(&mut self) -> Result<(), Error> {
        self.0.make_preconditioner_linear()
    }

    /// Whether the cycle is known to be Hermitian, as conjugate gradients need.
    pub fn preconditioner_is_hermitian(&self) -> bool {
        self.0.preconditioner_is_symmetric()
    }

    /// The matrix that was given last. It shares the solver's storage.
    pub fn matrix(&self) -> ComplexMatrix {
        ComplexMatrix::from_real_form(self.0.matrix()).expect("it was given as a complex matrix")
    }

    /// The method that is set up, and why it was chosen.
    pub fn description(&self) -> Description {
        self.0.description()
    }

    /// Where the time goes, as [`Solver::profile`] gives it.
    pub fn profile(&mut self) -> Vec<Timing> {
        self.0.profile()
    }

    /// The real matrices of each level, finest first. The finest is the one that the option
    /// `complex_form` names, and for a direct solve the real form.
    pub fn operators(&self) -> Vec<LevelOperators> {
        let mut levels = self.0.operators();
        levels.iter_mut().for_each(|level| level.operator = level.operator.as_real());
        levels
    }
}

impl fmt::Debug for ComplexSolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ComplexSolver").field(&self.description()).finish()
    }
}
