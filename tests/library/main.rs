//! The library, through its public interface.

mod awkward;
mod black_box;
mod classical;
mod climb;
mod common;
mod diagnosis;
mod files;
mod filters;
mod hierarchy;
mod sequences;
