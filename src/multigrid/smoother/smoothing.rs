//! The choice of a smoother for the levels of an algebraic hierarchy.

use super::gauss_seidel::GaussSeidel;
use super::ilu::Ilu;
use super::polynomial::{Chebyshev, Jacobi};
use super::sweeps::Smoother;
use crate::exec::Real;

/// A smoother with its parameters.
#[derive(Clone, Copy)]
pub(crate) enum Relaxation {
    Jacobi { damping: Option<f64> },
    GaussSeidel(GaussSeidel),
    Chebyshev { degree: usize },
    Ilu,
}

impl Relaxation {
    pub fn smoother<T: Real>(self) -> Box<dyn Smoother<T>> {
        match self {
            Self::Jacobi { damping } => Box::new(Jacobi::new(damping)),
            Self::GaussSeidel(sweeps) => Box::new(sweeps),
            Self::Chebyshev { degree } => Box::new(Chebyshev::new(degree)),
            Self::Ilu => Box::new(Ilu(None)),
        }
    }
}

/// How the levels are smoothed.
#[derive(Clone, Copy)]
pub(crate) struct Smoothing {
    pub relaxation: Relaxation,
    /// Whether the unknowns of a node are relaxed together.
    pub by_block: bool,
    /// The sweeps before and after the coarse correction.
    pub sweeps: [usize; 2],
}
