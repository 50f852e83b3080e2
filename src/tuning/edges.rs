//! The thresholds of the auxiliary-space method for edge elements.
//!
//! The *mass* of a vertex is its entry of GᵀAG, as a share of the diagonal entries of its edges.

/// The least mass whose gradient a cycle in `f32` corrects. Rounding a gradient gives it a curl, whose
/// energy beside the gradient's own is ε² over the mass, or 1 % here.
pub(crate) const LEAST_MASS_IN_SINGLE: f64 = 1e-12;

/// The same in `f64`, where the limit is the rounding of the matrix itself, summed over a vertex's edges.
pub(crate) const LEAST_MASS_IN_DOUBLE: f64 = 1e-14;

/// A mass counts from this many times the largest error that GᵀAG shows. Its diagonal sums more terms
/// than the entries in which errors are seen.
pub(crate) const NOISE_MARGIN: f64 = 10.0;

/// No larger share is taken for an error. A matrix written with six digits stays below it.
pub(crate) const MOST_NOISE: f64 = 1e-5;

/// Each mass is raised by this share of the least that counts. That outweighs the errors in a constant,
/// and changes no mass by more than a tenth.
pub(crate) const GRADIENT_SHIFT: f64 = 0.1;

/// Beside a region without mass, the diagonal of GᵀAG grows by this share. Rounding to `f32` then moves
/// the potential of a floating conductor by less than the correction itself.
pub(crate) const INTERFACE_SHIFT: f64 = 1e-6;

/// Elsewhere it grows by this share, under a cycle in `f32`. A constant has no gradient, and with a tenth
/// of this the rounding errors in it stall a W cycle. Ten times as much costs iterations where the mass
/// jumps by 10⁸.
pub(crate) const SHIFT_IN_SINGLE: f64 = 1e-9;

/// The diagonal of ΠᵀAΠ grows by this share of the trace of its block. That is below the smoothest
/// mode of a mesh with thousands of cells across, and keeps a field without energy in bounds.
pub(crate) const VECTOR_SHIFT: f64 = 1e-8;

/// A direction is degenerate at a vertex if its energy in the block with a unit diagonal is below this.
/// An inverse in `f32` would then lose all but two digits in the other directions.
pub(crate) const DEGENERATE_SHARE: f64 = 1e-5;

/// The energy that such a direction is given, which leaves the inverse three digits.
pub(crate) const DEGENERATE_SHIFT: f64 = 1e-4;

/// Up to this mass, a gradient's coupling to the vector fields is left out. Beside their energies it is
/// the root of the mass, and in the air of a magnet it would be a quarter of the bytes on the vertices.
pub(crate) const COUPLED_MASS: f64 = 1e-5;

/// The edges are renumbered if a typical row reaches further than this from the diagonal. Up to there,
/// the part of a vector that a sweep uses stays in a cache of 1 MB, and renumbering would cost as much
/// as five iterations for nothing.
pub(crate) const REACH_IN_CACHE: usize = 100_000;
