//! The thresholds of the multigrid cycle, and of the structured hierarchy's last levels.

use std::ops::Range;

/// A residual whose largest magnitude is in this range enters a cycle as it is. Any other is scaled
/// to about 1 first, at the price of a pass, because single precision has a narrow range.
pub(crate) const UNSCALED_RESIDUALS: Range<f64> = 1e-12..1e6;

/// A K cycle adds its two corrections unweighted if the determinant of their 2 × 2 system is below
/// this share of the product of its diagonal. They are then parallel to within single precision.
pub(crate) const K_CYCLE_INDEPENDENCE: f64 = 1e-6;

/// A grid is still coarsened as a grid if that strands no more than one in so many of its points.
/// A Krylov method removes their slow modes in a few more iterations, which is cheaper than
/// algebraic levels, whose cost grows with the points.
pub(crate) const POINTS_PER_STRANDED: usize = 2000;

/// So many stranded points are borne on a grid of any size, for the same reason.
pub(crate) const FEW_STRANDED: usize = 8;

/// The strength threshold of the classical levels below the grids, as a share of a row's largest
/// coupling. It is the customary value for diffusion.
pub(crate) const STRENGTH_BELOW_GRIDS: f64 = 0.25;
