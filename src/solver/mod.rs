//! The front door: options, the choice of method, reuse, fallbacks and the report.

pub mod options;
pub mod report;
