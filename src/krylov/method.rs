//! What all the methods offer.

use std::any::Any;
use std::cell::Cell;
use std::ops::ControlFlow;

use super::{Operator, Preconditioner, Status};
use crate::tuning::krylov::DEFAULT_PATIENCE;

/// When to stop iterating.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// The bound on ‖b − Ax‖₂ / ‖b‖₂.
    pub tolerance: f64,
    /// The most iterations.
    pub max_iterations: usize,
    /// So many iterations in a row without a new lowest residual are stagnation, except while
    /// conjugate gradients lower the error.
    pub patience: usize,
}

impl Stop {
    /// Stops at a tolerance or a limit, with a patience of 250.
    pub fn new(tolerance: f64, max_iterations: usize) -> Self {
        Self { tolerance, max_iterations, patience: DEFAULT_PATIENCE }
    }
}

/// The state of a solve, at its start and after each iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The iterations done, which is 0 at the start.
    pub iteration: usize,
    /// ‖b − Ax‖₂ / ‖b‖₂, as the method's recurrence has it. It is finite.
    pub relative_residual: f64,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it stopped.
    pub status: Status,
    /// The iterations done.
    pub iterations: usize,
    /// ‖b − Ax‖₂ / ‖b‖₂, recomputed from the solution.
    pub relative_residual: f64,
}

/// An iterative method with its workspace. Only the methods of this module implement it.
pub trait Krylov: Priced + Weighable + Any + Send {
    /// Solves A x = b, starting from `x`, or from zero if that has the smaller residual.
    ///
    /// Convergence is confirmed on the recomputed residual. Otherwise `x` is the best iterate
    /// found: it is finite, and no worse than it began. `observe` can cancel the solve.
    /// Repeating a solve allocates nothing.
    ///
    /// # Panics
    /// If the sizes of the workspace, `a`, `b` and `x` differ.
    fn solve(
        &mut self,
        a: &dyn Operator,
        m: &mut dyn Preconditioner,
        b: &[f64],
        x: &mut [f64],
        stop: &Stop,
        observe: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome;
}

/// The counted work by which the solver compares methods. It is not exported, which seals
/// [`Krylov`].
pub trait Priced {
    /// The mean bytes that one iteration moves in a solve of so many `iterations`, given the bytes
    /// of one product and of one application of the preconditioner.
    #[doc(hidden)]
    fn work(&self, product: f64, preconditioner: f64, iterations: usize) -> f64;
}

/// Follows the plain residual of a system whose rows have been weighted.
#[derive(Debug)]
pub struct Unweighted<'a> {
    pub(crate) weights: &'a [f64],
    /// The norm of the plain right-hand side.
    pub(crate) rhs_norm: f64,
    /// The plain relative residual. It is set before each call of the observer.
    pub(crate) latest: Cell<f64>,
}

/// A method that can solve a weighted system. It is not exported.
pub trait Weighable {
    /// As [`Krylov::solve`], keeping `unweighted` up to date if it is given.
    #[doc(hidden)]
    fn solve_weighted(
        &mut self,
        operators: (&dyn Operator, &mut dyn Preconditioner),
        system: (&[f64], &mut [f64]),
        stop: &Stop,
        observers: (&mut dyn FnMut(Progress) -> ControlFlow<()>, Option<&Unweighted>),
    ) -> Outcome;
}
