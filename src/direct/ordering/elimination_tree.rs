//! The elimination tree of an order, and the size of each column of the factor.

use std::mem::replace;

use crate::direct::graph::{Graph, NONE};
use crate::exec::memory;
use crate::sparse::inverse_order;

/// The elimination tree, with its vertices named by their places in an order that keeps each subtree
/// together.
pub(super) struct EliminationTree {
    /// The vertices, first to last.
    pub order: Vec<u32>,
    pub parents: Vec<u32>,
    /// The unknowns in each vertex's column of the factor, its own included.
    pub counts: Vec<u32>,
}

impl EliminationTree {
    /// Returns the tree of an order. Its own order gives the same factor.
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let (parents, later) = find_parents(graph, order);
        let walk = postorder(&parents);
        let moved = inverse_order(&walk);
        let parent = |&k: &u32| moved.get(parents[k as usize] as usize).map_or(NONE, |&to| to);
        let parents = memory::collect(walk.iter().map(parent));
        let weights = memory::collect(order.iter().map(|&vertex| graph.weight(vertex) as u32));
        let counts = column_counts(&later, &weights, &walk, &parents);
        Self { order: memory::collect(walk.iter().map(|&k| order[k as usize])), parents, counts }
    }
}

/// For each place in an order, that place and those of its later neighbours.
struct LaterNeighbours {
    starts: Vec<usize>,
    places: Vec<u32>,
}

/// Returns the parent of each place in the order, by Liu's algorithm, and the later neighbours.
///
/// The paths from a vertex's earlier neighbours to their roots are followed together, through a queue.
/// That spares a branch on each step, which the processor could not predict.
fn find_parents(graph: &Graph, order: &[u32]) -> (Vec<u32>, LaterNeighbours) {
    let (places, size) = (inverse_order(order), order.len());
    let (mut parents, mut ancestors) = (memory::filled(NONE, size), memory::filled(NONE, size));
    let mut queue = memory::zeros::<u32>(2 * size + 1);
    let mut starts = memory::with_capacity(size + 1);
    let (mut later, mut stored) = (memory::zeros(graph.edges.entries() / 2 + size + 1), 0);
    starts.push(0);
    for (k, &vertex) in (0..).zip(order) {
        let (mut done, mut end) = (0, 0);
        later[stored] = k;
        stored += 1;
        for &neighbour in graph.neighbours(vertex) {
            let place = places[neighbour as usize];
            (queue[end], later[stored]) = (place, place);
            end += usize::from(place < k);
            stored += usize::from(place > k);
        }
        starts.push(stored);
        while done < end {
            let j = queue[done] as usize;
            let next = replace(&mut ancestors[j], k);
            parents[j] = parents[j].min(k);
            queue[end] = next;
            end += usize::from(next < k);
            done += 1;
        }
    }
    (parents, LaterNeighbours { starts, places: later })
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
/// Rows are named by their places in the given order, and columns by theirs in the `walk` through it.
fn column_counts(
    later: &LaterNeighbours,
    weights: &[u32],
    walk: &[u32],
    parents: &[u32],
) -> Vec<u32> {
    let sizes = subtree_sizes(parents);
    let mut counts = memory::zeros::<u32>(walk.len());
    // One more than the last column in which each row had an entry.
    let mut previous = memory::zeros::<u32>(walk.len());
    let mut ancestors = memory::collect(0..walk.len() as u32);
    let mut new_rows = memory::zeros::<[u32; 2]>(walk.len());
    for (k, &place) in (0..).zip(walk) {
        let (first, place, mut found) = (k + 1 - sizes[k as usize], place as usize, 0);
        for &i in &later.places[later.starts[place]..later.starts[place + 1]] {
            let last = replace(&mut previous[i as usize], k + 1);
            new_rows[found] = [i, last];
            found += usize::from(last <= first);
        }
        for &[i, last] in &new_rows[..found] {
            let weight = weights[i as usize];
            counts[k as usize] = counts[k as usize].wrapping_add(weight);
            if let Some(mut meeting) = last.checked_sub(1) {
                while ancestors[meeting as usize] != meeting {
                    let next = ancestors[ancestors[meeting as usize] as usize];
                    (ancestors[meeting as usize], meeting) = (next, next);
                }
                counts[meeting as usize] = counts[meeting as usize].wrapping_sub(weight);
            }
        }
        let (parent, passed) = (parents[k as usize], counts[k as usize] - weights[place]);
        if parent != NONE {
            counts[parent as usize] = counts[parent as usize].wrapping_add(passed);
            ancestors[k as usize] = parent;
        }
    }
    counts
}
