//! Transfers that are known beforehand, such as those between the grids of a discretisation.

use std::sync::Arc;

use super::{Coarsening, Transfers};
use crate::exec::vector;
use crate::sparse::{BlockMatrix, Matrix};

/// The prolongation and the restriction below each level, finest first.
#[derive(Clone, Debug)]
pub(crate) struct Given(pub Arc<[[Matrix; 2]]>);

impl Given {
    /// Whether each restriction is a multiple of the prolongation's transpose, so that the coarse
    /// operators and the cycle of a symmetric matrix are symmetric too.
    pub fn keeps_symmetry(&self) -> bool {
        self.0.iter().all(|[prolongation, restriction]| {
            let transposed = prolongation.transpose();
            let (left, right) = (transposed.values(), restriction.values());
            let factor = vector::norm(right) / vector::norm(left);
            transposed.pattern() == restriction.pattern()
                && left.iter().zip(right).all(|(p, r)| (factor * p - r).abs() <= 1e-12 * r.abs())
        })
    }
}

/// Plans are compared at every solve, which must not read the matrices.
impl PartialEq for Given {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Coarsening for Given {
    fn coarsen(&mut self, matrix: &BlockMatrix, depth: usize) -> Option<Transfers> {
        let ([prolongation, restriction], size) = (self.0.get(depth)?, matrix.block().height());
        let fits =
            prolongation.rows() == matrix.rows() && prolongation.columns().is_multiple_of(size);
        fits.then(|| Transfers {
            prolongation: BlockMatrix::gather(prolongation, size),
            restriction: Some(BlockMatrix::gather(restriction, size)),
            coarse_nodes: Vec::new(),
        })
    }
}
