//! Eigenvalues of a cycle, and the filters that remove its slow modes.
//!
//! E = I − M⁻¹A takes the error before a cycle to the error after it. Its eigenvectors of largest
//! modulus are what the cycle cannot reduce. The generalised global basis (GGB) method of Waisman,
//! Fish, Tuminaro and Shadid solves for them directly, as one more coarse level.
//!
//! A [`Solver`](crate::Solver) does this through its `filter` options. [`Ggb`] does it around any
//! preconditioner.

mod angles;
#[cfg(feature = "arpack")]
#[expect(unsafe_code, reason = "it calls ARPACK")]
mod arpack;
mod eigenspace;
mod filter;
mod ggb;
mod krylov_schur;
#[cfg(feature = "lapack")]
#[expect(unsafe_code, reason = "it calls LAPACK")]
mod lapack;
mod options;
mod orthogonal;
mod schur;
mod search;
mod space;
mod square;
#[cfg(test)]
mod tests;

pub use angles::principal_angles;
pub(crate) use angles::{largest_angle, probing_angle};
pub use eigenspace::{EigenOptions, Eigenspace, Eigenvalue, SpectralError};
pub(crate) use filter::error_operator;
pub use ggb::{Action, Ggb, Update};
pub use options::{Eigensolver, FilterKind, FilterOptions, Measure, Order, Projection};
pub use search::largest_eigenvalues;
pub(crate) use space::Space;
