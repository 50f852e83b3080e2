//! The order of rows that maximises the product of the diagonal (Duff and Koster, 2001).
//!
//! This is an assignment problem with costs c_ij = log max_k |a_ik| − log |a_ij|, solved by
//! shortest augmenting paths. Its dual variables, with u_i + v_j ≤ c_ij and equality on the
//! matching, give a scaling in which matched entries are 1 and none is larger.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::scaling::nearest_power_of_two;
use super::{Matrix, Pattern, Scaling};
use crate::exec::memory;
use crate::tuning::structure::SOUND_DIAGONAL;

const FREE: u32 = u32::MAX;

/// A row for each column of a square matrix, and the scaling that goes with them.
#[derive(Clone, Debug)]
pub(crate) struct Matching {
    /// The row to put in each place. Rows that no nonzero entry can match fill the gaps.
    pub rows: Vec<u32>,
    /// In the matrix's own numbering.
    pub scaling: Scaling,
}

impl Matching {
    pub fn new(matrix: &Matrix) -> Self {
        let size = matrix.rows();
        let pattern = &**matrix.pattern();
        let mut costs: Vec<f64> = matrix.values().iter().map(|a| -a.abs().log2()).collect();
        let mut offsets = vec![0.0; size];
        for (i, offset) in offsets.iter_mut().enumerate() {
            let row = &mut costs[pattern.span(i)];
            *offset = finite_or_zero(row.iter().copied().fold(f64::INFINITY, f64::min));
            row.iter_mut().for_each(|cost| *cost -= *offset);
        }
        let mut assignment = Assignment::greedy(pattern, costs);
        let mut search = Search::new(size);
        for i in 0..size {
            if assignment.entry_of[i].is_none() {
                assignment.augment(i, &mut search);
            }
        }
        let Assignment { row_of: mut rows, entry_of, u, v, .. } = assignment;
        let spare = (0..size).filter(|&i| entry_of[i].is_none());
        for (place, i) in rows.iter_mut().filter(|row| **row == FREE).zip(spare) {
            *place = i as u32;
        }
        let scale = |exponent: f64| nearest_power_of_two(exponent.exp2());
        let scaling = Scaling {
            rows: u.iter().zip(&offsets).map(|(u, offset)| scale(u + offset)).collect(),
            columns: v.into_iter().map(scale).collect(),
        };
        Self { rows, scaling }
    }

    /// As `new`, but leaves the rows in place if no diagonal is much smaller than it could be.
    /// Exchanging them for a small gain would cost a discretisation its symmetric pattern, and the
    /// positive symmetric part that keeps elimination without pivoting stable.
    pub fn if_needed(matrix: &Matrix) -> Self {
        let mut matching = Self::new(matrix);
        let Scaling { rows, columns } = &matching.scaling;
        if (0..matrix.rows())
            .all(|i| (matrix.get(i, i) * rows[i] * columns[i]).abs() >= SOUND_DIAGONAL)
        {
            matching.rows.sort_unstable();
        }
        matching
    }
}

impl Matrix {
    /// The given rows, in the given order.
    pub(crate) fn select_rows(&self, rows: &[u32]) -> Self {
        let mut starts = vec![0];
        let mut indices = memory::with_capacity(self.entries());
        let mut values = memory::with_capacity(self.entries());
        for &i in rows {
            let row = self.row(i as usize);
            indices.extend_from_slice(row.0);
            values.extend_from_slice(row.1);
            starts.push(indices.len());
        }
        Self::new(Pattern::new(self.columns(), starts, indices), values)
    }
}

fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

struct Assignment<'a> {
    pattern: &'a Pattern,
    costs: Vec<f64>,
    /// For each column.
    row_of: Vec<u32>,
    /// For each row, where its matched entry is stored.
    entry_of: Vec<Option<usize>>,
    u: Vec<f64>,
    v: Vec<f64>,
}

/// Dijkstra's state, by column. It is kept between searches so that each costs only what it visits.
struct Search {
    distance: Vec<f64>,
    /// The row, and the entry in it, through which the column was reached.
    through: Vec<(u32, usize)>,
    reached: Vec<u32>,
    /// Distances are not negative, so their bits sort as they do. Ties go to the first reached.
    queue: BinaryHeap<Reverse<(u64, usize, u32)>>,
}

impl Search {
    fn new(size: usize) -> Self {
        let (distance, through) = (vec![f64::INFINITY; size], vec![(FREE, 0); size]);
        Self { distance, through, reached: Vec::new(), queue: BinaryHeap::new() }
    }
}

