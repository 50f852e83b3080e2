//! The library, through its public interface.

mod black_box;
mod classical;
mod common;
mod diagnosis;
mod files;
mod filters;
mod hierarchy;
mod sequences;
