//! The ways to combine blocks, and the steps that each takes.

use std::sync::Arc;

use crate::sparse::NodeMap;

/// How the blocks of a splitting are combined.
#[derive(Clone, PartialEq)]
pub(crate) enum Composition {
    /// Block Jacobi.
    Diagonal,
    /// Block Gauss–Seidel from the first block on. Blocks that share unknowns are stages.
    Forward,
    /// Block Gauss–Seidel from the last block on.
    Backward,
    Schur(Complement, BlockFactors),
    /// A stage on the pressures, whose equations are sums of those of a cell, and a stage on the whole.
    Cpr(Decoupling, Arc<NodeMap>),
}

/// What stands for the Schur complement C − B F⁻¹ G. D is the diagonal of F.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Complement {
    /// diag C − θ diag(B D⁻¹ G), where θ is measured with the preconditioner of F.
    Diagonal,
    /// C − θ diag(B D⁻¹ G).
    FixedStress,
    /// C − B D⁻¹ G.
    Assembled,
    /// The inverse −L⁻¹ (B Q⁻¹ F Q⁻¹ G) L⁻¹ with L = B Q⁻¹ G, where Q is the mass or else D.
    Commutator,
    /// That for the skew part of F, plus the inverse of `Diagonal`.
    Convective,
    /// C.
    Block,
}

impl Complement {
    /// Whether the second block's matrix is −L, which is solved with twice.
    pub fn has_commutator(self) -> bool {
        matches!(self, Self::Commutator | Self::Convective)
    }
}

/// The block factors that a Schur splitting applies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum BlockFactors {
    Upper,
    Lower,
    Full,
    Simple,
    Diagonal,
}

/// The block whose other unknowns cancel in a cell's equation for the pressure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decoupling {
    ColumnSums,
    Diagonal,
    None,
}

/// One step of a splitting. It finds the unknowns z of a `block` from t, which is minus the sum of its
/// couplings to the `known` blocks.
pub(super) struct Step {
    pub block: usize,
    pub known: Vec<usize>,
    pub action: Action,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    /// z = M (r + t), with the block's preconditioner M.
    Solve,
    /// z += D⁻¹ t, with the block's diagonal D.
    Correct,
}

impl Composition {
    /// The steps on so many blocks.
    pub(super) fn steps(&self, count: usize) -> Vec<Step> {
        let solve = |block, known| Step { block, known, action: Action::Solve };
        let forward = || Vec::from_iter((0..count).map(|k| solve(k, (0..k).collect())));
        let then = |action| {
            forward().into_iter().chain([Step { block: 0, known: vec![1], action }]).collect()
        };
        match self {
            Self::Diagonal | Self::Schur(_, BlockFactors::Diagonal) => {
                (0..count).map(|k| solve(k, Vec::new())).collect()
            }
            Self::Forward | Self::Cpr(..) | Self::Schur(_, BlockFactors::Lower) => forward(),
            Self::Backward | Self::Schur(_, BlockFactors::Upper) => {
                (0..count).rev().map(|k| solve(k, (k + 1..count).collect())).collect()
            }
            Self::Schur(_, BlockFactors::Full) => then(Action::Solve),
            Self::Schur(_, BlockFactors::Simple) => then(Action::Correct),
        }
    }
}
