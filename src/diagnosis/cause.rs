//! The names of the causes.

use std::fmt;

use serde::Serialize;

/// Why a cycle is slow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// Jacobi's weight is too large to damp the roughest modes.
    OverWeightedJacobi,
    /// The matrix has eigenvalues of both signs.
    Indefinite,
    /// The coarse levels of an elasticity problem cannot represent rotations.
    MissingRigidBodyModes,
    /// The couplings are much stronger along some direction.
    Anisotropy,
    /// The coefficients jump, and the transfers do not follow them.
    Jumps,
    /// The smoother amplifies an oscillation.
    UnstableSmoother,
    /// There is no coarse level.
    SingleLevel,
    /// The matrix is far from symmetric, as under convection or with coupled fields.
    Nonsymmetric,
    /// The smoother leaves oscillations behind.
    WeakSmoother,
    /// The coarse levels do not remove the smooth error.
    WeakCoarseCorrection,
    /// The matrix has null vectors. That alone is harmless.
    Singular,
    /// The cells are far thinner along one axis, and the smoother or the coarsening does not follow it.
    FlatCells,
    /// The elements are quadratic or cubic, and the cycle does not coarsen them to linear ones.
    HighOrderElements,
    /// The elements are discontinuous, and the cycle does not coarsen them to continuous ones.
    DiscontinuousElements,
    /// The unknowns lie on edges, and the cycle lacks their auxiliary spaces.
    EdgeElements,
    /// The preconditioner of one block of a splitting is slow on that block alone.
    SlowBlock,
    /// Each block of a splitting does well, but the way in which they are combined does not.
    BlockCoupling,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::OverWeightedJacobi => "over-weighted Jacobi",
            Self::Indefinite => "an indefinite matrix",
            Self::MissingRigidBodyModes => "missing rigid-body modes",
            Self::Anisotropy => "anisotropy under a point smoother",
            Self::Jumps => "jumps in the coefficients",
            Self::UnstableSmoother => "an unstable smoother",
            Self::SingleLevel => "no coarse level",
            Self::Nonsymmetric => "convection or nonsymmetric coupling",
            Self::WeakSmoother => "a weak smoother",
            Self::WeakCoarseCorrection => "a weak coarse correction",
            Self::Singular => "a singular matrix",
            Self::FlatCells => "flat cells",
            Self::HighOrderElements => "high-order elements",
            Self::DiscontinuousElements => "discontinuous elements",
            Self::EdgeElements => "edge elements",
            Self::SlowBlock => "a slow block",
            Self::BlockCoupling => "the coupling of the blocks",
        })
    }
}
