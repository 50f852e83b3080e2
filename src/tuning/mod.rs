//! Every tuned constant of the library, each with its unit and its reason.
//!
//! A number belongs here if another value would also be correct, and this one was chosen because it
//! works well. Mathematical constants and the limits of formats stand beside their code.

pub(crate) mod coarsening;
pub(crate) mod complex;
pub(crate) mod composites;
pub(crate) mod cost;
pub(crate) mod cycle;
pub(crate) mod diagnosis;
pub(crate) mod direct;
pub(crate) mod edges;
pub(crate) mod elements;
pub(crate) mod fallback;
pub(crate) mod fields;
pub(crate) mod files;
pub(crate) mod host;
pub(crate) mod kernels;
pub(crate) mod krylov;
pub(crate) mod lines;
pub(crate) mod nonlinear;
pub(crate) mod ordering;
pub(crate) mod planning;
pub(crate) mod price;
pub(crate) mod ranks;
pub(crate) mod reuse;
pub(crate) mod signatures;
pub(crate) mod smoothing;
pub(crate) mod spectral;
pub(crate) mod structure;
