//! A preconditioner that the user makes for a block.

use std::error::Error;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::krylov::Preconditioner;
use crate::sparse::Matrix;

type Made = Result<Box<dyn Preconditioner + Send>, Box<dyn Error + Send + Sync>>;

/// Your own way to make the preconditioner of a block, from the block's matrix.
///
/// The solver calls it at the set-up, and again when the block has changed. It may do so on one of
/// its own threads. Two of these are equal if one is a clone of the other.
///
/// ```
/// use vcycle::options::{Options, OwnPreconditioner};
/// use vcycle::{Matrix, Preconditioner};
///
/// struct Jacobi(Vec<f64>);
///
/// impl Preconditioner for Jacobi {
///     fn apply(&mut self, r: &[f64], z: &mut [f64]) {
///         z.iter_mut().zip(r).zip(&self.0).for_each(|((z, r), d)| *z = r / d);
///     }
/// }
///
/// let jacobi = |block: &Matrix| Ok(Jacobi((0..block.rows()).map(|i| block.get(i, i)).collect()));
/// let mut options = Options::default();
/// options.split.block(1).preconditioner = Some(OwnPreconditioner::new(jacobi));
/// ```
#[derive(Clone)]
pub struct OwnPreconditioner(Arc<dyn Fn(&Matrix) -> Made + Send + Sync>);

impl OwnPreconditioner {
    /// Wraps a function that makes the preconditioner. Its error becomes that of the set-up.
    pub fn new<P: Preconditioner + Send + 'static>(
        make: impl Fn(&Matrix) -> Result<P, Box<dyn Error + Send + Sync>> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |matrix| Ok(Box::new(make(matrix)?))))
    }

    pub(crate) fn make(&self, matrix: &Matrix) -> Made {
        (self.0)(matrix)
    }
}

impl PartialEq for OwnPreconditioner {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for OwnPreconditioner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OwnPreconditioner(..)")
    }
}

// Options may be carried across `catch_unwind`, whether they hold a function or not.
impl UnwindSafe for OwnPreconditioner {}
impl RefUnwindSafe for OwnPreconditioner {}
