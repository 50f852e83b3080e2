//! The constants of the Krylov methods: when they give up, and when GMRES rounds its basis.

// Stopping

/// The iterations without progress that count as stagnation. Krylov methods often stay on a plateau
/// for long before they converge.
pub(crate) const DEFAULT_PATIENCE: usize = 250;

/// A residual counts as progress if it is below this share of the last one that did, so that
/// rounding noise does not count.
pub(crate) const PROGRESS_FACTOR: f64 = 0.999;

/// A solve has diverged once its residual is this many times the lowest, since rounding errors have
/// then drowned the iterate.
pub(crate) const DIVERGENCE_FACTOR: f64 = 1e12;

/// A run that ends without progress is reported as divergence, and not as stagnation, if its
/// residual has grown by this factor.
pub(crate) const STALLED_DIVERGENCE_FACTOR: f64 = 1e3;

/// A run whose recurrence met the tolerance was a false alarm if the true residual is above this
/// share of the one before the run.
pub(crate) const FALSE_CONVERGENCE_GAIN: f64 = 0.5;

/// More false alarms than this are stagnation: the true residual has reached the level of rounding.
pub(crate) const MAX_FALSE_CONVERGENCES: i32 = 3;

/// After a breakdown, a method is restarted if the true residual is below this share of the one
/// before the run. Otherwise it would only break down again.
pub(crate) const BREAKDOWN_RESTART_GAIN: f64 = 0.9;

/// A run that lowers the true residual by less than this share is stagnation, since the next would
/// start from the same place.
pub(crate) const MIN_RUN_GAIN: f64 = 1e-6;

// Conjugate gradients

/// The share of z · r that z · r of the step before may reach while the directions count as conjugate.
/// A cycle in `f32` stays far below it, and a nonsymmetric operator does not.
pub(crate) const LOST_CONJUGACY: f64 = 0.01;

/// The factor by which the residual may rise above its lowest while a falling energy counts as progress.
/// It is the root of a condition number of 1e8. On an inconsistent system, the energy falls without end.
pub(crate) const MAX_RESIDUAL_RISE: f64 = 1e4;

// Conjugate orthogonal CG

/// A bilinear form xᵀy has broken down if it is below this share of the sizes of its terms. Rounding
/// has then left it hardly a correct digit.
pub(crate) const ISOTROPIC_SHARE: f64 = 1e-14;

// BiCGStab

/// The cosine between t and r below which ω is lengthened. A tiny ω would leave the next ρ with no
/// correct digits.
pub(crate) const MIN_COSINE: f64 = 0.1;

// GMRES

/// The vectors by which the basis grows at a time, so that a short solve does not reserve room for
/// a whole restart.
pub(crate) const BASIS_GROWTH: usize = 16;

/// The factor by which a run's goal is lowered, and by which rounding errors must stay below it,
/// since both are rough estimates.
pub(crate) const GOAL_MARGIN: f64 = 0.1;

/// The relative residual from which the estimate of the condition number is trusted. Before that it
/// is far too low.
pub(crate) const CONDITION_KNOWN_BELOW: f64 = 0.01;

/// A column whose pivot is below this share of its largest entry depends on the others to working
/// precision.
pub(crate) const DEPENDENT_COLUMN: f64 = 1e-15;
/// GMRES takes a new vector's largest component in the basis for its size, if that is within this
/// factor of 1. Otherwise the vector may be all but orthogonal to the basis, and its norm is computed.
pub(crate) const COMPONENT_RANGE: f64 = 1e6;
/// The relative error of a basis vector that is stored in `f32`: about one unit in its last place.
pub(crate) const SINGLE_BASIS_ERROR: f64 = 1e-7;

/// The most steps of CG whose vectors are kept for a harvest. That is the memory of GMRES at its usual
/// restart halved, and enough to resolve the slowest modes.
pub(crate) const LANCZOS_STEPS: usize = 50;
