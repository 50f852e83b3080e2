//! Running out of memory as an error.
//!
//! A library cannot choose its user's allocator, and an allocator must not unwind. So the arrays
//! that grow with the problem are allocated through [`memory`](super::memory), which asks fallibly
//! and, if it is refused, unwinds to the nearest [`guarded`] call. No panic hook runs. Under a limit
//! on the address space it also refuses to eat into a headroom, so that the small allocations in
//! between, which cannot report a failure, do not meet one.

use std::cell::Cell;
use std::fmt;
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock};

use super::limits;
use crate::tuning::host::{BETWEEN_LOOKS, HEADROOM, HEADROOM_PER_ROW};

/// The guarded calls that are running. It is no thread's own, since their tasks run on any thread.
static GUARDS: AtomicUsize = AtomicUsize::new(0);
/// The bytes that are spoken for: the headroom of those calls, and allocations that are under way.
static SPOKEN_FOR: AtomicUsize = AtomicUsize::new(0);
/// The bytes that have been allocated since the last look at the limits.
static UNSEEN: AtomicUsize = AtomicUsize::new(0);
static LAST_RESORT: OnceLock<fn(OutOfMemory) -> !> = OnceLock::new();
/// The file that is being written. Nobody waits for the lock.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

thread_local! {
    static IS_RECOVERABLE: Cell<bool> = const { Cell::new(false) };
}

/// An allocation has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory {
    /// The bytes that were asked for.
    pub bytes: usize,
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let megabytes = self.bytes.div_ceil(1 << 20).max(1);
        write!(f, "out of memory: {megabytes}M more could not be allocated")
    }
}

impl std::error::Error for OutOfMemory {}

impl OutOfMemory {
    /// Unwinds to the nearest [`guarded`] call. Where there is none, or the program is built with
    /// `panic = "abort"`, it ends the process.
    #[cold]
    pub(crate) fn raise(self) -> ! {
        if cfg!(panic = "unwind") && GUARDS.load(Relaxed) > 0 {
            panic::resume_unwind(Box::new(self));
        }
        self.end_process()
    }

    /// Removes a half-written file, says what has happened, and ends the process.
    pub fn end_process(self) -> ! {
        if let Ok(Some(path)) = UNFINISHED.try_lock().as_deref() {
            _ = std::fs::remove_file(path);
        }
        if let Some(last_resort) = LAST_RESORT.get() {
            last_resort(self);
        }
        _ = writeln!(std::io::stderr(), "vcycle: {self}");
        std::process::abort()
    }
}

/// Names the function that ends the process when a failed allocation cannot become an error.
pub fn set_last_resort(end: fn(OutOfMemory) -> !) {
    _ = LAST_RESORT.set(end);
}

/// Tells an allocator whether the library copes with a refusal of this thread's present request.
pub fn is_recoverable() -> bool {
    IS_RECOVERABLE.get()
}

/// An amount that is part of a counter for as long as this lives.
struct Counted(&'static AtomicUsize, usize);

impl Counted {
    fn new(counter: &'static AtomicUsize, amount: usize) -> Self {
        counter.fetch_add(amount, Relaxed);
        Self(counter, amount)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.fetch_sub(self.1, Relaxed);
    }
}

/// Runs a job on a system of so many rows, and returns a failed allocation in it as an error.
///
/// After an error, whatever the job was changing may be half changed. Panics pass through.
pub fn guarded<T>(rows: usize, job: impl FnOnce() -> T) -> Result<T, OutOfMemory> {
    let headroom = rows.saturating_mul(HEADROOM_PER_ROW);
    let _counted = [Counted::new(&GUARDS, 1), Counted::new(&SPOKEN_FOR, headroom)];
    let job = || {
        if is_time_to_look(headroom) && !has_room(0) {
            OutOfMemory { bytes: HEADROOM + headroom }.raise();
        }
        job()
    };
    panic::catch_unwind(AssertUnwindSafe(job)).map_err(|payload| match payload.downcast() {
        Ok(error) => *error,
        Err(other) => panic::resume_unwind(other),
    })
}

fn is_time_to_look(bytes: usize) -> bool {
    let is_time = UNSEEN.fetch_add(bytes, Relaxed).saturating_add(bytes) >= BETWEEN_LOOKS;
    if is_time {
        UNSEEN.store(0, Relaxed);
    }
    is_time
}

/// Whether the limits leave so many bytes, and the headroom after them.
pub(crate) fn has_room(bytes: usize) -> bool {
    let needed = bytes.saturating_add(HEADROOM).saturating_add(SPOKEN_FOR.load(Relaxed));
    limits::address_space_left().is_none_or(|left| left >= needed)
}

/// Runs a job that takes up to so many bytes and cannot report a failure, such as another crate's,
/// or raises [`OutOfMemory`] if the limits do not leave them.
pub(crate) fn with_room<T>(bytes: usize, job: impl FnOnce() -> T) -> T {
    let _under_way = Counted::new(&SPOKEN_FOR, bytes);
    if is_time_to_look(bytes) && GUARDS.load(Relaxed) > 0 && !has_room(0) {
        OutOfMemory { bytes }.raise();
    }
    job()
}

/// Makes a fallible `request` for so many bytes, and raises [`OutOfMemory`] if it is refused.
pub(super) fn allocate<T, E>(bytes: usize, request: impl FnOnce() -> Result<T, E>) -> T {
    let answer = with_room(bytes, || {
        IS_RECOVERABLE.set(true);
        let answer = request();
        IS_RECOVERABLE.set(false);
        answer
    });
    answer.unwrap_or_else(|_| OutOfMemory { bytes }.raise())
}

/// While this lives, a process that ends for lack of memory removes a file first.
pub(crate) struct Unfinished;

impl Unfinished {
    pub fn new(path: &Path) -> Self {
        Self::note(Some(path.to_owned()));
        Self
    }

    fn note(path: Option<PathBuf>) {
        if let Ok(mut unfinished) = UNFINISHED.try_lock() {
            *unfinished = path;
        }
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        Self::note(None);
    }
}

#[cfg(test)]
mod tests {
    use super::super::memory::{self, Grow};
    use super::super::parallel::{self, Threads};
    use super::*;

    /// More bytes than any address space has.
    const VAST: usize = isize::MAX as usize;

    #[test]
    fn a_refusal_on_any_thread_becomes_an_error() {
        let requests: [fn(); 3] = [
            || drop(memory::zeros::<u8>(VAST)),
            || drop(memory::with_capacity::<f64>(VAST)),
            || vec![1u8].make_room(VAST - 1),
        ];
        let threads = Threads::new(Some(3)).unwrap();
        for request in requests {
            let tasks = || parallel::for_each(8, |task| (task == 5).then(request).unwrap_or(()));
            let error = guarded(0, || threads.run(usize::MAX, tasks)).unwrap_err();
            assert!(error.bytes >= VAST - 1, "{error}");
        }
    }

    #[test]
    #[should_panic(expected = "something else")]
    fn a_panic_passes_through() {
        _ = guarded(0, || panic!("something else"));
    }
}
