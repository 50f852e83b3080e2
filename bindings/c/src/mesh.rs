//! Coordinates, the discrete gradient and a prolongation, for a new solver or for the next update.

use std::ffi::c_int;

use vcycle::{DenseMatrix, Matrix, MatrixError};

use crate::boundary::{Code, Failure, array, bad_input, count, given, guarded};
use crate::matrix::{checked_base, failure, rectangular};
use crate::options::{OptionsHandle, copied};
use crate::solver::{SolverHandle, with};

/// # Safety
/// `values` is null, or has `points * axes` elements.
pub(crate) unsafe fn coordinates(
    points: i64,
    axes: i64,
    values: *const f64,
) -> Result<Option<DenseMatrix>, Failure> {
    count(points, "points")?;
    if !(0..=3).contains(&axes) {
        return Err(bad_input(format!("`axes` is {axes}, and must be 1 to 3, or 0 for none")));
    }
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
    if let Some(edge) = ends.chunks(2).position(|pair| pair[0] == pair[1]) {
        let (edge, vertex) = (edge + base as usize, ends[2 * edge]);
        return Err(bad_input(format!("edge {edge} both starts and ends at vertex {vertex}")));
    }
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

/// # Safety
/// The arrays are null, or are so many compressed rows.
unsafe fn prolongation(
    [rows, coarse]: [i64; 2],
    indices: [*const i64; 2],
    values: *const f64,
    base: c_int,
) -> Result<Option<Matrix>, Failure> {
    let size = [count(rows, "rows")?, count(coarse, "coarse_unknowns")?];
    match checked_base(base)? {
        _ if rows == 0 => Ok(None),
        // SAFETY: the caller vouches for the lengths.
        0 => unsafe { rectangular::<0>(size, indices, values) }.map(Some),
        // SAFETY: likewise.
        _ => unsafe { rectangular::<1>(size, indices, values) }.map(Some),
    }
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

/// Gives the prolongation from a smaller discretisation, which makes the second level. It has a row
/// for each unknown and a column for each coarse one, as compressed rows that count from `base`: 0 or
/// 1. With 0 rows there is none, and the arrays may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_options_set_prolongation(
    options: Option<&mut OptionsHandle>,
    rows: i64,
    coarse_unknowns: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    guarded(|| {
        let (size, indices) = ([rows, coarse_unknowns], [row_starts, columns]);
        // SAFETY: the header's contract holds for the arrays.
        let made = unsafe { prolongation(size, indices, values, base) }?;
        given(options, "options")?.0.prolongation = made;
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

/// As vcycle_options_set_prolongation, for the matrix of the next vcycle_solver_update. Without it, an
/// update to another size drops the old prolongation, with a warning in the next report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_prolongation(
    solver: Option<&mut SolverHandle>,
    rows: i64,
    coarse_unknowns: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
) -> Code {
    with(solver, |handle| {
        let (size, indices) = ([rows, coarse_unknowns], [row_starts, columns]);
        // SAFETY: the header's contract holds for the arrays.
        handle.solver.set_prolongation(unsafe { prolongation(size, indices, values, base) }?);
        Ok(())
    })
}
