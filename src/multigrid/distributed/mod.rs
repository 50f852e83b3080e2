//! The packed operators and transfers of a level whose rows are distributed over ranks.
//!
//! Each applies the rank's own part, packed as in one process, while the ghosts' values travel.

mod deferred;
mod operator;
mod places;
mod transfer;
mod transposed;

pub(super) use deferred::late_nodes;
pub(super) use operator::DistributedOperator;
pub(super) use places::messenger;
pub(super) use transfer::DistributedTransfer;
