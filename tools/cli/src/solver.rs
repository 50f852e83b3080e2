//! The library's solver for a real matrix or for a complex one, behind the same calls.

use std::ops::ControlFlow;

use bytemuck::{cast_slice, cast_slice_mut};
use vcycle::io::MatrixFile;
use vcycle::report::{Description, Timing};
use vcycle::{
    ComplexSolver, Error, LevelOperators, MatrixError, Options, Progress, Report, Solver, host,
};

use crate::system::System;

pub enum AnySolver {
    Real(Solver),
    Complex(ComplexSolver),
}

impl AnySolver {
    pub fn new(system: &System, options: Options) -> Result<Self, Error> {
        match &system.complex {
            Some(matrix) => ComplexSolver::new(matrix, options).map(Self::Complex),
            None => Solver::new(&system.file.matrix, options).map(Self::Real),
        }
    }

    /// Takes the next matrix. If only one of the two is complex it gives nothing, and a new solver is due.
    pub fn update(&mut self, system: &System) -> Option<Result<(), Error>> {
        match (self, &system.complex) {
            (Self::Real(solver), None) => Some(solver.update(&system.file.matrix)),
            (Self::Complex(solver), Some(matrix)) => Some(solver.update(matrix)),
            _ => None,
        }
    }

    /// Sets the preconditioner matrix for the next update. A complex one is only for a complex system.
    pub fn set_preconditioner_matrix(&mut self, file: MatrixFile) -> Result<(), MatrixError> {
        match self {
            Self::Real(_) if file.complex => {}
            Self::Real(solver) => solver.set_preconditioner_matrix(Some(file.matrix)),
            Self::Complex(solver) => solver.set_preconditioner_matrix(Some(file.to_complex()?)),
        }
        Ok(())
    }

    /// Solves for vectors as the system's files hold them.
    pub fn solve_with(
        &mut self,
        system: &System,
        (b, x): (&[f64], &mut [f64]),
        observe: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Report, Error> {
        match self {
            Self::Complex(solver) if system.is_transposed => {
                solver.solve_transposed_with(cast_slice(b), cast_slice_mut(x), observe).cloned()
            }
            Self::Complex(solver) => {
                solver.solve_with(cast_slice(b), cast_slice_mut(x), observe).cloned()
            }
            Self::Real(solver) => {
                let solve = |solver: &mut Solver| match system.has_complex_vectors() {
                    true => solver
                        .solve_complex_with(cast_slice(b), cast_slice_mut(x), observe)
                        .cloned(),
                    false => solver.solve_with(b, x, observe).cloned(),
                };
                host::with_system(solver, system.is_transposed, solve)
            }
        }
    }

    pub fn description(&self) -> Description {
        match self {
            Self::Real(solver) => solver.description(),
            Self::Complex(solver) => solver.description(),
        }
    }

    pub fn operators(&self) -> Vec<LevelOperators> {
        match self {
            Self::Real(solver) => solver.operators(),
            Self::Complex(solver) => solver.operators(),
        }
    }

    pub fn profile(&mut self) -> Vec<Timing> {
        match self {
            Self::Real(solver) => solver.profile(),
            Self::Complex(solver) => solver.profile(),
        }
    }
}
