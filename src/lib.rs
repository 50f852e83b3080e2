//! Algebraic and black-box multigrid for the Jacobians of a Newton loop.
//!
//! Hand a [`Solver`] one [`Matrix`] after another. It picks the method, reuses what it can, and
//! gives its reasons in a [`Report`].
//!
//! ```
//! use vcycle::{Matrix, Options, Solver};
//!
//! // Newton's method for −u″ + u³ = 1 on (0, 1), with u = 0 at both ends.
//! let (n, h2) = (999, 1e-6);
//! let couplings = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
//! let laplacian = Matrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, i, 2.0))))?;
//! let mut solver = Solver::new(&laplacian, Options::default())?;
//!
//! let (mut u, mut f) = (vec![0.0_f64; n], vec![0.0; n]);
//! for _ in 0..3 {
//!     laplacian.multiply(&u, &mut f);
//!     f.iter_mut().zip(&u).for_each(|(f, u)| *f += h2 * (u.powi(3) - 1.0));
//!     let slopes = u.iter().enumerate().map(|(i, u)| (i, i, 3.0 * h2 * u * u));
//!     solver.update(&Matrix::from_triplets(n, n, laplacian.triplets().chain(slopes))?)?;
//!
//!     let mut step = vec![0.0; n];
//!     solver.solve(&f, &mut step)?;
//!     u.iter_mut().zip(&step).for_each(|(u, step)| *u -= step);
//! }
//! assert!((u[499] - 0.1248).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Name a method, a tolerance or a grid | [`Options`] |
//! | Precondition a Krylov loop of your own | [`Solver::preconditioner`] |
//! | Solve an adjoint system | [`Solver::solve_transposed`] |
//! | Solve a complex system | [`ComplexSolver`], [`Solver::solve_complex`] |
//! | Read and write files | [`io`] |
//! | Hand over the nonlinear equations themselves | [`nonlinear`] |
//! | Learn why a solve is slow | [`diagnosis`] |
//! | Use one part alone | [`krylov`], [`spectral`], [`saddle`] |
//! | Run on many machines | [`Ranks`] |
//!
//! # Features
//!
//! The default build is pure Rust.
//!
//! | Feature | Gives | Needs |
//! |---|---|---|
//! | `mpi` | `Ranks::new`, on an MPI communicator | Open MPI or MPICH, and libclang |
//! | `arpack` | ARPACK as a second eigensolver | ARPACK |
//! | `lapack` | LAPACK for principal angles | The system's LAPACK, or a provider of `lapack-src` with `VCYCLE_SYSTEM_LAPACK=0` in the build's environment |

#![warn(missing_debug_implementations)]
#![deny(unsafe_code)]

mod choice;
mod version;

mod tuning;

#[expect(unsafe_code, reason = "it shares slices between threads, and calls the system")]
mod exec;

#[doc(hidden)]
pub mod host;

mod comm;

#[expect(unsafe_code, reason = "its kernels rely on what its types have checked")]
mod sparse;

mod survey;

pub mod io;

pub mod krylov;

mod direct;

mod component;

mod multigrid;

mod precond;

pub mod spectral;

pub mod options;

mod policy;

mod solver;

pub mod saddle;

pub mod diagnosis;

pub mod nonlinear;

#[cfg(any(test, feature = "calibration"))]
mod calibration;

// The cases of `tests/ranks` also run as unit tests, since the transport by threads is private.
#[cfg(test)]
extern crate self as vcycle;
#[cfg(test)]
#[path = "../tests/ranks/threads.rs"]
mod ranks;

/// The `mpi` crate, in the version that [`Ranks::new`] takes its communicator from.
#[cfg(feature = "mpi")]
pub use mpi;

#[cfg(any(test, feature = "calibration"))]
#[doc(hidden)]
pub use calibration::fit_costs;
pub use comm::{Ranks, Traffic};
pub use component::LevelOperators;
pub use krylov::{Operator, Preconditioner, Progress, Status};
pub use multigrid::coarsen::{CoordinatesError, rigid_body_modes, rigid_body_modes_across};
/// The complex number of the crate num-complex 0.4, which faer, sprs and ndarray use too.
pub use num_complex::Complex64;
pub use options::Options;
pub use solver::report::{self, Report};
pub use solver::{ComplexSolver, Error, Limits, Properties, Solver};
pub use sparse::{ComplexDenseMatrix, ComplexMatrix, DenseMatrix, Index, Matrix, MatrixError};
pub use version::FORMAT_VERSION;
