//! Ctrl-C. The first asks the work to stop where nothing is lost, and a second ends it at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::exit::Exit;

static REQUESTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static WRITING: Mutex<()> = Mutex::new(());

/// How long a read or a set-up, which cannot be cancelled, may keep the user waiting.
const GRACE_PERIOD: Duration = Duration::from_secs(3);

/// Call this once there is something to lose. Until then, Ctrl-C simply ends the program.
pub fn catch() {
    REQUESTED.get_or_init(|| {
        let requested = Arc::default();
        // If a handler is refused, the signal keeps its usual effect.
        for signal in [SIGINT, SIGTERM] {
            let status = Exit::Interrupted as i32;
            _ = flag::register_conditional_shutdown(signal, status, Arc::clone(&requested));
            _ = flag::register(signal, Arc::clone(&requested));
        }
        // A file that outgrows `ulimit -f` then gives an error, as on a full disk.
        #[cfg(unix)]
        let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
        _ = thread::Builder::new().spawn(exit_after_grace_period);
        requested
    });
}

fn exit_after_grace_period() {
    while !requested() {
        thread::sleep(Duration::from_millis(200));
    }
    thread::sleep(GRACE_PERIOD);
    let _no_file_is_open = WRITING.lock();
    std::process::exit(Exit::Interrupted as i32);
}

/// Writes a file, which a first Ctrl-C lets finish.
pub fn uninterrupted<T>(write: impl FnOnce() -> T) -> T {
    let _writing = WRITING.lock();
    write()
}

pub fn requested() -> bool {
    REQUESTED.get().is_some_and(|requested| requested.load(Ordering::Relaxed))
}
