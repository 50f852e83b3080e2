//! Which unknowns go on to the coarse level: HMIS (De Sterck, Yang and Heys, 2006).

use std::collections::VecDeque;
use std::ops::Range;

use crate::comm::Halo;
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, parallel};
use crate::sparse::Pattern;
use crate::tuning::coarsening::{SPLITTING_SLAB_ROWS, SPLITTING_WINDOW_ROWS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Point {
    Undecided,
    Coarse,
    Fine,
}

/// The coarse points and their numbers.
pub(super) struct Splitting {
    /// For each point its number on the coarse level, or else `FINE` or `ISOLATED`.
    pub numbers: Vec<u32>,
    /// The point behind each coarse number.
    pub coarse: Vec<u32>,
}

/// A point that is interpolated.
pub(super) const FINE: u32 = u32::MAX - 1;
/// A point that depends on no other, so that smoothing leaves no error there.
pub(super) const ISOLATED: u32 = u32::MAX;

impl Splitting {
    pub fn is_coarse(&self, point: usize) -> bool {
        self.numbers[point] < FINE
    }

    /// `graph` lists the points on which each depends strongly. Afterwards a fine point depends on
    /// a coarse one, directly or through one other; with `aggressive`, through up to three others.
    /// `mutual` says that the graph equals its transpose.
    pub fn new(graph: &Pattern, mutual: bool, aggressive: bool) -> Self {
        let slab = graph.rows().div_ceil(graph.rows().div_ceil(SPLITTING_SLAB_ROWS));
        Self::in_slabs(graph, mutual, aggressive, slab)
    }

    fn in_slabs(graph: &Pattern, mutual: bool, aggressive: bool, slab: usize) -> Self {
        let transposed = (!mutual).then(|| graph.transpose(|_, _| ()));
        let dependants = transposed.as_ref().unwrap_or(graph);
        let start = |i| if graph.span(i).is_empty() { Point::Fine } else { Point::Undecided };
        let mut points = memory::collect((0..graph.rows()).map(start));
        if aggressive {
            greedy(dependants, &mut points);
            thin(dependants, &mut points);
        } else {
            parallel::chunks_mut(&mut points, slab, |rows, points| {
                ruge_stueben(graph, dependants, rows, points);
            });
            mend_seams(graph, dependants, slab, &mut points);
        }
        Self::of(&points, |i| graph.span(i).is_empty())
    }

    /// As `new`, for a rank's own points and the ghosts of its `halo`. It is collective.
    pub fn across(graph: &Pattern, halo: &Halo, [mutual, aggressive]: [bool; 2]) -> Self {
        let transposed = (!mutual).then(|| graph.transpose(|_, _| ()));
        let (dependants, owned) = (transposed.as_ref().unwrap_or(graph), halo.owned());
        let mut is_isolated =
            memory::collect((0..owned).map(|i| u8::from(graph.span(i).is_empty())));
        halo.complete(&mut is_isolated, 1);
        let start =
            |i| if i >= owned || is_isolated[i] > 0 { Point::Fine } else { Point::Undecided };
        let mut points = memory::collect((0..graph.rows()).map(start));
        if aggressive {
            // Each rank covers its own points, so the seams have only a few more coarse ones.
            greedy(dependants, &mut points);
            for i in (0..owned).filter(|&i| graph.row(i).iter().all(|&j| j as usize >= owned)) {
                points[i] = if points[i] == Point::Undecided { Point::Coarse } else { points[i] };
            }
            thin(dependants, &mut points);
            exchange(halo, &mut points);
        } else {
            ruge_stueben(graph, dependants, 0..owned, &mut points[..owned]);
            mend_seams_across(graph, dependants, halo, &mut points);
        }
        Self::of(&points, |i| is_isolated[i] > 0)
    }

    fn of(points: &[Point], is_isolated: impl Fn(usize) -> bool) -> Self {
        let mut coarse = Vec::new();
        let numbers = memory::collect(points.iter().enumerate().map(|(i, &point)| match point {
            Point::Coarse => {
                coarse.add(i as u32);
                coarse.len() as u32 - 1
            }
            _ if is_isolated(i) => ISOLATED,
            _ => FINE,
        }));
        Self { numbers, coarse }
    }
}

/// Points by their measure; among equals, first come first served.
/// A point whose measure changes is entered again, and its old entry goes stale.
#[derive(Default)]
struct Queue {
    buckets: Vec<VecDeque<u32>>,
    top: usize,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, point: usize, measure: u32) {
        let measure = measure as usize;
        if measure >= self.buckets.len() {
            self.buckets.resize_with(measure + 1, Default::default);
        }
        self.buckets[measure].push_back(point as u32);
        self.top = self.top.max(measure);
    }

    /// An entry of the greatest measure, unless that is zero.
    #[inline(always)]
    fn pop(&mut self) -> Option<(usize, u32)> {
        while self.top > 0 {
            match self.buckets[self.top].pop_front() {
                Some(point) => return Some((point as usize, self.top as u32)),
                None => self.top -= 1,
            }
        }
        None
    }
}

