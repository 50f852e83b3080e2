//! The constants of the nonlinear methods: when they stop, their steps, and their safeguards.

// Stopping

/// The factor by which ‖F‖ is to fall, as for a linear solve.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-8;

/// The most steps or cycles. Newton's method needs far fewer, but continuation and cycles may not.
pub(crate) const DEFAULT_MAX_ITERATIONS: usize = 200;

/// The iterations without progress that count as stagnation. Pseudo-time steps and accelerated
/// cycles may let the residual rise for a while.
pub(crate) const DEFAULT_PATIENCE: usize = 50;

/// A solve has diverged once its residual is this many times the first. Few of the first guess's
/// digits are then left.
pub(crate) const DIVERGENCE_FACTOR: f64 = 1e12;

/// A residual counts as progress if it is below this share of an earlier one, so that a slow creep
/// ends as stagnation.
pub(crate) const PROGRESS_FACTOR: f64 = 0.99;

/// How often a step that ends where F is not finite is halved. That leaves a billionth of it.
pub(crate) const MAX_STEP_HALVINGS: usize = 30;

/// A residual is only taken for rounding error if it is below this share of the first, or if the
/// state has stayed within `ROUNDING_MAX_GROWTH`. A state that has run away has large rounding
/// errors too.
pub(crate) const ROUNDING_MIN_FALL: f64 = 1e-4;

/// The factor by which ‖u‖ may have grown for the state not to have run away.
pub(crate) const ROUNDING_MAX_GROWTH: f64 = 2.0;

/// The relative move, in units of ε, whose effect on F measures rounding: the last bits of each
/// unknown.
pub(crate) const ROUNDING_SHORT_MOVE: f64 = 2.0;

/// The longer move, in units of ε, that tells rounding from a discontinuity of F.
pub(crate) const ROUNDING_LONG_MOVE: f64 = 2e3;

/// The long move must change F by this many times the residual. A smooth F changes in proportion to
/// the move, and a discontinuous one does not.
pub(crate) const ROUNDING_LONG_CHANGE: f64 = 100.0;

// Differences

/// The most unknowns for which a Jacobian without a pattern is made. Each column costs one
/// residual, so the work grows as the square.
pub(crate) const MAX_DENSE_JACOBIAN_SIZE: usize = 2000;

/// The relative step of a difference for one entry. It is √ε, which balances truncation against
/// rounding.
pub(crate) const ENTRY_STEP: f64 = 1.5e-8;

/// The relative step of a matrix-free product. It is longer than √ε, since a smooth vector has a
/// small image that rounding would drown.
pub(crate) const PRODUCT_STEP: f64 = 1e-6;

/// The least magnitude that unknowns are taken to have when a step is chosen. They may be small by
/// chance, beside terms of size 1 in F.
pub(crate) const MIN_TYPICAL_MAGNITUDE: f64 = 1e-4;

/// The share of its step with which a product is tried again where F is not finite on either side.
pub(crate) const SHORTENED_PRODUCT_STEP: f64 = 1e-3;

/// The relative step of a difference in nonlinear Gauss–Seidel. It is a few times √ε.
pub(crate) const SWEEP_DIFFERENCE_STEP: f64 = 1e-7;

// Checking the user's Jacobian

/// Along a Newton step, the relative error of a product above which the Jacobian is blamed. It is
/// large, since the image of such a step may be small and inexact.
pub(crate) const JACOBIAN_ERROR_ALONG_STEP: f64 = 0.5;

/// The truncation error that is allowed on top of that, as a share of ‖ |A| |v| ‖. It matches the
/// step of the product.
pub(crate) const JACOBIAN_TRUNCATION: f64 = 1e-6;

/// Along a random vector, the relative error of a product above which the Jacobian is blamed. Its
/// image is large, so the bound can be tighter.
pub(crate) const JACOBIAN_ERROR_AT_RANDOM: f64 = 0.1;

