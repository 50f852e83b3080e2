//! Matrices whose rows are distributed over ranks.

mod adopted;
mod coarse;
mod editable_rows;
mod gathering;
mod halo_rows;
mod moving;
mod partitioning;
mod product;
mod rows;
mod subset;
mod two_blocks;

pub(crate) use coarse::CoarseNumbering;
pub(crate) use gathering::Gathering;
pub(crate) use halo_rows::{HaloRows, WideOverlap};
pub(crate) use moving::{Redistribution, Route};
pub(crate) use partitioning::{Cut, better_owners};
pub(crate) use product::SharedBlocks;
pub(super) use rows::Share;
pub(crate) use subset::Subset;
pub use two_blocks::{Compressed, from_two_blocks};
