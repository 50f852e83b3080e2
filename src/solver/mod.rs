//! The front door: options, the choice of method, reuse, fallbacks and the report.

mod algebraic;
mod attempts;
mod awkward;
mod black_box;
mod build;
mod climb;
mod course;
mod drift;
mod ending;
mod engine;
mod error;
mod filtering;
mod front;
mod history;
mod indefinite;
mod input;
mod multipliers;
pub mod options;
mod plan;
mod profile;
mod properties;
pub mod report;
mod reuse;
mod shortcut;
mod watch;

pub use error::Error;
pub use front::Solver;
pub(crate) use input::examine;
pub use properties::Properties;
