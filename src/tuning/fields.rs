//! When rows count as differing in scale, and when each field of them counts as solved.

/// The ratio of the largest row norm to the smallest from which each field is tested on its own.
/// Below it, the plain test leaves every row within two digits of the tolerance.
pub(crate) const TESTED_SPREAD: f64 = 100.0;
/// The ratio from which even the first attempt minimises a scaled residual. No coefficient varies
/// so much, and the plain residual would not show the small rows at any usual tolerance.
pub(crate) const SCALED_SPREAD: f64 = 1e10;
/// The bins of the histogram of row norms. Every task of a pass fills one, so it must stay small.
pub(crate) const BINS: usize = 64;
/// The least width of a bin, in powers of two. Rows of one kind differ by less at a boundary.
pub(crate) const LEAST_BIN_WIDTH: u32 = 2;
/// The gap between row norms, in powers of two, that parts two fields. A mesh's rows change their
/// size more gradually.
pub(crate) const FIELD_GAP: u32 = 4;
/// A field with no right-hand side may have the solution zero, beside which any error is large. Its
/// terms are taken to be at least this share of those of the smallest field that has one.
pub(crate) const LEAST_HOMOGENEOUS_SHARE: f64 = 1e-6;
/// The times that a solve weighs the rows anew. The sizes of the fields settle once each has a
/// correct digit, so a field that still shrinks after that is rounding noise.
pub(crate) const MAX_WEIGHINGS: usize = 4;
/// The largest weight of a row. Its square, which a symmetric scaling applies, must stay finite.
pub(crate) const MAX_WEIGHT: f64 = 1e100;
/// The rows on which the drift of a matrix is measured field by field. A field of one row in a
/// hundred then still has enough of them for a percentile.
pub(crate) const SAMPLED_ROWS_BY_FIELD: usize = 5000;
/// The least rows that one task adds to a histogram. Merging two takes as long as some hundred rows.
pub(crate) const ROWS_PER_HISTOGRAM: usize = 8192;
/// The random moves of the state that show the scale of each nonlinear equation. In one move an
/// equation's terms may cancel by chance, and in three they hardly ever do.
pub(crate) const PROBES: usize = 3;
/// The length of such a move, as a share of a typical unknown: far above rounding, and short enough
/// for F to be linear.
pub(crate) const PROBE_MOVE: f64 = 1e-7;
/// The least tolerance for a field of nonlinear equations. Evaluating them leaves errors of some ε
/// times their terms.
pub(crate) const LEAST_FIELD_TOLERANCE: f64 = 1e-14;
/// The share of `max_iterations` that weighted attempts leave to the plain test, until that is met.
/// A small field that converges slowly must not make a solve fail.
pub(crate) const PLAIN_SHARE: f64 = 0.5;
/// The ratio of scales from which nonlinear equations are tested even if no gap parts them into
/// fields. Probes alone make some scales seem a hundred times smaller than they are.
pub(crate) const GRADED_SPREAD: f64 = 1e6;
/// The most different labels of fields. A file with more holds something else, such as node numbers.
pub(crate) const MAX_LABELS: usize = 64;
/// The factor by which a labelled field may exceed the tolerance where the plain test is trusted: if all
/// rows are of about one scale, and in the user's own units. It stays within that test's two digits.
pub(crate) const LABEL_SLACK: f64 = 50.0;
/// The terms of a labelled field with no right-hand side are taken to be at least this share of those
/// of all rows of its scale. A field that is zero then costs at most three more digits.
pub(crate) const LEAST_UNFORCED_SHARE: f64 = 1e-3;
/// The share of the terms of a scale's rows below which a right-hand side or a residual is rounding.
pub(crate) const ROUNDING_SHARE: f64 = 1e-14;
/// The least typical weight that the fields' own sizes may give under a splitting, beside the plain
/// test's 1. With a right-hand side that is only rounding noise, that test makes one field outweigh the
/// others by far more, and GMRES on a triangular preconditioner then idles as if it had stalled.
pub(crate) const BALANCED_WEIGHT: f64 = 2e-3;
