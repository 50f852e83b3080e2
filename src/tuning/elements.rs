//! The samples and thresholds by which finite elements are recognised in a matrix, and reduced.

// Recognising them.

/// The nodes that are sampled, which cost nothing beside a set-up.
pub(crate) const SAMPLED_NODES: usize = 48;

/// One in so many of them must look like a node of the elements. On a large mesh about four in five do,
/// and half on one that is mostly boundary. In any other matrix almost none do.
pub(crate) const NODES_PER_RECOGNISED: usize = 3;

/// The most nodes that a sampled row may reach. The tests take the square of that, and a node between
/// the vertices of a cubic element reaches about a hundred.
pub(crate) const LONGEST_ELEMENT_ROW: usize = 400;

/// A row of Lagrange elements sums to less than this share of its diagonal, which leaves room for a
/// mass term. In a hierarchical or a scaled basis the two are of one size.
pub(crate) const LAGRANGE_ROW_SUM: f64 = 0.03;

/// The same for a block of a coupled problem. Newton's term for convection adds to its sums, and in a
/// thin pipe most rows lie next to the wall.
pub(crate) const LAGRANGE_ROW_SUM_OF_BLOCKS: f64 = 0.2;

/// The fewest unknowns of a discontinuous element: those of a linear triangle.
pub(crate) const FEWEST_CELL_UNKNOWNS: usize = 3;

/// An entry below this share of the diagonal is zero but for the rounding errors of assembly.
pub(crate) const CANCELLED_ENTRY: f64 = 1e-11;

/// Two unknowns lie at one point if they are nearer than this share of the distance to their farthest
/// neighbour. It allows for coordinates with few digits, and for cells a thousand times as wide as high.
pub(crate) const SAME_POINT: f64 = 1e-4;

// From quadratic and cubic elements to linear ones.

/// A field is fixed if its couplings are below this share of its diagonal, as under a penalty.
pub(crate) const FIXED_COUPLING: f64 = 1e-8;

/// A node has lost neighbours to a boundary condition if its row sums to more than this share of its
/// diagonal. One on an edge to a fixed vertex has about a tenth.
pub(crate) const BOUNDARY_ROW_SUM: f64 = 0.01;

/// The vertices whose edges are counted to find the degree. Each has about seven.
pub(crate) const SAMPLED_VERTICES: usize = 100;

/// The elements are quadratic if more than this share of the edges have one node. In a thin body the
/// others seem to have more, since several edges lie on the same few elements.
pub(crate) const QUADRATIC_EDGE_SHARE: f64 = 0.3;

/// Otherwise they are cubic if more than this share have two. The diagonals of cubic quadrilaterals,
/// which have four, make half of all edges.
pub(crate) const CUBIC_EDGE_SHARE: f64 = 0.6;

/// How often vertices are looked for among the nodes that are left. On a box of hexahedra, the
/// rounds find those inside, on the faces, on the edges and at the corners.
pub(crate) const VERTEX_ROUNDS: usize = 4;

/// A node lies at a site if it is nearer to it than this share of the distance to the site's vertices.
/// The middle of an edge along a quarter circle is 0.41 away.
pub(crate) const LARGEST_MISFIT: f32 = 0.45;

/// A vertex of a cubic element attracts the next node of an edge by about 0.15 of that node's diagonal,
/// and a node on other edges by 0.03. This lies between them.
pub(crate) const NEAR_END_COUPLING: f32 = 0.07;

/// The linear level may keep this share of the nodes. A strip of quadratic triangles keeps a third, so
/// with more the elements have not been understood.
pub(crate) const MOST_KEPT_NODES: f64 = 0.5;

/// The continuous level may keep this share of the unknowns. Triangles of degree 8 keep 0.7.
pub(crate) const MOST_KEPT_POINTS: f64 = 0.8;

// Below a given prolongation.

/// The most steps of CG that fit a coarse near-null vector. Each gains about a third of a digit.
pub(crate) const FIT_ITERATIONS: usize = 40;

/// They end once the residual has fallen so far. The error then adds its square to the vector's energy.
pub(crate) const FIT_TOLERANCE: f64 = 1e-6;

// When the linear level is factored, in bytes streamed for each entry of the finest level.

/// For a scalar field, aggregation is cheap and takes only a few more iterations than factors.
pub(crate) const FACTOR_BUDGET_OF_SCALARS: f64 = 60.0;

/// With near-null vectors, its set-up is dearer, and it takes half as many iterations again.
pub(crate) const FACTOR_BUDGET_OF_NODES: f64 = 500.0;

/// Without them, a solid takes several times the iterations.
pub(crate) const FACTOR_BUDGET_WITHOUT_MODES: f64 = 2000.0;
