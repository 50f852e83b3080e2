//! Krylov methods. They know only an operator, a preconditioner and an inner product.

mod operator;
mod status;

pub use operator::{Operator, Preconditioner};
pub use status::Status;
