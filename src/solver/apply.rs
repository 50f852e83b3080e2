//! One cycle for a Krylov loop of the user's own.

use super::Error;
use super::placement::check_lengths;
use super::setup::Setup;
use crate::exec::vector;

/// Sets `z` to one cycle on `r`, both of which have one element for each row.
pub(super) fn unchecked(setup: &mut Setup, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
    setup.make_factors_exact()?;
    let Setup { problem, state, parts, log, .. } = setup;
    parts.precondition((problem.system().0, &state.strategy, &mut log.decisions), r, z);
    Ok(())
}

/// As [`unchecked`], but any vectors are safe, and the result is finite. It is collective.
pub(super) fn checked(setup: &mut Setup, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
    check_lengths(&setup.problem.matrix, &[("vector", r.len()), ("result", z.len())])?;
    unchecked(setup, r, z)?;

    let ranks = setup.problem.matrix.ranks();
    let first_not_finite = |x: &[f64]| x.iter().position(|value| !value.is_finite());
    // The sum of squares is the quicker test, but it may overflow by itself.
    if !ranks.any(!vector::dot(z, z).is_finite() && first_not_finite(z).is_some()) {
        return Ok(());
    }
    z.fill(0.0);
    Err(match setup.problem.system().0.first_named(first_not_finite(r)) {
        Some(row) => Error::NotFinite { name: "vector", row, column: None },
        None => Error::CycleOverflow,
    })
}
