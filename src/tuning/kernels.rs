//! The sizes of tasks and blocks, the distances of prefetches, and the thresholds within the kernels.

#[cfg(target_os = "linux")]
use std::time::Duration;

// Threads

/// The vector elements, or matrix entries, of one task. It takes about so many to repay handing
/// work to another thread. Sums are formed task by task, so another value changes their last bits.
pub(crate) const GRAIN: usize = 1 << 15;

/// The entries of the smallest matrix that is solved on threads. A smaller one has too few tasks to
/// repay waking the pool.
pub(crate) const FEWEST_PARALLEL_ENTRIES: usize = 8 * GRAIN;

/// The matrix entries of one task of a product or a sweep, which streams them with little work for
/// each.
pub(crate) const PRODUCT_GRAIN: usize = 2 * GRAIN;

/// The ranges of rows for each thread where the load may be uneven. More would even it out better,
/// but each range has scratch arrays of its own.
pub(crate) const RANGES_PER_THREAD: usize = 4;

// Huge pages

/// A huge page that the system supplies within this time is cheap, and is not compared with small
/// pages.
#[cfg(target_os = "linux")]
pub(crate) const QUICK_HUGE_PAGE: Duration = Duration::from_millis(1);

/// A huge page is dear if it takes more than so many times as long as the small pages that it
/// replaces. The margin keeps the noise of one timing from deciding.
#[cfg(target_os = "linux")]
pub(crate) const DEAR_HUGE_PAGE: u32 = 2;

/// After a dear huge page, none is asked for during so many times its cost. That bounds the share
/// of the time which goes on trying again.
#[cfg(target_os = "linux")]
pub(crate) const HUGE_PAGE_PAUSE: u32 = 50;

// Prefetching

/// How many bytes ahead a kernel asks for the values that it streams: far enough for them to arrive
/// in time, and near enough for them to stay in the first cache.
pub(crate) const PREFETCH_BYTES: isize = 1536;

/// How many rows ahead a walk over scattered rows asks for their entries, so that several misses of
/// the cache are under way at once. It asks for their starts twice as far ahead.
pub(crate) const PREFETCH_ROWS: usize = 12;

/// How many slices of eight rows ahead packing asks for the rows, which lie scattered in the
/// source.
pub(crate) const PREFETCH_SLICES: usize = 2;

// Building rows

/// The rows of a new pattern that are checked at a time. Their indices are read twice, and should
/// still be in the cache the second time.
pub(crate) const CHECKED_ROWS: usize = 512;

/// The entries of the longest row that is ordered by counting the smaller indices. Counting is
/// vectorised but quadratic, so longer rows are sorted.
pub(crate) const LONGEST_COUNTED_ROW: usize = 128;

/// The terms of a sparse product that are copied end to end before they are added. They fit the
/// first cache.
pub(crate) const BATCH_TERMS: usize = 512;

/// The lines of a file whose fields are found before any is converted, so that the processor
/// overlaps the work on many lines.
#[cfg(target_arch = "x86_64")]
pub(crate) const BATCH_LINES: usize = 32;

// Renumbering and sweeps

/// About how many rows are sampled for the typical distance of an entry from the diagonal. A median
/// needs few.
pub(crate) const REACH_SAMPLES: usize = 255;

/// A matrix with at most so many nodes is never renumbered: its vectors fit the cache in any order.
pub(crate) const MOST_NODES_IN_CACHE: usize = 20_000;

/// A larger matrix is renumbered if a typical row reaches further from the diagonal than the number
/// of nodes divided by this. A mesh that is numbered along its fronts reaches much less far.
pub(crate) const SCATTERED_REACH_DIVISOR: usize = 8;

/// The nodes that are coloured together to form slices. Their values fit the first cache. It must
/// be a power of two that fits 16 bits.
pub(crate) const COLOURING_WINDOW: usize = 1024;

