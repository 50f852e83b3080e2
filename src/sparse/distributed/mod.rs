//! Matrices whose rows are distributed over ranks.

mod coarse;
mod piece;
mod rows;

pub(crate) use coarse::Numbering;
pub(crate) use piece::Piece;
pub(super) use rows::Share;