/// The multiple of the disagreement between forward and backward differences that is allowed on top
/// of that, so that a kink in F is not blamed on the Jacobian.
pub(crate) const JACOBIAN_CURVATURE_MARGIN: f64 = 10.0;

/// The multiple of the estimated rounding error that is allowed too. The estimate does not see
/// cancellation inside F.
pub(crate) const JACOBIAN_ROUNDING_MARGIN: f64 = 1e3;

// Newton's method

/// The relative tolerance of the first step's linear solve, which has no earlier residual to adapt
/// to. It is also the loosest for a pseudo-time step.
pub(crate) const FIRST_FORCING: f64 = 0.01;

/// The loosest relative tolerance of any linear solve. Each step then gains a digit on linear
/// equations.
pub(crate) const MAX_FORCING: f64 = 0.1;

/// The tightest relative tolerance of a linear solve. A matrix-free product has no more correct
/// digits.
pub(crate) const MIN_FORCING: f64 = 1e-6;

/// The relative tolerance of a second linear solve after a line search has failed, to rule out an
/// inexact direction as the cause.
pub(crate) const RETRY_FORCING: f64 = 1e-4;

/// The factor γ in Eisenstat and Walker's forcing term γ (‖F‖ / ‖F before‖)².
pub(crate) const FORCING_FACTOR: f64 = 0.9;

/// A linear solve aims no lower than this share of the final residual, since more digits would be
/// wasted.
pub(crate) const FORCING_TARGET_SHARE: f64 = 0.3;

/// A linear solve that leaves this relative residual has found no direction worth a line search.
pub(crate) const USELESS_LINEAR_RESIDUAL: f64 = 0.999;

/// A step below this share of Newton's is short. It takes a line search that has backtracked hard.
pub(crate) const SHORT_STEP_LENGTH: f64 = 0.1;

/// A short step that lowers the residual by less than this share gains little, if pseudo-time steps
/// can take over.
pub(crate) const LITTLE_GAIN: f64 = 0.02;

/// The same share where nothing can take over, so that almost any progress is worth following.
pub(crate) const LITTLE_GAIN_WITHOUT_FALLBACK: f64 = 1e-4;

/// Backtracking is stuck after so many short steps in a row that gain little. One or two are common
/// far from the solution.
pub(crate) const MAX_SHORT_STEPS: usize = 4;

/// The iterations between restarts of GMRES with the user's preconditioner or with none. It bounds
/// the vectors that are stored.
pub(crate) const DEFAULT_RESTART: usize = 50;

/// The share of the predicted fall that a step must achieve. This is the usual value, which accepts
/// almost any fall.
pub(crate) const ARMIJO_SHARE: f64 = 1e-4;

/// The most residuals of one line search. It only guarantees an end, since the tests below come
/// first where F is finite.
pub(crate) const MAX_LINE_SEARCH_STEPS: usize = 100;

/// A line search ends at a step below this share of Newton's if the residual is flat, since a
/// shorter one could gain nothing.
pub(crate) const FLAT_STEP_LENGTH: f64 = 1e-3;

/// The relative change below which a residual is flat.
pub(crate) const FLAT_RESIDUAL_CHANGE: f64 = 1e-6;

/// A line search ends at a step below this share of Newton's, which is about √ε, unless F is still
/// far from linear.
pub(crate) const MIN_STEP_LENGTH: f64 = 1e-8;

/// F is far from linear where so short a step multiplies the residual by this much.
pub(crate) const FAR_FROM_LINEAR: f64 = 2.0;

/// The least share of a step that one backtracking keeps, since the parabola may fit badly (Dennis
/// and Schnabel).
pub(crate) const MIN_BACKTRACK: f64 = 0.1;

/// The greatest share of a step that one backtracking keeps, so that the search makes progress.
pub(crate) const MAX_BACKTRACK: f64 = 0.5;

// Pseudo-transient continuation

/// The first Δt, in units of the mass over the Jacobian's diagonal. It adds a tenth to that
/// diagonal.
pub(crate) const DEFAULT_TIME_STEP: f64 = 10.0;

