//! A block between two sets of unknowns.

use crate::comm::Messenger;
use crate::exec::{memory, vector};
use crate::sparse::Matrix;
use crate::sparse::distributed::Subset;

/// The entries that some unknowns have in some equations.
pub(super) struct Coupling {
    /// Its columns are the unknowns, and then their ghosts.
    pub matrix: Matrix,
    /// Its entries on all ranks together.
    pub entries_of_all: f64,
    /// Among ranks, the exchange of those ghosts, and a vector with room for them.
    ghosts: Option<(Messenger<f64>, Vec<f64>)>,
}

impl Coupling {
    pub fn new(whole: &Matrix, rows: &Subset, columns: &Subset) -> Self {
        let halo = &columns.halo;
        let ghosts = (halo.ranks.are_several())
            .then(|| (Messenger::new(halo, 1, |k| k), memory::zeros(halo.known())));
        let matrix = rows.block(whole, columns);
        Self { entries_of_all: halo.ranks.summed([matrix.entries() as f64])[0], matrix, ghosts }
    }

    /// y = A x. It is collective.
    pub fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
        let Some((messenger, extended)) = &mut self.ghosts else {
            return self.matrix.multiply(x, y);
        };
        messenger.fetch(
            (x, &mut extended[..]),
            |extended| extended[..x.len()].copy_from_slice(x),
            |extended, ghosts| extended[x.len()..].copy_from_slice(ghosts),
        );
        self.matrix.multiply(extended, y);
    }

    /// y += `factor` · Aᵀ x. It is collective.
    pub fn add_transposed(&mut self, factor: f64, x: &[f64], y: &mut [f64]) {
        let Some((messenger, extended)) = &mut self.ghosts else {
            return self.matrix.add_transposed(factor, x, y);
        };
        extended.fill(0.0);
        self.matrix.add_transposed(factor, x, extended);
        let (own, of_ghosts) = extended.split_at(y.len());
        vector::axpy(1.0, own, y);
        messenger.scatter(y, |ghosts| ghosts.copy_from_slice(of_ghosts), |_| ());
    }
}
