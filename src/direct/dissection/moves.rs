//! Improving a separator by moving its vertices one at a time, after Fiduccia and Mattheyses.
//!
//! A pass moves vertices to one side only, and each pulls its neighbours on the other side into the
//! separator. The best move is made even if it loses, and the pass returns to the best cut it has met.

use super::cut::{Cut, SEPARATOR};
use super::weighted::WeightedGraph;
use crate::direct::graph::NONE;
use crate::exec::memory::Grow;
use crate::tuning::ordering::{BUCKETS_PER_WEIGHT, MOST_FRUITLESS_MOVES, MOST_SIDE_RATIO};

/// The queue's buckets, one for each bit of a mask. The first quarter is for moves that gain.
const BUCKETS: usize = u128::BITS as usize;

/// The vertices of a separator by the loss of moving them, the latest first among equals. A loss only
/// falls during a pass, so a vertex is added again and its older entries are passed over.
struct Queue {
    heads: [u32; BUCKETS],
    /// A bit for each bucket that is not empty.
    occupied: u128,
    /// A vertex, and the next entry of its bucket.
    entries: Vec<(u32, u32)>,
    /// The buckets per unit of loss.
    scale: f32,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, vertex: u32, loss: f32) {
        let bucket = ((loss * self.scale + (BUCKETS / 4) as f32) as usize).min(BUCKETS - 1);
        let next = std::mem::replace(&mut self.heads[bucket], self.entries.len() as u32);
        self.entries.add((vertex, next));
        self.occupied |= 1 << bucket;
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<u32> {
        let bucket = self.occupied.trailing_zeros() as usize;
        let (vertex, next) = self.entries[*self.heads.get(bucket)? as usize];
        self.heads[bucket] = next;
        self.occupied ^= u128::from(next == NONE) << bucket;
        Some(vertex)
    }
}

/// The scratch space of the passes.
pub(super) struct Mover {
    queue: Queue,
    /// For each vertex of the separator, the weight that moving it would add to the separator.
    losses: Vec<f32>,
    /// The vertices that have changed their labels in this pass, in order.
    changed: Vec<u32>,
    /// The neighbours of one vertex that have some label.
    picked: Vec<u32>,
}

impl Mover {
    pub fn new() -> Self {
        let queue = Queue { heads: [NONE; BUCKETS], occupied: 0, entries: Vec::new(), scale: 1.0 };
        Self { queue, losses: Vec::new(), changed: Vec::new(), picked: Vec::new() }
    }

    /// Returns the best cut that is met while one side grows from a vertex, refined.
    pub fn grow(&mut self, graph: &WeightedGraph, seed: u32) -> Cut {
        let mut cut = Cut::one_sided(graph);
        cut.relabel(graph, seed, SEPARATOR);
        cut.separator.add(seed);
        self.pass(graph, &mut cut, 0, None);
        self.refine(graph, &mut cut);
        cut
    }

    /// Makes a pass to the lighter side, and one to the other.
    pub fn refine(&mut self, graph: &WeightedGraph, cut: &mut Cut) {
        let heavier = cut.heavier_side();
        for side in [1 - heavier, heavier] {
            self.pass(graph, cut, side, Some(cut.separator.len().min(MOST_FRUITLESS_MOVES)));
        }
    }

    /// Moves vertices to `side` until `patience` moves in a row have found no better cut. Without
    /// patience it goes on, into other components too, until that side is far the heavier.
    fn pass(&mut self, graph: &WeightedGraph, cut: &mut Cut, side: u8, patience: Option<usize>) {
        let other = 1 - side;
        self.start(graph, cut, other);
        let (mut lowest, mut kept, mut fruitless) = (cut.cost(), 0, 0);
        let mut unreached = 0..if patience.is_none() { graph.size() as u32 } else { 0 };
        while fruitless <= patience.unwrap_or(usize::MAX) {
            let Some(vertex) = self.queue.pop() else {
                match unreached.find(|&vertex| cut.labels[vertex as usize] == other) {
                    Some(vertex) => self.pull(graph, cut, vertex, other),
                    None => break,
                }
                continue;
            };
            if cut.labels[vertex as usize] != SEPARATOR {
                continue;
            }
            cut.relabel(graph, vertex, side);
            self.changed.add(vertex);
            for &neighbour in graph.neighbours(vertex) {
                if cut.labels[neighbour as usize] == other {
                    self.pull(graph, cut, neighbour, other);
                }
            }
            fruitless += 1;
            if cut.cost() < lowest {
                (lowest, kept, fruitless) = (cut.cost(), self.changed.len(), 0);
            } else if cut.weights[usize::from(side)] / MOST_SIDE_RATIO
                > cut.weights[usize::from(other)]
            {
                break;
            }
        }
        for &vertex in self.changed[kept..].iter().rev() {
            let earlier = if cut.labels[vertex as usize] == side { SEPARATOR } else { other };
            cut.relabel(graph, vertex, earlier);
        }
        cut.separator.add_slice(&self.changed[..kept]);
        cut.separator.retain(|&vertex| cut.labels[vertex as usize] == SEPARATOR);
    }

    /// Queues the separator for a pass that takes from the side `other`.
    fn start(&mut self, graph: &WeightedGraph, cut: &Cut, other: u8) {
        if self.losses.len() < graph.size() {
            self.losses.set_length(graph.size(), 0.0);
            self.picked.set_length(graph.size(), 0);
        }
        self.changed.clear();
        self.queue.entries.clear();
        (self.queue.heads, self.queue.occupied) = ([NONE; BUCKETS], 0);
        self.queue.scale =
            BUCKETS_PER_WEIGHT * graph.size() as f32 / cut.weights.iter().sum::<u32>() as f32;
        for &vertex in &cut.separator {
            let pulled = graph.neighbours(vertex).iter().map(|&neighbour| {
                graph.weight(neighbour) * u32::from(cut.labels[neighbour as usize] == other)
            });
            let loss = pulled.sum::<u32>() as f32 - graph.weight(vertex) as f32;
            self.losses[vertex as usize] = loss;
            self.queue.push(vertex, loss);
        }
    }

    /// Takes a vertex from the side `other` into the separator.
    #[inline(always)]
    fn pull(&mut self, graph: &WeightedGraph, cut: &mut Cut, vertex: u32, other: u8) {
        cut.relabel(graph, vertex, SEPARATOR);
        self.changed.add(vertex);
        let (mut pulled, mut found) = (0, 0);
        for &neighbour in graph.neighbours(vertex) {
            let label = cut.labels[neighbour as usize];
            pulled += graph.weight(neighbour) * u32::from(label == other);
            self.picked[found] = neighbour;
            found += usize::from(label == SEPARATOR);
        }
        let weight = graph.weight(vertex) as f32;
        for &neighbour in &self.picked[..found] {
            self.losses[neighbour as usize] -= weight;
            self.queue.push(neighbour, self.losses[neighbour as usize]);
        }
        self.losses[vertex as usize] = pulled as f32 - weight;
        self.queue.push(vertex, pulled as f32 - weight);
    }
}
