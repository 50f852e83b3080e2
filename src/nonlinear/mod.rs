//! Nonlinear equations F(u) = 0, by Newton–Krylov and by nonlinear multigrid.
//!
//! Give the [`Equations`], and call [`solve`]:
//!
//! ```
//! use vcycle::nonlinear::{self, Options, Residual};
//!
//! // −u″ = eᵘ on (0, 1), with u = 0 at both ends.
//! let (n, h) = (99, 0.01);
//! let bratu = Residual::new(n, |u, f| {
//!     let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
//!     for i in 0..n {
//!         f[i] = 2.0 * u[i] - at(i.wrapping_sub(1)) - at(i + 1) - h * h * u[i].exp();
//!     }
//! });
//! let mut u = vec![0.0; n];
//! let report = nonlinear::solve(&bratu, &mut u, &Options::default())?;
//! assert!(report.iterations <= 6 && (u[49] - 0.1405).abs() < 1e-4);
//! # Ok::<(), nonlinear::Error>(())
//! ```
//!
//! Every method is a [`Step`], which [`iterate`] repeats until the residual is small. A step can
//! also serve another one: as its smoother, or on its coarsest grid.

mod acceleration;
mod debug;
mod driver;
mod equations;
mod error;
mod fields;
mod hybrid;
mod jacobian;
mod kappa;
mod multilevel;
mod newton;
mod options;
mod report;
mod step;

pub use acceleration::{Accelerated, AccelerationOptions};
pub use driver::{Repeated, iterate, iterate_with};
pub use equations::{Equations, Residual};
pub use error::Error;
pub use hybrid::{HybridCoarsest, HybridOptions, SimpleStep};
#[doc(hidden)]
pub use jacobian::colours;
pub use jacobian::jacobian;
pub use kappa::{Kappa, Line};
pub use multilevel::{
    Boundary, CoarsestKind, GaussSeidel, Grid, Levels, Linearisation, MnmTransfers, Multigrid,
    MultigridOptions, SmootherKind, Transfer,
};
pub use newton::{
    Globalisation, JacobianKind, Newton, NewtonOptions, NewtonPreconditioner, NewtonTransfers,
    PreconditionerKind, solve, solve_on, solve_on_with, solve_with,
};
pub use options::Options;
pub use report::{Record, Report, Status};
pub use step::Step;
