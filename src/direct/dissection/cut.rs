//! A vertex separator with its two sides, and what makes one better than another.

use super::weighted::WeightedGraph;
use crate::exec::memory;
use crate::exec::memory::CollectVec;
use crate::tuning::ordering::{PRODUCTS_PER_AREA, PRODUCTS_PER_CUBE, WORST_CUT_BALANCE};

/// The label of a separator's vertices. The sides are labelled 0 and 1.
pub(super) const SEPARATOR: u8 = 2;

/// A division of a graph's vertices in which no edge joins the two sides.
pub(super) struct Cut {
    pub labels: Vec<u8>,
    /// The vertices that are labelled [`SEPARATOR`].
    pub separator: Vec<u32>,
    /// The weight of the vertices with each label.
    pub weights: [u32; 3],
}

impl Cut {
    /// The cut that has all of a graph on side 1.
    pub fn one_sided(graph: &WeightedGraph) -> Self {
        let weights = [0, graph.weights.iter().sum(), 0];
        Self { labels: memory::filled(1, graph.size()), separator: Vec::new(), weights }
    }

    /// The same cut of a finer graph, whose vertices lie in the given `clusters`.
    pub fn project(&self, clusters: &[u32]) -> Self {
        let labels = memory::collect(clusters.iter().map(|&cluster| self.labels[cluster as usize]));
        let separator = (0..labels.len() as u32).filter(|&v| labels[v as usize] == SEPARATOR);
        Self { separator: separator.collect_vec(), labels, weights: self.weights }
    }

    /// Gives a vertex another label. The caller keeps the list of the separator.
    #[inline(always)]
    pub fn relabel(&mut self, graph: &WeightedGraph, vertex: u32, label: u8) {
        let old = std::mem::replace(&mut self.labels[vertex as usize], label);
        self.weights[usize::from(old)] -= graph.weight(vertex);
        self.weights[usize::from(label)] += graph.weight(vertex);
    }

    #[inline(always)]
    pub fn cost(&self) -> f32 {
        cost(self.weights)
    }

    pub fn heavier_side(&self) -> u8 {
        u8::from(self.weights[1] > self.weights[0])
    }
}

/// The weight of a separator over the product of the weights of its sides, so that an uneven cut is
/// taken where its separator is lighter by enough. The cost of a very uneven one is infinite.
#[inline(always)]
pub(super) fn cost([left, right, separator]: [u32; 3]) -> f32 {
    if left.min(right) <= (left + right + separator) / WORST_CUT_BALANCE {
        return f32::INFINITY;
    }
    // Of two empty separators, the one with the more even sides is better.
    (separator as f32 + 0.5) / (left as f32 * right as f32)
}

/// A guess at the products that factor a connected mesh, from the weights of its first cut. It is infinite
/// for a very uneven cut.
pub(super) fn products(weights: [u32; 3]) -> f64 {
    let [left, right, separator] = weights.map(f64::from);
    // The separator of an even cut that has the same cost.
    let even = f64::from(cost(weights)) * (0.5 * (left + right)).powi(2);
    PRODUCTS_PER_CUBE * even.powi(3) + PRODUCTS_PER_AREA * even * (left + right + separator)
}
