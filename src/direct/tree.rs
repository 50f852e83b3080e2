//! The assembly tree: which unknowns each front eliminates, and where entries go in it.

use std::ops::Range;

use super::graph::{Graph, NONE};
use super::ordering::Ordering;
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::sparse::{Pattern, inverse_order};
use crate::tuning::direct::{
    ASSEMBLY_PRODUCTS, ENTRIES_PER_FREE_ZERO, FREE_ZEROS, SMALLEST_SUBTREE_PRODUCTS, SUBTREES,
};

/// An entry of the matrix, and its place in a front to which nothing was delayed.
#[derive(Clone, Copy, Default)]
pub(super) struct Placement {
    pub entry: usize,
    pub row: u32,
    pub column: u32,
}

/// A front as planned.
pub(super) struct Node {
    /// Its pivots, as places in the order.
    pub pivots: Range<usize>,
    /// Its other unknowns, in `Tree::boundaries` and `Tree::in_parent`. A root has none.
    pub boundary: Range<usize>,
    /// Its entries of the matrix, in `Tree::placements`.
    pub placements: Range<usize>,
    /// The number of its children.
    pub children: usize,
}

impl Node {
    /// About the time that its symmetric factorisation takes, in products.
    pub fn work(&self) -> f64 {
        let (side, below) =
            ((self.pivots.len() + self.boundary.len()) as f64, self.boundary.len() as f64);
        (side.powi(3) - below.powi(3)) / 6.0 + ASSEMBLY_PRODUCTS * side * side
    }
}

/// Consecutive fronts that are factored as one task.
pub(super) struct Run {
    pub nodes: Range<usize>,
    /// Whether they are whole subtrees, which need nothing from other runs.
    pub independent: bool,
}

/// The fronts of A + Aᵀ, each after its children.
pub(super) struct Tree {
    /// The unknowns, first to last.
    pub order: Vec<u32>,
    pub nodes: Vec<Node>,
    pub runs: Vec<Run>,
    /// Each front's unknowns other than its pivots, as places in the order. They rise within a front.
    pub boundaries: Vec<u32>,
    /// Where each of those unknowns stands in the parent's front.
    pub in_parent: Vec<u32>,
    pub placements: Vec<Placement>,
}

impl Tree {
    /// Plans the fronts of an ordered graph. With `lower`, only entries on and below the
    /// reordered diagonal are placed.
    pub fn new(pattern: &Pattern, graph: &Graph, ordering: &Ordering, lower: bool) -> Self {
        let mut order = memory::with_capacity(pattern.rows());
        let mut firsts = memory::with_capacity(graph.size() + 1);
        for &vertex in &ordering.order {
            firsts.add(order.len());
            order.extend_from_slice(graph.members.row(vertex as usize));
        }
        firsts.add(order.len());
        let places = inverse_order(&order);
        let chains = supernodes(ordering, &firsts);
        let (mut placements, placed) = entries_by_first_pivot(pattern, &places, lower);

        let mut nodes: Vec<Node> = memory::with_capacity(chains.len());
        let total = chains.iter().map(|chain| ordering.counts[chain.end - 1] as usize).sum();
        let mut boundaries = memory::with_capacity::<u32>(total);
        let mut in_parent = memory::with_capacity(total);
        let (mut seen, mut local) = (memory::filled(NONE, order.len()), memory::zeros(order.len()));
        let mut waiting: Vec<Range<usize>> = Vec::new();
        let mut boundary = Vec::new();
        for pivots in chains.into_iter().map(|chain| firsts[chain.start]..firsts[chain.end]) {
            let (end, own) = (pivots.end as u32, placed[pivots.start]..placed[pivots.end]);
            let children =
                waiting.iter().rev().take_while(|child| boundaries[child.start] < end).count();
            let first_child = waiting.len() - children;
            let mut add = |k: u32| {
                if k >= end && std::mem::replace(&mut seen[k as usize], end) != end {
                    boundary.push(k);
                }
            };
            for child in &waiting[first_child..] {
                boundaries[child.clone()].iter().for_each(|&k| add(k));
            }
            placements[own.clone()].iter().for_each(|at| add(at.row.max(at.column)));
            // The stable sort merges the children's runs.
            boundary.sort();
            for (at, k) in pivots.clone().chain(boundary.iter().map(|&k| k as usize)).enumerate() {
                local[k] = at as u32;
            }
            for at in waiting.drain(first_child..).flatten() {
                in_parent[at] = local[boundaries[at] as usize];
            }
            for at in &mut placements[own.clone()] {
                (at.row, at.column) = (local[at.row as usize], local[at.column as usize]);
            }
            let span = boundaries.len()..boundaries.len() + boundary.len();
            boundaries.make_room(boundary.len());
            boundaries.append(&mut boundary);
            in_parent.set_length(boundaries.len(), 0);
            if !span.is_empty() {
                waiting.add(span.clone());
            }
            nodes.add(Node { pivots, boundary: span, placements: own, children });
        }
        Self { order, runs: runs(&nodes), nodes, boundaries, in_parent, placements }
    }
}

