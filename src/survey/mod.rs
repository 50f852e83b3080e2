//! What the rows of a matrix show of its origin, mostly by a sample of them.
//!
//! The planner decides by these measurements. Those that are collective give every rank the same answer.

pub(crate) mod cells;
mod couplings;
pub(crate) mod expansion;
pub(crate) mod labels;
pub(crate) mod multipliers;
pub(crate) mod opposed;
mod role;
pub(crate) mod saddle;
mod sample;
pub(crate) mod scales;
pub(crate) mod stiffness;

pub(crate) use couplings::Couplings;
pub use role::Role;
pub(crate) use sample::{has_weak_diagonal, sample, sampled_pairs};
