//! Model problems for vcycle, shared by its tests, its documentation and its command.
//!
//! A linear problem is a function that returns a [`Matrix`](vcycle::Matrix). A nonlinear one is
//! a type whose [`Newton`] iteration yields the systems that a simulation would solve. The
//! [`catalogue`] offers both by name, and solves a nonlinear one by a named [`Method`].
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

mod boussinesq;
mod bratu;
mod bratu_box;
mod burgers;
mod catalogue;
mod conduction;
mod cylinders;
#[cfg(test)]
mod differences;
mod driven;
mod dual;
mod edges;
mod elasticity;
mod error;
mod faces;
mod grid;
mod ice_sheet;
mod method;
mod natural;
mod newton;
mod picture;
mod problem;
mod random;
mod rotating;
mod scalar;
mod simplices;
mod soil;
mod stokes;
mod stream_cavity;
mod thermal;
mod two_phase;
mod vertices;

pub use bratu::Bratu;
pub use bratu_box::BratuBox;
pub use burgers::{Burgers1d, Burgers2d};
pub use catalogue::catalogue;
pub use conduction::Conduction;
pub use cylinders::Cylinders;
pub use driven::DrivenCavity;
pub use edges::{EdgeElements, edge_elements};
pub use elasticity::{Elasticity, elasticity};
pub use error::Error;
pub use faces::{FaceValue, Simplified};
pub use method::{Method, Solved};
pub use natural::NaturalConvection;
pub use newton::{Newton, Nonlinear};
// What the command draws.
#[doc(hidden)]
pub use picture::{Lines, Mesh, Picture};
pub use problem::{Parameter, Problem, Sequence, System};
pub use random::{random_part, random_vector, shuffled};
pub use rotating::{Convection, Rotating};
pub use scalar::{
    anisotropic, convection, diffusion, helmholtz, jumps, poisson, recirculating,
    rotated_anisotropy,
};
pub use soil::{Head, Soil};
pub use stokes::stokes;
pub use stream_cavity::StreamCavity;
pub use thermal::ThermalConvection;
