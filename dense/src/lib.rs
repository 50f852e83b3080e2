//! vcycle's calls to faer, behind functions that are not generic, so that they compile once.
//!
//! This crate is internal to vcycle and has no stable interface.

pub mod elimination;
pub mod subspace;
