//! Threads. Work is split by its size alone, so any number of threads gives the same bits.

pub(crate) use crate::tuning::kernels::GRAIN;
use crate::tuning::kernels::{FEWEST_PARALLEL_ENTRIES, PRODUCT_GRAIN};
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuildError};

use super::pools::{self, Ambient, is_forked};

thread_local! {
    static SERIAL: Cell<bool> = const { Cell::new(false) };
    /// The pool that takes the tasks of a job which stays on this thread.
    static BESIDE: RefCell<Option<Arc<ThreadPool>>> = const { RefCell::new(None) };
}

/// Where a solver's work runs.
#[derive(Debug)]
pub(crate) enum Threads {
    /// On the caller's thread.
    One,
    /// On the pool that the caller is in, or else on the one that the process shares.
    Ambient,
    Pool(Arc<ThreadPool>),
    /// The job stays on the caller's thread, as MPI may demand, and hands its tasks to a pool.
    Beside(Arc<ThreadPool>),
}

impl Threads {
    pub fn new(count: Option<usize>) -> Result<Self, ThreadPoolBuildError> {
        Ok(match count {
            None => Self::Ambient,
            Some(count) if count == 1 || is_forked() => Self::One,
            Some(count) => Self::Pool(Arc::new(pools::start(count)?)),
        })
    }

    /// Makes a pool of `count` threads for the tasks of jobs that must stay on the caller's thread.
    pub fn beside(count: usize) -> Result<Self, ThreadPoolBuildError> {
        Ok(match &Self::new(Some(count))? {
            Self::Pool(pool) => Self::Beside(pool.clone()),
            _ => Self::One,
        })
    }

    /// Runs a job on a matrix with the given number of entries, and returns its result.
    /// The job of a small matrix stays on the caller's thread.
    pub fn run<R: Send>(&self, entries: usize, job: impl FnOnce() -> R + Send) -> R {
        let mut job = Slot::new(job);
        self.run_erased(entries, &mut || job.run());
        job.result()
    }

    fn run_erased(&self, entries: usize, job: Job) {
        let large = entries >= FEWEST_PARALLEL_ENTRIES;
        match self {
            Self::Pool(pool) if large && !is_forked() => pool.install(job),
            // Entering the pool once spares each parallel loop a sleep and a wake-up.
            Self::Ambient if large && threads() > 1 => join_erased(job, &mut || ()),
            Self::Beside(pool) if large => {
                let _restore = Restore(SERIAL.replace(false), BESIDE.replace(Some(pool.clone())));
                job()
            }
            _ => serially(job),
        }
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // Ending a pool takes its threads' locks, which a forked child may find held for ever.
        if let Self::Pool(pool) | Self::Beside(pool) = self
            && is_forked()
        {
            std::mem::forget(pool.clone());
        }
    }
}

/// What `SERIAL` and `BESIDE` were before a job.
struct Restore(bool, Option<Arc<ThreadPool>>);

impl Drop for Restore {
    fn drop(&mut self) {
        SERIAL.set(self.0);
        BESIDE.set(self.1.take());
    }
}

/// Runs a job, and all its tasks, on the caller's thread.
pub(crate) fn serially<R>(job: impl FnOnce() -> R) -> R {
    let _restore = Restore(SERIAL.replace(true), BESIDE.take());
    job()
}

/// Returns the number of threads that the current job may use. Results must not depend on it.
pub(crate) fn threads() -> usize {
    if SERIAL.get() || is_forked() {
        return 1;
    }
    let beside = BESIDE.with_borrow(|pool| Some(pool.as_ref()?.current_num_threads()));
    beside.unwrap_or_else(|| match Ambient::get() {
        Ambient::Rayon => rayon::current_num_threads(),
        Ambient::Pool(pool) => pool.current_num_threads(),
        Ambient::One => 1,
    })
}

/// Returns how many rows make one task, for a matrix with the given rows and entries.
pub(crate) fn grain(rows: usize, entries: usize) -> usize {
    (PRODUCT_GRAIN / (entries / rows.max(1)).max(1)).max(1)
}

/// Runs two jobs, side by side if there are threads.
pub(crate) fn join<A: Send, B: Send>(
    left: impl FnOnce() -> A + Send,
    right: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut left, mut right) = (Slot::new(left), Slot::new(right));
    join_erased(&mut || left.run(), &mut || right.run());
    (left.result(), right.result())
}

fn join_erased(left: Job, right: Job) {
    if threads() == 1 {
        left();
        return right();
    }
    match BESIDE.with_borrow(Clone::clone) {
        Some(pool) => pool.join(left, right),
        None => match Ambient::get() {
            Ambient::Pool(pool) => pool.join(left, right),
            Ambient::Rayon => rayon::join(left, right),
            Ambient::One => (left(), right()),
        },
    };
}

/// A job whose type is erased, so that rayon's generic code is compiled once and not for each caller.
type Job<'a> = &'a mut (dyn FnMut() + Send);

/// Holds a closure until it has run, and then its result. This lets a [`Job`] return a value.
struct Slot<F, R> {
    job: Option<F>,
    result: Option<R>,
}

impl<F: FnOnce() -> R, R> Slot<F, R> {
    fn new(job: F) -> Self {
        Self { job: Some(job), result: None }
    }

