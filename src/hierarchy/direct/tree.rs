//! The assembly tree: which unknowns each front eliminates, and where entries go in it.

use std::ops::Range;

use crate::sparse::Pattern;

const NONE: u32 = u32::MAX;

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
    pub placements: Range<usize>,
    pub children: usize,
}

/// The fronts of A + Aᵀ, each after its children.
pub(super) struct Tree {
    /// The unknowns, first to last.
    pub order: Vec<u32>,
    pub nodes: Vec<Node>,
    /// Places in the order, rising within a node.
    pub boundaries: Vec<u32>,
    pub in_parent: Vec<u32>,
    pub placements: Vec<Placement>,
}

impl Tree {
    /// With `lower`, only entries on and below the reordered diagonal are placed.
    pub fn new(pattern: &Pattern, order: &[u32], lower: bool) -> Self {
        let transpose = pattern.transpose(|_, _| ());
        let neighbours = |i: u32| pattern.row(i as usize).iter().chain(transpose.row(i as usize));
        let parents = elimination_tree(order, neighbours);
        let order: Vec<u32> = postorder(&parents).iter().map(|&k| order[k as usize]).collect();
        let parents = elimination_tree(&order, neighbours);
        let places = inverse(&order);
        let coupled = |k: usize| neighbours(order[k]).map(|&j| places[j as usize]);

        let mut nodes: Vec<Node> = Vec::new();
        let (mut boundaries, mut in_parent) = (Vec::<u32>::new(), Vec::new());
        let mut placements = Vec::with_capacity(pattern.entries());
        let mut by_front = entries_by_first_pivot(pattern, &places, lower).into_iter().peekable();
        let (mut seen, mut local) = (vec![NONE; order.len()], vec![0; order.len()]);
        let mut waiting: Vec<Range<usize>> = Vec::new();
        let mut boundary = Vec::new();
        for pivots in supernodes(&parents, &column_counts(&parents, coupled)) {
            let end = pivots.end as u32;
            let children =
                waiting.iter().rev().take_while(|child| boundaries[child.start] < end).count();
            let first_child = waiting.len() - children;
            let inherited = waiting[first_child..].iter().flat_map(|c| &boundaries[c.clone()]);
            boundary.clear();
            for k in pivots.clone().flat_map(coupled).chain(inherited.copied()) {
                if k >= end && std::mem::replace(&mut seen[k as usize], end) != end {
                    boundary.push(k);
                }
            }
            boundary.sort_unstable();
            for (at, k) in pivots.clone().chain(boundary.iter().map(|&k| k as usize)).enumerate() {
                local[k] = at as u32;
            }
            for at in waiting.drain(first_child..).flatten() {
                in_parent[at] = local[boundaries[at] as usize];
            }
            let first_placement = placements.len();
            while let Some(next) = by_front.next_if(|next| next.row.min(next.column) < end) {
                let (row, column) = (local[next.row as usize], local[next.column as usize]);
                placements.push(Placement { row, column, ..next });
            }
            let span = boundaries.len()..boundaries.len() + boundary.len();
            boundaries.extend_from_slice(&boundary);
            in_parent.resize(boundaries.len(), 0);
            if !span.is_empty() {
                waiting.push(span.clone());
            }
            let placements = first_placement..placements.len();
            nodes.push(Node { pivots, boundary: span, placements, children });
        }
        Self { order, nodes, boundaries, in_parent, placements }
    }
}

/// The place of each item in an order.
pub(super) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    for (place, &i) in order.iter().enumerate() {
        places[i as usize] = place as u32;
    }
    places
}

/// The parent of each place in the order, by Liu's algorithm.
fn elimination_tree<'a, I: Iterator<Item = &'a u32>>(
    order: &[u32],
    neighbours: impl Fn(u32) -> I,
) -> Vec<u32> {
    let places = inverse(order);
    let (mut parents, mut ancestors) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (k, &i) in (0..).zip(order) {
        for mut j in neighbours(i).map(|&j| places[j as usize]) {
            while j < k {
                let next = std::mem::replace(&mut ancestors[j as usize], k);
                if next == NONE {
                    parents[j as usize] = k;
                }
                j = next;
            }
        }
    }
    parents
}

/// An order in which each subtree is contiguous. Siblings keep their order.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1; parents.len()];
    for (k, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        sizes[parent as usize] += sizes[k];
    }
    // Each subtree takes the end of the room that its parent has left.
    let (mut room, mut room_for_roots) = (vec![0; parents.len()], parents.len());
    let mut order = vec![0; parents.len()];
    for (k, &parent) in parents.iter().enumerate().rev() {
        let end = room.get_mut(parent as usize).unwrap_or(&mut room_for_roots);
        let place = *end - 1;
        *end -= sizes[k];
        (order[place], room[k]) = (k as u32, place);
    }
    order
}

/// The entries in each column of the Cholesky factor, the diagonal included.
fn column_counts<I: Iterator<Item = u32>>(
    parents: &[u32],
    coupled: impl Fn(usize) -> I,
) -> Vec<usize> {
    let (mut counts, mut seen) = (vec![1; parents.len()], vec![NONE; parents.len()]);
    for k in 0..parents.len() as u32 {
        for mut j in coupled(k as usize) {
            while j < k && seen[j as usize] != k {
                seen[j as usize] = k;
                counts[j as usize] += 1;
                j = parents[j as usize];
            }
        }
    }
    counts
}

/// Chains of columns that are stored as one dense block, at the price of a few zeros.
fn supernodes(parents: &[u32], counts: &[usize]) -> Vec<Range<usize>> {
    let mut chains: Vec<Range<usize>> = Vec::new();
    let mut zeros = 0;
    for k in 0..parents.len() {
        if let Some(chain) = chains.last_mut().filter(|_| parents[k - 1] == k as u32) {
            let width = chain.len();
            let added = width * (counts[k] + 1 - counts[k - 1]);
            let stored = (width + 1) * (2 * counts[k] + width) / 2;
            if added == 0 || zeros + added <= 16 + stored / 10 {
                zeros += added;
                chain.end += 1;
                continue;
            }
        }
        chains.push(k..k + 1);
        zeros = 0;
    }
    chains
}

/// The entries with their places in the order, sorted by the lesser of the two.
fn entries_by_first_pivot(pattern: &Pattern, places: &[u32], lower: bool) -> Vec<Placement> {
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
    let mut starts = vec![0; places.len() + 1];
    entries().for_each(|at| starts[at.row.min(at.column) as usize + 1] += 1);
    for k in 0..places.len() {
        starts[k + 1] += starts[k];
    }
    let mut sorted = vec![Placement::default(); starts[places.len()]];
    entries().for_each(|at| {
        let next = &mut starts[at.row.min(at.column) as usize];
        sorted[*next] = at;
        *next += 1;
    });
    sorted
}
