//! The order in which a user has given a matrix's values, so that new ones can follow without their indices.

use std::sync::Arc;

use num_complex::Complex64;

use super::assemble::check_length;
use super::{Matrix, MatrixError, Pattern};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::exec::out_of_memory::guarded;

/// Where each given value is stored. The values come in one array, or in two: those in a rank's own columns, and
/// the others.
#[derive(Debug)]
pub struct GivenOrder {
    lengths: [usize; 2],
    places: Places,
}

#[derive(Debug)]
enum Places {
    /// Each array goes row by row, and within a row by rising column of the whole matrix.
    Rising,
    /// The place of each value, through both arrays. Values that share one are summed.
    Listed(Vec<usize>),
}

/// The pattern as the user sees it, in which a complex value is one entry.
fn users_pattern(matrix: &Matrix) -> Arc<Pattern> {
    if matrix.is_complex() { matrix.complex_pattern() } else { matrix.pattern().clone() }
}

impl GivenOrder {
    /// The order of the entries that a matrix was made from, each by its own row and its column in the whole matrix.
    pub fn new<E: Iterator<Item = (usize, u64)> + Clone>(
        matrix: &Matrix,
        arrays: [E; 2],
    ) -> Result<Self, MatrixError> {
        let rising = arrays.clone().map(|mut entries| {
            let step = |(count, last): (usize, Option<_>), entry| {
                (last < Some(entry)).then_some((count + 1, Some(entry)))
            };
            entries.try_fold((0, None), step).map(|(count, _)| count)
        });
        if let [Some(first), Some(second)] = rising {
            return Ok(Self { lengths: [first, second], places: Places::Rising });
        }
        Ok(guarded(0, || {
            let (pattern, parts) = (users_pattern(matrix), matrix.parts());
            let place = |(i, j): (usize, u64)| {
                let j = matrix.halo().map_or(Some(j as u32), |halo| {
                    halo.local(j * parts as u64).map(|j| j / parts as u32)
                });
                j.and_then(|j| pattern.find(i, j as usize))
                    .expect("the matrix was made from these entries")
            };
            let lengths = arrays.clone().map(Iterator::count);
            Self {
                lengths,
                places: Places::Listed(arrays.into_iter().flatten().map(place).collect_vec()),
            }
        })?)
    }

    /// The matrix with other values, which come in this order. Those of a complex one are pairs.
    pub fn refilled(&self, matrix: &Matrix, arrays: [&[f64]; 2]) -> Result<Matrix, MatrixError> {
        let names = if self.lengths[1] + arrays[1].len() == 0 {
            ["values"; 2]
        } else {
            ["own_values", "other_values"]
        };
        (0..2).try_for_each(|k| {
            check_length(names[k], self.lengths[k], arrays[k].len() / matrix.parts())
        })?;
        Ok(guarded(0, || {
            let mut next = matrix.clone();
            if matrix.is_complex() {
                let values = self.stored::<Complex64>(matrix, arrays.map(bytemuck::cast_slice));
                next.fill_real_form(|at| values[at]);
            } else {
                next.values = Arc::new(self.stored(matrix, arrays));
            }
            next
        })?)
    }

    fn stored<V: Copy + Default + std::ops::AddAssign>(
        &self,
        matrix: &Matrix,
        [mut first, mut second]: [&[V]; 2],
    ) -> Vec<V> {
        let (pattern, parts) = (users_pattern(matrix), matrix.parts());
        let mut values = memory::with_capacity(pattern.entries());
        match &self.places {
            Places::Listed(places) => {
                values.resize(pattern.entries(), V::default());
                places
                    .iter()
                    .zip(first.iter().chain(second))
                    .for_each(|(&at, &value)| values[at] += value);
            }
            Places::Rising if matrix.halo().is_none() => values.add_slice(first),
            // A rank stores its own columns first, then those of lower ranks, then those of higher ones.
            Places::Rising => {
                let has_two_arrays = !second.is_empty();
                for row in (0..pattern.rows()).map(|i| pattern.row(i)) {
                    let (own, ghosts) =
                        row.split_at(row.partition_point(|&j| (j as usize) < pattern.rows()));
                    let is_lower =
                        |&j: &u32| matrix.global_column(j as usize * parts) < matrix.first_row();
                    let lower = if has_two_arrays { 0 } else { ghosts.partition_point(is_lower) };
                    let before = next(&mut first, lower);
                    values.add_slice(next(&mut first, own.len()));
                    values.add_slice(before);
                    values.add_slice(next(
                        if has_two_arrays { &mut second } else { &mut first },
                        ghosts.len() - lower,
                    ));
                }
            }
        }
        values
    }
}

/// Takes so many values from the start.
fn next<'a, V>(values: &mut &'a [V], count: usize) -> &'a [V] {
    values.split_off(..count).expect("the lengths have been checked")
}