    fn run(&mut self) {
        self.result = self.job.take().map(|job| job());
    }

    fn result(self) -> R {
        self.result.expect("the job has run once")
    }
}

/// Runs the given tasks, and merges their results in a binary tree that depends on their number alone.
fn tree<R: Send>(
    tasks: Range<usize>,
    task: &(dyn Fn(usize) -> R + Sync),
    merge: fn(R, R) -> R,
) -> R {
    if tasks.len() <= 1 {
        return task(tasks.start);
    }
    let middle = tasks.start + tasks.len() / 2;
    let (left, right) =
        join(|| tree(tasks.start..middle, task, merge), || tree(middle..tasks.end, task, merge));
    merge(left, right)
}

/// Runs tasks `0..count` in any order.
pub(crate) fn for_each(count: usize, task: impl Fn(usize) + Sync) {
    if count > 0 {
        tree(0..count, &task, |(), ()| ());
    }
}

/// Runs tasks `0..count`, and returns their results in that order.
pub(crate) fn map<R: Send>(count: usize, task: impl Fn(usize) -> R + Sync) -> Vec<R> {
    if count == 0 {
        return Vec::new();
    }
    tree(0..count, &|index| vec![task(index)], |mut left, right| {
        left.extend(right);
        left
    })
}

/// Cuts `0..len` into ranges of `grain` and merges their results in a fixed tree.
/// If `len` is zero, there is one empty range.
pub(crate) fn reduce<R: Send>(
    len: usize,
    grain: usize,
    task: impl Fn(Range<usize>) -> R + Sync,
    merge: fn(R, R) -> R,
) -> R {
    let chunk = |index: usize| task(index * grain..len.min((index + 1) * grain));
    tree(0..len.div_ceil(grain), &chunk, merge)
}

/// Runs a task on each range of `grain` in `0..len`.
pub(crate) fn for_ranges(len: usize, grain: usize, task: impl Fn(Range<usize>) + Sync) {
    reduce(len, grain, task, |(), ()| ());
}

/// As [`reduce`], over the chunks of a slice that the tasks change.
pub(crate) fn reduce_mut<T: Send, R: Send>(
    values: &mut [T],
    grain: usize,
    task: impl Fn(Range<usize>, &mut [T]) -> R + Sync,
    merge: fn(R, R) -> R,
) -> R {
    let len = values.len();
    let values = Shared::new(values);
    // SAFETY: the ranges are disjoint.
    reduce(len, grain, |range| task(range.clone(), unsafe { values.slice(range) }), merge)
}

/// As [`reduce`], over the chunks of several slices that the tasks change. Each has `len` elements.
pub(crate) fn reduce_each_mut<T: Send, R: Send, const N: usize>(
    len: usize,
    slices: [&mut [T]; N],
    grain: usize,
    task: impl Fn(Range<usize>, [&mut [T]; N]) -> R + Sync,
    merge: fn(R, R) -> R,
) -> R {
    let slices = slices.map(Shared::new);
    let chunks = |range: Range<usize>| {
        // SAFETY: the ranges are disjoint.
        task(range.clone(), std::array::from_fn(|k| unsafe { slices[k].slice(range.clone()) }))
    };
    reduce(len, grain, chunks, merge)
}

/// As [`reduce_mut`], with the same chunk of a second slice if there is one.
pub(crate) fn reduce_pair_mut<T: Send, U: Send, R: Send>(
    (first, second): (&mut [T], Option<&mut [U]>),
    grain: usize,
    task: impl Fn(Range<usize>, &mut [T], Option<&mut [U]>) -> R + Sync,
    merge: fn(R, R) -> R,
) -> R {
    let second = second.map(Shared::new);
    let chunks = |range: Range<usize>, first: &mut [T]| {
        // SAFETY: the ranges are disjoint.
        task(range.clone(), first, second.as_ref().map(|second| unsafe { second.slice(range) }))
    };
    reduce_mut(first, grain, chunks, merge)
}

/// Runs a task on each chunk of a slice, telling it the chunk's range.
pub(crate) fn chunks_mut<T: Send>(
    values: &mut [T],
    grain: usize,
    task: impl Fn(Range<usize>, &mut [T]) + Sync,
) {
    reduce_mut(values, grain, task, |(), ()| ());
}

/// A slice that several tasks change, each in places that no other touches meanwhile.
///
/// Nothing checks that, so it is only for kernels whose tasks read what other tasks have written,
/// or write scattered places. Other code takes [`chunks_mut`] or [`Pieces`](super::Pieces).
pub(crate) struct Shared<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: every access is unsafe, and its caller vouches that no other thread conflicts with it.
unsafe impl<T: Send> Sync for Shared<'_, T> {}

impl<'a, T> Shared<'a, T> {
    pub fn new(values: &'a mut [T]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    #[inline(always)]
    pub fn pointer(&self) -> *mut T {
        self.start
    }

    /// Panics if the range is out of bounds.
    ///
    /// # Safety
    /// Nothing else may read or write the range while the result lives.
    #[inline(always)]
    #[expect(clippy::mut_from_ref, reason = "callers promise exclusive use of the range")]
    pub unsafe fn slice(&self, range: Range<usize>) -> &mut [T] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is in bounds, and the caller has it to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}
