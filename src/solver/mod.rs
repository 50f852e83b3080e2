//! The public [`Solver`]: it looks at the matrix, builds what the policy plans, runs the one solve
//! loop, and reports.

mod api;
mod apply;
mod attempt;
mod blocks;
mod build;
mod by_label;
mod complex;
mod complex_facts;
mod complex_rhs;
mod consistency;
mod curvatures;
mod distributed;
mod drift;
mod error;
mod factor_costs;
mod faer_traits;
mod fault;
mod fields;
mod filtering;
mod first_guess;
mod fit;
mod given;
mod hints;
mod indefinite;
mod input;
mod inquiry;
mod iterates;
mod labels;
mod mesh;
mod mismatch;
mod nodes;
mod operator;
mod parts;
mod pending;
mod placed;
mod placement;
mod problem;
mod profile;
mod properties;
pub mod report;
mod rigid_body;
mod setup;
mod signatures;
mod solve;
mod update;

pub(crate) use api::Effort;
pub use api::{Solver, unset_mesh};
pub(crate) use attempt::External;
pub use complex::ComplexSolver;
pub(crate) use distributed::check_alike;
pub use error::Error;
pub(crate) use error::not_finite;
pub(crate) use fault::TestedBlock;
pub use fields::UNSOLVED_FIELDS;
pub(crate) use fields::{unsolved_rows, unsolved_warning};
pub use given::{check as check_given, drop_block_data};
pub(crate) use input::examine;
pub use mesh::check as check_mesh;
#[cfg(any(test, feature = "calibration"))]
pub(crate) use parts::product_cost;
pub(crate) use signatures::{has_edge_elements, misses_the_kernel};

pub use crate::policy::Properties;
