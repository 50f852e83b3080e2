//! The thresholds of the direct solver's orderings. Their prices are in [`cost`](super::cost).

/// From so many vertices on, nested dissection is tried before minimum degree, because its fill
/// grows more slowly with the size of a mesh.
pub(crate) const DISSECTION_FIRST: usize = 50_000;

/// The second ordering is tried only if factoring in the first takes this many times as long as an
/// ordering. Below that, it could hardly save its own time.
pub(crate) const SECOND_ORDERING_PAYBACK: f64 = 3.0;

/// The vertices whose distances serve nested dissection as coordinates: as many as a box has corners.
/// A vertex's coordinates then fill 16 bytes.
pub(crate) const LANDMARKS: usize = 8;

/// A part with no more vertices than this is not cut, since no order of so few makes much fill.
pub(crate) const DISSECTION_LEAF: usize = 4;

/// A part with more vertices than this and no usable cut is ordered by minimum degree. A smaller one
/// would not repay the making of its graph.
pub(crate) const LARGEST_UNORDERED_PART: usize = 16;

/// A connected component with fewer vertices is left to minimum degree, which spares its searches.
pub(crate) const SMALLEST_DISSECTED_COMPONENT: usize = 64;

/// Each side of a cut holds more than one in so many of the part's unknowns, which bounds the depth
/// of the recursion.
pub(crate) const WORST_CUT_BALANCE: u32 = 16;

/// The two sides of a cut are dissected on separate threads if each has more vertices than this,
/// which is enough work to repay a task.
pub(crate) const PARALLEL_DISSECTION: usize = 4096;
