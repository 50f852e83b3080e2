//! The packed operators and transfers of a level whose rows are distributed over ranks.
//!
//! Each applies the rank's own part, packed as in one process, while the ghosts' values travel.

mod border;
mod deferred;
mod operator;
mod transfer;
mod transposed;

pub(super) use border::messenger;
pub(super) use operator::Operator;
pub(super) use transfer::DistributedTransfer;
