//! The prices of the cost model.
//!
//! Time is counted in bytes streamed: an operation costs as many bytes as one thread reads from
//! memory in the time that it takes. So decisions rest on counts, and a run repeats exactly. The
//! code of each operation counts its own items, and multiplies each count by a price from here.
//!
//! `cargo bench --features calibration --bench costs` times the operations and fits the prices.

use super::price::prices;

prices! {
    // Direct solves.

    /// Bytes for each vertex of a graph that is ordered. Both orderings visit each vertex many
    /// times, at scattered places.
    ORDER_PER_VERTEX = 4000.0;
    /// Bytes for each edge of a graph that is ordered, which each search reads again.
    ORDER_PER_EDGE = 400.0;
    /// Bytes for each entry of a matrix that is factored for the first time, beyond the time of
    /// factoring it again: it is ordered, and its fronts are planned.
    ANALYSE_PER_ENTRY = 600.0;
    /// Bytes for each unknown that is factored. Most fronts are small, and their upkeep outweighs
    /// their arithmetic.
    FACTOR_PER_UNKNOWN = 1000.0;
    /// Bytes for each entry of a matrix that is factored, which is scaled and placed in its front.
    FACTOR_PER_MATRIX_ENTRY = 100.0;
    /// Bytes for each entry of the factors, which is assembled, passed on and copied out.
    FACTOR_PER_FACTOR_ENTRY = 100.0;
    /// Bytes for each multiplication, with its subtraction, in the dense products of the fronts.
    FACTOR_PER_PRODUCT = 1.0;
    /// Bytes for each unknown in a solve with the factors, which permutes and scales it, and
    /// gathers it into fronts.
    SUBSTITUTE_PER_UNKNOWN = 200.0;
    /// Bytes for each entry of one triangle in a solve with the factors. The solve reads a number
    /// of 8 bytes from each of the two triangles.
    SUBSTITUTE_PER_ENTRY = 16.0;

    // Threshold ILU.

    /// Bytes for each entry of a matrix that threshold ILU matches, scales and orders.
    ILUT_PER_MATRIX_ENTRY = 1500.0;
    /// Bytes for each entry that threshold ILU keeps, which is selected, sorted and linked.
    ILUT_PER_FACTOR_ENTRY = 200.0;
    /// Bytes for each update of threshold ILU. Each kept entry is taken to cause as many updates
    /// as a row of the factors has entries.
    ILUT_PER_UPDATE = 10.0;
    /// Bytes for each entry in a solve with the incomplete factors: its value and its index.
    ILUT_SOLVE_PER_ENTRY = 12.0;
    /// Bytes for each unknown in such a solve, which permutes, scales and divides it.
    ILUT_SOLVE_PER_UNKNOWN = 100.0;

    // Algebraic hierarchies. A pass is the bytes of one residual with a level's packed operator.

    /// Bytes for each term of a Galerkin product, whose place among the row's sums must be found.
    GALERKIN_PER_TERM = 40.0;
    /// Bytes for each multiplication within the blocks of such a term.
    GALERKIN_PER_PRODUCT = 1.0;
    /// The passes that packing a level takes. It reads values in `f64`, and scatters them one by one.
    PACK_PASSES = 9.0;
    /// Bytes for each entry of a matrix that is copied into blocks.
    GATHER_PER_ENTRY = 15.0;
    /// A build over a refresh. It also coarsens, orders, and finds the patterns of the products.
    ALGEBRAIC_BUILD_RATIO = 2.5;
    /// The same where the smoothers are preconditioners, whose own set-up is most of both.
    PRECONDITIONED_BUILD_RATIO = 1.2;

    // Smoothers. A sweep of Gauss–Seidel is one pass.

    /// The passes of a sweep of Jacobi: a residual, and two passes over vectors.
    JACOBI_PASSES = 1.3;
    /// The passes for each degree of a Chebyshev polynomial, which has one vector more than Jacobi.
    CHEBYSHEV_PASSES = 1.4;
    /// The passes of a step of the power method: a residual, the inverse diagonal and two norms.
    POWER_STEP_PASSES = 1.5;
    /// The passes of a sweep of ILU(0): a residual, both triangles, and an update.
    ILU_SWEEP_PASSES = 2.2;
    /// The passes that factoring by ILU(0) takes, as it merges each row with those before it.
    ILU_FACTOR_PASSES = 5.0;

    // Structured hierarchies.

    /// The times that a structured set-up streams each coefficient of each level, as it converts
    /// the matrix and forms the weights and the Galerkin products.
    GRID_SETUP_PASSES = 12.0;
    /// The share of its bytes that an operand of a cycle on a grid costs. Most come from the cache,
    /// at about three times the speed of memory.
    GRID_OPERAND_SHARE = 1.0 / 3.0;

    // Composites.

    /// Bytes for each entry of a matrix that is balanced, which copies and scales it.
    BALANCE_PER_ENTRY = 60.0;
    /// The first balancing over a later one. It also examines the balanced matrix.
    BALANCE_BUILD_RATIO = 3.0;
    /// Bytes for each unknown of a vector that is scaled before and after the inner preconditioner.
    BALANCE_PER_UNKNOWN = 52.0;
    /// Bytes for each complex entry whose parts are combined: the even row is read, and a real value written.
    COMBINE_PER_ENTRY = 40.0;
    /// Bytes for each complex unknown whose parts are separated before a real preconditioner, and
    /// joined after it.
    BOTH_PARTS_PER_UNKNOWN = 64.0;
    /// Bytes for each entry of a matrix that is split into blocks, whose patterns are found too.
    SPLIT_PER_ENTRY = 100.0;
    /// Bytes for each entry of a matrix whose values are copied into the blocks that it has.
    RESPLIT_PER_ENTRY = 50.0;
    /// Bytes for each unknown of a vector that goes to the first rank and back.
    GATHERED_PER_UNKNOWN = 64.0;
    /// Bytes for each entry of a matrix that is cut into blocks by its fields, which are then looked at.
    CUT_PER_ENTRY = 100.0;
    /// Bytes for each entry of a matrix whose values are copied into those blocks.
    RECUT_PER_ENTRY = 30.0;
    /// Bytes for each entry of a block whose preconditioner the user makes: about those of a hierarchy.
    SETUP_OF_OWN_PER_ENTRY = 300.0;
    /// Bytes for each entry of the gradient in a pass of a splitting: its value and its index.
    SPLIT_PASS_PER_ENTRY = 12.0;
    /// Bytes for each velocity in a pass of a splitting, which gathers, updates and scatters it.
    SPLIT_PASS_PER_VELOCITY = 64.0;

    // Krylov methods, without their products and their preconditioner.

    /// The vectors that an iteration of CG reads or writes.
    CG_VECTORS = 11.0;
    /// The same for conjugate orthogonal CG, whose product does not form the curvature as it goes.
    COCG_VECTORS = 13.0;
    /// The vectors that an iteration of BiCGStab reads or writes.
    BICGSTAB_VECTORS = 21.0;
    /// The vectors that an iteration of QMR reads or writes.
    QMR_VECTORS = 36.0;
    /// The vectors that an iteration with no Krylov method reads or writes.
    RICHARDSON_VECTORS = 4.0;
    /// The vectors that an iteration of GMRES reads or writes, its basis aside.
    GMRES_VECTORS = 5.0;
    /// The vectors that a mean iteration of GMRES reads for each vector of its final basis. It makes
    /// two passes over half of that basis, of which about half is in `f32`.
    GMRES_VECTORS_PER_BASIS_VECTOR = 0.75;

    // The spectral filter, without its products and its cycles.

    /// The vectors, the basis aside, that are read or written to filter and then run a cycle.
    FILTER_CYCLE_VECTORS = 11.0;
    /// The same to run a cycle and then filter, which leaves the residual as it is.
    CYCLE_FILTER_VECTORS = 4.0;
    /// The same to filter between two cycles.
    CYCLE_FILTER_CYCLE_VECTORS = 9.0;
    /// The same to filter before and after a cycle.
    FILTER_CYCLE_FILTER_VECTORS = 15.0;
    /// The vectors that are read for each vector of the basis to orthogonalise another against it:
    /// one for the inner product, and one for the subtraction.
    ORTHOGONALISE_VECTORS = 2.0;
    /// The vectors that are read or written for each vector of the basis when the filter is fitted
    /// to a matrix: the vector, and its image.
    FILTER_FIT_VECTORS = 2.0;
    /// The vectors that this fit reads for each pair in the basis. Its inner products share their passes.
    FILTER_FIT_VECTORS_PER_PAIR = 0.5;
    /// The vectors that are read to form a new vector of the basis from those of a Krylov space.
    HARVEST_VECTORS = 20.0;

    // The solver's own estimates.

    /// The bytes that a product in compressed rows moves for each entry: a value and a column.
    PRODUCT_PER_ENTRY = 12.0;
    /// The same for each row: its start, and an element of each vector.
    PRODUCT_PER_ROW = 24.0;
    /// The bytes for each entry of an iteration of multigrid that has not been set up: a product, and a
    /// cycle of about three.
    UNBUILT_ITERATION_PER_ENTRY = 50.0;
    /// The same for each row: the vectors of the cycle and of the Krylov method.
    UNBUILT_ITERATION_PER_ROW = 200.0;
}

/// The operands that the substitutions along a line are counted as, for each cell. Each point waits
/// for the one before it, so they take far longer than their few numbers take to read.
pub(crate) const LINE_OPERANDS: usize = 40;

/// How much the work of factoring grows for each unit of the share of empty diagonals. An empty
/// diagonal delays its pivot, which widens the fronts above it.
pub(crate) const DELAY_GROWTH: f64 = 5.0;

/// The share of empty diagonals beyond which that work is taken to grow no more, so that the guess
/// stays within three times the planned work.
pub(crate) const MOST_DELAYED: f64 = 0.4;

/// The largest separator of a mesh, as a share of the surface of a ball that holds as many unknowns.
/// A plane through a ball has a quarter of the area of its surface.
pub(crate) const SEPARATOR_PER_SURFACE: f64 = 0.25;

/// The entries of a triangular factor beyond those of the matrix, in squares of the largest
/// separator. It is a low guess, since it serves to rule a direct solve out.
pub(crate) const FILL_PER_SQUARED_SEPARATOR: f64 = 5.0;
