//! A hierarchy as the solver sees it.

mod timing;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use self::timing::Stopwatch;
pub use self::timing::Timing;
use crate::direct::DirectError;
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::Matrix;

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

/// Times, counted in bytes streamed so that decisions repeat exactly.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub build: f64,
    pub refresh: f64,
    pub apply: f64,
}

/// Any preconditioner that the solver builds, even of one level.
/// `matrix` is the one that it was last built or refreshed for, or one with that pattern.
pub(crate) trait Component: Preconditioner + Send {
    /// Keeps the transfers and takes new values. After an error it must be built again.
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError>;

    /// The levels, finest first.
    fn sizes(&self) -> Vec<LevelSize>;

    /// Their matrices, the finest in the user's numbering.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        vec![LevelOperators::last(matrix.clone())]
    }

    /// The matrix of one level below the finest, up to a positive factor.
    fn coarse_operator(&self, _depth: usize) -> Option<Matrix> {
        None
    }

    /// Keeps so many levels, and factors the last. If it cannot, nothing changes.
    fn truncate(&mut self, _levels: usize) -> bool {
        false
    }

    fn work(&self) -> Work;

    /// Whether it is a complete factorisation.
    fn is_direct(&self) -> bool {
        false
    }

    /// The norm of the part of `b` that it knows to lie outside the matrix's range.
    fn outside_range(&mut self, _b: &[f64]) -> f64 {
        0.0
    }

    /// The phases of the last set-up, and the kernels of a cycle as timed now.
    fn timings(&mut self) -> Vec<Timing> {
        Vec::new()
    }

    /// The matrix that it was last built or refreshed for, if it has that in a faster layout.
    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
