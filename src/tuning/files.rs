//! The sizes of the pieces in which files are read. The limits on what a file may hold stand in
//! `io`.

/// The bytes of text that are parsed as one task. A block and its parsed entries stay in the
/// second-level cache.
pub(crate) const TEXT_BLOCK: usize = 1 << 18;

/// The blocks of text that are parsed at once for each thread, so that an uneven one leaves no
/// thread idle.
pub(crate) const BLOCKS_PER_THREAD: usize = 2;

/// The most blocks that are parsed at once, which bounds their memory.
pub(crate) const MAX_BLOCKS: usize = 32;

/// The most entries for which room is reserved on a header's word alone. A wrong header can then
/// claim only a modest amount of memory.
pub(crate) const UNCHECKED_ENTRIES: usize = 1 << 23;

/// The bytes of a gzipped file that are read at once, so that system calls are few.
pub(crate) const GZIP_BUFFER: usize = 1 << 15;

/// The binary numbers that are read and decoded at once, so that their bytes stay in the cache.
pub(crate) const BINARY_BATCH: usize = 1 << 14;

/// The entries that rank 0 sends to their owners at once. They take 1 MiB, which bounds its memory
/// and keeps the messages few.
pub(crate) const SCATTER_BATCH: usize = 1 << 16;

/// Rows are cut between ranks at multiples of one of these if the size of a node is not known. The
/// first is divided by every size up to 8, and the second by the common ones.
pub(crate) const NODE_SIZE_MULTIPLES: [u64; 2] = [840, 12];

/// Such a multiple is used if each rank gets at least so many of them, so that the ranks' loads
/// stay even.
pub(crate) const MIN_CUTS_PER_RANK: u64 = 8;
/// The most lines of text that may stand above a table. A file with more is taken for no table.
pub(crate) const MOST_TITLES: usize = 100;
/// The bytes that any compressed file may expand to. So little does no harm.
pub(crate) const FREE_EXPANSION: u64 = 16 << 20;
/// The factor by which a compressed file may expand beyond that. Numbers seldom pack nearly so well.
pub(crate) const MAX_EXPANSION: u64 = 100;
/// The further bytes for each value of a vector whose length is known, since zeros pack without limit.
pub(crate) const BYTES_PER_EXPECTED_VALUE: u64 = 64;

/// How far the two triangles of a symmetric diagonal block may differ, as a share of its largest
/// entry. They are assembled apart, and may be so in single precision.
pub(crate) const BLOCK_ASYMMETRY: f64 = 1e-6;
