//! Running out of memory on one of several ranks, without leaving the others waiting.
//!
//! The rank that fails cannot know which operation the others enter next. So during a set-up, each
//! operation begins with a poll, which asks whether any rank has failed. A rank that has failed
//! answers the next poll, and all of them give up there.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::{Group, Ranks, Reduction};
use crate::exec::out_of_memory::{self, OutOfMemory};

thread_local! {
    /// The ranks of the set-up that this thread is in. All its polls go through them, since an
    /// update communicates through the `Ranks` of both the old matrix and the new.
    static POLLED: RefCell<Option<Arc<Group>>> = const { RefCell::new(None) };
    /// A failure that a poll has made known to all ranks.
    static KNOWN: Cell<Option<OutOfMemory>> = const { Cell::new(None) };
}

/// What `POLLED` was before a set-up.
struct Restore(Option<Arc<Group>>);

impl Drop for Restore {
    fn drop(&mut self) {
        POLLED.set(self.0.take());
    }
}

pub(super) fn is_polling() -> bool {
    POLLED.with_borrow(Option::is_some)
}

/// During a set-up, returns the largest failure of any rank. It is collective.
fn poll(own: Option<OutOfMemory>) -> Option<OutOfMemory> {
    let group = POLLED.with_borrow(Clone::clone)?;
    let mut bytes = [own.map_or(0.0, |own| own.bytes.max(1) as f64)];
    group.transport.reduce(&mut bytes, Reduction::Max);
    (bytes[0] > 0.0).then_some(OutOfMemory { bytes: bytes[0] as usize })
}

/// During a set-up, gives up if another rank has run out of memory.
pub(super) fn check_others() {
    if let Some(error) = poll(None) {
        KNOWN.set(Some(error));
        error.raise();
    }
}

impl Ranks {
    /// Runs a collective set-up on so many rows. If an allocation fails on any rank, every rank
    /// returns the error. This adds a reduction to each operation in the job.
    pub(crate) fn guarded_together<T>(
        &self,
        rows: usize,
        job: impl FnOnce() -> T,
    ) -> Result<T, OutOfMemory> {
        let Some(group) = &self.0 else { return out_of_memory::guarded(rows, job) };
        // A failure before this call belongs to the call around it.
        check_others();
        let _restore = Restore(POLLED.replace(Some(group.clone())));
        let result = out_of_memory::guarded(rows, job);
        KNOWN.take().or_else(|| poll(result.as_ref().err().copied())).map_or(result, Err)
    }

    /// Runs a job whose messages cannot afford a poll, such as a solve. In one process a failed
    /// allocation is an error. Among several ranks it ends this one, and so the whole job.
    #[doc(hidden)]
    pub fn guarded<T>(&self, rows: usize, job: impl FnOnce() -> T) -> Result<T, OutOfMemory> {
        match out_of_memory::guarded(rows, job) {
            Err(error) if self.are_several() => error.end_process(),
            result => result,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Link, on_ranks};
    use super::*;

    #[test]
    fn a_failure_at_any_step_of_any_rank_is_that_of_all() {
        let error = OutOfMemory { bytes: 1234 };
        for (culprit, fatal) in (0..3).flat_map(|rank| (0..6).map(move |step| (rank, step))) {
            let outcomes = on_ranks(3, |ranks| {
                let step = |step| {
                    if (ranks.rank(), step) == (culprit, fatal) {
                        error.raise();
                    }
                };
                let link = |by: usize| [Link { rank: (ranks.rank() + by) % 3, count: 1 }];
                let outcome = ranks.guarded_together(0, || {
                    step(0);
                    let inner = ranks.guarded_together(0, || {
                        step(1);
                        ranks.exchange((&link(1), &[7]), (&link(2), &mut [0]), 1, &mut || step(2));
                        ranks.gather(1);
                        step(3);
                    });
                    step(4);
                    ranks.any(true);
                    step(5);
                    inner
                });
                (outcome, ranks.summed([1.0]))
            });
            let expected = if (1..=3).contains(&fatal) { Ok(Err(error)) } else { Err(error) };
            assert_eq!(outcomes, [(expected, [3.0]); 3], "step {fatal} of rank {culprit}");
        }
    }
}