/// How often one pseudo-time step is tried. Δt has then shrunk by twelve orders of magnitude.
pub(crate) const MAX_TIME_STEP_TRIES: usize = 20;

/// A linear solve that leaves more than this relative residual has failed, and Δt is shortened to
/// make the matrix easier.
pub(crate) const TIME_STEP_LINEAR_RESIDUAL: f64 = 0.5;

/// Pseudo-time steps that have taken over from backtracking give up after so many without progress.
/// They may have to cross a ridge of the residual first.
pub(crate) const FALLBACK_PATIENCE: usize = 40;

/// They also give up at this multiple of their least residual, since they have then run away.
pub(crate) const FALLBACK_MAX_RISE: f64 = 1e6;

/// Δt stays as it is when the linearisation leaves out this share of the residual. It keeps a
/// margin below `MAX_NONLINEARITY`.
pub(crate) const TARGET_NONLINEARITY: f64 = 0.3;

/// A step is taken back if the linearisation leaves out more than this share of the residual, since
/// the linear model then says nothing.
pub(crate) const MAX_NONLINEARITY: f64 = 1.0;

/// The largest factor on Δt from one step to the next, since one step's nonlinearity says little
/// about far longer ones.
pub(crate) const MAX_TIME_STEP_GROWTH: f64 = 10.0;

/// The factor on Δt after a step is taken back. It cuts the nonlinearity, which grows as Δt², to a
/// sixteenth.
pub(crate) const TIME_STEP_CUT: f64 = 0.25;

// Krylov acceleration, after Oosterlee and Washio

/// Their γ_A on the finest level: a candidate's residual may be so many times the least one known,
/// since the residual need not fall in each step.
pub(crate) const ACCEPTANCE_FACTOR: f64 = 2.0;

/// Their ε_B: a candidate has returned to an earlier iterate if it is nearer to that than this
/// share of its distance from u.
pub(crate) const STAGNATION_DISTANCE: f64 = 0.1;

/// Their δ_B: such a candidate is taken only if its residual is below this share of the least.
pub(crate) const STAGNATION_DECREASE: f64 = 0.9;

/// So many failed candidates in a row empty the window, whose iterates no longer describe F.
pub(crate) const FAILURES_BEFORE_RESTART: usize = 2;

/// A difference of length 1 is left out if its squared distance from the span of the newer ones is
/// below this. The Gram matrix has few correct digits left there.
pub(crate) const DEPENDENT_DIFFERENCE: f64 = 1e-12;

// Nonlinear multigrid

/// By default, a grid with no more intervals than this along any axis is the coarsest. Solving on
/// it costs next to nothing.
pub(crate) const COARSEST_INTERVALS: usize = 4;

/// The default for the steps of one visit to the coarsest level, which starts near its solution.
pub(crate) const COARSEST_STEPS: usize = 10;

/// The factor on the coarsest residual that ends Newton's steps there. It is well below what a
/// cycle gains.
pub(crate) const COARSEST_TOLERANCE: f64 = 1e-3;

/// The default for MNM's retries of a coarse correction that fails. Each repeats the work on the
/// coarser levels.
pub(crate) const MNM_BACKTRACKING: usize = 3;

/// The retries of a correction that is not finite, where backtracking is off. Each damps it by
/// `NOT_FINITE_DAMPING` or more.
pub(crate) const NOT_FINITE_RETRIES: usize = 6;

/// The factor on a correction whose residual is NaN, so that no parabola can be fitted.
pub(crate) const NOT_FINITE_DAMPING: f64 = 0.25;

/// The weights a and b among which MNM chooses: MNM itself, two pairs with both corrections damped,
/// FAS, and global linearisation.
pub(crate) const MNM_WEIGHTS: [[f64; 2]; 5] =
    [[1.0, 1.0], [0.5, 0.5], [0.25, 0.5], [0.0, 1.0], [1.0, 0.0]];

