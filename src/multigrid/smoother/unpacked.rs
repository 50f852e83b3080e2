//! The link between a level's packed vectors and a preconditioner that works on plain ones.

use super::LevelRows;
use super::sweeps::Passes;
use crate::exec::{Real, memory};
use crate::multigrid::level::Layout;
use crate::multigrid::slots::Slots;
use crate::sparse::packed::Split;

/// The bytes of so many entries in compressed rows, each a value and a column.
pub(crate) fn compressed_bytes(entries: usize) -> f64 {
    (entries * (size_of::<f64>() + size_of::<u32>())) as f64
}

/// Vectors in `f64` and in the numbering of a level's rows.
pub(super) struct Unpacked {
    slots: Slots,
    /// The packed operator is the level's matrix times this.
    scale: f64,
    vectors: [Vec<f64>; 2],
    /// The bytes that a product moves: with the level's matrix, and with its packed operator.
    product_bytes: [f64; 2],
}

impl Unpacked {
    /// For a level whose packed operator is `a`.
    pub fn new<T: Real>(level: &LevelRows, a: &dyn Split<T>) -> Self {
        let rows = &level.rows.own;
        let entries = if level.is_finest { level.finest.entries() } else { rows.values().len() };
        Self {
            slots: level.slots.clone(),
            scale: level.scale,
            vectors: [(); 2].map(|()| memory::zeros(rows.rows())),
            product_bytes: [compressed_bytes(entries), a.work().max(1.0)],
        }
    }

    /// Takes the scale of a level's new values.
    pub fn refresh(&mut self, level: &LevelRows) {
        self.scale = level.scale;
    }

    /// Applies a preconditioner of the level's matrix to a packed vector, as one of the packed operator.
    pub fn apply<T: Real>(&mut self, x: &mut [T], preconditioner: impl FnOnce(&[f64], &mut [f64])) {
        let [r, z] = &mut self.vectors;
        self.slots.store(x, 1.0, r);
        preconditioner(r, z);
        self.slots.load(z, 1.0 / self.scale, x);
    }

    /// The costs of smoothing by a preconditioner that streams so many bytes to `refresh` and `apply`.
    pub fn passes(&self, refresh: f64, apply: f64) -> Passes {
        let [residual, pass] = self.product_bytes;
        let sweep = (apply + residual) / pass;
        Passes { refresh: refresh / pass, start: sweep, sweep }
    }
}
