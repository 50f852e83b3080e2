//! A value that threads use in turn, and that a forked child never waits for in vain.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

pub struct Turns<T> {
    value: Arc<Mutex<T>>,
    /// The process whose threads are the only ones that can hold the lock.
    process: AtomicU32,
}

/// The right to wait for a turn.
pub struct Ticket<T>(Arc<Mutex<T>>);

impl<T> Turns<T> {
    pub fn new(value: T) -> Self {
        Self { value: Arc::new(Mutex::new(value)), process: std::process::id().into() }
    }

    /// Fails if a thread held the lock when this process was forked. Under the GIL, no thread of
    /// the child can have taken the lock before this has been looked into.
    pub fn ticket(&self, _gil: Python<'_>) -> PyResult<Ticket<T>> {
        let process = std::process::id();
        if self.process.load(Ordering::Relaxed) != process {
            if let Err(TryLockError::WouldBlock) = self.value.try_lock() {
                return Err(PyRuntimeError::new_err(
                    "this solver was in use when the process was forked; make a new one",
                ));
            }
            self.process.store(process, Ordering::Relaxed);
        }
        Ok(Ticket(Arc::clone(&self.value)))
    }
}

impl<T> Ticket<T> {
    /// Call this without the GIL, so that neither lock waits for the other.
    pub fn wait(&self) -> PyResult<MutexGuard<'_, T>> {
        let failed = |_| PyRuntimeError::new_err("this solver has failed inside; make a new one");
        self.0.lock().map_err(failed)
    }
}
