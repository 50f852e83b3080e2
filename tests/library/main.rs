//! The library, through its public interface.

mod acceleration;
mod awkward;
mod black_box;
mod campaign;
mod classical;
mod common;
mod complex;
mod coordinates;
mod diagnosis;
mod direct;
mod edges;
mod elements;
mod fallbacks;
mod files;
mod filters;
mod hierarchy;
mod interplay;
mod kappa;
mod multigrid;
mod newton;
mod sequences;
mod simple;
mod singular;
mod units;
