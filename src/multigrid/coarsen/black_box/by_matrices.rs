//! Dendy's transfers as matrices, for the smoothers that need an algebraic hierarchy.

use super::{Survey, Transfers};
use crate::component::SetupError;
use crate::multigrid::coarsen::{self, Coarsening, FineLevel};
use crate::sparse::BlockMatrix;
use crate::sparse::grid::{GridMatrix, GridShape, Stencils};

/// Coarsens a matrix that is left in the numbering of its grid.
pub(crate) struct BlackBox {
    /// The grid of the next level to coarsen.
    shape: GridShape,
    finest: Option<Survey>,
}

impl BlackBox {
    pub fn new(shape: GridShape) -> Self {
        Self { shape, finest: None }
    }

    /// The transfers below a level, unless it has left its grid or is a single point.
    fn transfers(&mut self, matrix: &BlockMatrix) -> Option<coarsen::Transfers> {
        let matrix = GridMatrix::new(&matrix.to_matrix(), self.shape).ok()?;
        matrix.grid().axes().next()?;
        let operator = Stencils::<f64>::new(&matrix, 1.0);
        let axes = match &self.finest {
            Some(finest) => finest.below(&operator).coarsened(false),
            None => self.finest.insert(Survey::of(&matrix)).coarsened(false),
        };
        let transfers = Transfers::new(&operator, axes);
        self.shape = GridShape::new(transfers.coarse().grid().shape).ok()?;
        let (prolongation, restriction) = transfers.to_matrices();
        let restriction = (!transfers.is_symmetric()).then(|| (&restriction).into());
        Some(coarsen::Transfers::whole((&prolongation).into(), restriction))
    }
}

impl Coarsening for BlackBox {
    /// A grid is known by its numbering.
    fn accept_renumbering(&mut self, _: &[u32]) -> bool {
        false
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<coarsen::Transfers>, SetupError> {
        Ok(self.transfers(fine.whole("black-box coarsening")?))
    }
}
