//! Smoothers: cheap iterations that remove the error which a coarse level cannot see.
//!
//! A smoother is one file, which implements [`Smoother`], or the shorter
//! [`ApproximateInverse`](stationary::ApproximateInverse) if its sweep is x += M⁻¹ (b − A x).
//! [`Relaxation`] lists them all.

mod chebyshev;
pub(super) mod external;
mod gauss_seidel;
pub(crate) mod grid;
mod ilu;
mod jacobi;
mod l1_jacobi;
mod level_rows;
mod lines;
mod needs;
mod schwarz;
mod spectral_radius;
mod stationary;
mod sweep_order;
mod sweeps;
mod threshold_ilu;
mod unpacked;

pub(crate) use external::ComponentFactory;
pub(crate) use level_rows::LevelRows;
pub(crate) use needs::{Needs, OrderHints};
pub(crate) use sweep_order::SweepOrder;
pub(crate) use sweeps::{Smoother, SmootherFactory, Stage};
pub(super) use unpacked::compressed_bytes;

use self::stationary::Stationary;
use crate::exec::Real;
use crate::sparse::packed::Split;

/// A smoother of an algebraic hierarchy, with its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Relaxation {
    /// Damped Jacobi. With no damping given, it is estimated on each level.
    Jacobi { damping: Option<f64> },
    /// Gauss–Seidel, in the given directions.
    GaussSeidel(SweepOrder),
    /// A Chebyshev polynomial in D⁻¹A.
    Chebyshev { degree: usize },
    /// ILU(0).
    Ilu,
    /// ILU that keeps the fill above a tolerance.
    ThresholdIlu { drop_tolerance: f64 },
    /// Jacobi on a diagonal that is enlarged so that it needs no damping.
    L1Jacobi,
    /// Gauss–Seidel by the lines of strongly coupled nodes.
    Lines(SweepOrder),
}

impl Relaxation {
    /// What it asks of the hierarchy, and where it can run.
    pub fn needs(self) -> Needs {
        match self {
            Self::Jacobi { .. } | Self::Chebyshev { .. } | Self::L1Jacobi => Needs::PRODUCTS,
            Self::GaussSeidel(_) => Needs { triangular_sweeps: true, ..Needs::PRODUCTS },
            Self::Ilu => Needs { given_order: true, ..Needs::PRODUCTS },
            Self::ThresholdIlu { .. } => Needs { runs_across_ranks: true, ..Needs::PRECONDITIONER },
            Self::Lines(_) => Needs { lines: true, ..Needs::PRODUCTS },
        }
    }

    /// Sets it up on a level, whose packed operator is `a`. It is collective.
    pub(super) fn smoother<T: Real>(
        self,
        level: &LevelRows,
        a: &dyn Split<T>,
    ) -> Box<dyn Smoother<T>> {
        match self {
            Self::Jacobi { damping } => Box::new(jacobi::Jacobi::new(damping, level, a)),
            Self::GaussSeidel(order) => Box::new(order.on_rows()),
            Self::Chebyshev { degree } => Box::new(chebyshev::Chebyshev::new(degree, level, a)),
            // Overlap would cost the cycle of a definite matrix its symmetry.
            Self::Ilu if level.is_distributed() && !level.recipe.definite => {
                Box::new(Stationary(schwarz::Schwarz::new(level)))
            }
            Self::Ilu => Box::new(Stationary(ilu::Ilu::new(a))),
            Self::ThresholdIlu { drop_tolerance } => {
                Box::new(Stationary(threshold_ilu::Ilut::new(drop_tolerance, level, a)))
            }
            Self::L1Jacobi => Box::new(Stationary(l1_jacobi::L1Jacobi::new(level))),
            Self::Lines(order) => Box::new(lines::LineRelaxation::new(order.on_rows(), level, a)),
        }
    }
}

/// How the levels are smoothed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Smoothing {
    pub relaxation: Relaxation,
    /// Whether the unknowns of a node are relaxed together.
    pub by_block: bool,
    /// The sweeps before and after the coarse correction.
    pub sweeps: [usize; 2],
}
