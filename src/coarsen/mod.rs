//! From a matrix to the transfers between its level and the next.

mod rigid_body;

pub use rigid_body::{CoordinatesError, rigid_body_modes};
