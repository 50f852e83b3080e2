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

/// The flow along one edge. It is in a list of the exit that it leaves, and of the entrance that it enters.
#[derive(Clone, Copy)]
struct Stream {
    from: u32,
    to: u32,
    amount: u32,
    next_leaving: u32,
    next_entering: u32,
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
    /// The head of each node's list of streams.
    first_streams: Vec<u32>,
    streams: Vec<Stream>,
    /// The exits that lead to the sink and have a distance.
    reached_drains: Vec<u32>,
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
            first_streams: memory::filled(NONE, 2 * size),
            streams: memory::with_capacity(size),
            reached_drains: Vec::new(),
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
        self.reached_drains.clear();
        let (mut done, mut end) = (0, self.sources.len());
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
                let mut at = self.first_streams[node as usize];
                while let Some(stream) = self.streams.get(at as usize) {
                    if stream.amount > 0 {
                        visit(stream.from);
                    }
                    at = stream.next_entering;
                }
            } else if self.drains[vertex as usize] {
                self.reached_drains.add(node);
            } else {
                if through > 0 {
                    visit(entrance(vertex));
                }
                self.band.neighbours(vertex).iter().for_each(|&next| visit(entrance(next)));
            }
        }
        !self.reached_drains.is_empty()
    }

    /// Adds flow along paths on which the distance rises, until none is left. They are traced backwards
    /// from the sink, since in that direction only arcs that have just filled make dead ends.
    fn saturate(&mut self) {
        self.tried.fill(0);
        // Each node of the path, with the room of the arc out of it.
        let mut path: Vec<(u32, u32)> = Vec::new();
        for at in 0..self.reached_drains.len() {
            path.add((self.reached_drains[at], u32::MAX));
            while let Some(&(node, _)) = path.last() {
                if self.distances[node as usize] == 0 {
                    let amount = path.iter().fold(u32::MAX, |least, step| least.min(step.1));
                    path.windows(2).for_each(|arc| self.send(arc[1].0, arc[0].0, amount));
                    path[1..].iter_mut().for_each(|step| step.1 -= amount);
                    path.truncate(path.iter().take_while(|step| step.1 > 0).count());
                } else if let Some(step) = self.predecessor(node) {
                    path.add(step);
                } else {
                    self.distances[node as usize] = NONE;
                    path.pop();
                }
            }
        }
    }

    /// Returns a node one step nearer to the source from which an arc has room, and that room.
    #[inline(always)]
    fn predecessor(&mut self, node: u32) -> Option<(u32, u32)> {
        let (vertex, nearer) = (node / 2, self.distances[node as usize] - 1);
        let is_nearer = |other: u32| self.distances[other as usize] == nearer;
        let through = self.through[vertex as usize];
        if node == exit(vertex) {
            if through < self.band.weight(vertex) && is_nearer(entrance(vertex)) {
                return Some((entrance(vertex), self.band.weight(vertex) - through));
            }
            let mut at = self.first_streams[node as usize];
            while let Some(stream) = self.streams.get(at as usize) {
                if stream.amount > 0 && is_nearer(stream.to) {
                    return Some((stream.to, stream.amount));
                }
                at = stream.next_leaving;
            }
            return None;
        }
        let tried = &mut self.tried[vertex as usize];
        let untried = &self.band.neighbours(vertex)[*tried as usize..];
        let skipped = untried.iter().take_while(|&&other| !is_nearer(exit(other))).count();
        *tried += skipped as u32;
        match untried.get(skipped) {
            Some(&other) => Some((exit(other), u32::MAX)),
            None => (through > 0 && is_nearer(exit(vertex))).then_some((exit(vertex), through)),
        }
    }

    /// Adds an amount to the flow along an arc.
    #[inline(always)]
    fn send(&mut self, tail: u32, head: u32, amount: u32) {
        let vertex = tail / 2;
        match (vertex == head / 2, tail == entrance(vertex)) {
            (true, true) => self.through[vertex as usize] += amount,
            (true, false) => self.through[vertex as usize] -= amount,
            (false, true) => *self.stream(head, tail) -= amount,
            (false, false) => *self.stream(tail, head) += amount,
        }
    }

    /// The flow from an exit to an entrance.
    fn stream(&mut self, from: u32, to: u32) -> &mut u32 {
        let mut at = self.first_streams[to as usize];
        while at != NONE && self.streams[at as usize].from != from {
            at = self.streams[at as usize].next_entering;
        }
        if at == NONE {
            at = self.streams.len() as u32;
            let [next_leaving, next_entering] = [from, to]
                .map(|node| std::mem::replace(&mut self.first_streams[node as usize], at));
            self.streams.add(Stream { from, to, amount: 0, next_leaving, next_entering });
        }
        &mut self.streams[at as usize].amount
    }
}