/// The first pass of Ruge and Stüben within a slab. A point's measure counts its undecided
/// dependants once and its fine ones twice. Points that no other needs stay undecided.
fn ruge_stueben(graph: &Pattern, dependants: &Pattern, slab: Range<usize>, points: &mut [Point]) {
    let first = slab.start;
    // Points of other slabs fall outside `points`.
    let local = |&j: &u32| (j as usize).wrapping_sub(first);
    let mut measures = memory::collect(slab.map(|i| dependants.span(i).len() as u32));
    let mut queue = Queue::default();
    for start in (0..points.len()).step_by(SPLITTING_WINDOW_ROWS) {
        let window = start..points.len().min(start + SPLITTING_WINDOW_ROWS);
        for i in window.clone().filter(|&i| points[i] == Point::Undecided) {
            queue.push(i, measures[i]);
        }
        while let Some((i, measure)) = queue.pop() {
            if points[i] != Point::Undecided || measures[i] != measure {
                continue;
            }
            points[i] = Point::Coarse;
            let mut change = |points: &[Point], row: usize, by: i32| {
                for k in graph.row(first + row).iter().map(local) {
                    if points.get(k) == Some(&Point::Undecided) {
                        measures[k] = measures[k].wrapping_add_signed(by);
                        if window.contains(&k) {
                            queue.push(k, measures[k]);
                        }
                    }
                }
            };
            for j in dependants.row(first + i).iter().map(local) {
                if points.get(j) == Some(&Point::Undecided) {
                    points[j] = Point::Fine;
                    change(points, j, 1);
                }
            }
            change(points, i, -1);
        }
    }
}

/// An independent set, taken in the order of the numbering. Once thinned, it is as good as one
/// that is taken by measure.
fn greedy(dependants: &Pattern, points: &mut [Point]) {
    for i in 0..points.len() {
        if points[i] == Point::Undecided && !dependants.span(i).is_empty() {
            points[i] = Point::Coarse;
            for &j in dependants.row(i) {
                let point = &mut points[j as usize];
                *point = if *point == Point::Coarse { Point::Coarse } else { Point::Fine };
            }
        }
    }
}

/// Withdraws each coarse point that depends on one in an earlier slab, and covers what is then
/// left open by an independent set: the PMIS step, with ties broken by the numbering.
fn mend_seams(graph: &Pattern, dependants: &Pattern, slab: usize, points: &mut [Point]) {
    let is_coarse = |points: &[Point], j: u32| points[j as usize] == Point::Coarse;
    for first in (slab..points.len()).step_by(slab) {
        for i in first..points.len().min(first + slab) {
            let mut earlier = graph.row(i).iter().take_while(|&&j| (j as usize) < first);
            if earlier.any(|&j| is_coarse(points, j)) && points[i] == Point::Coarse {
                points[i] = Point::Undecided;
                for &j in dependants.row(i) {
                    if !is_coarse(points, j) {
                        points[j as usize] = Point::Undecided;
                    }
                }
            }
        }
    }
    cover(graph, dependants, points.len(), points);
}

/// Gives each ghost the state that its owner has. It is collective.
fn exchange(halo: &Halo, points: &mut [Point]) {
    let states = halo.fetch(|i| points[i] as u8);
    for (point, state) in points[halo.owned()..].iter_mut().zip(states) {
        *point = [Point::Undecided, Point::Coarse, Point::Fine][usize::from(state)];
    }
}

