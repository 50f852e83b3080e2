//! The command, run as a user runs it.

mod common;
mod info;
#[cfg(unix)]
mod nothing_lost;
mod sequence;
mod solve;
mod spectrum;
