//! What a nonlinear solve did, and how it ended.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::options::Reuse;
use crate::version::Version;

/// How a nonlinear solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The residual, recomputed from the solution, meets a tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The residual stopped falling.
    Stagnation,
    /// The residual grew without bound.
    Divergence,
    /// The residual is NaN or infinite, however short the step, or the Jacobian has become so.
    NotFinite,
    /// No step lowers the residual: ‖F‖ has a minimum above zero here, where F′ is singular.
    LocalMinimum,
    /// The linear solver found no direction in which the residual falls.
    LinearSolve,
    /// The residual does not change as the Jacobian says, or depends on more than the pattern.
    WrongJacobian,
    /// The progress callback asked to stop.
    Cancelled,
}

impl Status {
    /// What the cause may mean, and what to try.
    pub fn advice(self) -> Option<&'static str> {
        Some(match self {
            Self::Converged | Self::Cancelled => return None,
            Self::IterationLimit => {
                "If the residual is still falling, raise `max_iterations`. If FAS or MNM is slow, check whether the grid should be `integrated`"
            }
            Self::Stagnation | Self::Divergence => {
                "There may be no solution, or none that this method reaches from this first guess"
            }
            Self::NotFinite => "The iteration has reached the edge of where F is defined",
            Self::LocalMinimum => {
                "The Jacobian is close to singular. There may be no solution, as past a fold, or none near this first guess"
            }
            Self::LinearSolve => {
                "The Jacobian may be singular, or its preconditioner too weak: give the Jacobian or its pattern, or raise `linear.max_iterations`"
            }
            Self::WrongJacobian => {
                "Check its sign and scale, that no pattern lacks an entry, and that F is differentiable; compare with `newton.jacobian=matrix-free`"
            }
        })
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Stagnation => "stagnation",
            Self::Divergence => "divergence",
            Self::NotFinite => "residual not finite",
            Self::LocalMinimum => "local minimum of the residual",
            Self::LinearSolve => "linear solve failed",
            Self::WrongJacobian => "wrong Jacobian",
            Self::Cancelled => "cancelled",
        })
    }
}

/// The state of a solve, at its start or after an iteration. Its numbers are finite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// In mesh sequencing, the level that is being solved. The finest is 0.
    pub level: usize,
    /// The iterations done, which is 0 at the start.
    pub iteration: usize,
    /// ‖F(u)‖₂.
    pub residual: f64,
    /// ‖F(u)‖₂, divided by its value at the first guess.
    pub relative_residual: f64,
    /// The iterations of this step's linear solves.
    pub linear_iterations: usize,
    /// What its linear solver kept of the last hierarchy.
    pub reuse: Option<Reuse>,
    /// The eigensolves for that solver's filter.
    pub eigensolves: usize,
    /// The share of the step that was taken, if the method has a line search.
    pub step_length: Option<f64>,
    /// The pseudo-time step, in pseudo-transient continuation.
    pub time_step: Option<f64>,
    /// Under Krylov acceleration, whether the combination was taken in place of the step's result.
    pub accelerated: Option<bool>,
}

/// What a nonlinear solve did. As JSON, it has these fields under these names, and a
/// [`format_version`](crate::FORMAT_VERSION).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    pub(crate) format_version: Version,
    /// Whether a tolerance was met.
    pub converged: bool,
    /// Why the solve ended.
    pub status: Status,
    /// The steps or cycles taken.
    pub iterations: usize,
    /// The iterations of all their linear solves.
    pub linear_iterations: usize,
    /// ‖F(u)‖₂ of the state that is returned.
    pub residual: f64,
    /// ‖F(u)‖₂, divided by its value at the first guess.
    pub relative_residual: f64,
    /// Whether the solve ended above `tolerance`, since rounding u alone changes F by as much.
    pub at_rounding_level: bool,
    /// What may be wrong with a state that meets the tolerance.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The time taken, the user's functions included.
    pub seconds: f64,
    /// The start, and then each iteration.
    pub history: Vec<Record>,
    /// In mesh sequencing, the solves on the coarser levels, coarsest first.
    pub coarser: Vec<Report>,
}

impl Report {
    /// The mean factor by which each of the last `iterations` lowered the residual, or each of all
    /// if there were fewer. It is 0 if there were none.
    pub fn factor(&self, iterations: usize) -> f64 {
        match &self.history[self.history.len().saturating_sub(iterations.saturating_add(1))..] {
            tail @ [first, .., last] => {
                (last.residual / first.residual).powf(1.0 / (tail.len() - 1) as f64)
            }
            _ => 0.0,
        }
    }
}
