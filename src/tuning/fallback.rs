//! When an attempt is given up, and what a stronger method or a direct solve is expected to cost.

// The convergence monitor.

/// The iterations before the first forecast. Earlier ones mostly remove the rough error.
pub(crate) const FIRST_FORECAST: usize = 10;
/// The iterations between forecasts. A single one changes too little to decide anything.
pub(crate) const FORECAST_INTERVAL: usize = 5;
/// The most iterations that a forecast looks back, so that it follows a rate that changes.
pub(crate) const FORECAST_SPAN: usize = 100;
/// The least digits that an iteration is taken to gain, which keeps a forecast finite.
pub(crate) const LEAST_DIGITS_PER_ITERATION: f64 = 1e-9;
/// The iterations after which a slow attempt may count as stalled. A Krylov method often speeds up
/// once it has found the outlying eigenvalues.
pub(crate) const STALL_AFTER: usize = 30;
/// It has stalled if it needs more than so many further iterations: about what a stronger method's
/// set-up and solve cost.
pub(crate) const STALL_REMAINING: usize = 150;
/// An attempt is hopeless if it needs more than so many further iterations, the default limit.
pub(crate) const HOPELESS_REMAINING: f64 = 1000.0;
/// The iterations after which a hopeless attempt is given up. Such a rate shows sooner than a stall.
pub(crate) const HOPELESS_AFTER: usize = 20;
/// The iterations without progress after which the refinement of fresh factors ends. It gains all
/// that it can in the first few.
pub(crate) const REFINEMENT_PATIENCE: usize = 5;
/// A residual within this factor of what rounding the solution causes cannot be improved.
pub(crate) const ROUNDING_MARGIN: f64 = 2.0;
/// Adding up a row of more entries than this leaves more than one rounding error, in proportion to the
/// root of its length.
pub(crate) const ENTRIES_PER_ROUNDING: f64 = 100.0;
/// A residual shows that a system is inconsistent only if it exceeds its rounding floor by this factor.
pub(crate) const FIT_ABOVE_FLOOR: f64 = 4.0;
/// What is taken from a right-hand side lies outside the range if its cosines with the columns are
/// below this in norm. An oblique projection gives about 1.
pub(crate) const ORTHOGONAL_COSINE: f64 = 1e-3;
/// A fit is a minimum if it misses the part in the range by less than this share of the rest. Its
/// residual is then within half a per cent of the least.
pub(crate) const FIT_SHORTFALL: f64 = 0.1;
/// A column adds up to zero if its sum is within so many ε of the sum of its magnitudes, which is
/// what assembling it leaves.
pub(crate) const CANCELLATION: f64 = 4.0;
/// The iterations on an external operator after which the hierarchy is tested on its own matrix.
/// A good one needs fewer, and the test costs a solve.
pub(crate) const EXTERNAL_ITERATIONS: usize = 50;
/// A method that solves with the preconditioner matrix to this tolerance in so many iterations is not
/// to blame for a stall on another matrix, which takes hundreds.
pub(crate) const OWN_MATRIX_TOLERANCE: f64 = 1e-8;
pub(crate) const OWN_MATRIX_ITERATIONS: usize = 40;

// Returning to an earlier method.

/// A stalled method is worth returning to if it gained more than so many digits an iteration.
/// Below that, a whole limit of iterations would not gain a tenth of a digit.
pub(crate) const WORTH_RETURNING_TO: f64 = 1e-4;
/// A fallback is given up if an earlier method was this many times as fast. Forecasts are too rough
/// for a finer comparison.
pub(crate) const RETURN_RATIO: f64 = 2.0;
/// The iterations that the fallback gets before that: twice those of a stall, as it is the last.
pub(crate) const RETURN_AFTER: usize = 60;

// The expected cost of iterating, against which a direct solve is weighed.

/// The iterations of a typical solve, for which GMRES's orthogonalisation is priced.
pub(crate) const TYPICAL_ITERATIONS: usize = 30;
/// The set-up of a fallback, in set-ups of the present method. Its smoother costs more.
pub(crate) const FALLBACK_SETUPS: f64 = 2.0;
/// Its solve, in iterations of the present method: it takes tens of them, and each is dearer.
pub(crate) const FALLBACK_ITERATIONS: f64 = 120.0;
/// The share of the forecast iterations that a healthy solve is charged, since it tends to speed up.
pub(crate) const HEALTHY_SOLVE_SHARE: f64 = 0.7;
/// The cost of mending an indefinite matrix, in fallbacks. GMRES and fewer levels seldom fail.
pub(crate) const INDEFINITE_FALLBACKS: f64 = 0.6;
/// The cost of any other first remedy, in fallbacks, since it may fail and need another.
pub(crate) const EXPECTED_FALLBACKS: f64 = 1.5;
/// The same for threshold ILU. It comes last, when each failure has made success less likely.
pub(crate) const THRESHOLD_ILU_FALLBACKS: f64 = 8.0;
/// The time of factors in `f64`, as a multiple of that of factors in `f32`.
pub(crate) const DOUBLE_FACTORS_BUILDS: f64 = 2.0;
/// The solves with the factors that a direct solve takes: one, and a step of refinement.
pub(crate) const DIRECT_SOLVES: f64 = 2.0;
/// The solves with the factors of a coarsest level that a solve takes: one in each cycle.
pub(crate) const COARSEST_SOLVES: f64 = 20.0;
/// A new coarsest level may grow by one part in so many, since the next matrix of a sequence
/// coarsens a little differently.
pub(crate) const COARSEST_MARGIN: usize = 8;