/// The most chunks into which a level is cut for its sweeps. It bounds the table of which chunks
/// are coupled, and the number of threads that a sweep can use.
pub(crate) const MAX_CHUNKS: usize = 128;

/// The values that an average front of ILU must hold for threads to share it. They wait for each
/// other after every front, which narrower fronts do not repay.
pub(crate) const FEWEST_FRONT_VALUES: usize = 2 * GRAIN;

/// The most entries of a row through which ILU looks for a column one by one. Among more, bisection
/// takes fewer steps.
pub(crate) const LONGEST_LINEAR_SEARCH: usize = 16;

/// The factor by which the inverse of an ILU pivot may exceed that of the matrix's own diagonal
/// block. Beyond it the pivot is rounding noise, as the last one of a singular matrix is, and the
/// diagonal block takes its place.
pub(crate) const MAX_PIVOT_GROWTH: f64 = 1e5;

// Small blocks

/// The factor by which a block's diagonal entry is preferred as a pivot. Fields of very different
/// scales make it look small without making it a bad pivot.
pub(crate) const DIAGONAL_PIVOT_BONUS: f64 = 1e3;

/// The share of its column's largest entry, after that bonus, below which a pivot is taken for
/// rounding noise and its unknown is left out.
pub(crate) const SMALLEST_BLOCK_PIVOT: f64 = 1e-13;

// Tall, thin matrices

/// The rows of a task that reads each column once. They are few enough that the vectors which meet
/// every column stay in the cache.
pub(crate) const TALL_BLOCK_ROWS: usize = 1 << 13;

/// The rows of a task that reads each column several times, so that all columns stay in the cache.
pub(crate) const TALL_TILE_ROWS: usize = 1 << 10;

// Grids

/// The cells of a block that is worked on many times over, and must stay in the nearest caches. It
/// is a multiple of the 32 cells that a kernel takes at once.
pub(crate) const SHORT_BLOCK_CELLS: usize = 768;

/// The cells of a block that is streamed. The processor prefetches only what runs on for long.
pub(crate) const LONG_BLOCK_CELLS: usize = 8192;

/// The streamed blocks that each thread should get, so that the seams between the threads' slabs
/// are a small part of the work.
pub(crate) const BLOCKS_PER_THREAD: usize = 24;

/// The fewest blocks in one thread's slab. With six, two passes overlap and the seams still stay
/// two blocks apart. It must be at least 4.
pub(crate) const FEWEST_SLAB_BLOCKS: usize = 6;

/// The lines along x that are solved together, so that their recurrences overlap in the processor.
pub(crate) const BUNDLED_LINES: usize = 8;

/// The most lines along the slowest axis that one task solves side by side, so that the points of
/// the last step are still in the first cache.
pub(crate) const MOST_LINES_PER_TASK: usize = 1024;

/// The points of a grid for each thread that solves such lines. Smaller shares would leave each
/// thread short runs of memory.
pub(crate) const LINE_SOLVE_GRAIN: usize = 4 * GRAIN;

/// The share of the diagonal below which a line's pivot is the rounding error of a singular line,
/// whose point is then held at zero.
pub(crate) const SMALLEST_LINE_PIVOT: f64 = 1e-15;

/// The points of one task of a product with stencils. Each point has several entries, so it takes
/// fewer than a pass over a vector does.
pub(crate) const STENCIL_PRODUCT_GRAIN: usize = GRAIN / 4;

/// The points along x from which a product with stencils beats one with compressed rows. Shorter
/// lines do not fill the vector registers.
pub(crate) const SHORTEST_VECTORISED_LINE: usize = 16;

/// The share of the diagonal below which the sum of a stencil is the rounding error of a sum that
/// is zero.
pub(crate) const ZERO_ROW_SUM: f64 = 8.0 * f64::EPSILON;
/// The elements of each of the three vectors that measure the memory's bandwidth: 400 MB in all, which
/// no cache holds.
pub(crate) const STREAMED: usize = 1 << 24;
