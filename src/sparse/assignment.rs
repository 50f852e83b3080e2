//! The sparse assignment problem, solved by shortest augmenting paths.
//!
//! A search from one row mostly ends after a few steps. But where many matchings are about equally
//! good, each search may cross the whole matrix. The costs are then rounded, which leaves few different
//! lengths of path, and the rows search together.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Pattern;
use crate::exec::memory;

/// The row of a column that is not matched.
pub(super) const FREE: u32 = u32::MAX;

pub(super) fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

/// A matching of rows to columns, and dual variables with u_i + v_j ≤ c_ij that prove it cheapest.
pub(super) struct Assignment<'a> {
    pattern: &'a Pattern,
    costs: Vec<f64>,
    /// For each column.
    pub row_of: Vec<u32>,
    /// For each row, where its matched entry is stored.
    pub entry_of: Vec<Option<usize>>,
    pub u: Vec<f64>,
    pub v: Vec<f64>,
    /// The entries that the searches have read.
    work: usize,
    /// Whether the costs have been rounded.
    pub is_rounded: bool,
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
        let (distance, through) =
            (memory::filled(f64::INFINITY, size), memory::filled((FREE, 0), size));
        Self { distance, through, reached: Vec::new(), queue: BinaryHeap::new() }
    }
}

impl<'a> Assignment<'a> {
    /// Matches as many rows as can be. There is a cost for each entry, which may be infinite.
    ///
    /// If the cheapest matching takes more than so many `passes` over the entries, it finds the cheapest for costs rounded to whole
    /// numbers.
    pub fn new(pattern: &'a Pattern, costs: Vec<f64>, passes: usize) -> Self {
        let budget = passes.saturating_mul(pattern.entries());
        let mut exact = Self::greedy(pattern, costs);
        if exact.augment_singly(budget, &mut Search::new(pattern.rows())).is_empty() {
            return exact;
        }
        let Self { mut costs, work, .. } = exact;
        costs.iter_mut().for_each(|cost| *cost = cost.round());
        let (mut rounded, mut search) = (Self::greedy(pattern, costs), Search::new(pattern.rows()));
        let mut roots = rounded.augment_singly(budget, &mut search);
        while !roots.is_empty() && rounded.augment_many(&roots, &mut search) {
            roots.retain(|&i| rounded.entry_of[i].is_none());
        }
        Self { work: work + rounded.work, is_rounded: true, ..rounded }
    }

    /// Searches from one free row after another while that is cheap, and returns those that are left.
    fn augment_singly(&mut self, budget: usize, search: &mut Search) -> Vec<usize> {
        let mut left = Vec::new();
        for i in 0..self.pattern.rows() {
            match self.entry_of[i] {
                Some(_) => {}
                None if self.work > budget => left.push(i),
                None => self.augment(i, search),
            }
        }
        left
    }

    /// Matches along entries whose reduced cost is zero, the diagonal first.
    fn greedy(pattern: &'a Pattern, costs: Vec<f64>) -> Self {
        let size = pattern.rows();
        let mut v = memory::filled(f64::INFINITY, size);
        for (&j, &cost) in pattern.indices().iter().zip(&costs) {
            v[j as usize] = v[j as usize].min(cost);
        }
        v.iter_mut().for_each(|v| *v = finite_or_zero(*v));
        let (mut row_of, mut entry_of) = (memory::filled(FREE, size), memory::filled(None, size));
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
        Self {
            pattern,
            costs,
            row_of,
            entry_of,
            u: memory::zeros(size),
            v,
            work: 0,
            is_rounded: false,
        }
    }

