//! Matrix layouts and their kernels.

mod assemble;
mod assignment;
mod block_matrix;
pub(crate) mod columns;
mod complex;
mod complex_columns;
mod complex_dense;
mod convert;
mod dense_matrix;
pub(crate) mod distributed;
mod error;
pub(crate) mod grid;
mod kind;
mod matching;
mod matrix;
pub(crate) mod packed;
mod pattern;
pub(crate) mod prefetch;
mod real_form;
pub(crate) mod renumber;
pub(crate) mod rows;
#[cfg(test)]
pub(crate) mod samples;
mod sampling;
pub(crate) mod scalar_row;
mod scales;
mod scaling;
pub(crate) mod small;
pub(crate) mod structure;

pub use assemble::Index;
pub(crate) use block_matrix::{Block, BlockMatrix};
pub(crate) use columns::Columns;
pub use complex::ComplexMatrix;
pub use complex_dense::ComplexDenseMatrix;
pub use dense_matrix::DenseMatrix;
pub use error::MatrixError;
pub(crate) use kind::MatrixKind;
pub(crate) use matching::Matching;
pub use matrix::Matrix;
pub(crate) use pattern::{Pattern, inverse_order};
pub(crate) use sampling::spread;
pub(crate) use scales::ScaleBins;
pub(crate) use scaling::{Scaling, inverse_scale, nearest_power_of_two};
