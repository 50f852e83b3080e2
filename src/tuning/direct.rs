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

/// A symmetric matrix is scaled by its diagonal if that leaves no larger entry. Those of a definite one
/// are below 1, times what rounding the scales to powers of two adds.
pub(crate) const MOST_SCALED_ENTRY: f64 = 4.0;

/// Any other matrix is scaled by its diagonal if that stays this large. It is then a stable pivot with
/// room to spare, and a matching would gain little.
pub(crate) const LEAST_SCALED_DIAGONAL: f64 = 0.1;

/// The determinant of a 2 × 2 pivot must keep this share of its larger term, so that it has lost no digits.
pub(crate) const LEAST_DETERMINANT_SHARE: f64 = 0.5;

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

// Factors in `f32`.

/// The solves that factors in `f32` are expected to take where those in `f64` take one: two for their
/// trial, and four of refinement.
pub(crate) const SINGLE_SOLVES: f64 = 6.0;

/// The chance that such factors fail and are made again in `f64`. Thin structures, and edge elements with
/// little mass, are too ill-conditioned for them.
pub(crate) const SINGLE_FAILURE_CHANCE: f64 = 1.0 / 3.0;

/// A smaller pivot has lost all but two of the digits of `f32`, so the factorisation stops at once.
pub(crate) const LEAST_SINGLE_PIVOT: f64 = 1e-5;

/// Smaller entries of factors in `f32` are set to zero. They change no digit, and their products
/// could be subnormal numbers, on which many processors are a hundred times slower.
pub(crate) const LEAST_SINGLE_ENTRY: f64 = 1e-15;

/// The most steps of refinement in the trial of such factors. The first leaves only the slow modes, the
/// second shows their rate, and a third allows for an error that grows before it falls.
pub(crate) const TRIAL_STEPS: usize = 3;

/// The trial ends after one step if that leaves an error of this norm, in units of its random elements.
/// A null vector would leave about 1.
pub(crate) const NEGLIGIBLE_TRIAL_ERROR: f64 = 1e-4;

/// The share of the error that a step of refinement may leave in the slowest modes.
pub(crate) const WORST_CONTRACTION: f64 = 0.5;

// The assembly tree. Its prices are in products, and decide which fronts are merged.

/// The products that take as long as passing one entry of a Schur complement to its parent.
pub(crate) const ASSEMBLY_PRODUCTS: f64 = 10.0;

/// The products that one stored entry is worth: it takes memory, and every solve reads it.
pub(crate) const STORED_ENTRY_PRODUCTS: f64 = 100.0;

/// The products that take as long as the upkeep of a front, whatever its size.
pub(crate) const FRONT_PRODUCTS: f64 = 2500.0;

/// A branch that runs beside another has at least one part in so many of the work, which gives some
/// tens of threads even shares. It is fixed, so that the result does not depend on the threads.
pub(crate) const SUBTREES: f64 = 64.0;

/// A branch also has at least so many products, since fewer would not repay a task.
pub(crate) const SMALLEST_SUBTREE_PRODUCTS: f64 = 1e7;

// Fronts.

/// The pivots after which a window is updated by a matrix product. More would make that product
/// faster, but leave more of the work to the pivots' own columns.
pub(crate) const PANEL: usize = 16;

/// The columns among which pivots are sought at a time. The rest of the front is updated by about so
/// many pivots at once, which is enough for the product's full speed.
pub(crate) const WINDOW: usize = 96;

/// The most real terms that a product sums in registers. A strip of its right operand then fills about
/// half of the first cache.
pub(crate) const PRODUCT_DEPTH: usize = 288;

/// The bytes of a product's left operand that are used at a time: half of a small second cache.
pub(crate) const CACHED_BLOCK_BYTES: usize = 256 << 10;

/// The most columns that one task updates. They share each load of the left operand from the third
/// cache, and are still near when the children's entries are added.
pub(crate) const GROUP_COLUMNS: usize = 128;

/// The lines or strips of an operand that are packed together: enough to read each column in a long
/// run, and no more than the ways of the first cache.
pub(crate) const PACKED_LINES: usize = 8;

/// Threads share a step within a front from so many products on, which take some tens of microseconds.
pub(crate) const SMALLEST_SHARED_WORK: usize = 1 << 20;

/// The matrix's row for a pivot is asked for so many pivots ahead, since the order leaps through memory.
pub(crate) const PREFETCHED_PIVOTS: usize = 6;

/// The rows or columns of a front that are transposed at a time, so that both copies stay in the cache.
pub(crate) const TRANSPOSED_LINES: usize = 16;

// Memory.

/// The memory of the fronts and of the waiting Schur complements, as a share of that of the factors.
pub(crate) const FRONTS_SHARE: f64 = 0.5;

/// The bytes for each entry of the matrix that its graph, its scaling and the tree take at most.
pub(crate) const BYTES_PER_MATRIX_ENTRY: usize = 24;

/// The numbers in the smallest buffer. The many small fronts then share a few buffers.
pub(crate) const SMALLEST_BUFFER: usize = 2048;

/// A buffer gets one spare number for so many, so that it also serves a slightly larger front.
pub(crate) const BUFFER_SLACK: usize = 4;

/// The buffers that a thread keeps for later fronts: about two for each doubling of their size.
pub(crate) const IDLE_BUFFERS: usize = 32;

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

/// The bytes for each entry of a matrix that the first rank gathers: its global column and its value as they
/// arrive, and then the entry in the whole matrix.
pub(crate) const GATHERING_BYTES_PER_ENTRY: usize = 28;
