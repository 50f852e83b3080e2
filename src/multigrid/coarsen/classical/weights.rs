//! One row of an interpolation: summed, truncated and scaled.

use std::array::from_fn;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::exec::memory::Grow;
use crate::sparse::rows::Rows;
use crate::sparse::scalar_row::ScalarRow;
use crate::tuning::coarsening::{INTERPOLATION_TRUNCATION, LARGEST_WEIGHT_SUM};

/// The most coarse points that a row keeps. It is fixed, because the kernels hold a row in one vector.
pub(super) const WIDTH: usize = 4;

/// Weights are multiples of this, so that they add up without rounding even in `f32`.
/// A constant is then interpolated exactly, and a singular matrix has singular coarse levels.
const UNIT: f64 = 1.0 / (1 << 22) as f64;

/// The positive weights of a few coarse points in rising order, and then zeros.
#[derive(Clone, Copy, Default)]
pub(super) struct Weights {
    columns: [u32; WIDTH],
    units: [u32; WIDTH],
}

impl Weights {
    /// The row of a coarse point.
    #[inline(always)]
    pub fn identity(column: u32) -> Self {
        Self::single(column, 1.0)
    }

    #[inline(always)]
    fn single(column: u32, weight: f64) -> Self {
        Self { columns: [column, 0, 0, 0], units: [(weight / UNIT + 0.5) as u32, 0, 0, 0] }
    }

    /// Empties `terms`, which are positive, keeps the largest, and scales them to add up to `sum`.
    #[inline(always)]
    pub fn truncate(terms: &mut ScalarRow, sum: f64) -> Self {
        // A key is the upper half of a float, which orders as its bits do, and then the column.
        let mut keys = [0u64; WIDTH];
        for (column, value) in terms.drain() {
            let mut key = (value.to_bits() + (1 << 31)) >> 32 << 32 | u64::from(column);
            for kept in &mut keys {
                (*kept, key) = (key.max(*kept), key.min(*kept));
            }
        }
        let value = |key: u64| f64::from_bits(key >> 32 << 32);
        let least = INTERPOLATION_TRUNCATION * value(keys[0]);
        if value(keys[1]) <= least {
            return if least > 0.0 { Self::single(keys[0] as u32, sum) } else { Self::default() };
        }
        // By column, with what is dropped last.
        let mut keys =
            keys.map(|key| if value(key) > least { key.rotate_left(32) } else { !0 << 32 });
        for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            (keys[a], keys[b]) = (keys[a].min(keys[b]), keys[a].max(keys[b]));
        }
        let values = keys.map(|key| f64::from_bits(key << 32));
        let scale = sum / UNIT / values.iter().sum::<f64>();
        // Rounding the running total keeps the whole exact.
        let (mut total, mut spent) = (0.5, 0);
        let units = values.map(|value| {
            total += scale * value;
            total as u32 - std::mem::replace(&mut spent, total as u32)
        });
        Self { columns: keys.map(|key| (key >> 32) as u32), units }
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.units.iter().position(|&units| units == 0).unwrap_or(WIDTH)
    }

    #[inline(always)]
    pub fn append_to(&self, rows: &mut Rows) {
        // Copying all places and cutting back has no branch to miss.
        let end = rows.indices.len() + self.len();
        rows.indices.add_slice(&self.columns);
        rows.values.add_slice(&self.units.map(|units| f64::from(units) * UNIT));
        rows.indices.truncate(end);
        rows.values.truncate(end);
        rows.end_row();
    }
}

/// [`Weights`] that one task writes, and that any task reads once that one has ended.
#[derive(Default)]
pub(super) struct SharedWeights {
    columns: [AtomicU32; WIDTH],
    units: [AtomicU32; WIDTH],
}

impl SharedWeights {
    #[inline(always)]
    pub fn new(Weights { columns, units }: Weights) -> Self {
        Self { columns: columns.map(AtomicU32::new), units: units.map(AtomicU32::new) }
    }

    #[inline(always)]
    pub fn get(&self) -> Weights {
        Weights {
            columns: from_fn(|k| self.columns[k].load(Relaxed)),
            units: from_fn(|k| self.units[k].load(Relaxed)),
        }
    }

    /// Adds `factor` times the row to `terms`, and returns the sum of the row's weights.
    #[inline(always)]
    pub fn add_to(&self, terms: &mut ScalarRow, factor: f64) -> f64 {
        let units: [u32; WIDTH] = from_fn(|k| self.units[k].load(Relaxed));
        let entries = self.columns.iter().zip(&units).take_while(|entry| *entry.1 > 0);
        terms.add(
            entries
                .map(|(column, &units)| (column.load(Relaxed), factor * UNIT * f64::from(units))),
        );
        f64::from(units.iter().sum::<u32>()) * UNIT
    }

    #[inline(always)]
    pub fn set(&self, weights: Weights) {
        for k in 0..WIDTH {
            self.columns[k].store(weights.columns[k], Relaxed);
            self.units[k].store(weights.units[k], Relaxed);
        }
    }
}

/// The sum of a row's weights, from its couplings and its diagonal once weak entries are lumped in.
/// Far from an M-matrix the quotient means nothing, and constants are interpolated exactly.
#[inline(always)]
pub(super) fn row_sum(couplings: f64, diagonal: f64) -> f64 {
    let sum = couplings / diagonal;
    if sum > 0.0 && sum < LARGEST_WEIGHT_SUM { sum } else { 1.0 }
}
