//! What every preconditioner offers to the solver, and to a composite that has it as a part.

mod own;
#[cfg(test)]
pub(crate) mod testing;
mod timing;
mod transposed;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use self::own::OwnPreconditioner;
pub(crate) use self::timing::Stopwatch;
pub use self::timing::Timing;
pub(crate) use self::transposed::{Orientation, Transposed};
use crate::direct::{DirectError, Factorisation};
use crate::exec::{MultiVector, MultiVectorMut};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::Matrix;
use crate::tuning::cost;

/// The size of one level's operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LevelSize {
    /// Its rows.
    pub unknowns: usize,
    /// Its stored entries.
    pub entries: usize,
}

impl LevelSize {
    pub(crate) fn of(matrix: &Matrix) -> Self {
        Self { unknowns: matrix.rows(), entries: matrix.entries() }
    }

    /// The size of a matrix on all its ranks together. It is collective.
    pub(crate) fn of_whole(matrix: &Matrix) -> Self {
        let [entries] = matrix.ranks().summed([matrix.entries() as f64]);
        Self { unknowns: matrix.global_rows() as usize, entries: entries as usize }
    }
}

/// The matrices of one level. The next level's operator is `restriction · operator · prolongation`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LevelOperators {
    /// The level's matrix.
    pub operator: Matrix,
    /// From the next level to this one. The last level has none.
    pub prolongation: Option<Matrix>,
    /// From this level to the next one. The last level has none.
    pub restriction: Option<Matrix>,
}

impl LevelOperators {
    pub(crate) fn last(operator: Matrix) -> Self {
        Self { operator, prolongation: None, restriction: None }
    }
}

/// What a component costs. Each time is counted in bytes streamed, so that decisions repeat exactly.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    /// The time to build it from nothing.
    pub build: f64,
    /// The time of [`Component::refresh`].
    pub refresh: f64,
    /// The time to apply it to one vector.
    pub apply: f64,
}

impl Work {
    /// With the cost of copying a matrix of this `size` and its vectors, which so many `ranks` share.
    pub fn behind_a_copy(self, size: LevelSize, ranks: usize) -> Self {
        let copy = cost::BALANCE_PER_ENTRY * size.entries as f64 / ranks as f64;
        Self {
            build: self.build + cost::BALANCE_BUILD_RATIO * copy,
            refresh: self.refresh + copy,
            apply: self.apply + cost::BALANCE_PER_UNKNOWN * size.unknowns as f64 / ranks as f64,
        }
    }
}

/// Why a component could not be built or refreshed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SetupError {
    #[error(transparent)]
    Factoring(#[from] DirectError),
    #[error("the matrix no longer fits its grid")]
    OffGrid,
    #[error("the mass term covers other vertices")]
    MassMoved,
    #[error("{0} does not run across ranks")]
    NotDistributed(&'static str),
    #[error("entries of a coarse level that cancelled before no longer do")]
    WiderCoarseLevel,
    #[error("a block is no longer symmetric")]
    BlockLostSymmetry,
    #[error("a block has changed whose options ask for a rebuild")]
    BlockAsksForRebuild,
    #[error("your preconditioner could not be made: {0}")]
    Own(String),
    #[error("{0}")]
    OnFirstRank(String),
}

/// A preconditioner M ≈ A⁻¹ that the solver, or another component, can use as a part.
///
/// No method has a default, so a wrapper that forgets to forward one does not compile.
/// [`Preconditioner::apply`] is [`apply_block`](Self::apply_block) on one vector.
pub(crate) trait Component: Preconditioner + Send {
    /// Sets z = M r for each vector of a block, whatever z held. It allocates only the first time
    /// that it meets so many vectors.
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut);

    /// Sets z = Mᵀ r in the same way, with no new set-up. Where M is not linear, because it has a
    /// Krylov method inside, that method runs on the transposes of its parts.
    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut);

    /// Takes new values in the same pattern, and keeps the transfers and the orderings.
    /// After an error it must be built again.
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError>;

    /// The sizes of its levels, finest first. There is at least one.
    fn sizes(&self) -> Vec<LevelSize>;

    /// The matrices of its levels, the finest in the user's numbering. `matrix` is the one that it
    /// was last built or refreshed for, or another with that pattern.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators>;

    /// The matrix of the level at `depth` ≥ 1, up to a positive factor, if it has that at hand and
    /// the level is a coarse version of the whole matrix. It is collective, and only one rank gets it.
    fn coarse_operator(&self, depth: usize) -> Option<Matrix>;

    /// Keeps so many levels, and factors the last. If it cannot, it returns false and nothing changes.
    fn truncate(&mut self, levels: usize) -> bool;

    /// What it costs to build, to refresh and to apply.
    fn work(&self) -> Work;

    /// Its factors, if it is a complete factorisation.
    fn factorisation(&self) -> Option<Factorisation>;

    /// The norm of the part of `b` that it knows to lie outside the matrix's range, or else 0.
    fn outside_range(&mut self, b: &[f64]) -> f64;

    /// The times of the phases of the last set-up, and of the kernels of a cycle, which it runs now.
    fn timings(&mut self) -> Vec<Timing>;

    /// The matrix that it was last built or refreshed for, if it has that in a faster layout.
    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>>;
}
