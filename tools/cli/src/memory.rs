//! The last resort when memory runs out: a message, the JSON object, and exit status 2.
//!
//! The library returns most failed allocations as errors. This catches the rest, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use vcycle::FORMAT_VERSION;
use vcycle::host::{self, OutOfMemory};

use crate::exit::{Exit, Failure};
use crate::ranks;

/// How long a thread or a rank leaves the report to the one whose turn it is.
const PATIENCE: Duration = Duration::from_secs(3);

static IS_JSON: AtomicBool = AtomicBool::new(false);

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

#[inline]
fn checked(pointer: *mut u8, bytes: usize) -> *mut u8 {
    if pointer.is_null() && !host::is_recoverable() {
        OutOfMemory { bytes }.end_process();
    }
    pointer
}

// SAFETY: it hands every call on to the system's allocator, and never unwinds.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the contract is the same.
        checked(unsafe { System.realloc(pointer, layout, size) }, size)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Makes ready to report without allocating.
pub fn prepare(is_json: bool) {
    IS_JSON.store(is_json, Ordering::Relaxed);
    host::set_last_resort(report_and_exit);
    // Its buffer is allocated on first use.
    _ = io::stdout();
}

fn report_and_exit(error: OutOfMemory) -> ! {
    static IS_REPORTED: AtomicBool = AtomicBool::new(false);
    // If rank 0 has run out too, the launcher ends this rank meanwhile.
    if ranks::is_later() {
        std::thread::sleep(PATIENCE);
    }
    if IS_REPORTED.swap(true, Ordering::Relaxed) {
        std::thread::sleep(PATIENCE);
    } else {
        _ = writeln!(io::stderr(), "error: {error}");
        if IS_JSON.load(Ordering::Relaxed) {
            let status = Failure::STATUS;
            _ = writeln!(
                io::stdout(),
                r#"{{"format_version":{FORMAT_VERSION},"converged":false,"status":"{status}","error":"{error}"}}"#
            );
        }
    }
    signal_hook::low_level::exit(Exit::BadInput as i32)
}
