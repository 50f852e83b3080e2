//! The lightest separator within a band about a given one, from a maximum flow.
//!
//! Each vertex of the band has an entrance and an exit, and passes at most its weight from the one to
//! the other. An edge leads from an exit to an entrance, and has no limit. The flow is found by
//! Dinic's method, with paths of every length in each phase.

use super::cut::{self, Cut, SEPARATOR};
use super::weighted::WeightedGraph;
use crate::direct::graph::NONE;
use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::tuning::ordering::BAND_SHARE;

/// Replaces a separator by the lightest among its vertices and their neighbours, if that makes a better cut.
/// Returns whether it does.
pub(super) fn refine(graph: &WeightedGraph, cut: &mut Cut) -> bool {
    // Of several lightest separators the flow finds the one nearest to its source.
    let source = cut.heavier_side();
    let (vertices, places) = band(graph, cut);
    let mut network = Network::new(graph.part(&vertices, &places));
    for (place, &vertex) in (0..).zip(&vertices) {
        if network.band.span(place).len() < graph.span(vertex).len() {
            let outside = graph.neighbours(vertex).iter().filter(|&&v| places[v as usize] == NONE);
            let sides = outside.fold(0, |sides, &v| sides | 1 << cut.labels[v as usize]);
            if sides & 1 << source != 0 {
                network.sources.add(entrance(place));
            }
            network.drains[place as usize] = sides & 1 << (1 - source) != 0;
        }
    }
    while network.measure_distances() {
        network.saturate();
    }
    let label = |place: u32| match [entrance(place), exit(place)].map(|end| network.reaches(end)) {
        [_, true] => source,
        [true, false] => SEPARATOR,
        [false, false] => 1 - source,
    };
    let mut weights = cut.weights;
    for (place, &vertex) in (0..).zip(&vertices) {
        weights[usize::from(cut.labels[vertex as usize])] -= graph.weight(vertex);
        weights[usize::from(label(place))] += graph.weight(vertex);
    }
    let is_better = cut::cost(weights) < cut.cost();
    if is_better {
        (0..).zip(&vertices).for_each(|(place, &vertex)| cut.relabel(graph, vertex, label(place)));
        let separator = vertices.into_iter().filter(|&v| cut.labels[v as usize] == SEPARATOR);
        cut.separator = separator.collect_vec();
    }
    is_better
}

/// Returns a separator's vertices and their neighbours, and the place of each vertex among them. They take
/// only a share of either side.
fn band(graph: &WeightedGraph, cut: &Cut) -> (Vec<u32>, Vec<u32>) {
    let mut vertices = memory::copy(&cut.separator);
    let mut places = memory::filled(NONE, graph.size());
    (0..).zip(&vertices).for_each(|(place, &vertex)| places[vertex as usize] = place);
    let mut room = cut.weights.map(|weight| (BAND_SHARE * f64::from(weight)) as u32);
    for &vertex in &cut.separator {
        for &neighbour in graph.neighbours(vertex) {
            if places[neighbour as usize] == NONE {
                let room = &mut room[usize::from(cut.labels[neighbour as usize])];
                if let Some(left) = room.checked_sub(graph.weight(neighbour)) {
                    (*room, places[neighbour as usize]) = (left, vertices.len() as u32);
                    vertices.add(neighbour);
                }
            }
        }
    }
    (vertices, places)
}

fn entrance(vertex: u32) -> u32 {
    2 * vertex
}

fn exit(vertex: u32) -> u32 {
    2 * vertex + 1
}

/// The flow along one edge, in the list of the vertex that it enters.
#[derive(Clone, Copy)]
struct Inflow {
    from: u32,
    amount: u32,
    next: u32,
}

/// A flow through a band. Its nodes are the entrances and exits of the band's vertices.
struct Network {
    band: WeightedGraph,
    /// The entrances that the source feeds.
    sources: Vec<u32>,
    /// Whether each vertex's exit leads to the sink.
    drains: Vec<bool>,
    /// The flow through each vertex.
    through: Vec<u32>,
    first_inflows: Vec<u32>,
    inflows: Vec<Inflow>,
    /// Each node's distance from the source along arcs with room. It is [`NONE`] if there is no such
    /// path, or if the node has proved a dead end in this phase.
    distances: Vec<u32>,
    /// How many neighbours of each vertex have been tried in this phase.
    tried: Vec<u32>,
    /// The queue of a breadth-first search.
    queue: Vec<u32>,
}

impl Network {
    fn new(band: WeightedGraph) -> Self {
        let size = band.size();
        Self {
            band,
            sources: Vec::new(),
            drains: memory::filled(false, size),
            through: memory::zeros(size),
            first_inflows: memory::filled(NONE, size),
            inflows: Vec::new(),
            distances: memory::zeros(2 * size),
            tried: memory::zeros(size),
            queue: memory::zeros(2 * size + 1),
        }
    }

