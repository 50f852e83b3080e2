//! Coarsening by small compact clusters.
//!
//! A cluster starts from one vertex and takes the free neighbour that is tied most closely to it, a
//! few times over. That shrinks a graph much faster than a matching, so that all coarser graphs
//! together have fewer edges than the finest.

use super::weighted::WeightedGraph;
use crate::direct::graph::NONE;
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::tuning::ordering::{
    CLUSTERS_PER_GRAPH, COARSE_CLUSTER, COARSEST_GRAPH, FINE_CLUSTER, INHERITED_EDGE_RATIO,
};

/// A coarser graph, and the vertex of it in which each vertex of the finer one lies.
pub(super) struct Level {
    pub clusters: Vec<u32>,
    pub graph: WeightedGraph,
}

/// Returns ever coarser graphs, down to one that is small or does not shrink.
pub(super) fn coarsen(graph: &WeightedGraph) -> Vec<Level> {
    let heaviest = graph.weights.iter().sum::<u32>() / CLUSTERS_PER_GRAPH;
    let mut levels: Vec<Level> = Vec::new();
    while coarsest(graph, &levels).size() > COARSEST_GRAPH {
        let finer = coarsest(graph, &levels);
        let size = if levels.is_empty() { FINE_CLUSTER } else { COARSE_CLUSTER };
        let clusters = Clusters::grow(finer, size, heaviest);
        if clusters.count == finer.size() {
            break;
        }
        levels.add(Level { graph: clusters.contract(finer), clusters: clusters.of });
    }
    levels
}

/// Returns the levels of a `part` of a graph, which has the given `vertices`, from the levels of the whole.
///
/// Two clusters stay joined even if the edges between them lay outside the part. That spares a contraction,
/// and a separator of the clusters is still one of the vertices. If such edges may abound, the part is
/// coarsened afresh.
pub(super) fn restrict(whole: &[Level], part: &WeightedGraph, vertices: &[u32]) -> Vec<Level> {
    let (mut levels, mut vertices) = (Vec::new(), memory::copy(vertices));
    for level in whole {
        let finer = coarsest(part, &levels);
        if finer.size() <= COARSEST_GRAPH {
            break;
        }
        let mut places = memory::filled(NONE, level.graph.size());
        let (mut kept, mut count) = (memory::zeros(places.len() + 1), 0);
        let mut weights = memory::zeros::<u32>(places.len());
        let clusters =
            memory::collect(vertices.iter().zip(&finer.weights).map(|(&vertex, weight)| {
                kept[count] = level.clusters[vertex as usize];
                let place = &mut places[kept[count] as usize];
                let is_new = *place == NONE;
                *place = (*place).min(count as u32);
                count += usize::from(is_new);
                weights[*place as usize] += weight;
                *place
            }));
        kept.truncate(count);
        weights.truncate(count);
        levels.add(Level {
            clusters,
            graph: WeightedGraph { weights, ..level.graph.part(&kept, &places) },
        });
        vertices = kept;
    }
    let edges: usize = levels.iter().map(|level| level.graph.targets.len()).sum();
    if INHERITED_EDGE_RATIO * edges > part.targets.len() { coarsen(part) } else { levels }
}

/// The graph of the last of some `levels`, or the finest `graph` if there are none.
pub(super) fn coarsest<'a>(graph: &'a WeightedGraph, levels: &'a [Level]) -> &'a WeightedGraph {
    levels.last().map_or(graph, |level| &level.graph)
}

/// The cluster of each vertex of a graph, and the number of clusters.
pub(super) struct Clusters {
    pub of: Vec<u32>,
    pub count: usize,
}

