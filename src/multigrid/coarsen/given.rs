//! Transfers that are known beforehand, such as those between the grids of a discretisation.

use std::sync::Arc;

use super::{Coarsening, FineLevel, Transfers};
use crate::component::SetupError;
use crate::exec::vector;
use crate::sparse::{BlockMatrix, Matrix};
use crate::tuning::structure::SAME_VALUE;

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
                && left
                    .iter()
                    .zip(right)
                    .all(|(p, r)| (factor * p - r).abs() <= SAME_VALUE * r.abs())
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
    /// The transfers are in the user's numbering.
    fn accept_renumbering(&mut self, _: &[u32]) -> bool {
        false
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        let matrix = fine.whole("coarsening by given transfers")?;
        let size = matrix.block().height();
        let fits = |[prolongation, _]: &&[Matrix; 2]| {
            prolongation.rows() == matrix.rows() && prolongation.columns().is_multiple_of(size)
        };
        Ok(self.0.get(fine.depth).filter(fits).map(|pair| {
            let [prolongation, restriction] = pair.each_ref().map(|t| BlockMatrix::gather(t, size));
            Transfers::whole(prolongation, Some(restriction))
        }))
    }
}
