//! Krylov methods. They know only an operator, a preconditioner and an inner product.
//!
//! Each method is a workspace for systems of one size, and is used through [`Krylov`].
//!
//! ```
//! use std::ops::ControlFlow;
//! use vcycle::krylov::{Gmres, Identity, Krylov, Stop};
//! use vcycle::{Matrix, Status};
//!
//! let a = Matrix::from_triplets(2, 2, [(0, 0, 2.0), (0, 1, 1.0), (1, 1, 4.0)])?;
//! let (b, mut x) = ([3.0, 4.0], [0.0; 2]);
//! let stop = Stop::new(1e-10, 100);
//! let mut go_on = |_| ControlFlow::Continue(());
//! let outcome = Gmres::new(2, 30).solve(&a, &mut Identity, &b, &mut x, &stop, &mut go_on);
//! assert_eq!(outcome.status, Status::Converged);
//! assert!((x[0] - 1.0).abs() < 1e-9);
//! # Ok::<(), vcycle::MatrixError>(())
//! ```

mod bicgstab;
mod cg;
mod cocg;
mod gmres;
mod lanczos;
mod least_squares;
mod method;
mod operator;
mod qmr;
mod refinement;
mod richardson;
mod scalar;
mod status;
#[cfg(test)]
mod tests;
pub(crate) mod weighted;

pub use bicgstab::BiCgStab;
pub use cg::Cg;
pub(crate) use cocg::Cocg;
pub use gmres::Gmres;
pub(crate) use gmres::{Arnoldi, ComplexGmres};
pub(crate) use method::Unweighted;
pub use method::{Krylov, Outcome, Progress, Stop};
pub use operator::{Identity, Operator, Preconditioner};
pub use qmr::Qmr;
pub use richardson::Richardson;
pub use status::Status;
pub(crate) use weighted::{RowWeights, power_of_two_above};