impl Clusters {
    /// Gathers up to `size` vertices into each cluster, which stops growing at the weight `heaviest`.
    /// A vertex whose neighbours are all taken joins one of them, or else other such vertices.
    pub fn grow(graph: &WeightedGraph, size: usize, heaviest: u32) -> Self {
        let vertices = 0..graph.size() as u32;
        let shares = memory::collect(vertices.clone().map(|vertex| {
            let mut degree = 0;
            graph.for_edges(vertex, |_, multiplicity| degree += u64::from(multiplicity));
            1.0 / degree as f32
        }));
        let mut of = memory::filled(NONE, graph.size());
        // The edges from each free vertex to the growing cluster. Those of a taken vertex are negative.
        let mut ties = memory::zeros::<f32>(graph.size());
        let mut candidates = memory::zeros::<u32>(graph.size() + 1);
        let mut weights = memory::with_capacity::<u32>(graph.size());
        // The last cluster of vertices that could join no neighbour.
        let mut strays = NONE;
        for seed in vertices {
            if of[seed as usize] != NONE {
                continue;
            }
            let (mut vertex, mut weight, mut found) = (seed, 0, 0);
            let mut members = 0;
            loop {
                of[vertex as usize] = weights.len() as u32;
                ties[vertex as usize] = f32::NEG_INFINITY;
                weight += graph.weight(vertex);
                members += 1;
                if members == size || weight >= heaviest {
                    break;
                }
                graph.for_edges(vertex, |neighbour, multiplicity| {
                    let tie = &mut ties[neighbour as usize];
                    candidates[found] = neighbour;
                    found += usize::from(tie.to_bits() == 0);
                    *tie += multiplicity as f32;
                });
                // Positive numbers compare as their bits do. Among equals the earliest vertex wins.
                let rank = |&candidate: &u32| {
                    let share = ties[candidate as usize] * shares[candidate as usize];
                    i64::from(share.to_bits() as i32) << 32 | i64::from(!candidate)
                };
                match candidates[..found].iter().map(rank).max() {
                    Some(best) if best > 0 => vertex = !(best as u32),
                    _ => break,
                }
            }
            for &candidate in &candidates[..found] {
                let tie = &mut ties[candidate as usize];
                *tie = tie.min(0.0);
            }
            if members > 1 {
                weights.push(weight);
                continue;
            }
            let room =
                |cluster: u32| weights.get(cluster as usize).filter(|&&w| w + weight <= heaviest);
            let mut closest = (0.0, room(strays).map(|_| strays));
            graph.for_edges(seed, |neighbour, multiplicity| {
                let cluster = of[neighbour as usize];
                let closeness = room(cluster).map_or(0.0, |&w| multiplicity as f32 / w as f32);
                if closeness > closest.0 {
                    closest = (closeness, Some(cluster));
                }
            });
            if let Some(cluster) = closest.1 {
                of[seed as usize] = cluster;
                weights[cluster as usize] += weight;
            } else {
                strays = weights.len() as u32;
                weights.push(weight);
            }
        }
        Self { of, count: weights.len() }
    }

    /// Returns the graph that has a vertex for each cluster.
    pub fn contract(&self, graph: &WeightedGraph) -> WeightedGraph {
        let (mut first, mut next) = (memory::filled(NONE, self.count), memory::zeros(graph.size()));
        let mut weights = memory::zeros::<u32>(self.count);
        for (vertex, &cluster) in self.of.iter().enumerate().rev() {
            next[vertex] = std::mem::replace(&mut first[cluster as usize], vertex as u32);
            weights[cluster as usize] += graph.weights[vertex];
        }
        let mut starts = memory::with_capacity(self.count + 1);
        let mut targets = memory::with_capacity(graph.targets.len());
        let mut multiplicities = memory::with_capacity(graph.targets.len());
        let (mut sums, mut met) = (memory::zeros::<u32>(self.count), memory::zeros(self.count + 1));
        starts.push(0);
        for (cluster, &first) in first.iter().enumerate() {
            let (mut vertex, mut found) = (first, 0);
            // A sum that is not zero keeps a cluster from becoming its own neighbour.
            sums[cluster] = 1;
            while vertex != NONE {
                graph.for_edges(vertex, |neighbour, multiplicity| {
                    let other = self.of[neighbour as usize];
                    let sum = &mut sums[other as usize];
                    met[found] = other;
                    found += usize::from(*sum == 0);
                    *sum = sum.saturating_add(multiplicity);
                });
                vertex = next[vertex as usize];
            }
            sums[cluster] = 0;
            targets.extend_from_slice(&met[..found]);
            let taken = met[..found].iter().map(|&other| std::mem::take(&mut sums[other as usize]));
            multiplicities.extend(taken);
            starts.push(targets.len());
        }
        WeightedGraph { starts, targets, multiplicities, weights }
    }
}
