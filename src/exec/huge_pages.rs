//! Asking Linux for huge pages, while they are the cheaper kind.
//!
//! A huge page usually takes a tenth of the time of the 512 small ones that it replaces. But it
//! takes five times as long where the kernel must first compact memory, or fetch it from a host to
//! which it has handed its large free blocks. So the first page of a large array is timed.

use crate::tuning::kernels::{DEAR_HUGE_PAGE, HUGE_PAGE_PAUSE, QUICK_HUGE_PAGE};
use std::ffi::c_int;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use libc::{MADV_HUGEPAGE, MADV_NOHUGEPAGE, MADV_POPULATE_WRITE};

const HUGE: usize = 2 << 20;
const PAGE: usize = 4096;

/// When the current pause in asking for huge pages ends.
/// Nobody waits for the lock, since a forked child may find it held for ever.
static RESUMES: Mutex<Option<Instant>> = Mutex::new(None);

/// Asks for huge pages for the caller's allocation of `bytes` at the address `start`.
pub(super) fn request(start: usize, bytes: usize) {
    let is_paused =
        || RESUMES.try_lock().is_ok_and(|end| end.is_some_and(|end| Instant::now() < end));
    if bytes < HUGE || is_paused() {
        return;
    }
    // Whole pages, ends included: a mapping that is split in parts cannot be resized in place.
    let (first, end) = (start / PAGE * PAGE, start + bytes);
    advise(first, end - first, MADV_HUGEPAGE);
    let (probe, sample) = (start.next_multiple_of(HUGE), HUGE / 8);
    if probe + HUGE + sample > end {
        return;
    }
    let huge = time_to_fill(probe, HUGE);
    if huge > QUICK_HUGE_PAGE {
        advise(first, end - first, MADV_NOHUGEPAGE);
        let small = 8 * time_to_fill(probe + HUGE, sample);
        match RESUMES.try_lock() {
            Ok(mut resumes) if huge > DEAR_HUGE_PAGE * small => {
                *resumes = Some(Instant::now() + HUGE_PAGE_PAUSE * huge)
            }
            _ => advise(first, end - first, MADV_HUGEPAGE),
        }
    }
}

/// Has the system supply the pages of a range, and returns how long that took.
/// Before Linux 5.14 this does nothing, and so is always quick.
fn time_to_fill(start: usize, bytes: usize) -> Duration {
    let clock = Instant::now();
    advise(start, bytes, MADV_POPULATE_WRITE);
    clock.elapsed()
}

fn advise(start: usize, bytes: usize, advice: c_int) {
    // SAFETY: none of the three kinds of advice changes any content. A refusal is harmless.
    unsafe { libc::madvise(start as *mut _, bytes, advice) };
}
