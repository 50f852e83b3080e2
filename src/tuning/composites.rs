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

/// The steps of the power method that find the scale of a Schur complement. Each takes a cycle on the
/// first block, and the iterations hardly change within a factor of two of the best scale.
pub(crate) const SCHUR_SCALE_STEPS: usize = 4;

/// The largest such scale. Taylor–Hood elements give about 5, and a staggered grid 1.
pub(crate) const LARGEST_SCHUR_SCALE: f64 = 8.0;

/// The rows on which CPR looks whether the equations have been scaled.
pub(crate) const SCALING_SAMPLES: usize = 200;

/// The rows count as scaled if most fluxes differ by this share between the two cells that they join.
/// Compressibility and gravity make them differ by a few tenths of a per cent.
pub(crate) const SCALED_FLUX_RATIO: f64 = 0.05;

/// A block has not changed if no row has by more than this share of its norm, which is about the
/// rounding of `f32`.
pub(crate) const UNCHANGED_ROW: f64 = 1e-7;

/// The iterations that are expected of a block's own Krylov method.
pub(crate) const INNER_ITERATIONS: usize = 10;

/// The share of that scale that the diagonal takes beside the commutator of convection. Its typical
/// eigenvalue must then match the commutator's, and not its largest.
pub(crate) const SCHUR_SCALE_BESIDE_CONVECTION: f64 = 1.0 / 3.0;

/// The share of the velocities' entries that their skew part is taken to have: one component in three.
pub(crate) const SKEW_SHARE_OF_ENTRIES: f64 = 1.0 / 3.0;

/// The diffusion that is added between two velocities, as a share of the convection between them. Full
/// upwinding would be 1. From 0.1 on the cycle is stable behind a cylinder at Re 100, and up to 0.3 it
/// costs no iterations where it is not needed.
pub(crate) const ARTIFICIAL_DIFFUSION: f64 = 0.2;
