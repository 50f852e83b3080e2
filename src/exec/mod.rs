//! How work runs on one machine: threads, vector instructions, memory, and passes over vectors.

pub(crate) mod dense;
#[cfg(target_os = "linux")]
mod huge_pages;
pub(crate) mod inherited;
pub(crate) mod limits;
pub(crate) mod memory;
mod multivector;
#[cfg(target_arch = "x86_64")]
pub(crate) mod number_lines;
pub(crate) mod out_of_memory;
pub(crate) mod parallel;
mod pieces;
pub(crate) mod pools;
pub(crate) mod processors;
mod real;
pub(crate) mod simd;
pub(crate) mod tiles;
pub(crate) mod vector;

pub(crate) use multivector::{MultiVector, MultiVectorBuffer, MultiVectorMut};
pub(crate) use pieces::Pieces;
pub(crate) use real::Real;
pub(crate) use vector::noise;
