//! Taking the next matrix, with whatever else the user gives anew.

use pyo3::prelude::*;
use vcycle::{Matrix, Options, Solver, host};

use crate::errors::refusal;
use crate::linear::rows_of;

/// Moves a solver and the user's `options` on to a matrix, and to the data that are `given`. Their
/// splitting counts only if there `is_new_split`. If the matrix `stands_in` for an operator, it takes the
/// place of any preconditioner matrix.
pub fn update(
    (solver, options): (&mut Solver, &mut Options),
    (matrix, stands_in): (&Matrix, bool),
    (given, is_new_split): (Options, bool),
) -> PyResult<()> {
    let (mut next, rows) = (options.clone(), rows_of(matrix));
    let has_vectors = given.nullspace.is_some() || given.complex_nullspace.is_some();
    next.nullspace.take_if(|vectors| vectors.rows() != rows);
    next.complex_nullspace.take_if(|vectors| vectors.rows() != rows);
    if has_vectors {
        (next.nullspace, next.complex_nullspace) =
            (given.nullspace.clone(), given.complex_nullspace.clone());
    }
    if rows != rows_of(solver.matrix()) {
        (next.coordinates, next.gradient, next.prolongation) = (None, None, None);
        (next.fields, next.mass, next.preconditioner_matrix) = (None, None, None);
        host::drop_block_data(&mut next.split);
    }
    next.coordinates = given.coordinates.clone().or(next.coordinates);
    next.gradient = given.gradient.clone().or(next.gradient);
    next.prolongation = given.prolongation.clone().or(next.prolongation);
    next.fields = given.fields.clone().or(next.fields);
    next.mass = given.mass.clone().or(next.mass);
    next.preconditioner_matrix =
        given.preconditioner_matrix.clone().or(next.preconditioner_matrix).filter(|_| !stands_in);
    if is_new_split {
        next.split = given.split.clone();
    }

    if matrix.is_complex() != solver.matrix().is_complex() {
        *solver = Solver::new(matrix, next.clone()).map_err(refusal)?;
    } else {
        if has_vectors {
            solver.set_nullspace_of(&next).map_err(refusal)?;
        }
        if stands_in {
            solver.set_preconditioner_matrix(None);
        }
        if is_new_split {
            solver.set_split(given.split.clone());
        }
        set_data(solver, given);
        if let Err(error) = solver.update(matrix) {
            host::unset_mesh(solver);
            if has_vectors {
                solver.set_nullspace_of(options).map_err(refusal)?;
            }
            return Err(refusal(error));
        }
    }
    *options = next;
    Ok(())
}

/// Sets each input that is given for the next update, but for the near-null vectors.
fn set_data(solver: &mut Solver, given: Options) {
    if given.coordinates.is_some() {
        solver.set_coordinates(given.coordinates);
    }
    if given.gradient.is_some() {
        solver.set_gradient(given.gradient);
    }
    if given.prolongation.is_some() {
        solver.set_prolongation(given.prolongation);
    }
    if given.fields.is_some() {
        solver.set_fields(given.fields);
    }
    if given.mass.is_some() {
        solver.set_mass(given.mass);
    }
    if given.preconditioner_matrix.is_some() {
        solver.set_preconditioner_matrix(given.preconditioner_matrix);
    }
}
