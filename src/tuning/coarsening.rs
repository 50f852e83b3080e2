//! The constants of coarsening: where it stops, aggregation, classical coarsening and black-box
//! multigrid.

// The levels

/// Coarsening has stalled if it keeps more than this share of a level's unknowns. Such a coarse
/// level would cost nearly as much as the fine one.
pub(crate) const STALLED_COARSENING: f64 = 0.85;

/// The last level of a stalled hierarchy is factored if that costs less than so many bytes streamed
/// for each entry of the finest level, which is about as much as the rest of the solve.
pub(crate) const STALLED_FACTOR_BUDGET: f64 = 2000.0;

/// Factors that cost less than so many bytes streamed are always made, since that is too little
/// time to be worth saving.
pub(crate) const LEAST_FACTOR_BUDGET: f64 = 1e8;

/// The rows that are sampled to choose a hierarchy's scale. It need only be of the right order of
/// magnitude.
pub(crate) const SCALE_SAMPLES: usize = 500;

/// A coarse level is gathered until each rank that holds a part has so many unknowns. On fewer, a
/// rank's messages take longer than its arithmetic.
pub(crate) const FEWEST_UNKNOWNS_PER_RANK: usize = 2000;

/// A Galerkin product reserves at most so many blocks for each block of the fine operator. A
/// generous guess spares it from growing its arrays.
pub(crate) const GALERKIN_ROOM_PER_ENTRY: usize = 2;

/// It also reserves at most so many blocks for each coarse row, which bounds the guess where
/// coarsening is fast.
pub(crate) const GALERKIN_ROOM_PER_ROW: usize = 100;

/// A vector that is brought into or out of a level's order asks for its elements so many slots
/// ahead, which hides the latency of scattered reads.
pub(crate) const GATHER_PREFETCH_SLOTS: usize = 128;

// Aggregation

/// A row whose couplings add up to less than this share of its diagonal joins no aggregate, since
/// the smoother alone solves it.
pub(crate) const AGGREGATION_NEGLIGIBLE_COUPLING: f64 = 0.05;

/// The factor on aggregation's strength threshold that keeps rounding from deciding between
/// couplings which are equal.
pub(crate) const STRENGTH_MARGIN: f64 = 0.999;

/// A coupling below this share of the strongest in its row is weak even under a threshold of zero,
/// since it may be only rounding error.
pub(crate) const LEAST_STRENGTH_THRESHOLD: f64 = 1e-9;

/// A coupling below this share of the diagonal is never strong. The bound stays positive in `f32`,
/// so a stored zero never reaches it.
pub(crate) const LEAST_STRONG_COUPLING: f64 = 1e-30;

/// A node that is left over prefers a later neighbour's aggregate only if that coupling is stronger
/// by this factor, so that rounding does not decide ties.
pub(crate) const ATTACHMENT_MARGIN: f64 = 1.001;

/// The nodes that are sampled to tell how fast neighbourhoods grow. Only their mean is needed.
pub(crate) const SPREAD_SAMPLES: usize = 200;

/// The most neighbours of a node that this sample follows, which bounds its cost on long rows.
pub(crate) const SPREAD_NEIGHBOURS: usize = 32;

/// Aggregates reach two steps only if nodes have at most so many strong neighbours on average. With
/// more, aggregates of one step are large enough.
pub(crate) const WIDE_AGGREGATE_DEGREE: usize = 8;

/// They also need more than so many nodes at two steps for each node at one. The five-point stencil
/// has 2, and the seven-point stencil 3.
pub(crate) const WIDE_AGGREGATE_GROWTH: f64 = 2.5;

/// The spectral radius that damps a prolongation is estimated on patches, each of one node in so
/// many, so that the estimate costs a small part of set-up.
pub(crate) const PATCH_SPACING: usize = 64;

/// The fewest and the most nodes of a patch. The largest eigenvalues belong to local modes, so a
/// larger patch would tell little more.
pub(crate) const PATCH_NODES: [usize; 2] = [150, 600];

/// Where the patches start, as fractions of the numbering. They keep away from its ends, where
/// boundaries usually lie.
pub(crate) const PATCH_SEEDS: [[usize; 2]; 2] = [[3, 8], [5, 7]];

/// The steps of the power method on those patches. A prolongation comes to no harm from a rough
/// estimate.
pub(crate) const PROLONGATION_POWER_STEPS: usize = 12;

