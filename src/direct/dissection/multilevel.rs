//! Multilevel nested dissection: the recursion.
//!
//! Each part is copied into a graph of its own, which soon fits in the cache. It inherits its coarser
//! graphs from the part that it was cut from, so a mesh is coarsened only once.

use super::bisection::bisect;
use super::by_minimum_degree;
use super::coarsen::{Level, coarsen, restrict};
use super::cut::{self, Cut, SEPARATOR};
use super::leaves::order_leaves;
use super::survey::Survey;
use super::weighted::WeightedGraph;
use crate::direct::graph::{Graph, NONE};
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, parallel};
use crate::tuning::ordering::{LARGEST_LEAF, PARALLEL_PART};

/// A part of the graph, with its separator.
struct Part {
    graph: WeightedGraph,
    levels: Vec<Level>,
    cut: Cut,
}

impl Part {
    fn new(graph: WeightedGraph, levels: Vec<Level>, price: f64) -> Self {
        Self { cut: bisect(&graph, &levels, price), graph, levels }
    }

    /// Returns the graph and the levels of one side, unless that is a leaf. It takes the side's
    /// vertices, and the place of each vertex within its side.
    fn side(&self, vertices: &[u32], places: &[u32]) -> Option<(WeightedGraph, Vec<Level>)> {
        (vertices.len() > LARGEST_LEAF).then(|| {
            let graph = self.graph.part(vertices, places);
            let levels = restrict(&self.levels, &graph, vertices);
            (graph, levels)
        })
    }
}

/// A multilevel dissection of which only the first separator of each component is known yet.
pub(in crate::direct) struct Multilevel<'a> {
    survey: &'a Survey<'a>,
    price: f64,
    parts: Vec<Part>,
}

impl<'a> Multilevel<'a> {
    /// Cuts each component. The `price` of a product of the factorisation, as a multiple of that for a
    /// real symmetric matrix, decides how hard it tries.
    pub fn start(survey: &'a Survey, price: f64) -> Self {
        let mut places = memory::filled(NONE, survey.graph.size());
        for component in &survey.components {
            let vertices = &survey.order[component.places.clone()];
            (0..).zip(vertices).for_each(|(place, &vertex)| places[vertex as usize] = place);
        }
        let parts = parallel::map(survey.components.len(), |at| {
            let vertices = &survey.order[survey.components[at].places.clone()];
            let graph = WeightedGraph::among(survey.graph, vertices, &places);
            let levels = coarsen(&graph);
            Part::new(graph, levels, price)
        });
        Self { survey, price, parts }
    }

    /// A guess at the products of the factorisation, from the first separators.
    pub fn products(&self) -> f64 {
        self.parts.iter().map(|part| cut::products(part.cut.weights)).sum()
    }

    /// Returns the vertices in an order of elimination.
    pub fn finish(self) -> Vec<u32> {
        let (survey, mut order) = (self.survey, memory::copy(&self.survey.order));
        let recursion = Recursion { graph: survey.graph, price: self.price };
        let (mut tasks, mut rest) = (memory::with_capacity(self.parts.len()), &mut order[..]);
        for (part, component) in self.parts.into_iter().zip(&survey.components) {
            let vertices;
            (vertices, rest) = rest.split_at_mut(component.places.len());
            tasks.push((Some((part, vertices)), Vec::new()));
        }
        parallel::chunks_mut(&mut tasks, 1, |_, tasks| {
            for (input, leaves) in tasks {
                let (part, vertices) = input.take().expect("a task runs once");
                *leaves = recursion.dissect(part, vertices);
            }
        });
        let mut leaves = tasks.into_iter().flat_map(|task| task.1).collect_vec();
        order_leaves(survey.graph, &mut leaves);
        by_minimum_degree(survey.graph, &mut order[survey.leftovers.clone()]);
        order
    }
}

/// What all steps of the recursion share.
struct Recursion<'a> {
    graph: &'a Graph,
    price: f64,
}

impl Recursion<'_> {
    /// Orders the `vertices` of a part: one side, the other side, and the separator last. Returns the
    /// leaves, which are still to be ordered.
    fn dissect<'v>(&self, part: Part, vertices: &'v mut [u32]) -> Vec<&'v mut [u32]> {
        if part.cut.cost().is_infinite() {
            by_minimum_degree(self.graph, vertices);
            return Vec::new();
        }
        let mut lists = [(); 3].map(|()| memory::with_capacity::<u32>(vertices.len()));
        let places = memory::collect((0..vertices.len() as u32).zip(&part.cut.labels).map(
            |(at, &label)| {
                let list = &mut lists[usize::from(label)];
                list.push(at);
                if label == SEPARATOR { NONE } else { list.len() as u32 - 1 }
            },
        ));
        let before = memory::copy(vertices);
        vertices
            .iter_mut()
            .zip(lists.iter().flatten())
            .for_each(|(to, &at)| *to = before[at as usize]);
        let (left, rest) = vertices.split_at_mut(lists[0].len());
        let right = &mut rest[..lists[1].len()];
        let in_parallel = left.len().min(right.len()) > PARALLEL_PART;
        let sides =
            join(in_parallel, || part.side(&lists[0], &places), || part.side(&lists[1], &places));
        drop((part, lists, places, before));
        let descend = |side, vertices: &'v mut [u32]| match side {
            Some((graph, levels)) => self.dissect(Part::new(graph, levels, self.price), vertices),
            None => vec![vertices],
        };
        let (mut leaves, more) =
            join(in_parallel, || descend(sides.0, left), || descend(sides.1, right));
        leaves.add_all(more);
        leaves
    }
}

/// Runs two jobs, side by side only if asked to.
fn join<R: Send>(
    in_parallel: bool,
    left: impl FnOnce() -> R + Send,
    right: impl FnOnce() -> R + Send,
) -> (R, R) {
    if in_parallel { parallel::join(left, right) } else { (left(), right()) }
}
