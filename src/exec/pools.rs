//! Starting threads, and doing without them after a fork.

use std::error::Error;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use super::out_of_memory::{OutOfMemory, has_room, with_room};
use super::processors;
use crate::tuning::host::THREAD_STACK;

/// Whether the program has no use for rayon's global pool itself.
static IS_STANDALONE: AtomicBool = AtomicBool::new(false);
/// The threads that such a program has named, or 0.
static NAMED: AtomicUsize = AtomicUsize::new(0);

/// For a program that does not use rayon itself: its global pool is then never started. A `count`
/// stands in for `auto`, if it is given before the first large job.
pub fn run_standalone(count: Option<usize>) {
    IS_STANDALONE.store(true, Ordering::Relaxed);
    NAMED.store(count.unwrap_or(0), Ordering::Relaxed);
}

/// Where the tasks run that belong to no solver's own pool.
pub(super) enum Ambient {
    /// On the pool that the caller is in, or else on rayon's global one.
    Rayon,
    Pool(ThreadPool),
    /// On the caller's thread.
    One,
}

impl Ambient {
    /// The first call from outside a pool starts the threads.
    pub fn get() -> &'static Self {
        static OUTSIDE: OnceLock<Ambient> = OnceLock::new();
        if is_forked() {
            &Self::One
        } else if rayon::current_thread_index().is_some() {
            &Self::Rayon
        } else {
            OUTSIDE.get_or_init(Self::start)
        }
    }

    /// Results do not depend on the threads, so if none can be started, it does without.
    fn start() -> Self {
        let by_rayon = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok();
        let named = Some(NAMED.load(Ordering::Relaxed)).filter(|&count| count > 0);
        let named = named.or_else(by_rayon).filter(|&count| count > 0);
        let all = named.unwrap_or_else(processors::available);
        let count = named.unwrap_or_else(|| processors::threads_for(all));
        let fit = |count: usize| has_room(count.saturating_mul(THREAD_STACK));
        if !IS_STANDALONE.load(Ordering::Relaxed) && fit(all) {
            // Only starting the global pool shows whether the user has done so. It gets its usual
            // size, since the user's own work may follow.
            match ThreadPoolBuilder::new().build_global() {
                Ok(()) if count < all => {}
                Err(error) if error.source().is_some() => return Self::One,
                Ok(()) | Err(_) => return Self::Rayon,
            }
        }
        let pool = (count > 1 && fit(count)).then(|| build(count).ok());
        pool.flatten().map_or(Self::One, Self::Pool)
    }
}

fn build(count: usize) -> Result<ThreadPool, ThreadPoolBuildError> {
    ThreadPoolBuilder::new().num_threads(count).thread_name(|k| format!("vcycle-{k}")).build()
}

/// Starts a pool of a solver's own.
pub(super) fn start(count: usize) -> Result<ThreadPool, ThreadPoolBuildError> {
    let bytes = count * THREAD_STACK;
    let pool = with_room(bytes, || build(count));
    // The first threads' heaps may have taken the room of the later ones' stacks.
    if pool.is_err() && processors::is_address_space_scarce() {
        OutOfMemory { bytes }.raise();
    }
    pool
}

/// Whether this process is a fork of one that had asked for threads. A fork, as Python's
/// `multiprocessing` makes, has the pools but not their threads, and would wait for them for ever.
pub(super) fn is_forked() -> bool {
    static FORKED: AtomicBool = AtomicBool::new(false);
    #[cfg(target_os = "linux")]
    {
        // A lock could be held at a fork, and registering the handler twice does no harm.
        static IS_WATCHED: AtomicBool = AtomicBool::new(false);
        extern "C" fn note_fork() {
            FORKED.store(true, Ordering::Relaxed);
        }
        if !IS_WATCHED.load(Ordering::Acquire) {
            // SAFETY: the handler only stores to an atomic, which is allowed straight after a fork.
            unsafe { libc::pthread_atfork(None, None, Some(note_fork)) };
            IS_WATCHED.store(true, Ordering::Release);
        }
    }
    FORKED.load(Ordering::Relaxed)
}
