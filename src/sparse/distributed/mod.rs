//! Matrices whose rows are distributed over ranks.

mod coarse;
mod editable_rows;
mod halo_rows;
mod rows;
mod subset;

pub(crate) use coarse::CoarseNumbering;
pub(crate) use halo_rows::HaloRows;
pub(super) use rows::Share;
pub(crate) use subset::Subset;
