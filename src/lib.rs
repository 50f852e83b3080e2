//! Algebraic and black-box multigrid for the Jacobians of a Newton loop.

mod choice;

mod sparse;

pub mod io;

pub mod krylov;

mod smoother;

mod coarsen;

mod hierarchy;

pub mod spectral;

mod solver;

pub mod diagnosis;

pub use coarsen::{CoordinatesError, rigid_body_modes};
pub use hierarchy::LevelOperators;
pub use krylov::Progress;
pub use krylov::{Operator, Preconditioner, Status};
pub use solver::options::{self, Options};
pub use solver::report::{self, Report};
pub use solver::{Error, Properties, Solver};
pub use sparse::{DenseMatrix, Index, Matrix, MatrixError};
