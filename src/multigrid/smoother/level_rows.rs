//! A level as the set-up of its smoother sees it.

use crate::multigrid::finest::Finest;
use crate::multigrid::recipe::Recipe;
use crate::multigrid::slots::Slots;
use crate::sparse::distributed::HaloRows;
use crate::sparse::{BlockMatrix, Matrix};

/// A level's rows in `f64`, and how its packed operator and its vectors are made from them.
pub(crate) struct LevelRows<'a> {
    /// This rank's rows of blocks, with their halo.
    pub rows: &'a HaloRows,
    /// Where each node of [`relaxed`](Self::relaxed) stands in the level's vectors.
    pub slots: &'a Slots,
    /// The packed operator is the rows times this power of two.
    pub scale: f64,
    /// The restriction that led to the level. The finest level has none.
    pub restriction: Option<&'a BlockMatrix>,
    /// The matrix that the hierarchy is made from.
    pub finest: Finest<'a>,
    /// Whether the rows are those of `finest`, in its numbering.
    pub is_finest: bool,
    pub recipe: &'a Recipe,
}

impl LevelRows<'_> {
    /// Whether several ranks share the level.
    pub fn is_distributed(&self) -> bool {
        self.rows.halo.ranks.are_several()
    }

    /// The rows in the blocks that are relaxed together. The ghosts' columns follow the own ones.
    pub fn relaxed(&self) -> BlockMatrix {
        match self.slots.size > self.rows.own.block().height() {
            true => BlockMatrix::gather(&self.matrix(), self.slots.size),
            false => self.recipe.relaxed(&self.rows.own),
        }
    }

    /// The rows by scalar entries. The user's matrix comes without the zeros that fill its blocks.
    pub fn matrix(&self) -> Matrix {
        match self.finest {
            Finest::Scalars(matrix) if self.is_finest => matrix.clone(),
            Finest::Scalars(_) | Finest::Blocks(_) => self.rows.own.to_matrix(),
        }
    }
}
