//! The constants of the eigensolvers and of the GGB filters.

// Eigensolvers

/// The vectors of an eigensolver's Krylov space. More need fewer restarts, but more memory and more
/// orthogonalisation.
pub(crate) const DEFAULT_SPACE: usize = 50;

/// The relative residual of an eigenpair: about half the digits of `f64`.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-8;

/// The most products of one eigensolve, so that it always ends.
pub(crate) const DEFAULT_MAX_PRODUCTS: usize = 10_000;

/// The fewest vectors of the Krylov space beyond twice the eigenvalues wanted, so that a restart
/// has room for new ones.
pub(crate) const SPARE_SPACE: usize = 6;

/// The norm of the noise beside each unit vector of a warm start. It lets the search find a mode
/// that has just risen.
pub(crate) const WARM_START_NOISE: f64 = 1e-3;

/// The fewest products between two looks at the Ritz values, each of which costs a dense Schur
/// form.
pub(crate) const PRODUCTS_BETWEEN_CHECKS: usize = 6;

/// A random vector is drawn again if less than this share of it lies outside the basis, since the
/// rest would be inexact.
pub(crate) const MIN_NEW_DIRECTION: f64 = 1e-6;

/// The Krylov space is invariant if less than this share of a product lies outside it, which is
/// rounding.
pub(crate) const INVARIANT_SUBSPACE: f64 = 1e-13;

/// A residual below this share of the projected matrix's largest entry is rounding, and cannot be
/// lowered.
pub(crate) const RITZ_ROUNDING: f64 = 1e-14;

/// An unwanted Ritz value has settled if its residual is below this share of its gap to the wanted
/// ones, which it can then hardly close.
pub(crate) const SETTLED_GAP_SHARE: f64 = 0.05;

/// Gram–Schmidt is repeated if less than this share of a vector is left. It is the usual bound of
/// about 1/√2.
pub(crate) const REORTHOGONALISE_BELOW: f64 = 0.7;

/// A vector is not added to a basis if less than this share of it is new, since few of the rest's
/// digits are correct.
pub(crate) const DEPENDENT_VECTOR: f64 = 1e-10;

// Filters

/// The angle in degrees to the basis above which GGBα adds new eigenvectors. It is small, since
/// they have been paid for.
pub(crate) const GGB_ALPHA_ANGLE: f64 = 5.0;

/// The angle in degrees above which MGGB computes its vectors again. It is larger, since that costs
/// an eigensolve.
pub(crate) const MGGB_ANGLE: f64 = 20.0;

/// The default modulus from which an eigenvalue of the cycle's error operator is filtered. The
/// Krylov method deals quickly with smaller ones.
pub(crate) const SLOW_MODULUS: f64 = 0.5;

/// The default for the most vectors of a filter. Each one is streamed in every iteration.
pub(crate) const MAX_FILTER_VECTORS: usize = 16;

/// Where the number of vectors is named, the basis may grow to so many times that, since GGBα adds
/// to it.
pub(crate) const FILTER_ROOM_FACTOR: usize = 3;

/// The default for the leading vectors that are tested for staleness. Each costs at least a cycle
/// for every matrix.
pub(crate) const FILTER_PROBES: usize = 2;

/// The default relative residual of a filter's eigenpairs. It needs the slow subspace only roughly.
pub(crate) const FILTER_TOLERANCE: f64 = 1e-4;

/// A filter's eigensolve ends after so many products for each vector of its Krylov space, since a
/// rough subspace will do.
pub(crate) const FILTER_PRODUCTS_PER_VECTOR: usize = 8;

/// Below this modulus a cycle is as good as exact, and its rounding hides the eigenvalues.
pub(crate) const NEGLIGIBLE_MODULUS: f64 = 1e-5;

/// A full basis is cut back by one part in so many, so that it is not cut again at every addition.
pub(crate) const FILTER_SPARE_DIVISOR: usize = 4;

/// QᵀAQ is singular if a pivot is below this share of the longest column of A Q. Its inverse would
/// magnify rounding errors.
pub(crate) const SINGULAR_PROJECTION: f64 = 1e-11;

/// The least pivot of the normal equations, as a share of that column's squared norm. Smaller ones
/// are rounding.
pub(crate) const MIN_NORMAL_PIVOT: f64 = 1e-15;
/// The QR sweeps on one block after which its test of deflation is relaxed. Most blocks need three.
pub(crate) const PATIENT_SWEEPS: usize = 30;
/// The least part of a unit vector that must lie outside the span of those before it. A smaller one
/// is rounding error.
pub(crate) const LEAST_INDEPENDENCE: f64 = 1e-14;
