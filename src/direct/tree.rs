//! The assembly tree: which unknowns each front eliminates, and which fronts can be factored side by side.

use std::ops::Range;

use super::amalgamation::Supernodes;
use super::entries::LaterRows;
use super::front::Form;
use super::graph::{Graph, NONE};
use super::ordering::Ordering;
use crate::exec::memory::{self, Grow};
use crate::sparse::{Pattern, inverse_order};
use crate::tuning::direct::{
    ASSEMBLY_PRODUCTS, FRONT_PRODUCTS, SMALLEST_SUBTREE_PRODUCTS, STORED_ENTRY_PRODUCTS, SUBTREES,
};

/// A front as planned.
pub(super) struct Node {
    /// Its pivots, as places in the order.
    pub pivots: Range<usize>,
    /// Its other unknowns, in `Tree::boundaries`. A root has none.
    pub boundary: Range<usize>,
    /// The number of its children.
    pub children: usize,
}

impl Node {
    /// About the time that its symmetric factorisation takes, in products.
    pub fn work(&self) -> f64 {
        front_work(self.pivots.len(), self.boundary.len())
    }

    /// Its entries in one triangular factor.
    pub fn entries(&self) -> usize {
        trapezium(self.pivots.len(), self.boundary.len())
    }
}

/// The entries below the diagonal in a front's columns.
pub(super) fn trapezium(pivots: usize, below: usize) -> usize {
    pivots * pivots.saturating_sub(1) / 2 + pivots * below
}

/// About the time that a symmetric front takes, in products: to be factored, stored and passed on.
pub(super) fn front_work(pivots: usize, below: usize) -> f64 {
    let (side, rest) = ((pivots + below) as f64, below as f64);
    (side.powi(3) - rest.powi(3)) / 6.0
        + STORED_ENTRY_PRODUCTS * trapezium(pivots, below) as f64
        + ASSEMBLY_PRODUCTS * rest * rest / 2.0
        + FRONT_PRODUCTS
}

/// Consecutive fronts that one task factors.
///
/// A list of runs stands for whole subtrees. Its last run follows all the others, which are two such
/// lists that need nothing from each other.
#[derive(Clone)]
pub(super) struct Run {
    pub nodes: Range<usize>,
    /// The length of the first of those two lists.
    pub first_branch: usize,
}

/// The fronts of A + Aᵀ, each after its children.
pub(super) struct Tree {
    pub form: Form,
    /// The unknowns, first to last.
    pub order: Vec<u32>,
    pub nodes: Vec<Node>,
    pub runs: Vec<Run>,
    /// Each front's unknowns other than its pivots, in the order of elimination.
    pub boundaries: Vec<u32>,
    /// Only L D U has these.
    pub later_rows: LaterRows,
}

impl Tree {
    /// Plans the fronts of a pattern, whose graph has been ordered.
    pub fn new(pattern: &Pattern, graph: &Graph, ordering: &Ordering, form: Form) -> Self {
        let Supernodes { members, children } = Supernodes::new(graph, ordering);
        let vertices =
            memory::collect(members.indices().iter().map(|&k| ordering.order[k as usize]));
        let places = inverse_order(&vertices);
        let unknowns = |place: u32| graph.members.row(vertices[place as usize] as usize);

        let (mut order, mut nodes) =
            (memory::with_capacity(pattern.rows()), memory::with_capacity(children.len()));
        let head = |front: usize| members.indices()[members.span(front).end - 1] as usize;
        let total = (0..children.len()).map(|front| ordering.counts[head(front)] as usize).sum();
        let mut boundaries = memory::with_capacity::<u32>(total);
        // The vertices in the boundaries that wait for their parents, and where each boundary begins.
        let (mut waiting, mut starts) = (Vec::<u32>::new(), Vec::<usize>::new());
        let (mut seen, mut boundary) = (memory::filled(NONE, vertices.len()), Vec::new());
        for (front, children) in children.iter().map(|&count| count as usize).enumerate() {
            let own = members.span(front);
            let first = starts.drain(starts.len() - children..).next().unwrap_or(waiting.len());
            let (end, coupled) = (own.end as u32, vertices[own.clone()].iter());
            let coupled = coupled.flat_map(|&v| graph.neighbours(v)).map(|&v| places[v as usize]);
            boundary.clear();
            waiting.drain(first..).chain(coupled).for_each(|k| {
                if k >= end && std::mem::replace(&mut seen[k as usize], end) != end {
                    boundary.add(k);
                }
            });
            // The stable sort merges the children's runs.
            boundary.sort();
            let (first_pivot, first_below) = (order.len(), boundaries.len());
            own.for_each(|k| order.extend(unknowns(k as u32).iter().copied()));
            boundary.iter().for_each(|&k| boundaries.add_all(unknowns(k).iter().copied()));
            if !boundary.is_empty() {
                starts.add(waiting.len());
                waiting.add_slice(&boundary);
            }
            let (pivots, boundary) = (first_pivot..order.len(), first_below..boundaries.len());
            nodes.push(Node { pivots, boundary, children });
        }

        let mut later_rows = LaterRows::default();
        if form == Form::General {
            let mut fronts = memory::zeros(order.len());
            for (front, node) in (0..).zip(&nodes) {
                order[node.pivots.clone()].iter().for_each(|&i| fronts[i as usize] = front);
            }
            later_rows = LaterRows::new(pattern, &fronts);
        }
        Self { form, order, runs: Schedule::runs(&nodes), nodes, boundaries, later_rows }
    }
}

/// The cutting of a tree into runs.
struct Schedule {
    /// The first node of each node's subtree.
    firsts: Vec<usize>,
    /// The work of all nodes before each.
    work_before: Vec<f64>,
    /// The least work that is worth a branch of its own.
    least: f64,
    runs: Vec<Run>,
}

impl Schedule {
    fn runs(nodes: &[Node]) -> Vec<Run> {
        let mut firsts = memory::with_capacity::<usize>(nodes.len());
        let mut work_before = memory::with_capacity(nodes.len() + 1);
        work_before.push(0.0);
        for (index, node) in nodes.iter().enumerate() {
            firsts.push((0..node.children).fold(index, |first, _| firsts[first - 1]));
            work_before.push(work_before[index] + node.work());
        }
        let least = (work_before[nodes.len()] / SUBTREES).max(SMALLEST_SUBTREE_PRODUCTS);
        let mut schedule = Self { firsts, work_before, least, runs: Vec::new() };
        schedule.cut(0..nodes.len());
        schedule.runs
    }

    /// Adds the runs of some whole subtrees. It descends the heaviest until the rest can be halved.
    fn cut(&mut self, forest: Range<usize>) {
        let (start, mut end) = (forest.start, forest.end);
        while self.work_before[end] - self.work_before[start] >= 2.0 * self.least {
            let [low, high] = [start, end].map(|node| self.work_before[node]);
            let lesser = |at: usize| (self.work_before[at] - low).min(high - self.work_before[at]);
            let (mut second, mut best) = (end, end);
            while self.firsts[second - 1] > start {
                second = self.firsts[second - 1];
                best = if lesser(second) > lesser(best) { second } else { best };
            }
            if lesser(best) >= self.least {
                let before = self.runs.len();
                self.cut(start..best);
                let first_branch = self.runs.len() - before;
                self.cut(best..end);
                return self.runs.push(Run { nodes: end..forest.end, first_branch });
            }
            end = second - 1;
        }
        self.runs.push(Run { nodes: forest, first_branch: 0 });
    }
}
