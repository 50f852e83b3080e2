//! The lines of nodes between flat cells: finding them, relaxing them and aggregating them.

/// A node is held by a neighbour that cancels this share of its diagonal. Next to a fixed node the one
/// neighbour in a line cancels half, and on a mesh of well-shaped cells none cancels a third.
pub(crate) const HELD_BY_ONE: f64 = 0.45;

/// It is held by two that cancel this share together. Those of the five-point stencil cancel half.
pub(crate) const HELD_BY_TWO: f64 = 0.6;

/// The most steps along a line that a coupling may span. Cubic elements need three.
pub(crate) const WIDEST_BAND: usize = 3;

/// The factor by which the inverse of a line's pivot may exceed that of its node's own block, in units
/// of one over the precision. Beyond it the line is singular, and the node's block takes its place.
pub(crate) const SINGULAR_LINE_GROWTH: f64 = 0.1;

/// A line is aggregated as a column if one of its nodes has no more slack than this, which cells that
/// are six times as wide as high give. Other lines are chance alignments among well-shaped cells.
pub(crate) const COLUMN_SLACK: f64 = 0.15;

/// The most that the roots of the slacks in one aggregate of a column add up to. That is about three
/// times a cell's width. Along a longer one, errors that relaxation leaves would vary.
pub(crate) const COLUMN_LENGTH: f64 = 8.0;
