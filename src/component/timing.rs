//! Where the time goes.

use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// The time of one phase of set-up, or of one call of a kernel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// What was timed, in words. The wording may change between releases.
    pub phase: String,
    /// The level, counted from 0 at the finest, if it belongs to one.
    pub level: Option<usize>,
    /// How long it took.
    pub seconds: f64,
    /// For a kernel, the bytes of its matrices and vectors, each counted once.
    pub bytes: Option<f64>,
}

/// Collects timings, from any thread. Nothing is decided by them.
#[derive(Default)]
pub(crate) struct Stopwatch(Mutex<Vec<Timing>>);

impl Stopwatch {
    /// Notes a time that has been measured elsewhere.
    pub fn note(&self, phase: &str, level: Option<usize>, seconds: f64, bytes: Option<f64>) {
        self.0
            .lock()
            .iter_mut()
            .for_each(|list| list.push(Timing { phase: phase.into(), level, seconds, bytes }));
    }

    /// Times a phase of set-up.
    pub fn phase<R>(&self, phase: &str, level: usize, job: impl FnOnce() -> R) -> R {
        let (start, result) = (Instant::now(), job());
        self.note(phase, Some(level), start.elapsed().as_secs_f64(), None);
        result
    }

    /// Times a kernel that moves so many bytes, by the best of a few calls.
    pub fn kernel(&self, phase: &str, level: Option<usize>, bytes: f64, kernel: &mut dyn FnMut()) {
        let time = |_| {
            let start = Instant::now();
            kernel();
            start.elapsed().as_secs_f64()
        };
        self.note(phase, level, (0..5).map(time).fold(f64::INFINITY, f64::min), Some(bytes));
    }

    pub fn timings(&self) -> Vec<Timing> {
        self.0.lock().map_or(Vec::new(), |list| list.clone())
    }
}
