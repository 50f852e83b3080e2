//! The samples and thresholds by which symmetry, nodes and grids are recognised in a matrix, and by
//! which it is scaled.

// Symmetry

/// The share of their size, or of the diagonals that they join, by which an entry and its mirror
/// image may differ in a symmetric matrix. Assembly sums the two in different orders.
pub(crate) const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// The same for a matrix on a grid, as a share of the diagonal. Only one of the two entries is then
/// kept in the hierarchy.
pub(crate) const STENCIL_SYMMETRY_TOLERANCE: f64 = 1e-14;

/// The rows that are sampled to tell whether a matrix is nearly symmetric, so that the cost does
/// not grow with the matrix.
pub(crate) const SKEW_SAMPLES: usize = 200;

/// The most entries of each such row that are compared. Each costs a search for its mirror image.
pub(crate) const SKEW_ENTRIES: usize = 64;

/// A row is skew if it differs from its column by more than this share of its off-diagonal entries,
/// in the 1-norm.
pub(crate) const SKEW_SHARE: f64 = 0.1;

/// A matrix is nearly symmetric if at most one of so many rows is skew, which leaves room for the
/// rows at a boundary.
pub(crate) const ROWS_PER_SKEW_ROW: usize = 20;

// Nodes

/// The most unknowns of a node that are looked for in a pattern. It covers the six of a shell.
/// Ranks vote with four bits for it, so it must be below 16.
pub(crate) const LARGEST_DETECTED_BLOCK: usize = 8;

/// The fewest nodes in which a block size is recognised. In fewer, any size may fit by chance.
pub(crate) const FEWEST_DETECTED_NODES: usize = 8;

/// About how many nodes are sampled for each block size, so that the cost does not grow with the
/// matrix.
pub(crate) const NODE_SAMPLES: usize = 100;

/// The share of those nodes whose rows must reach the same neighbours. The rest may lie at a
/// boundary.
pub(crate) const ALIKE_NODE_SHARE: f64 = 0.8;

/// About the share of the blocks' entries that must be stored ones. Emptier blocks would be mostly
/// zeros to stream.
pub(crate) const LEAST_BLOCK_FILL: f64 = 0.6;

/// A larger block size wins if its blocks are at least this share as full as the best so far. A
/// divisor of the true size fits as well as that does.
pub(crate) const BLOCK_FILL_TIE: f64 = 0.97;

// Grids

/// The rows from which the shape of a grid is guessed, so that most other matrices are turned down
/// without being read.
pub(crate) const GRID_SAMPLES: usize = 256;

/// The most shapes that are tried on the whole matrix after they fit the sample. Each attempt may
/// read all of it.
pub(crate) const GRID_ATTEMPTS: usize = 3;

/// The fewest points along an x axis that is looked for. A shorter one may well number the fields
/// of a node.
pub(crate) const FEWEST_POINTS: usize = 4;

// Scaling and matching

/// The most passes of Ruiz's scaling. Each about halves the exponent of the worst row, and an
/// exponent has 11 bits.
pub(crate) const MAX_RUIZ_PASSES: usize = 16;

/// Ruiz's scaling stops when each row's largest entry is within this factor of 1. The scales are
/// rounded to powers of two, so more would be lost.
pub(crate) const BALANCED_WITHIN: f64 = 2.0;

/// The share of the matched entry that each diagonal entry must reach for the rows to stay in
/// place. Exchanging them for a small gain would cost the pattern its symmetry.
pub(crate) const SOUND_DIAGONAL: f64 = 0.03;
/// Two numbers that a user gives for one value may differ by this share, from rounding in their code.
pub(crate) const SAME_VALUE: f64 = 1e-12;
/// The share by which a dominant diagonal may fall short of the rest of its row. A row that adds up to
/// zero does so only to within rounding.
pub(crate) const DOMINANCE_SLACK: f64 = 1e-10;

// Nodes whose unknowns are not numbered together.

/// The rows that are compared with their neighbours. It costs nothing beside a pass over the matrix.
pub(crate) const SAMPLED_GROUPS: usize = 48;

/// A longer row is not compared. No node of a mesh reaches so many unknowns.
pub(crate) const LONGEST_GROUPED_ROW: usize = 2000;

/// The share of those rows that must lie in groups of whole nodes. The rest may have a fixed component.
/// Cubic triangles have two thirds of their rows in pairs, which are no nodes.
pub(crate) const WHOLE_GROUP_SHARE: f64 = 0.75;

/// The sweeps that settle the components of unknowns in other groups. Each sees the neighbours that the
/// last has settled.
pub(crate) const COMPONENT_SWEEPS: usize = 3;

/// The most that absent components may enlarge the matrix. With more, the nodes have not been understood.
pub(crate) const MOST_PADDING: f64 = 1.5;

/// The rows that must equal their columns to the bit before the whole matrix is tested for that. Where
/// only rounding errors tell the two apart, nearly every row has one.
pub(crate) const EXACT_SYMMETRY_SAMPLES: usize = 32;

/// The entries of each that are compared.
pub(crate) const EXACT_SYMMETRY_ENTRIES: usize = 16;

/// The mean entries of a row from which a scalar matrix is tested for a symmetric free part. Linear
/// triangles have 7, and quadratic ones 11.5.
pub(crate) const LIFTED_ROW_LENGTH: usize = 9;

/// A border, such as the wells of a reservoir, has at most this share of the unknowns, or at most
/// [`SMALL_BORDER`] of them. The pressures of Taylor–Hood elements are at least 4 %.
pub(crate) const BORDER_SHARE: f64 = 0.01;
pub(crate) const SMALL_BORDER: usize = 16;
/// A row belongs to a layer of a scalar problem, and not to a field, if its whole sum is below this share
/// of the sum over its own layer.
pub(crate) const LAYER_ROW_SUM: f64 = 0.1;
/// A matrix is taken for a saddle point if one in so many of its rows has no diagonal.
pub(crate) const ROWS_PER_EMPTY_DIAGONAL: usize = 10;
/// The share of the unknowns whose values must confirm the component that the numbering gives them. By
/// chance half do, or a third.
pub(crate) const AGREEING_COMPONENTS: f64 = 0.7;
