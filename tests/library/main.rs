//! The library, through its public interface.

mod black_box;
mod common;
mod hierarchy;
mod sequences;
