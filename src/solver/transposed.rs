//! Solves with Aᵀ on the hierarchy of A.
//!
//! The one solve loop runs on a transposed copy of the matrix, and applies the transpose of the cycle. So the
//! stopping tests, the renewal of a stale hierarchy and the fallbacks are those of any solve.

use std::mem::swap;
use std::ops::ControlFlow::{self, Continue};

use super::fields::Fields;
use super::filtering::Filtering;
use super::first_guess::FirstGuess;
use super::report::Report;
use super::setup::Setup;
use super::{Error, Solver, given};
use crate::component::Orientation;
use crate::krylov::Progress;
use crate::krylov::weighted::Weighted;
use crate::sparse::MatrixKind;

/// What the solves of one system have learnt, while the solver works on the other.
#[derive(Default)]
pub(super) struct Parked {
    first_guess: FirstGuess,
    filtering: Filtering,
    fields: Fields,
    weighted: Weighted,
    needs_weights: bool,
}

impl Parked {
    /// Notes that the matrix has been updated, perhaps to another size.
    pub fn note_update(&mut self, is_resized: bool) {
        if is_resized {
            *self = Self::default();
        }
        self.first_guess.note_update(false);
        self.filtering.outdate();
    }
}

impl Setup {
    /// Makes the transposed matrix if it is not at hand, and returns whether it differs from the matrix. It is
    /// collective.
    fn prepare_transpose(&mut self) -> Result<bool, Error> {
        let problem = &mut self.problem;
        if problem.transpose.system.is_none() {
            let (matrix, transpose) =
                (problem.forward().0, problem.forward().0.transposed_system());
            let differs = matrix.ranks().any(transpose != *matrix);
            problem.transpose.system =
                Some(differs.then(|| given::look_at_solved(&transpose)).transpose()?);
        }
        Ok(matches!(problem.transpose.system, Some(Some(_))))
    }
}

/// A solver that works on the transposed system until this is dropped, even by a panic in a callback.
struct Turned<'a> {
    solver: &'a mut Solver,
    /// Whether the matrix is transposed, and not only the cycle.
    has_other_matrix: bool,
}

impl<'a> Turned<'a> {
    fn new(solver: &'a mut Solver, has_other_matrix: bool, cycle: Orientation) -> Self {
        let mut turned = Self { solver, has_other_matrix };
        turned.exchange(cycle);
        turned
    }

    fn exchange(&mut self, cycle: Orientation) {
        let Solver { setup, first_guess, parked, .. } = self.solver;
        setup.parts.turn(cycle, setup.problem.matrix.is_complex());
        if self.has_other_matrix {
            setup.problem.transpose.is_solved ^= true;
            swap(first_guess, &mut parked.first_guess);
            swap(&mut setup.parts.filtering, &mut parked.filtering);
            swap(&mut setup.fields, &mut parked.fields);
            swap(&mut setup.weighted, &mut parked.weighted);
            swap(&mut setup.state.needs_weights, &mut parked.needs_weights);
            setup.parts.filtering.resume_after(&parked.filtering);
        }
    }
}

impl Drop for Turned<'_> {
    fn drop(&mut self) {
        self.exchange(Orientation::Forward);
    }
}

/// Runs a job whose solves are all with Aᵀ if the system `is_transposed`, and else with A. It is collective.
pub fn with_system<T>(
    solver: &mut Solver,
    is_transposed: bool,
    job: impl FnOnce(&mut Solver) -> Result<T, Error>,
) -> Result<T, Error> {
    if !is_transposed || !solver.run(|setup, _, _, _| setup.prepare_transpose())? {
        return job(solver);
    }
    let setup = &mut solver.setup;
    if !setup.problem.forward().1.kind().has_symmetry()
        && setup.state.strategy.krylov.is_conjugate_gradients()
    {
        setup.rule_out_cg("the transposed system is not symmetric");
    }
    // The cycle of a symmetric matrix serves as it is, and its kernels use all threads.
    let cycle = match setup.problem.properties.kind() {
        MatrixKind::Symmetric | MatrixKind::ComplexSymmetric => Orientation::Forward,
        MatrixKind::General | MatrixKind::ComplexGeneral | MatrixKind::Hermitian => {
            Orientation::Transposed
        }
    };
    job(Turned::new(solver, true, cycle).solver)
}

/// Runs a job on the cycle, which `is_transposed` or not. It is collective.
pub fn with_cycle<T>(
    solver: &mut Solver,
    is_transposed: bool,
    job: impl FnOnce(&mut Solver) -> Result<T, Error>,
) -> Result<T, Error> {
    if !is_transposed {
        return job(solver);
    }
    let has_other_matrix = solver.run(|setup, _, _, _| {
        Ok(setup.state.strategy.filter.kind.solves_eigenproblems() && setup.prepare_transpose()?)
    })?;
    job(Turned::new(solver, has_other_matrix, Orientation::Transposed).solver)
}

impl Solver {
    /// Solves Aᵀ x = b on the hierarchy of A, with no new set-up. Otherwise it is as [`solve`](Self::solve).
    ///
    /// Unless A equals its transpose, the solver keeps a transposed copy until the next update.
    ///
    /// ```
    /// use vcycle::{Matrix, Options, Solver};
    ///
    /// let a = Matrix::from_triplets(2, 2, [(0, 0, 2.0), (0, 1, 1.0), (1, 1, 4.0)])?;
    /// let mut x = [0.0; 2];
    /// Solver::new(&a, Options::default())?.solve_transposed(&[2.0, 9.0], &mut x)?;
    /// assert!((x[0] - 1.0).abs() < 1e-7 && (x[1] - 2.0).abs() < 1e-7);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solve_transposed(&mut self, b: &[f64], x: &mut [f64]) -> Result<&Report, Error> {
        self.solve_transposed_with(b, x, |_| Continue(()))
    }

    /// As [`solve_transposed`](Self::solve_transposed), with a callback as for [`solve_with`](Self::solve_with).
    pub fn solve_transposed_with(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<&Report, Error> {
        with_system(self, true, |solver| solver.solve_with(b, x, observe).map(drop))?;
        Ok(&self.report)
    }

    /// Sets `z` to the transpose of [one cycle](Self::precondition) on `r`, and fails in the same ways.
    ///
    /// A K cycle, or a Krylov method inside a block, runs on the transposes of its parts. A filter that
    /// `filter.kind` names is computed anew for the transposed system.
    pub fn precondition_transposed(&mut self, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        with_cycle(self, true, |solver| solver.precondition(r, z))
    }
}
