//! The thresholds and defaults by which `auto` makes its first plan.

// What the planner samples.

/// The rows that the planner looks at, evenly spread. So many show a share to a few per cent, and
/// cost nothing beside a set-up.
pub(crate) const SAMPLED_ROWS: usize = 400;
/// The rows that choose the coarsening. Its thresholds lie closer together, so it takes more.
pub(crate) const SAMPLED_ROWS_FOR_COARSENING: usize = 1000;
/// The entries of a sampled row that are compared with their mirror images. Each takes a search,
/// which a dense row must not multiply.
pub(crate) const MIRRORED_ENTRIES: usize = 32;
/// The same in the search for carried scalars, whose columns may stand far into a coupled row.
pub(crate) const MIRRORED_ENTRIES_FOR_SCALARS: usize = 100;
/// One sampled row in so many is tested for symmetric scaling, since that reads the diagonal of
/// each of its neighbours.
pub(crate) const SCALING_SAMPLE_STEP: usize = 4;

// Defaults of the options.

/// The strength threshold of scalar problems, as a share of a row's strongest coupling. It is the
/// usual value of Ruge and Stüben.
pub(crate) const STRENGTH: f64 = 0.25;
/// The same for aggregation of nodes. A block's norm says little of its strength, so all count.
pub(crate) const STRENGTH_OF_NODES: f64 = 0.0;
/// The same where stretched elements make weak directions look strong, so that only the truly
/// strong direction passes.
pub(crate) const STRENGTH_OF_STRETCHED_ELEMENTS: f64 = 0.5;
/// The same between flat cells. At a side wall, a coupling askew to the thin axis is half as strong as
/// one along it, and must not pass.
pub(crate) const STRENGTH_OF_FLAT_CELLS: f64 = 0.6;

/// The most levels of an algebraic hierarchy. Halving 2³¹ unknowns takes no more.
pub(crate) const MAX_LEVELS: usize = 32;
/// The most levels on a grid, where a level may halve one axis alone.
pub(crate) const MAX_GRID_LEVELS: usize = 64;
/// The unknowns up to which a level is factored. That costs less than the levels below it would.
pub(crate) const COARSEST_SIZE: usize = 500;
/// On a grid, the coarsest level has this many unknowns for each root of the finest's. Factoring
/// them costs little beside the rest, and spares the slowest levels.
pub(crate) const COARSEST_GRID_PER_ROOT: f64 = 1.5;
/// The unknowns of the coarsest level in one dimension, where each level is exact anyway.
pub(crate) const COARSEST_LINE: usize = 16;
/// The degree of Chebyshev's polynomial: the lowest at which it differs from damped Jacobi.
pub(crate) const CHEBYSHEV_DEGREE: usize = 2;
/// The drop tolerances of threshold ILU in the order tried, relative to entries of 1. The second
/// comes near complete factors, so a third would gain nothing over them.
pub(crate) const DROP_TOLERANCES: [f64; 2] = [1e-3, 1e-5];
/// The iterations after which GMRES restarts. Most solves end sooner, and a longer basis would
/// cost more to orthogonalise than a cycle does.
pub(crate) const GMRES_RESTART: usize = 50;
/// The same around a Schur splitting, whose iterations are dear beside the basis. Under convection
/// it idles for tens of iterations after each restart.
pub(crate) const SCHUR_RESTART: usize = 100;

// Precision.

/// The ratio of row norms beyond which a hierarchy is kept in `f64`. A wider range would leave
/// `f32`'s exponent no room for the solution.
pub(crate) const SINGLE_PRECISION_RANGE: f64 = 1e16;
/// The ratio of couplings along two axes beyond which lines run in `f64`. The weak couplings of a
/// fully coarsened level would drown in `f32`'s rounding.
pub(crate) const SINGLE_PRECISION_ANISOTROPY: f64 = 3e3;

// The choice of coarsening.

/// The neighbours of a row from which aggregation is chosen. Aggregates are then large, and the
/// coarse levels almost free.
pub(crate) const WIDE_STENCIL: f64 = 12.0;
/// A row is upwinded if its diagonal is at least this share of the sum of its other magnitudes,
/// which leaves room for a flow that is not quite free of divergence.
pub(crate) const UPWIND_DOMINANCE: f64 = 0.9;
/// It must also differ from its column by this share of both, as it does once the cell Péclet
/// number passes 1.
pub(crate) const UPWIND_SKEW: f64 = 0.3;
/// The share of upwinded rows from which convection decides the coarsening. A flow is seldom fast
/// everywhere, and its fast part sets the convergence.
pub(crate) const CONVECTIVE_ROWS: f64 = 0.25;
/// The share of a row's couplings that must have the diagonal's sign for the row to count as a
/// stretched element's. Less arises on any irregular mesh.
pub(crate) const POSITIVE_COUPLINGS: f64 = 0.02;
/// The share of such rows from which the strength threshold is raised. Fewer are a local defect.
pub(crate) const STRETCHED_ROWS: f64 = 0.3;
/// The nodes that are sampled for flat cells and for jumps. Each has the rows of its neighbours read.
pub(crate) const SAMPLED_NODES_FOR_STIFFNESS: usize = 128;

