//! The sizes of tasks and blocks, the distances of prefetches, and the thresholds by which a
//! matrix's layout is chosen.

/// The rows of a new pattern that are checked at a time. Their indices are read twice, and should
/// still be in the cache the second time.
pub(crate) const CHECKED_ROWS: usize = 512;
