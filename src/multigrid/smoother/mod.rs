//! Smoothers: cheap iterations that remove the error which a coarse level cannot see.

mod gauss_seidel;
pub(crate) mod grid;
mod ilu;
mod polynomial;
mod smoothing;
mod sweeps;

pub(crate) use gauss_seidel::GaussSeidel;
pub(crate) use ilu::{Ilu, IluFactors};
pub(crate) use smoothing::{Relaxation, Smoothing};
pub(crate) use sweeps::{Smoother, Stage};
