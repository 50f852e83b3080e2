//! How rows are shared among ranks.

/// The rows are repartitioned only if at least this share of the entries join two ranks. Slabs of a mesh stay
/// below it until they are a few layers thin, and a numbering that scatters neighbours gives a third or more.
pub(crate) const BAD_CUT: f64 = 0.15;

/// They are also repartitioned if, of the rows at a cut, this share is held along a line by a neighbour beyond it. A cut
/// across the layers of flat cells gives nearly all, and one along them none.
pub(crate) const SEVERED_LINES: f64 = 0.1;

/// That holds only if this share of all rows lie on lines. Some nodes of quadratic elements are held in any mesh.
pub(crate) const ROWS_ON_LINES: f64 = 0.5;

/// The most steps along its line by which the first node of a region is extended. Meshes have fewer layers.
pub(crate) const LONGEST_SEED: usize = 256;

/// A new partition is taken only if it cuts so many times fewer entries, which pays for moving them.
pub(crate) const CUT_GAIN: f64 = 1.5;

/// Nor is it taken if a rank would get more than so many times its fair share of the entries.
pub(crate) const LARGEST_PART: f64 = 1.6;

/// A matrix with fewer rows than this for each rank stays as it is. Its solves wait for messages, however it is cut.
pub(crate) const FEWEST_MOVED_ROWS: u64 = 500;

/// The rows of each rank by which a cut is measured.
pub(crate) const SAMPLED_ROWS_FOR_A_CUT: usize = 1000;

/// A region does not grow through a row with so many times the mean length, which would make every distance short.
pub(crate) const HUB_ROW: usize = 20;

/// The layers of a grid that a rank holds around its own box. The weights of the outer two are wrong, and the coarse
/// operator at an own point takes those of the next two. It also lets a red–black sweep run without a message.
pub(crate) const OVERLAP: usize = 4;

/// The layers at the edge of a rank's frame in which the weights of the prolongation are wrong.
pub(crate) const SPOILT_WEIGHTS: usize = 2;

/// On a coarse grid, boxes with fewer points along an axis are joined, since their overlap would outweigh them.
pub(crate) const THINNEST_BOX: usize = 2 * OVERLAP;

/// Unless it is named, a grid is not used if the ranks would hold each point more often than this. Algebraic multigrid
/// takes about so many times as long on one rank, and needs only one layer of ghosts.
pub(crate) const MOST_DUPLICATION: f64 = 4.0;

/// A product multiplies the rows that need ghosts in a second pass, unless they interrupt the others more often than once in
/// so many rows. Each interruption costs about as many cache misses as copying that many elements of the vector.
pub(crate) const ROWS_PER_BOUNDARY_RUN: usize = 200;

/// The values that go to each rank at once when rows are moved. They take 256 kB, which stays in the cache.
pub(crate) const MOVED_BATCH: usize = 1 << 15;

/// A level may be factored before it is small, if that saves enough iterations on the levels above. One rank does it while
/// the others wait, so only the rows of so many ranks count towards its worth. Up to there, ranks converge as one does.
pub(crate) const RANKS_AWAITING_FACTORS: usize = 8;

/// Ranks share the rows on which a matrix's drift is measured, but each keeps at least one such part, since it takes
/// a percentile of its own.
pub(crate) const MOST_SHARES_OF_A_SAMPLE: usize = 2;
