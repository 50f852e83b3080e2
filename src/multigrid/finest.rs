//! The matrix that an algebraic hierarchy is made from.

use crate::comm::Ranks;
use crate::sparse::Matrix;
use crate::sparse::distributed::HaloRows;

/// A matrix in either form in which set-up may meet it.
#[derive(Clone, Copy)]
pub(crate) enum Finest<'a> {
    /// By scalar entries, as users give it. It may be a rank's rows.
    Scalars(&'a Matrix),
    /// By its nodes, as a Galerkin product leaves it.
    Blocks(&'a HaloRows),
}

impl<'a> Finest<'a> {
    pub fn ranks(self) -> &'a Ranks {
        match self {
            Self::Scalars(matrix) => matrix.ranks(),
            Self::Blocks(rows) => &rows.halo.ranks,
        }
    }

    /// This rank's scalar rows.
    pub fn rows(self) -> usize {
        match self {
            Self::Scalars(matrix) => matrix.rows(),
            Self::Blocks(blocks) => blocks.own.rows(),
        }
    }

    /// This rank's scalar entries.
    pub fn entries(self) -> usize {
        match self {
            Self::Scalars(matrix) => matrix.entries(),
            Self::Blocks(blocks) => blocks.own.values().len(),
        }
    }

    /// The rows in nodes of `size`, which blocks must already have. It is collective.
    pub fn by_nodes(self, size: usize) -> HaloRows {
        match self {
            Self::Scalars(matrix) => HaloRows::of(matrix, size),
            Self::Blocks(blocks) => {
                assert_eq!(blocks.own.block().height(), size);
                blocks.clone()
            }
        }
    }
}
