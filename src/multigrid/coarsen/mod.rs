//! From a matrix to the transfers between its level and the next.

mod adaptive;
mod aggregation;
pub(crate) mod black_box;
mod classical;
pub(crate) mod elements;
mod given;
mod rigid_body;
mod transfers;

pub(crate) use adaptive::Adaptive;
pub(crate) use aggregation::{Aggregation, AggregationSettings};
pub(crate) use classical::Classical;
pub(crate) use given::Given;
pub use rigid_body::{CoordinatesError, rigid_body_modes, rigid_body_modes_across};
pub(crate) use transfers::{Coarsening, CoarseningFactory, FineLevel, NoCoarsening, Transfers};
