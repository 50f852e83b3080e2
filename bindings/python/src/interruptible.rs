//! Work without the GIL, which Ctrl-C ends at once.
//!
//! Only Python's main thread sees a signal, and a set-up cannot be cancelled. So long work goes to a
//! thread of its own, while the caller waits and looks for signals.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use vcycle::host;

use crate::errors::guarded;

/// Work on fewer entries is over too soon to be worth a thread.
const SHORT: usize = 20_000;
const STACK: usize = 8 << 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(30);

/// Runs a job on a matrix of so many entries. After a signal, the job's flag is raised and it is
/// left to end by itself. Where no thread can be started, the job runs on the caller's.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    entries: usize,
    job: impl FnOnce(&AtomicBool) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let job = move |cancelled: &AtomicBool| guarded(|| job(cancelled))?;
    if entries < SHORT || host::is_address_space_scarce() {
        return py.detach(|| job(&AtomicBool::new(false)));
    }
    let (sender, receiver) = mpsc::channel();
    let cancelled = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&cancelled);
    // The job is handed over only once the thread is there.
    let (hand_over, take_over) = mpsc::channel();
    let work = move || take_over.recv().map(|job| _ = sender.send(call(job, &flag)));
    if thread::Builder::new().stack_size(STACK).spawn(work).is_err() {
        return py.detach(|| job(&cancelled));
    }
    _ = hand_over.send(job);
    py.detach(move || {
        loop {
            match receiver.recv_timeout(BETWEEN_LOOKS) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "vcycle failed inside; please report this",
                    ));
                }
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                    .inspect_err(|_| cancelled.store(true, Ordering::Relaxed))?,
            }
        }
    })
}

fn call<T>(job: impl FnOnce(&AtomicBool) -> T, cancelled: &AtomicBool) -> T {
    job(cancelled)
}