/// Cuts the tree into subtrees that each take a small share of the work, and the fronts above them.
fn runs(nodes: &[Node]) -> Vec<Run> {
    let limit =
        (nodes.iter().map(Node::work).sum::<f64>() / SUBTREES).max(SMALLEST_SUBTREE_PRODUCTS);
    let (mut waiting, mut parts) = (Vec::<(usize, f64)>::new(), Vec::<(Range<usize>, f64)>::new());
    for (index, node) in nodes.iter().enumerate() {
        let children = waiting.drain(waiting.len() - node.children..);
        let (first, work) =
            children.fold((index, node.work()), |sum, child| (sum.0.min(child.0), sum.1 + child.1));
        if !node.boundary.is_empty() {
            waiting.add((first, work));
        }
        let first = if work <= limit { first } else { index };
        while parts.pop_if(|part| part.0.start >= first).is_some() {}
        parts.add((first..index + 1, work));
    }
    let (mut runs, mut gathered) = (Vec::<Run>::new(), 0.0);
    for (nodes, work) in parts {
        let independent = work <= limit;
        gathered += work;
        match runs.last_mut() {
            Some(run) if run.independent == independent && (!independent || gathered <= limit) => {
                run.nodes.end = nodes.end;
            }
            _ => {
                runs.push(Run { nodes, independent });
                gathered = work;
            }
        }
    }
    runs
}

/// Runs of vertices that are stored as one dense block, at the price of a few zeros.
/// `firsts` says where each vertex's unknowns begin in the order.
fn supernodes(ordering: &Ordering, firsts: &[usize]) -> Vec<Range<usize>> {
    let Ordering { parents, counts, .. } = ordering;
    // Each run is kept with the number of its entries that are not such zeros.
    let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
    for k in 0..parents.len() {
        let weight = firsts[k + 1] - firsts[k];
        let below = counts[k] as usize - weight;
        let (mut start, mut needed) = (k, trapezium(weight, below));
        while let Some((child, entries)) = runs.last() {
            let stored = trapezium(firsts[k + 1] - firsts[child.start], below);
            let zeros = stored.saturating_sub(needed + entries);
            if parents[child.end - 1] as usize > k
                || zeros > FREE_ZEROS + stored / ENTRIES_PER_FREE_ZERO
            {
                break;
            }
            (start, needed) = (child.start, needed + entries);
            runs.pop();
        }
        runs.push((start..k + 1, needed));
    }
    runs.into_iter().map(|run| run.0).collect()
}

/// The entries below the diagonal in a front's columns.
pub(super) fn trapezium(pivots: usize, below: usize) -> usize {
    pivots * pivots.saturating_sub(1) / 2 + pivots * below
}

/// The entries with their places in the order, sorted by the lesser of the two, and where those
/// of each place begin.
fn entries_by_first_pivot(
    pattern: &Pattern,
    places: &[u32],
    lower: bool,
) -> (Vec<Placement>, Vec<usize>) {
    let entries = || {
        let row = |i: usize| {
            let place = move |(entry, &j): (usize, &u32)| Placement {
                entry,
                row: places[i],
                column: places[j as usize],
            };
            pattern.span(i).zip(pattern.row(i)).map(place)
        };
        (0..places.len()).flat_map(row).filter(|at| !lower || at.row >= at.column)
    };
    // Shifted by one, so that filling leaves the starts behind.
    let mut starts = memory::zeros(places.len() + 2);
    entries().for_each(|at| starts[at.row.min(at.column) as usize + 2] += 1);
    for k in 2..starts.len() {
        starts[k] += starts[k - 1];
    }
    let mut sorted = memory::filled(Placement::default(), starts[places.len() + 1]);
    entries().for_each(|at| {
        let next = &mut starts[at.row.min(at.column) as usize + 1];
        sorted[*next] = at;
        *next += 1;
    });
    (sorted, starts)
}
