//! The thresholds by which elasticity and edge elements are recognised in a matrix.

/// The nodes that are tested for elasticity. A majority decides, and so many show it clearly.
pub(crate) const SAMPLED_NODES: usize = 100;

/// Rows annihilate a mode if they leave no more than this share of their terms. That leaves room for
/// the mass term of a time step, and for a body that has been deformed a little.
pub(crate) const ANNIHILATED: f64 = 0.05;

/// Two components are coupled from this share of a component's couplings to itself. In elasticity it
/// is about a quarter, whatever Poisson's ratio.
pub(crate) const CROSS_COUPLING: f64 = 0.02;

/// Two sets of couplings are taken for multiples of each other from this cosine on.
pub(crate) const PROPORTIONAL: f64 = 0.9;

/// The patches that are searched for the gradient of a vertex. Each takes a dense factorisation.
pub(crate) const EDGE_PATCHES: usize = 24;

/// The unknowns of a patch: enough for the edges of a vertex and their neighbours, even on hexahedra.
pub(crate) const EDGE_PATCH: usize = 160;

/// The share of the patches that must hold a gradient. The rest may lie in a conductor, or at the
/// boundary.
pub(crate) const EDGE_PATCH_SHARE: f64 = 0.25;

/// A pivot below this share of its diagonal entry shows a near-null vector. On a patch of an elliptic
/// problem the pivots stay above a hundredth.
pub(crate) const NULL_PIVOT: f64 = 1e-3;

/// How far the elements of such a vector may lie from 0 or ±1. The mass term moves them by about the
/// pivot's share.
pub(crate) const UNIT_SLACK: f64 = 0.05;

/// The couplings that leave a gradient's edges are at least this share of their diagonal. Those that
/// leave an island are as small as its pivot.
pub(crate) const OUTER_COUPLING: f64 = 0.1;

/// A gradient misses the matrix's kernel if its energy exceeds this share of the diagonal's. Wrong signs
/// give about 1, and the right ones only the share of the edges that touch the boundary or a conductor.
pub(crate) const MISFIT_ENERGY: f64 = 0.6;

/// From so many iterations on, a solve is searched for a missing input. With that input, elasticity and
/// edge elements take about 20 to 30.
pub(crate) const SLOW_ITERATIONS: usize = 60;

/// The same for a set-up that costs as much as so many iterations, as large factors do. That is twice
/// a whole solve by multigrid.
pub(crate) const DEAR_FACTORS: f64 = 100.0;

/// A mesh is plane if its extent along an axis is below this share of the largest, as rounding leaves it.
pub(crate) const NO_EXTENT: f64 = 1e-12;
