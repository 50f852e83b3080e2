//! One sparse row of scalars, summed from other rows.
//!
//! Short rows of unequal length cost a mispredicted branch each, during which no other row is
//! fetched. So rows are first copied end to end, eight entries at a time and whatever their
//! length, and then added in one long loop.

use super::BlockMatrix;
use super::rows::{Rows, rank};
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::tuning::kernels::BATCH_TERMS;

/// The entries that are copied at once, which fill a vector register with their columns.
const WIDE: usize = 8;

/// Marks a column with no term yet. Adding to it changes nothing, and no [`plus`] comes out as it
/// under rounding to nearest, which Rust demands.
const ABSENT: f64 = -0.0;

pub(crate) struct ScalarRow {
    /// The sum in each column, or `ABSENT`.
    sums: Vec<f64>,
    /// The first `count` are the columns present.
    columns: Vec<u32>,
    count: usize,
    terms: (Vec<u32>, Vec<f64>),
    scratch: Vec<u32>,
}

impl ScalarRow {
    pub fn new(columns: usize) -> Self {
        Self {
            sums: memory::filled(ABSENT, columns),
            columns: memory::zeros(columns + WIDE),
            count: 0,
            terms: (memory::zeros(2 * BATCH_TERMS), memory::zeros(2 * BATCH_TERMS)),
            scratch: Vec::new(),
        }
    }

    /// Adds terms, each a column and a value.
    #[inline(always)]
    pub fn add(&mut self, terms: impl Iterator<Item = (u32, f64)>) {
        self.count = scatter(&mut self.sums, &mut self.columns, self.count, terms);
    }

    /// Adds rows of a scalar matrix, each given by its number and a weight.
    #[inline(always)]
    pub fn add_rows(&mut self, matrix: &BlockMatrix, rows: impl Iterator<Item = (u32, f64)>) {
        let (starts, indices, values) =
            (matrix.pattern().starts(), matrix.pattern().indices(), matrix.values());
        let Self { sums, columns, count, terms: (to_columns, to_values), .. } = self;
        let (to_columns, to_values) =
            (&mut to_columns[..2 * BATCH_TERMS], &mut to_values[..2 * BATCH_TERMS]);
        assert_eq!(indices.len(), values.len());
        let mut len = 0;
        for (i, weight) in rows {
            let (start, end) = (starts[i as usize], starts[i as usize + 1]);
            let plain = end - start > BATCH_TERMS - WIDE || end + WIDE > indices.len();
            if len >= BATCH_TERMS || plain {
                *count = scatter_batch(sums, columns, *count, (&to_columns[..len], to_values));
                len = 0;
            }
            if plain {
                let terms =
                    pairs(&indices[start..end], &values[start..]).map(|(j, a)| (j, weight * a));
                *count = scatter(sums, columns, *count, terms);
                continue;
            }
            let mut at = 0;
            loop {
                // SAFETY: `WIDE` entries follow the row, and the batch has room for it and them.
                unsafe {
                    let eight = indices.as_ptr().add(start + at).cast::<[u32; WIDE]>().read();
                    to_columns.as_mut_ptr().add(len + at).cast::<[u32; WIDE]>().write(eight);
                    let eight = values.as_ptr().add(start + at).cast::<[f64; WIDE]>().read();
                    let eight: [f64; WIDE] = std::array::from_fn(|lane| weight * eight[lane]);
                    to_values.as_mut_ptr().add(len + at).cast::<[f64; WIDE]>().write(eight);
                }
                at += WIDE;
                if start + at >= end {
                    break;
                }
            }
            len += end - start;
        }
        *count = scatter_batch(sums, columns, *count, (&to_columns[..len], to_values));
    }

    /// The entries, in the order of their first terms. Taking them all empties the row.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        let (count, sums) = (std::mem::take(&mut self.count), &mut self.sums[..]);
        self.columns[..count]
            .iter()
            .map(move |&j| (j, std::mem::replace(&mut sums[j as usize], ABSENT)))
    }

    /// Writes the entries in the order of `columns`, which must be exactly the row's columns, and
    /// empties the row.
    #[inline(always)]
    pub fn collect(&mut self, columns: &[u32], values: &mut [f64]) {
        assert_eq!(columns.len(), std::mem::take(&mut self.count));
        for (&j, value) in columns.iter().zip(values) {
            *value = std::mem::replace(&mut self.sums[j as usize], ABSENT);
        }
    }

    /// Appends the row, sorted, and empties it.
    #[inline(always)]
    pub fn finish(&mut self, rows: &mut Rows) {
        let (start, count) = (rows.indices.len(), std::mem::take(&mut self.count));
        assert_eq!(rows.values.len(), start);
        rows.indices.make_room(count);
        rows.values.make_room(count);
        let (indices, values) =
            (rows.indices.spare_capacity_mut(), rows.values.spare_capacity_mut());
        for (&j, &to) in self.columns.iter().zip(rank(&self.columns[..count], &mut self.scratch)) {
            indices[to as usize].write(j);
            values[to as usize].write(std::mem::replace(&mut self.sums[j as usize], ABSENT));
        }
        // SAFETY: the columns are distinct, so `rank` named each place once.
        unsafe {
            rows.indices.set_len(start + count);
            rows.values.set_len(start + count);
        }
        rows.end_row();
    }
}

/// A row's columns with their values.
#[inline(always)]
pub(crate) fn pairs(columns: &[u32], values: &[f64]) -> impl Iterator<Item = (u32, f64)> {
    columns.iter().zip(values).map(|(&j, &value)| (j, value))
}

/// Adding +0 turns −0 into it, also where a C or Fortran host flushes tiny sums to −0.
#[inline(always)]
fn plus(sum: f64, value: f64) -> f64 {
    (sum + value) + 0.0
}

/// Adds terms to `sums`, appends each new column to the first `count` of `columns`, and returns the
/// new count.
#[inline(always)]
fn scatter(
    sums: &mut [f64],
    columns: &mut [u32],
    mut count: usize,
    terms: impl Iterator<Item = (u32, f64)>,
) -> usize {
    for (j, value) in terms {
        let sum = &mut sums[j as usize];
        // SAFETY: each column is counted once, and there is a place for each and one more.
        unsafe { *columns.get_unchecked_mut(count) = j };
        count += usize::from(sum.to_bits() == ABSENT.to_bits());
        *sum = plus(*sum, value);
    }
    count
}

/// As `scatter`, for many terms. The new columns are noted in a mask and listed afterwards: a count
/// that moved with each term would make the next one's load wait for it.
#[inline(always)]
fn scatter_batch(
    sums: &mut [f64],
    columns: &mut [u32],
    mut count: usize,
    (indices, values): (&[u32], &[f64]),
) -> usize {
    for (indices, values) in indices.chunks(64).zip(values.chunks(64)) {
        let mut new = 0u64;
        let mut add = |j: u32, value: f64| {
            let sum = &mut sums[j as usize];
            new = 2 * new + u64::from(sum.to_bits() == ABSENT.to_bits());
            *sum = plus(*sum, value);
        };
        let (fours, rest) = indices.as_chunks::<4>();
        for (&four, &values) in fours.iter().zip(values.as_chunks::<4>().0) {
            (0..4).for_each(|k| add(four[k], values[k]));
        }
        pairs(rest, &values[4 * fours.len()..]).for_each(|(j, value)| add(j, value));
        new = (new << (64 - indices.len())).reverse_bits();
        while new != 0 {
            columns[count] = indices[new.trailing_zeros() as usize];
            (count, new) = (count + 1, new & (new - 1));
        }
    }
    count
}
