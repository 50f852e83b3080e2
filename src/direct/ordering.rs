//! The order of elimination, and the size of the factor that it gives.

use super::dissection::nested_dissection;
use super::graph::{Graph, NONE};
use crate::exec::dense::minimum_degree;
use crate::exec::memory;
use crate::sparse::{Pattern, inverse_order};
use crate::tuning::cost;
use crate::tuning::ordering::{DISSECTION_FIRST, SECOND_ORDERING_PAYBACK};

/// An order of a graph's vertices in which each subtree of the elimination tree is contiguous.
pub(super) struct Ordering {
    /// The vertices, first to last.
    pub order: Vec<u32>,
    /// The parent of each vertex in the elimination tree. Both are named by their places in the order.
    pub parents: Vec<u32>,
    /// The unknowns in each vertex's front, its own included.
    pub counts: Vec<u32>,
    /// The entries of the Cholesky factor below its diagonal.
    pub entries: f64,
    /// The multiplications, each with its subtraction, that make the factor.
    pub products: f64,
}

impl Ordering {
    /// Orders a graph by nested dissection or by minimum degree, whichever suits its size. The other is
    /// tried too where it could repay its time, and the cheaper order is returned.
    pub fn new(graph: &Graph) -> Self {
        let by_degree =
            || Self::of(graph, &minimum_degree(graph.edges.starts(), graph.edges.indices()));
        let dissected = || Self::of(graph, &nested_dissection(graph));
        let large = graph.size() >= DISSECTION_FIRST;
        let first = if large { dissected() } else { by_degree() };
        if first.cost() < SECOND_ORDERING_PAYBACK * Self::work(&graph.edges) {
            return first;
        }
        let second = if large { by_degree() } else { dissected() };
        if second.cost() < first.cost() { second } else { first }
    }

    /// The time that one ordering takes, in bytes streamed.
    pub fn work(edges: &Pattern) -> f64 {
        cost::ORDER_PER_VERTEX * edges.rows() as f64 + cost::ORDER_PER_EDGE * edges.entries() as f64
    }

    /// The part of the time to factor that depends on the order, in bytes streamed.
    fn cost(&self) -> f64 {
        cost::FACTOR_PER_FACTOR_ENTRY * self.entries + cost::FACTOR_PER_PRODUCT * self.products
    }

    /// Rearranges an order so that its subtrees are contiguous, and counts its factor.
    fn of(graph: &Graph, order: &[u32]) -> Self {
        let parents = elimination_tree(graph, order);
        let walk = postorder(&parents);
        let moved = inverse_order(&walk);
        let parent = |&k: &u32| moved.get(parents[k as usize] as usize).map_or(NONE, |&to| to);
        let parents = memory::collect(walk.iter().map(parent));
        let order = memory::collect(walk.iter().map(|&k| order[k as usize]));
        let counts = column_counts(graph, &order, &parents);
        let (mut entries, mut products) = (0.0, 0.0);
        for (&vertex, &count) in order.iter().zip(&counts) {
            for below in (count - graph.weight(vertex) as u32..count).map(f64::from) {
                entries += below;
                products += 0.5 * below * (below + 1.0);
            }
        }
        Self { order, parents, counts, entries, products }
    }
}

/// The parent of each place in the order, by Liu's algorithm.
fn elimination_tree(graph: &Graph, order: &[u32]) -> Vec<u32> {
    let places = inverse_order(order);
    let mut parents = memory::filled(NONE, order.len());
    let mut ancestors = memory::filled(NONE, order.len());
    for (k, &vertex) in (0..).zip(order) {
        for mut j in graph.neighbours(vertex).iter().map(|&j| places[j as usize]) {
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

fn subtree_sizes(parents: &[u32]) -> Vec<u32> {
    let mut sizes = memory::filled(1, parents.len());
    for (k, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
        sizes[parent as usize] += sizes[k];
    }
    sizes
}

/// An order in which each subtree is contiguous. Siblings keep their order.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let sizes = subtree_sizes(parents);
    // Each subtree takes the end of the room that its parent has left.
    let (mut room, mut room_for_roots) = (memory::zeros(parents.len()), parents.len() as u32);
    let mut order = memory::zeros(parents.len());
    for (k, &parent) in parents.iter().enumerate().rev() {
        let end = room.get_mut(parent as usize).unwrap_or(&mut room_for_roots);
        let place = *end - 1;
        *end -= sizes[k];
        (order[place as usize], room[k]) = (k as u32, place);
    }
    order
}

/// The weight of each column of the factor, in nearly linear time (Gilbert, Ng and Peyton, 1994).
///
/// Row i fills the paths from its entries up to i. Adding its weight at each entry, and taking it
/// away where successive paths meet and above i, makes a column's count the sum over its subtree.
fn column_counts(graph: &Graph, order: &[u32], parents: &[u32]) -> Vec<u32> {
    let (places, sizes) = (inverse_order(order), subtree_sizes(parents));
    let weights = memory::collect(order.iter().map(|&vertex| graph.weight(vertex) as u32));
    let mut counts = memory::zeros::<u32>(order.len());
    let mut previous = memory::filled(NONE, order.len());
    let mut ancestors = memory::collect(0..order.len() as u32);
    for (k, &vertex) in (0..).zip(order) {
        let first = k + 1 - sizes[k as usize];
        let rows = graph.neighbours(vertex).iter().map(|&i| places[i as usize]).filter(|&i| i > k);
        for i in rows.chain([k]).map(|i| i as usize) {
            let mut meeting = std::mem::replace(&mut previous[i], k);
            if meeting != NONE && meeting >= first {
                continue;
            }
            counts[k as usize] = counts[k as usize].wrapping_add(weights[i]);
            if meeting != NONE {
                while ancestors[meeting as usize] != meeting {
                    let next = ancestors[ancestors[meeting as usize] as usize];
                    (ancestors[meeting as usize], meeting) = (next, next);
                }
                counts[meeting as usize] = counts[meeting as usize].wrapping_sub(weights[i]);
            }
        }
        let (parent, passed) = (parents[k as usize], counts[k as usize] - weights[k as usize]);
        if parent != NONE {
            counts[parent as usize] = counts[parent as usize].wrapping_add(passed);
            ancestors[k as usize] = parent;
        }
    }
    counts
}
