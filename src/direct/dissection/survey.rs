//! What two breadth-first searches show of a graph: its components, and how well a level set cuts each.

use std::ops::Range;

use super::cut;
use super::level_sets::best_level;
use crate::direct::graph::{Graph, NONE};
use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::tuning::ordering::SMALLEST_DISSECTED_COMPONENT;

/// The largest distance that a coordinate can hold.
const FARTHEST: u32 = (u16::MAX >> 1) as u32;

/// A connected component that is large enough to dissect.
pub(super) struct Component {
    /// Its places in the survey's order.
    pub places: Range<usize>,
    /// The unknowns on either side of its best level set, and those in it.
    pub cut: [u32; 3],
}

/// The start of either kind of dissection.
pub(in crate::direct) struct Survey<'a> {
    pub(super) graph: &'a Graph,
    /// The vertices: each component breadth-first from one of its ends, then the small components, and
    /// last the dense vertices.
    pub(super) order: Vec<u32>,
    pub(super) components: Vec<Component>,
    /// The places of the small components in the order.
    pub(super) leftovers: Range<usize>,
    /// The coordinate of each vertex, as [`Search::run`] gives it, from the end of its component.
    pub(super) coordinates: Vec<u16>,
}

impl<'a> Survey<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let size = graph.size();
        let mut search = Search::new(graph);
        let dense = (0..size as u32).filter(|&v| search.seen[v as usize] == NONE).collect_vec();
        let (mut order, mut coordinates) = (memory::with_capacity(size), memory::zeros(size));
        let (mut components, mut leftovers, mut histogram) = (Vec::new(), Vec::new(), Vec::new());
        for start in 0..size as u32 {
            if search.seen[start as usize] != 0 {
                continue;
            }
            search.run(graph, start, |_, _| ());
            if search.reached().len() < SMALLEST_DISSECTED_COMPONENT {
                leftovers.add_slice(search.reached());
                continue;
            }
            histogram.clear();
            search.run(
                graph,
                search.reached()[search.reached().len() - 1],
                |vertex, coordinate| {
                    coordinates[vertex as usize] = coordinate;
                    histogram.set_length(usize::from(coordinate | 1) + 1, 0);
                    histogram[usize::from(coordinate)] += graph.weight(vertex) as u32;
                },
            );
            let total = histogram.iter().sum();
            let cut = best_level(&histogram, total).map_or([0, total, 0], |best| best.1);
            let places = order.len()..order.len() + search.reached().len();
            components.add(Component { places, cut });
            order.add_slice(search.reached());
        }
        let first = order.len();
        order.add_slice(&leftovers);
        order.add_slice(&dense);
        Self { graph, order, components, leftovers: first..first + leftovers.len(), coordinates }
    }

    /// A guess at the products of the factorisation, from the best level sets. It is infinite if some
    /// component has none that is balanced.
    pub fn products(&self) -> f64 {
        self.components.iter().map(|component| cut::products(component.cut)).sum()
    }
}

/// Breadth-first searches.
pub(super) struct Search {
    /// The last round that reached each vertex.
    seen: Vec<u32>,
    round: u32,
    queue: Vec<u32>,
    end: usize,
}

impl Search {
    /// Prepares searches that enter no dense vertex, which would make all distances short.
    pub fn new(graph: &Graph) -> Self {
        let size = graph.size();
        let most = graph.most_ordinary_degree();
        let mark = |vertex| if graph.neighbours(vertex).len() > most { NONE } else { 0 };
        let seen = memory::collect((0..size as u32).map(mark));
        Self { seen, round: 0, queue: memory::zeros(size), end: 0 }
    }

    /// The vertices that the last search reached, in that order.
    pub fn reached(&self) -> &[u32] {
        &self.queue[..self.end]
    }

    /// Tells `visit` the coordinate of each vertex that can be reached from `start`: twice its distance,
    /// plus 1 if a neighbour is farther still. The vertices with one odd coordinate separate those below
    /// it from those above.
    pub fn run(&mut self, graph: &Graph, start: u32, mut visit: impl FnMut(u32, u16)) {
        // Levels alternate between marks, which tells the next level from this one and the last.
        let first = self.round + 1;
        self.round += 3;
        let (seen, queue) = (&mut self.seen[..], &mut self.queue[..]);
        (queue[0], seen[start as usize]) = (start, first);
        let (mut done, mut end, mut distance) = (0, 1, 0);
        while done < end {
            let (level, next) = (done..end, first + (distance + 1) % 3);
            done = end;
            for at in level {
                let (vertex, mut leads_on) = (queue[at], false);
                for &neighbour in graph.neighbours(vertex) {
                    let mark = &mut seen[neighbour as usize];
                    if *mark < first {
                        (*mark, queue[end]) = (next, neighbour);
                        end += 1;
                    }
                    leads_on |= *mark == next;
                }
                visit(vertex, (2 * distance + u32::from(leads_on)).min(2 * FARTHEST) as u16);
            }
            distance += 1;
        }
        self.end = end;
    }
}
