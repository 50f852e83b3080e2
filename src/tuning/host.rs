//! What is taken of the host's memory and processors.

/// The bytes that stay free under a limit on the address space, for allocations that cannot report
/// a failure. It holds a few of the steps by which a heap or a stack grows, and the messages and
/// buffers whose size does not depend on the problem.
pub(crate) const HEADROOM: usize = 4 << 20;

/// The bytes that stay free besides for each row of a system: two vectors, for a caller's own
/// closures and for short-lived lists of rows.
pub(crate) const HEADROOM_PER_ROW: usize = 16;

/// The bytes that may be allocated between two looks at the limits. A look costs a few system
/// calls, which is far less than the page faults of so much memory.
pub(crate) const BETWEEN_LOOKS: usize = 512 << 10;

/// The bytes of address space that starting a thread takes: Rust's stack of 2 MB, with its guard
/// pages, its signal stack and its first allocations.
pub(crate) const THREAD_STACK: usize = 3 << 20;

/// The bytes of address space that must be left for each thread that `auto` starts. glibc reserves
/// 64 MB for a thread's heap, and so the threads take at most a quarter.
pub(crate) const ADDRESS_SPACE_PER_THREAD: usize = 256 << 20;

/// `max_memory=auto` is the memory at hand divided by this. The rest is for the matrix, the
/// vectors and the host program.
pub(crate) const FACTORS_DIVISOR: u64 = 2;

/// The bytes that a machine is taken to have if it does not say: those of a small laptop.
pub(crate) const UNKNOWN_MACHINE: u64 = 8 << 30;