impl<'a> Assignment<'a> {
    /// Matches along entries whose reduced cost is zero, the diagonal first.
    fn greedy(pattern: &'a Pattern, costs: Vec<f64>) -> Self {
        let size = pattern.rows();
        let mut v = vec![f64::INFINITY; size];
        for (&j, &cost) in pattern.indices().iter().zip(&costs) {
            v[j as usize] = v[j as usize].min(cost);
        }
        v.iter_mut().for_each(|v| *v = finite_or_zero(*v));
        let (mut row_of, mut entry_of) = (vec![FREE; size], vec![None; size]);
        for diagonal in [true, false] {
            for (i, entry) in entry_of.iter_mut().enumerate().filter(|(_, entry)| entry.is_none()) {
                *entry = pattern.span(i).find(|&k| {
                    let j = pattern.indices()[k] as usize;
                    (j == i) == diagonal && row_of[j] == FREE && costs[k] == v[j]
                });
                if let Some(k) = *entry {
                    row_of[pattern.indices()[k] as usize] = i as u32;
                }
            }
        }
        Self { pattern, costs, row_of, entry_of, u: vec![0.0; size], v }
    }

    /// Matches one more row along the shortest path to a free column, if there is a path.
    fn augment(&mut self, root: usize, search: &mut Search) {
        let indices = self.pattern.indices();
        let (mut shortest, mut end) = (f64::INFINITY, None);
        let mut next = Some((root, 0.0));
        while let Some((i, length)) = next.take() {
            for k in self.pattern.span(i) {
                let j = indices[k] as usize;
                let distance = length + (self.costs[k] - self.u[i] - self.v[j]).max(0.0);
                if distance < shortest && distance < search.distance[j] {
                    (search.distance[j], search.through[j]) = (distance, (i as u32, k));
                    search.reached.push(j as u32);
                    if self.row_of[j] == FREE {
                        (shortest, end) = (distance, Some(j));
                    } else {
                        let key = (distance.abs().to_bits(), search.reached.len(), j as u32);
                        search.queue.push(Reverse(key));
                    }
                }
            }
            while let Some(Reverse((bits, _, j))) = search.queue.pop() {
                let length = f64::from_bits(bits);
                if length == search.distance[j as usize] {
                    next = (length < shortest).then(|| (self.row_of[j as usize] as usize, length));
                    break;
                }
            }
        }
        search.queue.clear();
        for j in search.reached.drain(..).map(|j| j as usize) {
            if end.is_none() {
                // No later path can leave these columns either, so they stay closed.
                search.distance[j] = -1.0;
                continue;
            }
            let gain = shortest - std::mem::replace(&mut search.distance[j], f64::INFINITY);
            if gain > 0.0 && self.row_of[j] != FREE {
                self.v[j] -= gain;
                self.u[self.row_of[j] as usize] += gain;
            }
        }
        if end.is_some() {
            self.u[root] += shortest;
        }
        while let Some(j) = end {
            let (i, k) = search.through[j];
            self.row_of[j] = i;
            end = self.entry_of[i as usize].replace(k).map(|k| indices[k] as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;
    use proptest::prelude::*;

    use super::*;

    /// The largest product of a diagonal, over every order of the rows from `column` on.
    fn best_product(matrix: &Matrix, column: usize, taken: u32) -> f64 {
        if column == matrix.rows() {
            return 1.0;
        }
        (0..matrix.rows())
            .filter(|i| taken >> i & 1 == 0)
            .map(|i| matrix.get(i, column).abs() * best_product(matrix, column + 1, taken | 1 << i))
            .fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]
        #[test]
        fn finds_the_largest_diagonal_and_scales_it_to_one(
            entries in prop::collection::vec((0..6usize, 0..6usize, -9.0..9.0f64), 0..40),
        ) {
            let entries = entries.into_iter().map(|(i, j, exponent)| (i, j, -exponent.exp()));
            let matrix = Matrix::from_triplets(6, 6, entries).unwrap();
            let Matching { mut rows, scaling } = Matching::new(&matrix);
            let diagonal = |a: &Matrix| -> Vec<f64> {
                let matched = a.select_rows(&rows);
                (0..6).map(|i| matched.get(i, i).abs()).collect()
            };
            let best = best_product(&matrix, 0, 0);
            let product: f64 = diagonal(&matrix).iter().product();
            prop_assert!(abs_diff_eq!(product, best, epsilon = 1e-12 * best));
            if best > 0.0 {
                let scaled = scaling.apply(&matrix);
                prop_assert!(scaled.values().iter().all(|a| a.abs() <= 2.001));
                prop_assert!(diagonal(&scaled).iter().all(|&a| a >= 0.499));
            }
            rows.sort_unstable();
            prop_assert_eq!(rows, [0, 1, 2, 3, 4, 5]);
        }
    }
}
