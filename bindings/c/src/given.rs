//! The fields, the mass and a preconditioner matrix, for a new solver or for the next update.

use std::sync::Arc;

use vcycle::host;

use crate::boundary::{Code, Failure, array, count, given, guarded, out_of_memory};
use crate::matrix::MatrixHandle;
use crate::options::OptionsHandle;
use crate::solver::{SolverHandle, with};

/// A copy of an array, or nothing for NULL.
///
/// # Safety
/// `start` is null, or has `size` elements.
unsafe fn shared<T: Copy>(
    size: i64,
    start: *const T,
    name: &str,
) -> Result<Option<Arc<[T]>>, Failure> {
    let size = count(size, "size")?;
    if start.is_null() && size == 0 {
        return Ok(None);
    }
    // SAFETY: the caller vouches for the length.
    let values = unsafe { array(start, size, name) }?;
    host::guarded(0, || Some(host::shared(values))).map_err(out_of_memory)
}

/// Gives the field of each of `size` unknowns, as a label of your choice. There may be 64 different
/// labels. With a size of 0 and NULL there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_fields(
    options: Option<&mut OptionsHandle>,
    size: i64,
    labels: *const i32,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for the array.
        given(options, "options")?.0.fields = unsafe { shared(size, labels, "labels") }?;
        Ok(())
    })
}

/// Gives the diagonal of the mass matrix for `size` unknowns, with 0 where it is not known. With a
/// size of 0 and NULL there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_mass(
    options: Option<&mut OptionsHandle>,
    size: i64,
    values: *const f64,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for the array.
        given(options, "options")?.0.mass = unsafe { shared(size, values, "values") }?;
        Ok(())
    })
}

/// Gives the matrix that the preconditioner is built from, in place of the one that is solved. You
/// may free it afterwards. With NULL there is none.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_options_set_preconditioner_matrix(
    options: Option<&mut OptionsHandle>,
    matrix: Option<&MatrixHandle>,
) -> Code {
    guarded(|| {
        given(options, "options")?.0.preconditioner_matrix = matrix.map(|it| it.matrix.clone());
        Ok(())
    })
}

/// As vcycle_options_set_fields, for the matrix of the next vcycle_solver_update. Without it, an
/// update to another size drops the old labels, with a warning in the next report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_fields(
    solver: Option<&mut SolverHandle>,
    size: i64,
    labels: *const i32,
) -> Code {
    with(solver, |handle| {
        // SAFETY: the header's contract holds for the array.
        handle.solver.set_fields(unsafe { shared(size, labels, "labels") }?);
        Ok(())
    })
}

/// As vcycle_options_set_mass, for the matrix of the next vcycle_solver_update. Without it, an update
/// to another size drops the old mass, with a warning in the next report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_mass(
    solver: Option<&mut SolverHandle>,
    size: i64,
    values: *const f64,
) -> Code {
    with(solver, |handle| {
        // SAFETY: the header's contract holds for the array.
        handle.solver.set_mass(unsafe { shared(size, values, "values") }?);
        Ok(())
    })
}

/// As vcycle_options_set_preconditioner_matrix, for the next vcycle_solver_update. Without it, an
/// update keeps the old preconditioner matrix and its hierarchy, and one to another size drops it,
/// with a warning in the next report.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_set_preconditioner_matrix(
    solver: Option<&mut SolverHandle>,
    matrix: Option<&MatrixHandle>,
) -> Code {
    with(solver, |handle| {
        handle.solver.set_preconditioner_matrix(matrix.map(|it| it.matrix.clone()));
        Ok(())
    })
}