/// The spectral radius of D⁻¹A that is assumed if the power method breaks down. It bounds that of a
/// diagonally dominant matrix.
pub(crate) const FALLBACK_SPECTRAL_RADIUS: f64 = 2.0;

/// The largest ω that smooths the transfers of a nonsymmetric matrix. Under convection the
/// eigenvalues are complex, and their modulus says too little.
pub(crate) const NONSYMMETRIC_PROLONGATION_DAMPING: f64 = 0.8;

/// A diagonal with the weak couplings lumped in is used if it is at least this share of the strong
/// couplings' sum. Dividing by a smaller one would give large weights.
pub(crate) const LEAST_LUMPED_DIAGONAL: f64 = 0.5;

/// A near-null vector counts on an aggregate if orthogonalisation leaves more than this share of
/// its norm. Less would be mostly rounding error.
pub(crate) const INDEPENDENT_NEAR_NULL: f64 = 1e-10;

/// Energy minimisation leaves a block of the prolongation as it is if it is below this share of the
/// largest in its row. A jump in stiffness by 100 gives less, and the corner of a brick more.
pub(crate) const FROZEN_WEIGHT: f64 = 0.01;

/// The share by which energy minimisation enlarges the diagonal of BᵀB. Where the near-null vectors are
/// dependent, its inverse would otherwise magnify rounding errors.
pub(crate) const GRAM_SHIFT: f64 = 1e-12;

/// The blocks that a smoothed prolongation reserves for each row. A generous guess spares it from
/// growing its arrays.
pub(crate) const PROLONGATION_ROOM_PER_ROW: usize = 10;

/// The diagonal blocks that one task inverts, which is enough to repay handing it to a thread.
pub(crate) const INVERSIONS_PER_TASK: usize = 1024;

/// The aggregates on which one task orthogonalises the near-null vectors, for the same reason.
pub(crate) const AGGREGATES_PER_TASK: usize = 64;

/// The nodes whose rows one task scans for fixed unknowns, for the same reason.
pub(crate) const SCANNED_NODES_PER_TASK: usize = 4096;

/// Ranks take turns to form aggregates at their boundaries, in at most so many rounds. Each round
/// costs messages, and with fewer, more neighbours share a turn. It is a power of two.
pub(crate) const BOUNDARY_ROUNDS: usize = 8;

/// A gap between two ranks' aggregates becomes an aggregate if it holds this share of a node's
/// strong neighbours. The first share is for field-wise transfers, and the second for transfers of
/// full blocks, whose coarse nodes cost more.
pub(crate) const BOUNDARY_GAP_SHARES: [f64; 2] = [0.2, 0.5];

// Classical coarsening

/// A row whose other entries add up to less than this share of its diagonal is not interpolated,
/// since the smoother alone solves it.
pub(crate) const CLASSICAL_NEGLIGIBLE_COUPLING: f64 = 0.1;

/// The relative margin that keeps rounding from deciding about entries which lie on the strength
/// threshold.
pub(crate) const CLASSICAL_STRENGTH_MARGIN: f64 = 1e-9;

/// The most rows that one thread splits into coarse and fine points at a time. It does not depend
/// on the number of threads, so neither does the splitting.
pub(crate) const SPLITTING_SLAB_ROWS: usize = 1 << 18;

/// The rows from which candidates for coarse points are taken at a time, which keeps the walk
/// within the cache.
pub(crate) const SPLITTING_WINDOW_ROWS: usize = 1 << 13;

/// An interpolation weight below this share of the largest in its row is dropped, which keeps the
/// coarse operators sparse.
pub(crate) const INTERPOLATION_TRUNCATION: f64 = 0.1;

/// A row whose interpolation weights would add up to this or more is far from that of an M-matrix,
/// and its weights are made to add up to one.
pub(crate) const LARGEST_WEIGHT_SUM: f64 = 1.5;

/// The most fine points in a row of AIR's restriction. Each row solves a dense system of that size.
pub(crate) const AIR_ROW_POINTS: usize = 12;

/// AIR considers a fine point if its value makes up this share of the coarse point's. The others
/// would widen the row for little gain.
pub(crate) const AIR_LEAST_INFLUENCE: f64 = 0.02;

/// AIR drops a weight if its equation then counts for less than this share of the coarse point's,
/// which keeps the coarse operators sparse.
pub(crate) const AIR_TRUNCATION: f64 = 0.01;

