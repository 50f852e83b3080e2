//! vcycle's calls to faer, behind functions that are not generic, so that they compile once.
//!
//! **This crate is internal to vcycle, and makes no promise of stability.** It is published only
//! because vcycle needs it. Any release may change or remove anything in it, whatever its version
//! number says, and vcycle pins the exact version that it was released with. Depend on `vcycle`.

pub mod buffer;
pub mod elimination;
pub mod subspace;