/// The convergence factor that is expected of a pair of weights until it has been tried. So a pair
/// that does better is kept.
pub(crate) const UNTRIED_WEIGHTS_FACTOR: f64 = 0.45;

/// The share of a pair's measured departure from that factor which is left after a cycle without
/// it, since the state has moved on.
pub(crate) const WEIGHTS_MEMORY: f64 = 0.9;

/// The convergence factor of a good cycle. MNM itself is expected to reach it at first, and is
/// tried again once the other pairs have gained as much.
pub(crate) const GOOD_CYCLE_FACTOR: f64 = 0.1;

/// A worse convergence factor is recorded as this one, so that one bad cycle does not bar a pair
/// for long.
pub(crate) const WORST_CYCLE_FACTOR: f64 = 2.0;

/// How often Gauss–Seidel halves a node's step before it drops it. Each halving may cost a
/// residual.
pub(crate) const MAX_NODE_HALVINGS: usize = 6;

/// A node's step below this share of its unknown is as good as linear, so its residual is not
/// checked.
pub(crate) const LINEAR_NODE_STEP: f64 = 1e-4;

/// The nodes of a Gauss–Seidel sweep that repay handing a task to a thread.
pub(crate) const NODES_PER_TASK: usize = 4096;

/// The fewest nodes along a side of a block of the κ-smoother. Smaller blocks would not be worth a
/// thread, and their lines would smooth little better than points.
pub(crate) const MIN_BLOCK_SIDE: usize = 8;

/// The unknowns of line relaxation that repay handing a task to a thread.
pub(crate) const LINE_UNKNOWNS_PER_TASK: usize = 512;

/// How many nodes ahead along a line the matrix's rows are prefetched, so that they arrive before
/// their turn.
pub(crate) const LINE_PREFETCH_NODES: usize = 8;

// The hybrid solver, and SIMPLE

/// By default, FAS ends on the first coarse level with no more unknowns than this. Newton–Krylov is
/// affordable there, and coarser grids resolve a flow badly.
pub(crate) const HYBRID_COARSEST_SIZE: usize = 20_000;

/// The default for the smoother's steps on a visit to that level, if it is only smoothed and so has
/// no coarse correction.
pub(crate) const HYBRID_COARSEST_SWEEPS: usize = 16;

/// The default for the most Newton steps on such a visit. The tolerance usually ends them first.
pub(crate) const HYBRID_NEWTON_STEPS: usize = 50;

/// The default factor on that level's residual. A cycle gains about as much, so more would be
/// wasted.
pub(crate) const HYBRID_COARSEST_TOLERANCE: f64 = 0.1;

/// The default for the steps of SIMPLE that make one application of Newton's preconditioner on a
/// single level.
pub(crate) const HYBRID_PRECONDITIONER_STEPS: usize = 4;

/// The steps of SIMPLE before and after the coarse correction, where a V cycle is Newton's
/// preconditioner.
pub(crate) const HYBRID_CYCLE_STEPS: [usize; 2] = [2, 1];

/// SIMPLE's default under-relaxation of momentum and pressure. It neglects the neighbours' velocity
/// corrections, and diverges without any.
pub(crate) const SIMPLE_RELAXATION: f64 = 0.6;

/// SIMPLE's default sweeps on the momentum equations, which under-relaxation makes diagonally
/// dominant.
pub(crate) const SIMPLE_MOMENTUM_SWEEPS: usize = 5;

/// SIMPLER's default under-relaxation. It solves for the pressure first, and so needs less.
pub(crate) const SIMPLER_RELAXATION: f64 = 0.8;

/// SIMPLER's default sweeps on the momentum equations.
pub(crate) const SIMPLER_MOMENTUM_SWEEPS: usize = 4;

/// The default sweeps on the pressure equation. It is of Poisson's kind, on which relaxation is
/// slowest.
pub(crate) const PRESSURE_SWEEPS: usize = 20;

/// The default sweeps on the transported scalars, whose equations resemble momentum's.
pub(crate) const SCALAR_SWEEPS: usize = 5;