    /// Matches one more row along the shortest path to a free column, if there is a path.
    fn augment(&mut self, root: usize, search: &mut Search) {
        let indices = self.pattern.indices();
        let (mut shortest, mut end) = (f64::INFINITY, None);
        let mut next = Some((root, 0.0));
        while let Some((i, length)) = next.take() {
            self.work += self.pattern.span(i).len();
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
        self.exchange(end, search);
    }

    /// Grows the trees of shortest paths from all `roots` at once, and matches each root whose tree
    /// meets a free column. The trees are disjoint, so one search serves all of them. Returns whether
    /// it has matched any.
    fn augment_many(&mut self, roots: &[usize], search: &mut Search) -> bool {
        // The tree that each row is in, and the free column that each tree has met first.
        let (mut trees, mut ends) =
            (memory::filled(0, self.row_of.len()), memory::filled(None, roots.len()));
        for (tree, &root) in roots.iter().enumerate() {
            trees[root] = tree;
            self.scan(root, 0.0, search);
        }
        let (mut met, mut radius) = (0, 0.0);
        while met < roots.len()
            && let Some(Reverse((bits, _, j))) = search.queue.pop()
        {
            let (j, length) = (j as usize, f64::from_bits(bits));
            if length != search.distance[j] {
                continue;
            }
            let tree = trees[search.through[j].0 as usize];
            if self.row_of[j] == FREE {
                ends[tree].get_or_insert(j);
                (met, radius) = (met + 1, length);
            } else {
                trees[self.row_of[j] as usize] = tree;
                self.scan(self.row_of[j] as usize, length, search);
            }
        }
        search.queue.clear();
        for j in search.reached.drain(..).map(|j| j as usize) {
            let gain = radius - std::mem::replace(&mut search.distance[j], f64::INFINITY);
            if gain > 0.0 {
                self.v[j] -= gain;
                if self.row_of[j] != FREE {
                    self.u[self.row_of[j] as usize] += gain;
                }
            }
        }
        for (&root, end) in roots.iter().zip(ends) {
            self.u[root] += radius;
            self.exchange(end, search);
        }
        met > 0
    }

    /// Queues the columns to which a row at the distance `length` gives a shorter path.
    fn scan(&mut self, i: usize, length: f64, search: &mut Search) {
        self.work += self.pattern.span(i).len();
        for (k, &column) in self.pattern.span(i).zip(self.pattern.row(i)) {
            let j = column as usize;
            let distance = length + (self.costs[k] - self.u[i] - self.v[j]).max(0.0);
            if distance < search.distance[j] {
                (search.distance[j], search.through[j]) = (distance, (i as u32, k));
                search.reached.push(column);
                search.queue.push(Reverse((
                    distance.abs().to_bits(),
                    search.reached.len(),
                    column,
                )));
            }
        }
    }

    /// Exchanges matched and unmatched entries along the path that leads to a free column.
    fn exchange(&mut self, mut end: Option<usize>, search: &Search) {
        while let Some(j) = end {
            let (i, k) = search.through[j];
            self.row_of[j] = i;
            end = self.entry_of[i as usize].replace(k).map(|k| self.pattern.indices()[k] as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exec::vector::noise;
    use crate::sparse::Matrix;

    /// The costs of Stokes flow on a staggered periodic grid, with unknowns in random units.
    fn scaled_flow(side: usize) -> Matrix {
        let (cells, mut entries) = (side * side, Vec::new());
        let moved = |k: usize, [x, y]: [usize; 2]| (k + x) % side + (k / side + y) % side * side;
        let steps = [[1, 0], [0, 1], [side - 1, 0], [0, side - 1]];
        for (axis, k) in (0..2).flat_map(|axis| (0..cells).map(move |k| (axis, k))) {
            let i = axis * cells + k;
            entries.push((i, i, -2.0));
            entries.extend(steps.map(|step| (i, axis * cells + moved(k, step), 0.0)));
            for pressure in [k, moved(k, steps[axis])].map(|cell| 2 * cells + cell) {
                entries.extend([(i, pressure, 0.0), (pressure, i, 0.0)]);
            }
        }
        let scaled = entries.into_iter().map(|(i, j, cost)| (i, j, cost + 10.0 * noise(j)));
        Matrix::from_triplets(3 * cells, 3 * cells, scaled.collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn many_equal_matchings_take_a_bounded_number_of_passes() {
        let costs = scaled_flow(100);
        let found = Assignment::new(costs.pattern(), costs.values().to_vec(), 4);
        let passes = found.work / costs.entries();
        assert!(found.is_rounded && passes < 100, "{passes}");
        // Dual variables that are feasible, and tight on the matching, prove it the cheapest.
        for (k, (i, j, cost)) in costs.triplets().enumerate() {
            let slack = cost.round() - found.u[i] - found.v[j];
            let is_matched = found.row_of[j] as usize == i;
            assert_eq!(is_matched, found.entry_of[i] == Some(k));
            assert!(if is_matched { slack == 0.0 } else { slack >= 0.0 }, "{slack}");
        }
        assert!(!found.row_of.contains(&FREE));
    }
}
