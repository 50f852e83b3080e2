//! Levels, the cycles over them, and the coarsest solve.

mod algebraic;
mod coarse_level;
pub(crate) mod coarsen;
mod cycle;
mod distributed;
mod factored_level;
mod finest;
mod galerkin;
mod level;
mod packed_level;
mod recipe;
mod slots;
pub(crate) mod smoother;
pub(crate) mod structured;
#[cfg(test)]
mod tests;
mod two_level;

pub(crate) use algebraic::Algebraic;
pub(crate) use cycle::CycleShape;
pub(crate) use galerkin::Galerkin;
pub(crate) use recipe::Recipe;
pub(crate) use two_level::{Correction, Projected, TwoLevel};

/// The power of two that brings a positive magnitude to between 1 and 2. It rounds nothing.
pub(crate) fn unit_scale(magnitude: f64) -> f64 {
    2f64.powi(-(magnitude.log2().floor().clamp(-1000.0, 1000.0) as i32))
}
