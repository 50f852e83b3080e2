//! Levels, the cycles over them, and the coarsest solve.

mod cycle;
pub(crate) mod direct;
mod level;

pub use cycle::CycleKind;

/// The power of two that brings a positive magnitude to between 1 and 2. It rounds nothing.
pub(crate) fn unit_scale(magnitude: f64) -> f64 {
    2f64.powi(-(magnitude.log2().floor().clamp(-1000.0, 1000.0) as i32))
}
