//! The directions in which Gauss–Seidel sweeps, before the coarse correction and after it.

use super::gauss_seidel::GaussSeidel;
use super::grid::Order;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SweepOrder {
    /// Forward before it, and backward after it.
    ForwardBackward,
    Forward,
    Backward,
    /// Forward and then backward, in each sweep.
    Symmetric,
}

impl SweepOrder {
    /// The smoother of an algebraic level.
    pub(super) fn on_rows(self) -> GaussSeidel {
        match self {
            Self::ForwardBackward => GaussSeidel::FORWARD_BACKWARD,
            Self::Forward => GaussSeidel::FORWARD,
            Self::Backward => GaussSeidel::BACKWARD,
            Self::Symmetric => GaussSeidel::SYMMETRIC,
        }
    }

    /// The order of a grid's colours, before the coarse correction and after it.
    pub fn on_a_grid(self) -> [Order; 2] {
        match self {
            Self::ForwardBackward => [Order::Forward, Order::Backward],
            Self::Forward => [Order::Forward; 2],
            Self::Backward => [Order::Backward; 2],
            Self::Symmetric => [Order::Symmetric; 2],
        }
    }
}
