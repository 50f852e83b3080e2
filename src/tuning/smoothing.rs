//! The constants of the smoothers of algebraic hierarchies.

// Jacobi and Chebyshev

/// The steps of the power method that estimates the spectral radius of D⁻¹A on a level. Each costs
/// a product, and the margin below makes up for stopping early.
pub(crate) const POWER_STEPS: usize = 16;

/// The factor on that estimate. The power method approaches the radius from below, and a smoother
/// amplifies the modes that lie beyond its estimate.
pub(crate) const SPECTRAL_RADIUS_MARGIN: f64 = 1.1;

// Incomplete factors

/// The layers of its neighbours' nodes that a rank factors with its own. On coupled flows, factors
/// that end at a rank's boundary cost many iterations, while each layer costs messages and memory.
pub(crate) const SCHWARZ_LAYERS: usize = 3;

/// The bytes that threshold ILU's factors take on all levels together, for each entry in the finest
/// level's. An entry has 12 bytes, and the coarse levels about double that.
pub(crate) const FILL_BYTES_PER_ENTRY: usize = 24;

// Gauss–Seidel across ranks

/// Ranks defer boundary rows if some row's couplings to ghosts add up to more than this share of
/// its diagonal. A sweep on a definite matrix converges if the couplings that are relaxed at the
/// same time add up to less than the diagonal, and this keeps well below that.
pub(crate) const DEFERRAL_COUPLING: f64 = 0.55;

/// A deferred row is damped if its couplings to other ranks' deferred rows, which are relaxed at
/// the same time, add up to more than this share of its diagonal.
pub(crate) const DAMPING_COUPLING: f64 = 0.8;

/// The share by which that row's diagonal is enlarged, for each share by which its couplings exceed
/// the bound. Damping sets in gradually, since it slows the smoother.
pub(crate) const DAMPING_SLOPE: f64 = 0.5;

/// The largest share by which the diagonal is enlarged, so that a row still takes half its step.
pub(crate) const LARGEST_ADDED_DIAGONAL: f64 = 1.0;

// SIMPLE and SIMPLER

/// The strength threshold of the aggregation that solves for the mass-conserving correction, as a
/// share of a row's strongest coupling. It is the customary one for diffusion.
pub(crate) const PROJECTION_STRENGTH: f64 = 0.25;

/// The iterations after which that solve's GMRES restarts. The solve takes few, so a longer basis
/// would only cost memory.
pub(crate) const PROJECTION_RESTART: usize = 10;

/// The most levels of its hierarchy. It is meant to be out of reach.
pub(crate) const PROJECTION_MAX_LEVELS: usize = 32;

/// The unknowns at which its coarsening stops. Factors of that size cost next to nothing.
pub(crate) const PROJECTION_COARSEST_SIZE: usize = 100;
