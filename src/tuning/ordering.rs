//! The thresholds of the direct solver's orderings. Their prices are in [`cost`](super::cost).

/// One row in so many is looked at before a pattern is merged as if it were symmetric. That costs little,
/// and mostly spares a wasted merge. A prime meets every field of a node.
pub(crate) const ROWS_PER_SYMMETRY_SAMPLE: usize = 61;

// The choice of a method. A stake is the guessed time of the factorisation's products, as a multiple of the
// time of a quick ordering.

/// Below this stake minimum degree is used, which is the quickest on a small or sparse graph. Above it, the
/// smaller fill of dissection outweighs that.
pub(crate) const LEVEL_SET_STAKE: f64 = 0.3;

/// Above this stake multilevel dissection is started. Its further time is about that much, and it saves half
/// of the products or more on an unstructured mesh.
pub(crate) const MULTILEVEL_STAKE: f64 = 4.0;

/// Multilevel dissection is given up if its first separators show a stake below this. The graph is then
/// nearly a tree, which suits minimum degree.
pub(crate) const TREE_STAKE: f64 = 0.03;

/// Level sets are preferred to multilevel separators while they promise at most this many times the
/// products, because they are found sooner.
pub(crate) const LEVEL_SET_ALLOWANCE: f64 = 1.6;

/// A second ordering is tried only if factoring in the first takes this many times as long as a quick
/// ordering. Below that, it could hardly save its own time.
pub(crate) const SECOND_ORDERING_PAYBACK: f64 = 10.0;

/// If factoring a dissection takes this many times as long as a quick ordering, minimum degree is tried as
/// well. On a mesh that wastes 2 % of the time at most, and on a random graph it can save half.
pub(crate) const NO_MESH_PAYBACK: f64 = 200.0;

/// Level sets are used only if the mean square of the degrees is less than this many times the square of
/// their mean, as on a grid or a mesh of quadratic triangles. Elsewhere they are thick and ragged.
pub(crate) const REGULAR_DEGREES: f64 = 1.25;

/// If that ratio exceeds this, the graph has hubs and is no mesh, so minimum degree comes first.
pub(crate) const IRREGULAR_DEGREES: f64 = 2.0;

/// The guessed products for each unit of the first separator's cube, which is about right for a solid.
pub(crate) const PRODUCTS_PER_CUBE: f64 = 3.0;

/// The further products for each unknown and each unknown of the first separator, which is about right for
/// a long plane domain.
pub(crate) const PRODUCTS_PER_AREA: f64 = 6.0;

// Both kinds of dissection.

/// A connected component with fewer vertices is left to minimum degree, which spares its searches.
pub(crate) const SMALLEST_DISSECTED_COMPONENT: usize = 64;

/// Each side of a cut holds more than one in so many of the part's unknowns, which bounds the depth
/// of the recursion.
pub(crate) const WORST_CUT_BALANCE: u32 = 16;

// Dissection along level sets.

/// The vertices whose distances serve nested dissection as coordinates: as many as a box has corners.
/// A vertex's coordinates then fill 16 bytes.
pub(crate) const LANDMARKS: usize = 8;

/// A part with no more vertices than this is not cut, since no order of so few makes much fill.
pub(crate) const DISSECTION_LEAF: usize = 4;

/// A part with more vertices than this and no usable cut is ordered by minimum degree. A smaller one
/// would not repay the making of its graph.
pub(crate) const LARGEST_UNORDERED_PART: usize = 16;

/// The two sides of a level set are dissected on separate threads if each has more vertices than this,
/// which is enough work to repay a task.
pub(crate) const PARALLEL_DISSECTION: usize = 4096;

// Multilevel dissection.

/// A part with no more vertices than this is ordered by minimum fill. Halving it saves 0.5 % of the factor's
/// entries, for a tenth more time.
pub(crate) const LARGEST_LEAF: usize = 200;

/// The two sides of a multilevel cut are dissected on separate threads if each has more vertices than this.
pub(crate) const PARALLEL_PART: usize = 500;

/// The vertices in a cluster of the finest graph. Pairs give about 2 % less fill, for a third more time.
pub(crate) const FINE_CLUSTER: usize = 6;

/// The vertices in a cluster of a coarser graph. Those graphs are cheap, and smaller steps refine better.
pub(crate) const COARSE_CLUSTER: usize = 3;

/// A cluster stops growing at one in so many of the graph's unknowns, so that balanced cuts remain.
pub(crate) const CLUSTERS_PER_GRAPH: u32 = 20;

/// A graph with no more vertices than this is not coarsened, since a coarser one would lose its shape.
pub(crate) const COARSEST_GRAPH: usize = 80;

/// A part inherits its coarser graphs if it has this many times the edges of all of them, as a mesh
/// does. In a network, clusters are mostly joined by edges that the part has lost.
pub(crate) const INHERITED_EDGE_RATIO: usize = 2;

/// The cube of a separator's weight, for each vertex and edge of its part, at which the effort is 1. The
/// time to order and factor meshes of solids changes little if it is three times larger or smaller.
pub(crate) const STAKE_PER_EFFORT: f64 = 1500.0;

/// The greatest effort, which is also the most flows after the first. More gains next to nothing.
pub(crate) const MOST_EFFORT: f64 = 4.0;

/// The cuts that are grown on the coarsest graph for each unit of effort. Each costs very little.
pub(crate) const TRIED_CUTS_PER_EFFORT: f64 = 6.0;

/// Those cuts together read the edges of the part at most so many times, should coarsening have left many.
pub(crate) const MOST_TRIED_PASSES: usize = 4;

/// The cuts that are refined on the graphs in between for each unit of effort, since the best on the
/// coarsest graph often does not stay the best.
pub(crate) const KEPT_CUTS_PER_EFFORT: f64 = 2.0;

/// A pass of moves ends after as many without a gain as the separator has vertices, or after so many.
pub(crate) const MOST_FRUITLESS_MOVES: usize = 300;

/// A pass also ends once the growing side is so many times the other, where good cuts are rare.
pub(crate) const MOST_SIDE_RATIO: u32 = 3;

/// The buckets of the queue of moves that span the mean weight of a vertex. Finer ones find no better cuts.
pub(crate) const BUCKETS_PER_WEIGHT: f32 = 4.0;

/// The band of a flow takes at most this share of either side, which keeps the cut fairly even.
pub(crate) const BAND_SHARE: f64 = 0.4;

/// Flows are repeated about the new separator only while they lower the cut's cost by this share.
pub(crate) const FLOW_GAIN: f32 = 0.01;
