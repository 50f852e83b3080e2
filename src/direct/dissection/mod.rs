//! Nested dissection: a separator is ordered after the two sides that it parts, and each side likewise.
//!
//! There are two kinds. Level sets are quick to find, and are the best separators of a regular grid.
//! Multilevel separators take a few times as long, and suit any mesh. Both start from a [`Survey`].

mod bisection;
mod coarsen;
mod cut;
mod flow;
mod leaves;
mod level_sets;
mod moves;
mod multilevel;
mod survey;
#[cfg(test)]
mod tests;
mod weighted;

pub(super) use self::level_sets::by_level_sets;
pub(super) use self::multilevel::Multilevel;
pub(super) use self::survey::Survey;
use super::graph::Graph;
use crate::exec::dense::minimum_degree;
use crate::exec::memory;
use crate::exec::memory::Grow;

/// Rearranges some vertices into a minimum degree order of the edges among them.
fn by_minimum_degree(graph: &Graph, vertices: &mut [u32]) {
    let mut sorted = memory::copy(vertices);
    sorted.sort_unstable();
    let place = |vertex| sorted.binary_search(vertex).ok().map(|at| at as u32);
    let (mut starts, mut indices) = (memory::with_capacity(sorted.len() + 1), Vec::new());
    starts.push(0);
    for &vertex in &sorted {
        indices.add_all(graph.neighbours(vertex).iter().filter_map(place));
        starts.push(indices.len());
    }
    let order = minimum_degree(&starts, &indices);
    vertices.iter_mut().zip(order).for_each(|(vertex, at)| *vertex = sorted[at as usize]);
}
