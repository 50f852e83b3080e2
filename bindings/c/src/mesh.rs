//! Coordinates and the discrete gradient, for a new solver or for the next update.

use std::ffi::c_int;

use vcycle::{DenseMatrix, Matrix, MatrixError};

use crate::boundary::{Code, Failure, array, bad_input, count, given, guarded};
use crate::matrix::{checked_base, failure};
use crate::options::{OptionsHandle, copied};
use crate::solver::{SolverHandle, with};

/// # Safety
/// `values` is null, or has `points * axes` elements.
unsafe fn coordinates(
    points: i64,
    axes: i64,
    values: *const f64,
) -> Result<Option<DenseMatrix>, Failure> {
    count(points, "points").and(count(axes, "axes"))?;
    // SAFETY: the caller vouches for the length.
    let (points, axes, values) = unsafe { copied(points, axes, values) }?;
    let coordinates = DenseMatrix::from_columns(points, axes, values).map_err(bad_input)?;
    Ok((axes > 0).then_some(coordinates))
}

/// # Safety
/// `ends` is null, or has `2 * edges` elements.
unsafe fn gradient(
    [edges, vertices]: [i64; 2],
    ends: *const i64,
    base: c_int,
) -> Result<Option<Matrix>, Failure> {
    let (rows, columns) = (count(edges, "edges")?, count(vertices, "vertices")?);
    let base = i64::from(checked_base(base)?);
    // SAFETY: the caller vouches for the length.
    let ends = unsafe { array(ends, count(edges.saturating_mul(2), "2 * edges")?, "ends") }?;
    let entry =
        |(end, at): (&i64, i64)| (at / 2, end.saturating_sub(base), [-1.0, 1.0][at as usize % 2]);
    let made = Matrix::from_triplets(rows, columns, ends.iter().zip(0..).map(entry));
    let gradient = made.map_err(|error| match error {
        MatrixError::OutOfRange { position, .. } => bad_input(format!(
            "edge {} ends outside the {vertices} vertices, which count from {base}",
            position / 2 + base as usize
        )),
        error => failure(error),
    })?;
    Ok((rows > 0).then_some(gradient))
}

/// Gives the coordinates of each node or of each unknown, or with a gradient those of each vertex:
/// `points` values for each of 1 to 3 `axes`, first all x, then all y. With 0 axes there are none, and
/// `values` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_coordinates(
    options: Option<&mut OptionsHandle>,
    points: i64,
    axes: i64,
    values: *const f64,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for the array.
        given(options, "options")?.0.coordinates = unsafe { coordinates(points, axes, values) }?;
        Ok(())
    })
}

/// Gives the discrete gradient of edge elements. Edge e runs from vertex `ends[2 * e]` to vertex
/// `ends[2 * e + 1]`, which are the columns of its -1 and its +1, and count from `base`: 0 or 1. With
/// 0 edges there is none, and `ends` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_gradient(
    options: Option<&mut OptionsHandle>,
    edges: i64,
    vertices: i64,
    ends: *const i64,
    base: c_int,
) -> Code {
    guarded(|| {
        // SAFETY: the header's contract holds for the array.
        given(options, "options")?.0.gradient = unsafe { gradient([edges, vertices], ends, base) }?;
        Ok(())
    })
}

/// As vcycle_options_set_coordinates, for the matrix of the next vcycle_solver_update. Without it, an
/// update to another size drops the old coordinates, with a warning in the next report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_coordinates(
    solver: Option<&mut SolverHandle>,
    points: i64,
    axes: i64,
    values: *const f64,
) -> Code {
    with(solver, |handle| {
        // SAFETY: the header's contract holds for the array.
        handle.solver.set_coordinates(unsafe { coordinates(points, axes, values) }?);
        Ok(())
    })
}

/// As vcycle_options_set_gradient, for the matrix of the next vcycle_solver_update. Without it, an
/// update to another size drops the old gradient, with a warning in the next report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_gradient(
    solver: Option<&mut SolverHandle>,
    edges: i64,
    vertices: i64,
    ends: *const i64,
    base: c_int,
) -> Code {
    with(solver, |handle| {
        // SAFETY: the header's contract holds for the array.
        handle.solver.set_gradient(unsafe { gradient([edges, vertices], ends, base) }?);
        Ok(())
    })
}