/// Between flat cells, a node's couplings of the diagonal's sign add up to at least this share of that.
/// In the limit they have 0.5 on quadrilaterals, 1 on prisms and 1.25 on hexahedra.
pub(crate) const FLAT_CELL_REPULSION: f64 = 0.35;

/// The share of such nodes from which lines are relaxed. They cost a quarter more in each cycle, and
/// even a thin boundary layer of flat cells multiplies the iterations. Fewer may be slivers.
pub(crate) const FLAT_CELL_NODES: f64 = 0.08;

/// The same for elements of high order. On well-shaped cubic ones, up to a fifth of the nodes are held by
/// their neighbours on an edge.
pub(crate) const FLAT_CELL_NODES_OF_HIGH_ORDER: f64 = 0.3;

/// The share from which a point smoother gets classical coarsening along the thin axis. With fewer, the
/// rest of the mesh would pay for its dearer levels.
pub(crate) const MOSTLY_FLAT_NODES: f64 = 0.5;

/// The steps that lower the energy of transfers. Two save about a quarter of the iterations on a plate or
/// a beam, and more save little.
pub(crate) const ENERGY_STEPS: usize = 2;

/// The ratio of stiffness between neighbours that counts as a jump. The shapes and sizes of cells
/// explain about ten.
pub(crate) const JUMP_CONTRAST: f64 = 50.0;

/// About how many neighbours of a sampled node are compared with it. A jump lies to one side of a
/// node, so that a few of them find it.
pub(crate) const JUMP_NEIGHBOURS: usize = 6;

/// The share of nodes at a jump from which aggregation needs a threshold. Fewer may be slivers, and
/// leave only a few slow modes.
pub(crate) const JUMP_NODES: f64 = 0.02;

/// A row this many times as long as the mean may be a hub. No mesh has such rows.
pub(crate) const HUB_LENGTH: usize = 20;
/// Hubs matter if the matrix has this many times the paths of two steps that even rows would give,
/// since smoothed transfers turn those paths into coarse entries.
pub(crate) const HUB_PATHS: f64 = 2.0;
/// The neighbourhoods on a mesh grow as in at most so many dimensions. Grading and elements of high
/// order make it look like more than three, and a random graph looks like six or more.
pub(crate) const MESH_DIMENSION: f64 = 4.5;
/// On a random graph, at least this share of a sphere's entries lead to new rows. On a mesh with slivers,
/// which may grow as fast for a while, most lead to the same ones.
pub(crate) const LEAST_NEW_NEIGHBOURS: f64 = 0.2;
/// The rows whose neighbourhoods are measured. The majority decides, so a well or a fault does not.
pub(crate) const BALL_STARTS: usize = 5;
/// A neighbourhood is grown to so many rows, by when exponential growth has outrun a cube.
pub(crate) const BALL_ROWS: usize = 1000;
/// It ends sooner once so many entries have been read, which keeps it cheap for long rows.
pub(crate) const BALL_ENTRIES: usize = 20_000;
/// It also ends at one in so many of the matrix's rows, before its growth is slowed by their number.
pub(crate) const ROWS_PER_BALL_ROW: usize = 8;
/// With fewer entries than this in a mean row, a graph is nearly a tree, whose coarse levels are sparse.
pub(crate) const LEAST_EXPANDER_ROW: f64 = 3.5;
/// A diagonal is weak if so many times its magnitude is below the sum of the whole row's. In an
/// M-matrix that sum is at most twice the diagonal.
pub(crate) const WEAK_DIAGONAL: f64 = 2.4;
/// A level resolves the waves of an indefinite matrix while its rows sum to no less than minus this
/// share of the diagonal: about ten points to a wavelength.
pub(crate) const RESOLVED_SHIFT: f64 = 0.1;
/// The quantile of a grid's row sums that is taken for its shift. It passes over the few rows at a
/// source or a boundary.
pub(crate) const SHIFT_QUANTILE: f64 = 0.1;

// Scaling. The skew of a pair a_ij, a_ji is the magnitude of log₂ of their ratio.

/// The skew, in bits, that is added for a pair of opposite signs, which harms as a large ratio does.
pub(crate) const SKEW_OF_OPPOSITE_SIGNS: f64 = 4.0;
/// The most bits that one pair counts for, so that a few tiny entries do not decide.
pub(crate) const MAX_SKEW: f64 = 20.0;
/// Rows or columns are scaled if that cuts the mean skew by this factor. A jump in a coefficient
/// also makes rows differ, but there scaling raises the skew.
pub(crate) const SKEW_REDUCTION: f64 = 2.0;
/// The bits of mean skew that are not worth a scaled copy of the matrix.
pub(crate) const NEGLIGIBLE_SKEW: f64 = 0.1;
/// The most that one row's sum counts for, in diagonals, so that a few rows do not decide.
pub(crate) const MAX_ROW_SUM: f64 = 2.0;
/// Symmetric scaling must leave a mean row sum below this, in diagonals, for a constant to be a
/// near-null vector.
pub(crate) const BALANCED_ROW_SUM: f64 = 0.3;
/// It must also cut the mean row sum by this factor, or the constant served as well before.
pub(crate) const ROW_SUM_REDUCTION: f64 = 3.0;
/// The mean row sum, in diagonals, that a boundary or a mass term explains without any scaling.
pub(crate) const NEGLIGIBLE_ROW_SUM: f64 = 0.2;

