//! When earlier work is used again: the hierarchy, the filter and the last solutions.

// Measuring a solve.

/// The relative residual below which digits are not counted: all that `f64` has.
pub(crate) const LEAST_RESIDUAL: f64 = 1e-16;
/// The least digits that a solve is taken to have gained, which keeps its rate finite.
pub(crate) const LEAST_DIGITS: f64 = 1e-3;
/// The digits that a solve must gain for its rate to be recorded. Less is one or two iterations.
pub(crate) const DIGITS_FOR_A_RATE: f64 = 1.0;
/// Old work is renewed within a solve once it has lost this share of the price of new work. By then
/// the slowness is no chance.
pub(crate) const LOST_SHARE: f64 = 0.5;

// The drift of a matrix.

/// The rows on which two matrices are compared. So many fix a quantile, and cost microseconds.
pub(crate) const SAMPLED_ROWS: usize = 500;
/// The change of a matrix is that of the row at this percentile: the worst rows set the
/// convergence, but a few outliers do not.
pub(crate) const CHANGE_PERCENTILE: usize = 90;
/// The most relative change that one row counts for, which keeps a row that vanishes finite.
pub(crate) const MAX_CHANGE: f64 = 1e3;
/// The relative change up to which no scaling is sought. It costs less than an iteration.
pub(crate) const NEGLIGIBLE_CHANGE: f64 = 0.02;
/// A scaling is followed if it leaves less than this share of the change. Otherwise it explains too
/// little to pay for its passes over the vectors.
pub(crate) const UNEXPLAINED_CHANGE: f64 = 0.3;
/// The factor by which a diagonal entry may grow or shrink and still be followed by a scaling.
/// Beyond it, scaled vectors would leave the range of `f32`.
pub(crate) const GROWTH_RANGE: std::ops::Range<f64> = 1e-30..1e30;
/// The change in the rows, scaled to unit norm, beyond which the transfers no longer fit them.
pub(crate) const RESHAPED: f64 = 0.5;

// The hierarchy.

/// What a relative change of 1 adds to a Krylov method's convergence factor. A change δ spreads the
/// preconditioned eigenvalues by as much, which adds about δ/2.
pub(crate) const FACTOR_PER_CHANGE: f64 = 0.5;
/// The worst convergence factor that is predicted, which keeps the predicted iterations finite.
pub(crate) const WORST_FACTOR: f64 = 0.999;
/// The iterations that starting the Krylov method again loses, since its first ones are slow.
pub(crate) const RESTART_ITERATIONS: f64 = 3.0;
/// A hierarchy is renewed within a solve if that should save this many times its price. The
/// forecast is rough, and the next update would renew it anyway.
pub(crate) const HIERARCHY_MARGIN: f64 = 2.0;

// The factors of a direct solve.

/// The relative change of the rows from which old factors are dropped untried. The preconditioned
/// eigenvalues may then lie anywhere near zero.
pub(crate) const LARGE_CHANGE: f64 = 0.5;

/// Once old factors have proved too slow after some change, they are tried again only after this share of
/// it. That is expected to save about a quarter of their iterations.
pub(crate) const RETRIED_SHARE: f64 = 0.25;
/// The convergence factor of GMRES with old factors is this power of the relative change of the rows.
/// The smooth modes feel a change far more than a row does. On Newton sequences of flow, phase separation
/// and a semiconductor, the power lay between 0.2 and 1.
pub(crate) const OLD_FACTORS_RATE_POWER: f64 = 0.5;
/// The iterations that a solve takes with new factors: one in `f64`, and two or three in `f32`.
pub(crate) const NEW_FACTORS_ITERATIONS: f64 = 2.0;
/// The iterations with old factors before their rate is judged, since the first says little.
pub(crate) const FEWEST_TRIAL_ITERATIONS: usize = 3;
/// They also get this share of the price of new ones. GMRES may idle while it finds the few modes that
/// a local change has moved.
pub(crate) const TRIAL_SHARE: f64 = 0.2;
/// The least `max_iterations` under which `auto` factors in `f32`. Refinement seldom takes half as many.
pub(crate) const LEAST_REFINEMENTS: usize = 30;

// The filter.

/// The same for a filter's eigenvectors, which would otherwise slow the next solves too.
pub(crate) const FILTER_MARGIN: f64 = 1.0;
/// The iterations of a run from which `auto` harvests a filter. Shorter runs have too little to gain.
pub(crate) const HARVEST_ITERATIONS: usize = 30;
/// The same after an update, which shows that more solves will come.
pub(crate) const HARVEST_ITERATIONS_IN_A_SEQUENCE: usize = 16;
/// A filter is added to once a run takes this percentage of the unfiltered iterations again. Until
/// then it still has most of its effect.
pub(crate) const WORN_PERCENTAGE: usize = 70;
/// After a harvest that did not pay, the next waits for a run this many times as long, so that
/// failed tries grow rare.
pub(crate) const HARVEST_BACKOFF: usize = 2;
/// The digits that GMRES must gain between restarts for harvesting to go on. Without progress there
/// is nothing to learn.
pub(crate) const HARVEST_PROGRESS: f64 = 0.01;

// The first guess.

/// The solutions that `auto` keeps. Three follow a quadratic trend.
pub(crate) const KEPT_SOLUTIONS: usize = 3;
/// A solution counts as new if this share of its image lies outside the newer ones'. Less is mostly
/// rounding error.
pub(crate) const INDEPENDENT_SHARE: f64 = 1e-10;
/// The cost of using one solution, in products: its own, and its orthogonalisation. The first
/// residual costs as much again.
pub(crate) const PRODUCTS_PER_SOLUTION: f64 = 2.0;

/// Once a kept hierarchy has had to be refreshed in the midst of a solve, it is kept only for changes below this share
/// of that one. The estimate has proved too hopeful for this kind of matrix, and a failure costs several refreshes.
pub(crate) const LIKE_A_FAILED_CHANGE: f64 = 0.25;
