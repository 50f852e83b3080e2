//! From a matrix to the transfers between its level and the next.

mod aggregation;
pub(crate) mod black_box;
mod classical;
mod rigid_body;
mod transfers;

pub(crate) use aggregation::{Aggregation, AggregationSettings};
pub(crate) use classical::Classical;
pub use rigid_body::{CoordinatesError, rigid_body_modes};
pub(crate) use transfers::{Coarsening, Transfers};
