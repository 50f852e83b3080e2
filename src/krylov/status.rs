//! How a solve ended.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The residual, recomputed from the solution, meets the tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The residual stopped falling.
    Stagnation,
    /// The residual grew without bound, or overflowed.
    Divergence,
    /// The method met a zero divisor and could not go on.
    Breakdown,
    /// The matrix is singular and the right-hand side lies outside its range.
    Inconsistent,
    /// The progress callback asked to stop.
    Cancelled,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Stagnation => "stagnation",
            Self::Divergence => "divergence",
            Self::Breakdown => "breakdown",
            Self::Inconsistent => "inconsistent",
            Self::Cancelled => "cancelled",
        })
    }
}
