//! The thresholds that choose a method for a complex matrix.

/// Im A is small beside Re A if, in every row, its magnitudes add up to at most this share of those of
/// Re A. For a magnetic Laplacian that is a phase of 0.4 on a link. A cycle on Re A then takes about
/// three times the iterations of one on the real form, and less time.
pub(crate) const SMALL_IMAGINARY_SHARE: f64 = 0.1;

/// From this share on, a stall of a cycle on Re A is blamed on the part that it leaves out. Below it, the
/// cycle takes about as many iterations as one on the real form.
pub(crate) const NOTICEABLE_IMAGINARY_SHARE: f64 = 0.01;

/// The factor by which an entry of a semidefinite matrix may seem to exceed the geometric mean of its
/// two diagonal entries. A matrix of rank one meets that bound, to within rounding.
pub(crate) const SEMIDEFINITE_SLACK: f64 = 1.001;

/// The symmetric sweeps that look for waves on the finest level. With edge elements a constant is far
/// from smooth, and the energy turns negative only in the second.
pub(crate) const WAVE_SWEEPS: usize = 3;

/// The negativity of the finest level from which a complex matrix is a wave problem. It is that of about
/// 50 points to a wavelength. With more, some coarse levels resolve the waves, and a cycle is tried.
pub(crate) const WAVE_NEGATIVITY: f64 = 2e-3;
