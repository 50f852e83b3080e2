//! The front door: options, the choice of method, reuse, fallbacks and the report.

mod advice;
mod api;
mod attempts;
mod build;
mod consistency;
mod course;
mod direct_cost;
mod distributed;
mod drift;
mod engine;
mod error;
mod external_operator;
mod faer_traits;
mod fallback;
mod filtering;
mod history;
mod indefinite;
mod input;
mod monitor;
mod plan;
mod profile;
mod properties;
pub mod report;
mod reuse;
mod setup;
mod update;

pub use api::Solver;
pub(crate) use distributed::check_alike;
pub use error::Error;
pub(crate) use error::not_finite;
pub(crate) use external_operator::Effort;
pub(crate) use input::examine;
pub use properties::Properties;
