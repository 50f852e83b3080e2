//! The thresholds of the direct solver and of threshold ILU. Their prices are in [`cost`](super::cost).

// Pivoting. Magnitudes are those of the equilibrated matrix, whose rows have largest entries near 1.

/// The least pivot, as a share of the largest entry in its column. A larger share would be more
/// stable, but would delay more pivots and so widen the fronts.
pub(crate) const PIVOT_THRESHOLD: f64 = 0.01;

/// A diagonal entry of at least this share of its column's largest is taken as the pivot, because
/// that spares an exchange of rows.
pub(crate) const DIAGONAL_PREFERENCE: f64 = 0.25;

/// A pivot of smaller magnitude may be a rounded zero. It must then dominate its row as well as its
/// column, so that the factors stay valid if it is struck out.
pub(crate) const SUSPECT_PIVOT: f64 = 1e-6;

/// An entry of smaller magnitude is taken for zero, since no rounding error is that small.
pub(crate) const NEGLIGIBLE_ENTRY: f64 = 1e-40;

/// A matrix is ordered by its diagonal if at most one row in so many lacks a likely pivot there.
/// With more, delayed pivots would cost more than a weighted matching.
pub(crate) const ROWS_PER_MISSING_PIVOT: usize = 20;

/// Factoring starts again from a weighted matching once delayed pivots have raised its products to
/// this many times those planned, which shows that the ordering does not suit the pivots.
pub(crate) const MOST_PRODUCT_GROWTH: f64 = 20.0;

/// The products that are allowed beyond that, so that a small matrix is not ordered twice.
pub(crate) const FREE_PRODUCTS: f64 = 1e6;

// Singular matrices.

/// The relative error in the entries of a matrix as the user gave it: that of a few roundings.
pub(crate) const GIVEN_NOISE: f64 = 2.0 * f64::EPSILON;

/// The relative error in the entries after a chain of Galerkin products, in which large terms cancel.
pub(crate) const GALERKIN_NOISE: f64 = 1e-12;

/// If a matching's column scales spread by this factor more than those of equilibration, they may be
/// what makes a matrix look singular, and it is factored again with the latter.
pub(crate) const SCALE_DRIFT: f64 = 1e9;

/// The null vectors that are kept for each independent part of a matrix: twice the six of a floating
/// solid. Each costs a pass in every solve, so further null directions are only held at zero.
pub(crate) const MOST_NULL_VECTORS: usize = 12;

/// The random vectors that estimate how far noise can move each pivot. Only the order of magnitude
/// matters, and each costs a forward substitution.
pub(crate) const NOISE_PROBES: usize = 4;

/// The relative shift of the diagonal, in multiples of the noise, for a singular matrix whose factors
/// amplify rounding errors. It keeps their part in the solution to one in so many.
pub(crate) const SHIFT_PER_NOISE: f64 = 1e4;

/// Factors are unsound if they leave a residual of so many shifts on a consistent right-hand side.
/// Shifted ones leave about one.
pub(crate) const UNSOUND_SHIFTS: f64 = 100.0;

/// Shifted factors are kept if their residual is smaller by this factor, which chance does not give.
pub(crate) const SHIFT_GAIN: f64 = 10.0;

// Least squares.

/// The dampings that are tried in turn, for columns whose largest entry is 1. The first keeps the
/// solution clear of the null space, and the second resolves smaller singular values.
pub(crate) const DAMPINGS: [f64; 2] = [1e-6, 1e-10];

/// The damped solves with each. They gain 16 digits on a singular value of ten times the damping.
pub(crate) const DAMPED_STEPS: usize = 8;

/// A residual y is a left null vector to working precision if ‖Aᵀy‖ is below this share of
/// ‖|A|ᵀ|y|‖: some tens of roundings.
pub(crate) const NULL_CANCELLATION: f64 = 1e-14;

// The weighted matching.

