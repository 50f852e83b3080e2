//! The product with a rank's rows of blocks.

use std::sync::{Mutex, PoisonError};

use super::HaloRows;
use crate::comm::Ghosted;

/// A rank's rows of full square blocks, with what their product needs.
pub(crate) struct SharedBlocks {
    pub rows: HaloRows,
    ghosts: Mutex<Ghosted>,
}

impl SharedBlocks {
    pub fn new(rows: HaloRows) -> Self {
        Self { ghosts: Mutex::new(Ghosted::new(&rows.halo, rows.own.block().height())), rows }
    }

    /// y = A x. It is collective.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        let ghosts = &mut *self.ghosts.lock().unwrap_or_else(PoisonError::into_inner);
        self.rows.own.multiply(ghosts.extend(x), y);
    }
}