/// As [`mend_seams`], where each slab is a rank's. The ranks cover what is open in turns. It is collective.
fn mend_seams_across(graph: &Pattern, dependants: &Pattern, halo: &Halo, points: &mut [Point]) {
    exchange(halo, points);
    let (owned, before) = (halo.owned(), memory::copy(points));
    let is_earlier = |j: usize| j >= owned && halo.global(j) < halo.partition.own().start;
    for i in (0..owned).filter(|&i| before[i] == Point::Coarse) {
        if graph
            .row(i)
            .iter()
            .any(|&j| is_earlier(j as usize) && before[j as usize] == Point::Coarse)
        {
            points[i] = Point::Undecided;
        }
    }
    exchange(halo, points);
    for i in (0..points.len()).filter(|&i| before[i] == Point::Coarse) {
        let is_withdrawn = points[i] != Point::Coarse;
        for j in dependants.row(i).iter().map(|&j| j as usize).filter(|_| is_withdrawn) {
            points[j] =
                if j < owned && points[j] != Point::Coarse { Point::Undecided } else { points[j] };
        }
    }
    let [turn, rounds] = halo.ranks.turn();
    for round in 0..rounds {
        if round == turn {
            cover(graph, dependants, owned, points);
        }
        exchange(halo, points);
    }
}

/// Decides those of the first `owned` points that are still open, the most needed first.
fn cover(graph: &Pattern, dependants: &Pattern, owned: usize, points: &mut [Point]) {
    let is_coarse = |points: &[Point], j: u32| points[j as usize] == Point::Coarse;
    let mut open: Vec<usize> = (0..owned).filter(|&i| points[i] == Point::Undecided).collect_vec();
    open.sort_by_key(|&i| std::cmp::Reverse(dependants.span(i).len()));
    for i in open {
        let covered = graph.row(i).iter().any(|&j| is_coarse(points, j));
        let needed = dependants.row(i).iter().any(|&j| !is_coarse(points, j));
        points[i] = if needed && !covered { Point::Coarse } else { Point::Fine };
    }
}

/// Withdraws the coarse points that depend on another within two steps, which then has to stay.
fn thin(dependants: &Pattern, points: &mut [Point]) {
    let mut stays = memory::zeros(points.len());
    for i in 0..points.len() {
        if points[i] != Point::Coarse {
            continue;
        }
        let mut needed = false;
        stays[i] = true;
        for &j in dependants.row(i) {
            for k in dependants.row(j as usize).iter().chain([&j]).map(|&k| k as usize) {
                needed |= !stays[k] & (points[k] == Point::Coarse);
                points[k] = if stays[k] { Point::Coarse } else { Point::Fine };
            }
        }
        stays[i] = needed;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn graph(rows: impl Iterator<Item = Vec<u32>>) -> Pattern {
        let (mut starts, mut indices) = (vec![0], Vec::new());
        for (i, row) in rows.enumerate() {
            indices.extend(row.into_iter().filter(|&j| j as usize != i));
            starts.push(indices.len());
        }
        Pattern::new(starts.len() - 1, starts, indices)
    }

    /// Whether a point depends within so many steps on a coarse or an isolated one.
    fn reaches(graph: &Pattern, splitting: &Splitting, point: usize, steps: usize) -> bool {
        let onward = |&j: &u32| reaches(graph, splitting, j as usize, steps - 1);
        splitting.numbers[point] != FINE || steps > 0 && graph.row(point).iter().any(onward)
    }

    #[test]
    fn five_points_give_a_chessboard() {
        let beside = |i: u32, j: u32| (i % 9).abs_diff(j % 9) + (i / 9).abs_diff(j / 9) == 1;
        let graph = graph((0..81).map(|i| (0..81).filter(|&j| beside(i, j)).collect()));
        let coarse = Splitting::new(&graph, true, false).coarse;
        assert_eq!(coarse, (0..81).step_by(2).collect::<Vec<u32>>());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_fine_point_is_within_reach(
            rows in vec(btree_set(0..40u32, 0..4), 40),
            slab in 3..50usize,
            aggressive: bool,
        ) {
            let graph = graph(rows.into_iter().map(Vec::from_iter));
            let splitting = Splitting::in_slabs(&graph, false, aggressive, slab);
            let steps = if aggressive { 4 } else { 2 };
            prop_assert!((0..40).all(|point| reaches(&graph, &splitting, point, steps)));
        }
    }
}