// Saddle points.

/// A diagonal below this share of its row's largest entry counts as empty. Codes put such a number
/// there to keep the entry in the pattern.
pub(crate) const EMPTY_DIAGONAL: f64 = 1e-8;
/// The products that forming a Schur complement may take for each entry of the matrix. With more,
/// it is dense in effect.
pub(crate) const MAX_COMPLEMENT_PRODUCTS: usize = 100;
/// A row or column is dense from this many times the mean length, which no mesh gives.
pub(crate) const DENSE_LINE_PER_MEAN: usize = 20;
/// It must also have this many entries for each root of the unknowns. Its square, which a Galerkin
/// product fills in, then outweighs the matrix.
pub(crate) const DENSE_LINE_PER_ROOT: usize = 10;
/// The sampled rows that may meet one column by chance, without that pointing to a dense column.
pub(crate) const CHANCE_MEETINGS: usize = 3;
/// One sampled row in so many must be a velocity for the others to be scalars that a flow carries.
/// A body that is constrained at its surface has fewer.
pub(crate) const ROWS_PER_VELOCITY: usize = 10;
/// The couplings between velocities and scalars differ from their mirror images by more than this
/// share, since buoyancy and transport are unrelated terms.
pub(crate) const SCALAR_SKEW: f64 = 0.5;
/// A momentum row that sums to more than this share of its diagonal has a mass term. Diffusion and
/// convection alone sum to zero.
pub(crate) const MASS_TERM: f64 = 0.02;
/// The estimated Reynolds number from which a diagonal no longer stands for the Schur complement.
pub(crate) const CONVECTIVE_REYNOLDS_NUMBER: f64 = 10.0;

/// The entries from which a multiplier's row is that of finite elements. It has 4 to 7 on a staggered
/// grid or on Raviart–Thomas elements, and about 38 on Taylor–Hood triangles.
pub(crate) const LONG_MULTIPLIER_ROW: usize = 16;
/// A row that sums to less than this share of its diagonal has no mass term at all.
pub(crate) const NO_MASS_TERM: f64 = 1e-4;
/// Below this share of such rows, a mass term is everywhere. Vertices are an eighth of the nodes of
/// quadratic tetrahedra, and the mass matrix gives them a negative sum.
pub(crate) const ROWS_WITHOUT_POSITIVE_SUM: f64 = 0.15;
/// A mass term rules a row that sums to more than this share of its diagonal, and a smoother alone then
/// converges quickly.
pub(crate) const RULING_MASS: f64 = 0.2;
/// It must rule all but this share of the rows.
pub(crate) const FEW_ROWS_WITHOUT_MASS: f64 = 0.25;
/// From this share of B D⁻¹ G on, the block C matters, and the commutator leaves it out.
pub(crate) const WEIGHTY_STABILISATION: f64 = 0.01;
/// A row of the divergence mirrors its column of the gradient if their cosine is at least this.
pub(crate) const MIRRORED_COSINE: f64 = 0.99;
/// On a uniform mesh the rows have at most so many kinds of diagonal and mass: those of each kind of
/// node, inside and on a free boundary.
pub(crate) const KINDS_OF_UNIFORM_ROWS: usize = 24;
/// Two such values are the same within this share.
pub(crate) const SAME_DIAGONAL: f64 = 1e-4;
/// Fields lie on elements of different orders if one has this many times the unknowns of the next.
/// Boundary conditions make the components of a vector differ by less.
pub(crate) const FIELD_SIZE_RATIO: f64 = 2.0;

/// The product a_ij a_ji, relative to a_ii a_jj, below which its sign may be that of rounding errors.
pub(crate) const NEGLIGIBLE_PAIR: f64 = 1e-14;
/// While unknowns are told apart by those signs, the first so many rows are checked for contradictions,
/// and then one in so many.
pub(crate) const CHECKED_ROW_STEP: usize = 64;
/// At most one in so many unknowns may be found to be a multiplier in that way. Central differences of
/// strong convection oppose half of them to the other half.
pub(crate) const ROWS_PER_OPPOSED: usize = 3;

/// A coupling is two-sided if its mirror image is at least this share of it. Upwinding leaves none.
pub(crate) const TWO_SIDED: f64 = 0.01;
/// An unknown is elliptic in an equation if two-sided couplings make up this share of its diagonal.
pub(crate) const ELLIPTIC_SHARE: f64 = 0.7;
/// CPR is chosen if each unknown but the pressure is elliptic in less than this share of the cells.
pub(crate) const OTHER_ELLIPTIC_CELLS: f64 = 0.4;
/// The block between two nodes is the same in both directions if no entry differs by more than this share.
/// Coefficients that depend on the solution make a Jacobian differ a little.
pub(crate) const MIRRORED_BLOCK: f64 = 0.05;
