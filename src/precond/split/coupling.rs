//! A block between two sets of unknowns.

use crate::comm::Ghosted;
use crate::sparse::Matrix;
use crate::sparse::distributed::Subset;

/// The entries that some unknowns have in some equations.
pub(super) struct Coupling {
    /// Its columns are the unknowns, and then their ghosts.
    pub matrix: Matrix,
    /// Its entries on all ranks together.
    pub entries_of_all: f64,
    ghosts: Ghosted,
}

impl Coupling {
    pub fn new(whole: &Matrix, rows: &Subset, columns: &Subset) -> Self {
        let (matrix, ghosts) = (rows.block(whole, columns), Ghosted::new(&columns.halo, 1));
        Self { entries_of_all: whole.ranks().summed([matrix.entries() as f64])[0], matrix, ghosts }
    }

    /// y = A x. It is collective.
    pub fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
        self.matrix.multiply(self.ghosts.extend(x), y);
    }

    /// y += `factor` · Aᵀ x. It is collective.
    pub fn add_transposed(&mut self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.ghosts.add_back(y, |y| self.matrix.add_transposed(factor, x, y));
    }
}
