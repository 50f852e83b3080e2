//! Writing to a descriptor that the process was started with.
//!
//! Opening `/dev/stdout` anew gives a position of its own in a file, so that whatever the shell writes
//! next overwrites the output. It also fails on a socket. A duplicate shares the position.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

/// A duplicate of the descriptor that a path such as `/dev/stdout` or `/dev/fd/3` names, if it names one.
#[cfg(unix)]
pub(crate) fn duplicate(path: &Path) -> io::Result<Option<File>> {
    use std::os::fd::{AsFd, BorrowedFd, RawFd};

    let number = ["/dev/fd", "/proc/self/fd"].iter().find_map(|all| path.strip_prefix(all).ok());
    let number = number.and_then(|number| number.to_str()?.parse::<RawFd>().ok());
    let owned = if path == Path::new("/dev/stdout") || number == Some(1) {
        io::stdout().flush()?;
        io::stdout().as_fd().try_clone_to_owned()
    } else if path == Path::new("/dev/stderr") {
        io::stderr().as_fd().try_clone_to_owned()
    } else if let Some(number) = number {
        path.metadata()?;
        // SAFETY: The descriptor is open, since its path exists, and the caller lends it by naming it.
        unsafe { BorrowedFd::borrow_raw(number) }.try_clone_to_owned()
    } else {
        return Ok(None);
    };
    Ok(Some(owned?.into()))
}

#[cfg(not(unix))]
pub(crate) fn duplicate(_: &Path) -> io::Result<Option<File>> {
    Ok(None)
}

/// Waits while a pipe is full, even if the parent process has set it not to block.
pub(crate) struct Blocking(pub File);

impl Write for Blocking {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(Duration::from_millis(1));
                }
                result => return result,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
