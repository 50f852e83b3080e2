//! The front door: options, the choice of method, reuse, fallbacks and the report.

mod attempts;
mod black_box;
mod build;
mod climb;
mod engine;
mod error;
mod front;
mod input;
pub mod options;
mod plan;
mod properties;
pub mod report;
mod reuse;

pub use error::Error;
pub use front::Solver;
pub use properties::Properties;
