//! The library, through its public interface.

mod black_box;
mod common;
mod files;
mod hierarchy;
mod sequences;