// A direct solve without any attempt at multigrid.

/// The iterations that are expected of a splitting with a pressure equation.
pub(crate) const SPLITTING_ITERATIONS: f64 = 100.0;
/// Those of a Schur splitting without convection. They are 15 to 60, and cheaper than a cycle on the
/// whole matrix would be.
pub(crate) const SCHUR_ITERATIONS: f64 = 25.0;
/// The iterations that are expected where the diagonal has zeros or both signs. Relaxation is then
/// unstable, and a fallback likely.
pub(crate) const IRREGULAR_DIAGONAL_ITERATIONS: f64 = 150.0;
/// The iterations that are expected where few rows are diagonally dominant, as in shells.
pub(crate) const WEAK_DIAGONAL_ITERATIONS: f64 = 60.0;
/// The iterations that are expected of a solid of quadratic or cubic elements. A thin one takes far
/// more, since linear elements lock in bending, but its factors are cheap enough to beat even these.
pub(crate) const HIGH_ORDER_ITERATIONS: f64 = 25.0;
/// The iterations that are expected of a solid with stiff inclusions, if its rigid-body modes are not
/// given. They include the search for the rotations, and the second set-up.
pub(crate) const JUMP_ITERATIONS: f64 = 110.0;
/// Multigrid's set-up, in its iterations.
pub(crate) const SETUP_ITERATIONS: f64 = 15.0;
/// The diagonal has both signs if more than one row in so many has the rarer. Fewer rows give only
/// outlying eigenvalues, which GMRES removes.
pub(crate) const ROWS_PER_ODD_SIGN: usize = 20;
/// The entries up to which a weak diagonal alone suggests factoring. A larger matrix can afford to
/// find out by iterating.
pub(crate) const MAX_ENTRIES_ON_SUSPICION: usize = 1_000_000;
/// The entries up to which a matrix is ordered whatever the guess at its cost, since that takes
/// only milliseconds.
pub(crate) const MAX_ENTRIES_ORDERED_FREELY: usize = 200_000;

// Indefinite matrices. A level's negativity is how far D⁻¹A has eigenvalues below zero.

/// The negativity from which a level is indefinite, and not a singular one with rounding errors.
pub(crate) const INDEFINITE_NEGATIVITY: f64 = 2e-3;
/// The negativity from which smoothing a level costs iterations.
pub(crate) const HARMFUL_NEGATIVITY: f64 = 0.01;
/// The cycles that factoring a level may cost for each unit of negativity, since the iterations
/// that it saves grow with that.
pub(crate) const CYCLES_PER_NEGATIVITY: f64 = 1000.0;
/// The most cycles that it may cost: more would outweigh even a slow solve.
pub(crate) const MAX_FACTORING_CYCLES: f64 = 400.0;
/// A level with fewer rows than this is mostly boundary, so a constant is far from smooth on it.
pub(crate) const SMALL_LEVEL: usize = 20_000;
/// The symmetric sweeps that look for negative energy on such a level. A larger level needs one.
pub(crate) const SMALL_LEVEL_SWEEPS: usize = 3;

// Advice.

/// The iterations from which a solve may count as slow. A sound cycle takes 10 to 30, and about 60 on a
/// nearly incompressible solid.
pub(crate) const SLOW_SOLVE: usize = 100;
/// It is slow if it gains fewer digits an iteration than this, whatever its tolerance.
pub(crate) const SLOW_DIGITS_PER_ITERATION: f64 = 0.1;
/// The relative residual below which a rounding floor calls for a looser tolerance. Above it, the
/// solution is so large that the matrix is singular in effect.
pub(crate) const USEFUL_RESIDUAL: f64 = 1e-3;
/// The relative residual at a rounding floor below which a direct solve would do no better.
pub(crate) const DIRECT_RESIDUAL: f64 = 1e-11;
/// ILU(0) is a fallback if more than this share of the rows is diagonally dominant. With fewer, its
/// pivots are seldom stable.
pub(crate) const ILU_DOMINANT_SHARE: f64 = 0.5;
/// Residuals at a rounding floor differ by about this factor between solves, so an advised tolerance
/// is at least that far above the one that was reached.
pub(crate) const FLOOR_SCATTER: f64 = 3.0;

/// The iterations of the solve that tests a block on its own. Two thirds remove the rough error,
/// and the last shows the rate.
pub(crate) const BLOCK_TEST_ITERATIONS: usize = 30;
/// The residual at which that test has been passed. A cycle in `f32` reaches it.
pub(crate) const BLOCK_TEST_TOLERANCE: f64 = 1e-6;
/// The digits an iteration below which a block is at fault. It would take some 80 iterations for six
/// digits, and the splitting around it takes about twice those of its slowest block.
pub(crate) const SLOW_BLOCK: f64 = 0.075;

/// Up to this iteration, GMRES around a splitting may pause without having stalled. A pinned pressure leaves
/// one outlying eigenvalue, and finding that takes some 20 iterations.
pub(crate) const PAUSES_UNTIL: usize = 80;
