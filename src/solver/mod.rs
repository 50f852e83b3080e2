//! The front door: options, the choice of method, reuse, fallbacks and the report.

mod across;
mod advice;
mod attempts;
mod build;
mod climb;
mod course;
mod drift;
mod ending;
mod engine;
mod error;
mod faer_traits;
mod filtering;
mod foreign;
mod front;
mod history;
mod indefinite;
mod input;
mod plan;
mod profile;
mod properties;
pub mod report;
mod reuse;
mod setup;
mod shortcut;
mod update;
mod watch;

pub(crate) use across::check_alike;
pub use error::Error;
pub(crate) use error::not_finite;
pub(crate) use foreign::Effort;
pub use front::Solver;
pub(crate) use input::examine;
pub use properties::Properties;
