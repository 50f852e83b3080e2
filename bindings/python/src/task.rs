//! One linear solve, of whichever kind.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::{cast_slice, cast_slice_mut};
use pyo3::prelude::*;
use vcycle::{Error, Limits, Progress, Report, host};

use crate::calls::{Calls, Product};
use crate::errors::bad_input;

/// Whether a real matrix is to work on both parts of complex vectors, which come as pairs of doubles.
pub fn works_by_parts(solver: &vcycle::Solver, is_complex: bool) -> PyResult<bool> {
    match (solver.matrix().is_complex(), is_complex) {
        (true, false) => Err(bad_input("the matrix has become complex meanwhile")),
        (of_matrix, of_vectors) => Ok(of_vectors && !of_matrix),
    }
}

/// What one solve is asked for, beside its vectors.
#[derive(FromPyObject)]
pub struct Task {
    tolerance: Option<f64>,
    absolute_tolerance: Option<f64>,
    max_iterations: Option<usize>,
    is_complex: bool,
    is_transposed: bool,
    /// It takes the place of the matrix.
    operator: Option<Py<PyAny>>,
    callback: Option<Py<PyAny>>,
}

impl Task {
    pub fn run(
        &self,
        solver: &mut vcycle::Solver,
        (b, x): (&[f64], &mut [f64]),
        (calls, cancelled): (&Calls, &AtomicBool),
    ) -> PyResult<Result<Report, Error>> {
        let by_parts = works_by_parts(solver, self.is_complex)?;
        if by_parts && self.operator.is_some() {
            return Err(bad_input(
                "an operator takes complex vectors only if the matrix that preconditions it is complex",
            ));
        }
        let observe = |now: Progress| {
            if let Some(callback) = &self.callback {
                calls.make(|py| {
                    callback.call1(py, (now.iteration, now.relative_residual)).map(drop)
                });
            }
            match cancelled.load(Ordering::Relaxed) || calls.has_raised() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let mut limits = Limits::default();
        (limits.tolerance, limits.absolute_tolerance, limits.max_iterations) =
            (self.tolerance, self.absolute_tolerance, self.max_iterations);
        let solve = |solver: &mut vcycle::Solver| {
            solver.limit_next_solve(limits)?;
            match &self.operator {
                None if by_parts => {
                    solver.solve_complex_with(cast_slice(b), cast_slice_mut(x), observe)
                }
                None => solver.solve_with(b, x, observe),
                Some(function) => {
                    let a = Product { function, size: solver.matrix().rows(), calls };
                    solver.solve_operator_with(&a, b, x, observe)
                }
            }
            .cloned()
        };
        Ok(host::with_system(solver, self.is_transposed, solve))
    }
}
