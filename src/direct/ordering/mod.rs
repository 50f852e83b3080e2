//! The order of elimination, and the size of the factor that it gives.

mod elimination_tree;
#[cfg(test)]
pub(super) mod samples;
#[cfg(test)]
mod tests;

use std::cell::LazyCell;
use std::fmt;

use serde::{Deserialize, Serialize};

use self::elimination_tree::EliminationTree;
use super::dissection::{Multilevel, Survey, by_level_sets};
use super::graph::Graph;
use crate::exec::dense::minimum_degree;
use crate::sparse::Pattern;
use crate::tuning::cost;
use crate::tuning::ordering::{
    IRREGULAR_DEGREES, LEVEL_SET_ALLOWANCE, LEVEL_SET_STAKE, MULTILEVEL_STAKE, NO_MESH_PAYBACK,
    REGULAR_DEGREES, SECOND_ORDERING_PAYBACK, TREE_STAKE,
};

/// How the unknowns of a factorisation are ordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OrderingMethod {
    /// Separators come after the parts that they separate.
    NestedDissection,
    /// The unknown with the fewest neighbours comes next.
    MinimumDegree,
}

impl fmt::Display for OrderingMethod {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::NestedDissection => "nested dissection",
            Self::MinimumDegree => "minimum degree",
        })
    }
}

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
    /// What made the order.
    pub method: OrderingMethod,
}

impl Ordering {
    /// Orders a graph by the method that promises the least time to order and to factor. A second one is
    /// tried only where the first has left so much work that it could repay its time.
    ///
    /// The `price` is the time of the factorisation as a multiple of that for a real symmetric matrix: 2
    /// for L U, and four times as much for complex numbers.
    pub fn new(graph: &Graph, price: f64) -> Self {
        let first = Self::most_promising(graph, price);
        // Separators so large may mean that the graph is no mesh, and then minimum degree can win.
        let is_doubtful = first.method == OrderingMethod::NestedDissection
            && price * first.cost() > NO_MESH_PAYBACK * Self::work(&graph.edges);
        if is_doubtful { first.or_cheaper(Self::by_degree(graph)) } else { first }
    }

    /// Orders a graph by the method that its first separators speak for, and then by multilevel
    /// dissection if the result is far worse than they promised.
    fn most_promising(graph: &Graph, price: f64) -> Self {
        let (work, spread) = (Self::work(&graph.edges), degree_spread(graph));
        // The time of some products, as a multiple of that of a quick ordering.
        let stake = |products: f64| price * (cost::FACTOR_PER_PRODUCT * products) / work;
        let dissected = |order: Vec<u32>| Self::of(graph, &order, OrderingMethod::NestedDissection);
        let survey = LazyCell::new(|| Survey::new(graph));

        let guess = if spread < IRREGULAR_DEGREES { survey.products() } else { f64::INFINITY };
        let is_costly = guess.is_finite() && stake(guess) > MULTILEVEL_STAKE;
        let started = is_costly.then(|| Multilevel::start(&survey, price));
        let rival = started.as_ref().map_or(guess, Multilevel::products);
        let level_sets_suit = spread < REGULAR_DEGREES
            && stake(guess) > LEVEL_SET_STAKE
            && guess < LEVEL_SET_ALLOWANCE * rival
            && stake(guess - rival) < MULTILEVEL_STAKE;
        let first = match started {
            _ if rival.is_infinite() || stake(rival) < TREE_STAKE => Self::by_degree(graph),
            _ if level_sets_suit => dissected(by_level_sets(&survey)),
            Some(started) => return dissected(started.finish()),
            None => Self::by_degree(graph),
        };
        let is_as_promised = is_costly && first.products < guess.min(LEVEL_SET_ALLOWANCE * rival);
        if is_as_promised || price * first.cost() < SECOND_ORDERING_PAYBACK * work {
            return first;
        }
        let started = started.unwrap_or_else(|| Multilevel::start(&survey, price));
        match started.products() < first.products {
            true => first.or_cheaper(dissected(started.finish())),
            false => first,
        }
    }

    fn by_degree(graph: &Graph) -> Self {
        let order = minimum_degree(graph.edges.starts(), graph.edges.indices());
        Self::of(graph, &order, OrderingMethod::MinimumDegree)
    }

    fn or_cheaper(self, other: Self) -> Self {
        if other.cost() < self.cost() { other } else { self }
    }

    /// The time that a quick ordering takes, by minimum degree or by level sets, in bytes streamed.
    pub fn work(edges: &Pattern) -> f64 {
        cost::ORDER_PER_VERTEX * edges.rows() as f64 + cost::ORDER_PER_EDGE * edges.entries() as f64
    }

    /// The part of the time to factor that depends on the order, in bytes streamed.
    fn cost(&self) -> f64 {
        cost::FACTOR_PER_FACTOR_ENTRY * self.entries + cost::FACTOR_PER_PRODUCT * self.products
    }

    /// Rearranges an order so that its subtrees are contiguous, and counts its factor.
    fn of(graph: &Graph, order: &[u32], method: OrderingMethod) -> Self {
        let EliminationTree { order, parents, counts } = EliminationTree::new(graph, order);
        let (mut entries, mut products) = (0.0, 0.0);
        for (&vertex, &count) in order.iter().zip(&counts) {
            for below in (count - graph.weight(vertex) as u32..count).map(f64::from) {
                entries += below;
                products += 0.5 * below * (below + 1.0);
            }
        }
        Self { order, parents, counts, entries, products, method }
    }
}

/// The mean square of the degrees over the square of their mean. It is near 1 on a grid, and large for a
/// network with hubs. Isolated and dense vertices, such as boundary values and constraints, are left out.
fn degree_spread(graph: &Graph) -> f64 {
    let (mut count, mut sum, mut squares) = (0u64, 0, 0);
    let ordinary = 1..=graph.most_ordinary_degree();
    for degree in (0..graph.size() as u32).map(|vertex| graph.neighbours(vertex).len()) {
        if ordinary.contains(&degree) {
            (count, sum) = (count + 1, sum + degree as u64);
            squares += (degree as u64).pow(2);
        }
    }
    squares as f64 * count as f64 / (sum.max(1) as f64).powi(2)
}