/// Rows search for their columns one at a time until that has read the matrix so many times. Searching
/// together takes about as many passes, however many rows are left.
pub(crate) const SINGLE_SEARCH_PASSES: usize = 16;

// Dense rows.

/// A vertex is dense if its neighbours exceed [`DENSE_DEGREE_FLOOR`] by this many times the mean
/// degree. It would make all distances short, so it is ordered last and no search enters it.
pub(crate) const DENSE_DEGREE_RATIO: usize = 10;

/// The neighbours that any vertex may have without being dense, as on an irregular mesh.
pub(crate) const DENSE_DEGREE_FLOOR: usize = 40;

// Fronts.

/// The zeros that are worth storing to merge two fronts, because each front has a fixed cost.
pub(crate) const FREE_ZEROS: usize = 32;

/// Beyond those, a merged front may hold one zero in so many of its entries, which bounds the waste.
pub(crate) const ENTRIES_PER_FREE_ZERO: usize = 16;

/// The products that take as long as assembling one entry of a front and passing it on.
pub(crate) const ASSEMBLY_PRODUCTS: f64 = 10.0;

/// A subtree that one thread factors takes at most one part in so many of the work, so that a few
/// threads get even shares. It is fixed, so that the result does not depend on the threads.
pub(crate) const SUBTREES: f64 = 12.0;

/// A subtree of fewer products is never divided, since that would not repay a task.
pub(crate) const SMALLEST_SUBTREE_PRODUCTS: f64 = 1e7;

/// The pivots whose updates are gathered into one matrix product. A wider panel makes that product
/// faster, but leaves more of the work to the pivots' own columns.
pub(crate) const PANEL: usize = 32;

/// The most columns of a front that one thread updates: enough for an efficient matrix product.
pub(crate) const STRIP: usize = 192;

/// An update of no more products than this runs in plain loops, which spares the set-up of a matrix product.
pub(crate) const SMALL_UPDATE: usize = 1024;

/// The rows or columns of a front that are transposed at a time, so that both copies stay in the cache.
pub(crate) const TRANSPOSED_LINES: usize = 16;

// The guess at a direct solve's cost, which must take far less time than an ordering.

/// The most entries that the search for the mesh's dimension reads.
pub(crate) const SEARCHED_ENTRIES: usize = 30_000;

/// The search also stops after one in so many of the matrix's entries, before it meets much of the boundary.
pub(crate) const ENTRIES_PER_SEARCHED: usize = 8;

/// Where that search starts, as a share of the rows. An irrational share lies away from the sides of a grid.
pub(crate) const SEARCH_START: f64 = 0.437_016_024_448_821;

/// About so many rows are sampled for empty diagonals, since a rough share is enough.
pub(crate) const SAMPLED_DIAGONALS: usize = 50;

// Threshold ILU. Magnitudes are those of the scaled matrix.

/// The least pivot, as a share of the largest entry in its row and column. A smaller one is raised
/// to it, which keeps the factors bounded.
pub(crate) const ILUT_LEAST_PIVOT: f64 = 1e-4;

/// A pivot whose whole row and column are below this magnitude is the last of a singular part: what
/// is left of them is rounding error.
pub(crate) const ILUT_ZERO_LINE: f64 = 1e-12;

/// The factors may hold the matrix's entries times the drop tolerance to this power. So a tolerance
/// that is ten times smaller is allowed twice the fill.
pub(crate) const ILUT_FILL_EXPONENT: f64 = -0.3;

/// The factors may hold at least this many times the matrix's entries if memory allows, so that a
/// large tolerance still leaves room for fill.
pub(crate) const ILUT_LEAST_FILL: f64 = 2.0;

/// The relative shifts of the diagonal that are tried in turn when dropping costs a definite matrix
/// its positive pivots. The least that restores them changes the matrix least.
pub(crate) const ILUT_SHIFTS: [f64; 6] = [0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0];
/// A factor gets one spare entry for so many that the analysis predicts, as room for delayed pivots.
pub(crate) const ENTRIES_PER_SPARE: usize = 4;
