//! Preconditioners that are made of other ones, and the factorisation as one of their parts.

mod auxiliary;
mod both_parts;
mod factored;
mod gathered;
mod lifted;
mod opaque;
mod pressure_correction;
mod regrouped;
mod saddle;
mod scaled;
mod shared_block;
mod split;
mod splitting;
#[cfg(test)]
mod tests;

pub(crate) use auxiliary::{Auxiliary, EdgeMesh, Space};
pub(crate) use both_parts::{BothParts, Combination};
pub(crate) use factored::Factored;
pub(crate) use gathered::Gathered;
pub(crate) use lifted::Lifted;
pub(crate) use opaque::Opaque;
pub(crate) use pressure_correction::PressureCorrection;
pub(crate) use regrouped::Regrouped;
pub(crate) use saddle::Saddle;
pub(crate) use scaled::{Balance, Balanced, Scaled};
pub(crate) use shared_block::{SharedBlock, Source};
pub(crate) use split::{BlockFactors, Complement, Composition, Decoupling, Split};
pub use splitting::Role;
pub(crate) use splitting::{Scheme, Solve, Splitting, UnderRelaxation};
