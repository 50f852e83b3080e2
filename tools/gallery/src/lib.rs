//! Model problems for vcycle, shared by its tests, its documentation and its command.
//!
//! A linear problem is a function that returns a [`Matrix`](vcycle::Matrix). A nonlinear one is
//! a type whose [`Newton`] iteration yields the systems that a simulation would solve. The
//! [`CATALOGUE`] offers both by name.
//!
//! ```
//! use vcycle_gallery::{Problem, poisson};
//!
//! assert_eq!(poisson(&[30, 20]).rows(), 600);
//!
//! let problem = Problem::find("helmholtz2d")?;
//! for system in problem.generate(Some(&[40]), &[("wavenumber", 10.0)])? {
//!     assert_eq!(system?.rhs.len(), 40 * 40);
//! }
//! # Ok::<(), vcycle_gallery::Error>(())
//! ```
//!
//! A `shape` has one to three positive extents, of which the first runs fastest in the numbering.
//! Cells are square, and the longest side of the domain has length 1. A function that takes a
//! shape panics on any other; the catalogue returns an [`Error`] instead.

mod bratu;
mod catalogue;
mod conduction;
mod dual;
mod elasticity;
mod error;
mod grid;
mod newton;
mod problem;
mod random;
mod scalar;
mod stokes;
mod thermal;

pub use bratu::Bratu;
pub use catalogue::CATALOGUE;
pub use conduction::Conduction;
pub use elasticity::{Elasticity, elasticity};
pub use error::Error;
pub use newton::{Newton, Nonlinear};
pub use problem::{Parameter, Problem, Sequence, System};
pub use random::{random_vector, shuffled};
pub use scalar::{
    anisotropic, convection, diffusion, helmholtz, jumps, poisson, recirculating,
    rotated_anisotropy,
};
pub use stokes::stokes;
pub use thermal::ThermalConvection;