/// The entries that AIR's restriction reserves for each row. It is a guess at their mean.
pub(crate) const AIR_ROOM_PER_ROW: usize = 8;

/// A column that adds up to less than this share of its diagonal is taken to conserve, and AIR
/// rescales its weights to hand on the whole residual.
pub(crate) const AIR_CONSERVING_COLUMN: f64 = 0.1;

/// The largest factor of that rescaling, so that a few small weights are not blown up to carry a
/// whole residual.
pub(crate) const AIR_LARGEST_RESCALING: f64 = 4.0;

// Black-box multigrid

/// The survey of a grid's stencils samples one point in so many, so that it costs a small part of
/// set-up.
pub(crate) const SURVEY_SPACING: usize = 64;

/// The fewest and the most points of a survey. It must tell shares of a few per cent, and no finer
/// ones.
pub(crate) const SURVEY_SAMPLES: [usize; 2] = [64, 1024];

/// Relaxation by points copes with one axis being stronger than another by this factor.
pub(crate) const MILD_ANISOTROPY: f64 = 3.5;

/// The share of a grid's points that relaxation may serve badly without slowing the cycle much.
pub(crate) const TOLERATED_POINTS: f64 = 0.03;

/// The same share below an isotropic level. There anisotropy comes in specks at jumps, and counts
/// only if it is this common.
pub(crate) const TOLERATED_COARSE_POINTS: f64 = 0.6;

/// Coefficients that differ by more than this factor leave slow modes on the coarse levels.
pub(crate) const JUMP_CONTRAST: f64 = 30.0;

/// If every axis is too weak somewhere, those are coarsened that are so at no more than this many
/// times as many points as the best, since none is much better than the rest.
pub(crate) const WEAK_AXIS_SLACK: f64 = 2.0;

/// Convection outweighs diffusion at a point whose stencil has a skew-symmetric part above this
/// share of the diagonal.
pub(crate) const CONVECTIVE_SKEW: f64 = 0.4;

/// A grid has convection if more than this share of its points do, so that a few boundary rows do
/// not decide.
pub(crate) const CONVECTIVE_POINTS: f64 = 0.1;

/// Anisotropy lies askew to the grid at a point whose entries of the diagonal's sign add up to more
/// than this share of it. Aligned differences have no such entries.
pub(crate) const ROTATED_ENTRIES: f64 = 0.1;

/// A grid has rotated anisotropy if more than this share of its points do, so that a few boundary
/// rows do not decide.
pub(crate) const ROTATED_POINTS: f64 = 0.1;

/// Coefficients are speckled if they jump at more than this share of the points along every axis.
/// Layers and large inclusions jump at fewer.
pub(crate) const SPECKLED_POINTS: f64 = 0.3;

/// The sweeps of compatible relaxation that look for islands with no coarse point. Elsewhere an
/// error falls within the first few.
pub(crate) const COMPATIBLE_RELAXATION_SWEEPS: usize = 4;

/// A point lies on such an island if those sweeps leave more than this share of its error.
pub(crate) const UNDAMPED_ERROR: f64 = 0.98;

/// A wall adds at most so many times the couplings across a line to a row's sum. What exceeds that
/// is taken for absorption, which lowers the weights.
pub(crate) const WALL_ROW_SUM: f64 = 4.0;

/// A point gets no weights if the centre of its collapsed stencil is below this share of its
/// diagonal, since the quotients might overflow in `f32`.
pub(crate) const LEAST_COLLAPSED_DIAGONAL: f64 = 1e-20;

/// Weights that add up to one within so many machine epsilons are taken to do so exactly, so that
/// rounding does not give a singular matrix regular coarse levels.
pub(crate) const WEIGHT_SUM_ROUNDING: f64 = 32.0;

// Near-null vectors from the matrix alone

/// The iterations that turn a random error into a candidate. With fewer, the strain that is left in a
/// stiff inclusion outweighs its rotation.
pub(crate) const CANDIDATE_ITERATIONS: usize = 14;

/// The plain cycles that follow. The first two each save about a tenth of the final iterations.
pub(crate) const CANDIDATE_CYCLES: usize = 2;

/// If they leave less than this share of the error, no vector is missing. A single slow mode among a
/// hundred million unknowns would leave ten times as much.
pub(crate) const NEGLIGIBLE_CANDIDATE: f64 = 1e-5;
