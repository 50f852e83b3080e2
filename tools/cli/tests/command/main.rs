//! The command, run as a user runs it.

#[cfg(unix)]
mod browser;
mod common;
mod complex;
mod draw;
mod ease;
mod fields;
mod gallery;
#[cfg(target_os = "linux")]
mod host;
mod info;
#[cfg(unix)]
mod manual;
mod mesh;
#[cfg(unix)]
mod nothing_lost;
#[cfg(feature = "mpi")]
mod ranks;
mod sequence;
mod solve;
mod spectrum;
mod transpose;
mod tune;
