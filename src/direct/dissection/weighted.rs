//! The graphs that multilevel dissection cuts: parts of the matrix's graph, and their coarsenings.

use crate::direct::graph::{Graph, NONE};
use crate::exec::memory;

/// A graph whose vertices have weights. The neighbours of a vertex are in no particular order.
pub(super) struct WeightedGraph {
    pub starts: Vec<usize>,
    pub targets: Vec<u32>,
    /// How many edges of the finest graph each edge stands for. Only a contraction fills it in.
    pub multiplicities: Vec<u32>,
    /// How many unknowns each vertex stands for.
    pub weights: Vec<u32>,
}

impl WeightedGraph {
    /// Returns the graph among some `vertices` of the matrix's graph. `places` gives the place of each
    /// among them, and [`NONE`] for their other neighbours.
    pub fn among(graph: &Graph, vertices: &[u32], places: &[u32]) -> Self {
        let weights = memory::collect(vertices.iter().map(|&vertex| graph.weight(vertex) as u32));
        Self::induced(|vertex| graph.neighbours(vertex), vertices, places, weights)
    }

    /// As [`among`](Self::among), for some vertices of this graph.
    pub fn part(&self, vertices: &[u32], places: &[u32]) -> Self {
        let weights = memory::collect(vertices.iter().map(|&vertex| self.weight(vertex)));
        Self::induced(|vertex| self.neighbours(vertex), vertices, places, weights)
    }

    fn induced<'a>(
        neighbours: impl Fn(u32) -> &'a [u32],
        vertices: &[u32],
        places: &[u32],
        weights: Vec<u32>,
    ) -> Self {
        let most = vertices.iter().map(|&vertex| neighbours(vertex).len()).sum();
        let (mut targets, mut end) = (memory::zeros(most), 0);
        let mut starts = memory::with_capacity(vertices.len() + 1);
        starts.push(0);
        for &vertex in vertices {
            for &neighbour in neighbours(vertex) {
                let place = places[neighbour as usize];
                targets[end] = place;
                end += usize::from(place != NONE);
            }
            starts.push(end);
        }
        targets.truncate(end);
        Self { starts, targets, multiplicities: Vec::new(), weights }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    pub fn span(&self, vertex: u32) -> std::ops::Range<usize> {
        self.starts[vertex as usize]..self.starts[vertex as usize + 1]
    }

    #[inline(always)]
    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.targets[self.span(vertex)]
    }

    #[inline(always)]
    pub fn weight(&self, vertex: u32) -> u32 {
        self.weights[vertex as usize]
    }

    /// Tells `visit` each neighbour of a vertex, and the multiplicity of the edge to it.
    #[inline(always)]
    pub fn for_edges(&self, vertex: u32, mut visit: impl FnMut(u32, u32)) {
        let neighbours = self.neighbours(vertex).iter();
        if self.multiplicities.is_empty() {
            neighbours.for_each(|&neighbour| visit(neighbour, 1));
        } else {
            let edges = neighbours.zip(&self.multiplicities[self.span(vertex)]);
            edges.for_each(|(&neighbour, &multiplicity)| visit(neighbour, multiplicity));
        }
    }
}
