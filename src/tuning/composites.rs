//! The thresholds of the preconditioners that are made of other ones.

/// When rows are balanced, a diagonal below this share of its row's largest entry does not set the
/// row's scale, since dividing by it would make that row outweigh all others.
pub(crate) const WEAK_DIAGONAL: f64 = 1e-3;

/// No more multipliers than this are a border, such as a constraint on the mean. Their true Schur
/// complement is formed, at the price of a cycle and a stored vector for each.
pub(crate) const BORDER: usize = 16;

/// Beside a border, the diagonal of F grows by this share divided by the number of its rows. A border
/// often stands for the null space of F, and a shift below the rest of a diffusion's spectrum keeps
/// that space within reach of the cycle.
pub(crate) const BORDER_SHIFT: f64 = 0.1;

/// The most iterations of SIMPLE's projection. It runs inside a smoother, where an inexact answer is
/// better than a late one.
pub(crate) const PROJECTION_ITERATIONS: usize = 30;

/// The projection's cycle takes new values once a solve needs more than this many iterations beyond
/// its first. The Schur complement changes little from one sweep to the next.
pub(crate) const PROJECTION_SLOWDOWN: usize = 2;

/// It also takes new values after a solve of more iterations than this, even if its first was as slow.
pub(crate) const SLOW_PROJECTION: usize = 10;
