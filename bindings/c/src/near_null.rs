//! Near-null vectors for the next update, and rigid-body modes.

use std::ffi::c_int;

use vcycle::{DenseMatrix, Options, Ranks, rigid_body_modes_across};

use crate::boundary::{Code, Failure, array, bad_input, guarded, out_of_memory};
use crate::mesh::coordinates;
use crate::options::{
    OptionsHandle, vcycle_options_set_complex_nullspace, vcycle_options_set_nullspace,
};
use crate::ranks;
use crate::solver::{SolverHandle, failure, with};

/// Gives a solver the vectors that `set` puts into some options.
fn pass_on(
    solver: Option<&mut SolverHandle>,
    set: impl FnOnce(Option<&mut OptionsHandle>) -> Code,
) -> Code {
    let mut options = OptionsHandle(Options::default());
    match set(Some(&mut options)) {
        Code::VcycleOk => with(solver, |handle| {
            handle.solver.set_nullspace_of(&options.0).map_err(|error| failure(error, 0))
        }),
        refusal => refusal,
    }
}

/// As vcycle_options_set_nullspace, for the matrix of the next vcycle_solver_update, which then rebuilds.
/// Without it, an update to another size drops the old vectors, with a warning in the next report.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_nullspace(
    solver: Option<&mut SolverHandle>,
    rows: i64,
    vectors: i64,
    values: *const f64,
) -> Code {
    // SAFETY: the header's contract holds for the array.
    pass_on(solver, |options| unsafe {
        vcycle_options_set_nullspace(options, rows, vectors, values)
    })
}

/// As vcycle_solver_set_nullspace, with complex values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_complex_nullspace(
    solver: Option<&mut SolverHandle>,
    rows: i64,
    vectors: i64,
    values: *const f64,
) -> Code {
    // SAFETY: the header's contract holds for the array.
    pass_on(solver, |options| unsafe {
        vcycle_options_set_complex_nullspace(options, rows, vectors, values)
    })
}

/// # Safety
/// The arrays are null, or have the lengths that the header states.
unsafe fn write_modes(
    ranks: &Ranks,
    [points, axes]: [i64; 2],
    values: *const f64,
    modes: *mut f64,
) -> Result<(), Failure> {
    // SAFETY: the caller vouches for the length.
    let own = unsafe { coordinates(points, axes, values) }
        .and_then(|table| table.ok_or_else(|| bad_input("`axes` is 0, and must be 1 to 3")));
    let table: DenseMatrix = ranks::agreed(ranks, own)?;
    let made = ranks
        .guarded(0, || rigid_body_modes_across(ranks, &table))
        .map_err(out_of_memory)?
        .map_err(bad_input)?;
    // SAFETY: the caller vouches for the length, and nothing is read.
    ranks::agreed(ranks, unsafe { array(modes, made.values().len(), "modes") }.map(drop))?;
    if !made.values().is_empty() {
        // SAFETY: `array` has checked the pointer, and the source is our own.
        unsafe { modes.copy_from_nonoverlapping(made.values().as_ptr(), made.values().len()) };
    }
    Ok(())
}

/// Makes the near-null vectors of elasticity from coordinates as vcycle_options_set_coordinates takes
/// them. `modes` gets 1, 3 or 6 vectors for 1, 2 or 3 `axes`, one after another. Each has `points * axes`
/// values, with those of a point together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_rigid_body_modes(
    points: i64,
    axes: i64,
    coordinates: *const f64,
    modes: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    guarded(|| unsafe { write_modes(&Ranks::default(), [points, axes], coordinates, modes) })
}

/// As vcycle_rigid_body_modes, for a body of which each rank of a communicator has some points. It is
/// collective, so that all rotate about one point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_rigid_body_modes_across(
    communicator: c_int,
    points: i64,
    axes: i64,
    coordinates: *const f64,
    modes: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    guarded(|| unsafe {
        write_modes(&ranks::of(communicator)?, [points, axes], coordinates, modes)
    })
}