    fn reaches(&self, node: u32) -> bool {
        self.distances[node as usize] != NONE
    }

    /// Finds the distances, and returns whether more can flow to the sink.
    fn measure_distances(&mut self) -> bool {
        let (distances, queue) = (&mut self.distances[..], &mut self.queue[..]);
        distances.fill(NONE);
        self.sources.iter().for_each(|&node| distances[node as usize] = 0);
        queue[..self.sources.len()].copy_from_slice(&self.sources);
        let (mut done, mut end, mut drained) = (0, self.sources.len(), false);
        while done < end {
            let node = queue[done];
            let (vertex, farther) = (node / 2, distances[node as usize] + 1);
            done += 1;
            let mut visit = |next: u32| {
                let distance = &mut distances[next as usize];
                queue[end] = next;
                end += usize::from(*distance == NONE);
                *distance = farther.min(*distance);
            };
            let through = self.through[vertex as usize];
            if node == entrance(vertex) {
                if through < self.band.weight(vertex) {
                    visit(exit(vertex));
                }
                let mut at = self.first_inflows[vertex as usize];
                while let Some(inflow) = self.inflows.get(at as usize) {
                    if inflow.amount > 0 {
                        visit(exit(inflow.from));
                    }
                    at = inflow.next;
                }
            } else if self.drains[vertex as usize] {
                drained = true;
            } else {
                if through > 0 {
                    visit(entrance(vertex));
                }
                self.band.neighbours(vertex).iter().for_each(|&next| visit(entrance(next)));
            }
        }
        drained
    }

    /// Adds flow along paths on which the distance rises, until none is left.
    fn saturate(&mut self) {
        self.tried.fill(0);
        // Each node of the path, with the room of the arc into it.
        let mut path: Vec<(u32, u32)> = Vec::new();
        for at in 0..self.sources.len() {
            path.add((self.sources[at], u32::MAX));
            while let Some(&(node, _)) = path.last() {
                if node == exit(node / 2) && self.drains[node as usize / 2] {
                    let amount = path.iter().fold(u32::MAX, |least, step| least.min(step.1));
                    path.windows(2).for_each(|arc| self.send(arc[0].0, arc[1].0, amount));
                    path[1..].iter_mut().for_each(|step| step.1 -= amount);
                    path.truncate(path.iter().take_while(|step| step.1 > 0).count());
                } else if let Some(step) = self.advance(node) {
                    path.add(step);
                } else {
                    self.distances[node as usize] = NONE;
                    path.pop();
                }
            }
        }
    }

    /// Returns a node one step farther from the source to which an arc has room, and that room.
    #[inline(always)]
    fn advance(&mut self, node: u32) -> Option<(u32, u32)> {
        let (vertex, farther) = (node / 2, self.distances[node as usize] + 1);
        let is_next = |next: u32| self.distances[next as usize] == farther;
        let through = self.through[vertex as usize];
        if node == entrance(vertex) {
            if through < self.band.weight(vertex) && is_next(exit(vertex)) {
                return Some((exit(vertex), self.band.weight(vertex) - through));
            }
            let mut at = self.first_inflows[vertex as usize];
            while let Some(inflow) = self.inflows.get(at as usize) {
                if inflow.amount > 0 && is_next(exit(inflow.from)) {
                    return Some((exit(inflow.from), inflow.amount));
                }
                at = inflow.next;
            }
            return None;
        }
        let tried = &mut self.tried[vertex as usize];
        let untried = &self.band.neighbours(vertex)[*tried as usize..];
        let skipped = untried.iter().take_while(|&&next| !is_next(entrance(next))).count();
        *tried += skipped as u32;
        match untried.get(skipped) {
            Some(&next) => Some((entrance(next), u32::MAX)),
            None => {
                (through > 0 && is_next(entrance(vertex))).then_some((entrance(vertex), through))
            }
        }
    }

    /// Adds an amount to the flow along an arc.
    #[inline(always)]
    fn send(&mut self, tail: u32, head: u32, amount: u32) {
        let (from, to) = (tail / 2, head / 2);
        match (from == to, tail == entrance(from)) {
            (true, true) => self.through[from as usize] += amount,
            (true, false) => self.through[from as usize] -= amount,
            (false, true) => *self.inflow(to, from) -= amount,
            (false, false) => *self.inflow(from, to) += amount,
        }
    }

    /// The flow along the edge from one vertex to another.
    fn inflow(&mut self, from: u32, to: u32) -> &mut u32 {
        let first = &mut self.first_inflows[to as usize];
        let mut at = *first;
        while at != NONE && self.inflows[at as usize].from != from {
            at = self.inflows[at as usize].next;
        }
        if at == NONE {
            at = self.inflows.len() as u32;
            self.inflows.add(Inflow { from, amount: 0, next: std::mem::replace(first, at) });
        }
        &mut self.inflows[at as usize].amount
    }
}
