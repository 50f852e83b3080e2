//! One separator of a graph, found on a coarsening and improved on the way back to the graph.

use super::coarsen::{Level, coarsest};
use super::cut::Cut;
use super::flow;
use super::moves::Mover;
use super::weighted::WeightedGraph;
use crate::exec::memory;
use crate::tuning::ordering::{
    FLOW_GAIN, KEPT_CUTS_PER_EFFORT, MOST_EFFORT, MOST_TRIED_PASSES, STAKE_PER_EFFORT,
    TRIED_CUTS_PER_EFFORT,
};

/// Returns a cut of a graph with the given coarser `levels`. Its cost is infinite if no balanced one is found.
///
/// The `price` is that of a product of the factorisation, relative to a real symmetric one.
pub(super) fn bisect(graph: &WeightedGraph, mut levels: &[Level], price: f64) -> Cut {
    let mut mover = Mover::new();
    // Coarsening can join nearly every cluster to every other, which leaves no cut.
    let (bottom, first) = loop {
        let bottom = coarsest(graph, levels);
        let cut = mover.grow(bottom, far_vertex(bottom));
        if cut.cost().is_finite() || levels.is_empty() {
            break (bottom, cut);
        }
        levels = &levels[..levels.len() - 1];
    };
    let effort = effort(graph, bottom, &first, price);
    let mut cuts = vec![first];
    let affordable = MOST_TRIED_PASSES * graph.targets.len() / bottom.targets.len().max(1);
    for number in 1..affordable.min((TRIED_CUTS_PER_EFFORT * effort) as usize) {
        // Multiples of the golden ratio spread any number of seeds evenly.
        let share = (number as f64 * (5f64.sqrt() - 1.0) / 2.0).fract();
        cuts.push(mover.grow(bottom, (share * bottom.size() as f64) as u32));
    }
    for pair in levels.windows(2).rev() {
        keep_best(&mut cuts, (KEPT_CUTS_PER_EFFORT * effort) as usize);
        for cut in &mut cuts {
            *cut = cut.project(&pair[1].clusters);
            mover.refine(&pair[0].graph, cut);
        }
    }
    keep_best(&mut cuts, 1);
    let mut cut = cuts.swap_remove(0);
    if let Some(level) = levels.first() {
        cut = cut.project(&level.clusters);
    }
    // A separator of clusters is thick, so the lightest one within it is mostly far better.
    if !flow::refine(graph, &mut cut) {
        mover.refine(graph, &mut cut);
        return cut;
    }
    for _ in 0..effort as usize {
        let before = cut.cost();
        if !flow::refine(graph, &mut cut) || cut.cost() > (1.0 - FLOW_GAIN) * before {
            break;
        }
    }
    cut
}

/// Keeps the `count` best of the cuts that differ, and at least one.
fn keep_best(cuts: &mut Vec<Cut>, count: usize) {
    cuts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    cuts.dedup_by_key(|cut| cut.cost());
    cuts.truncate(count.max(1));
}

/// A vertex as far as any from the first. A side that grew from the middle of a bar would cut it twice.
fn far_vertex(graph: &WeightedGraph) -> u32 {
    let (mut seen, mut queue) =
        (memory::filled(false, graph.size()), memory::zeros(graph.size() + 1));
    let (mut done, mut end) = (0, 1);
    seen[0] = true;
    while done < end {
        for &neighbour in graph.neighbours(queue[done]) {
            queue[end] = neighbour;
            end += usize::from(!std::mem::replace(&mut seen[neighbour as usize], true));
        }
        done += 1;
    }
    queue[end - 1]
}

/// How hard it pays to search, from a first cut of the coarsest graph.
///
/// The products that depend on a separator grow as the cube of its weight, and the time of a search as
/// the edges. Each further search gains less, so the effort is the square root of their ratio.
fn effort(graph: &WeightedGraph, coarsest: &WeightedGraph, first: &Cut, price: f64) -> f64 {
    // In three dimensions a cluster is as thick as the cube root of its vertices.
    let cube = f64::from(first.weights[2]).powi(3) * coarsest.size() as f64 / graph.size() as f64;
    let stake = price * cube / (graph.size() + graph.targets.len()) as f64;
    (stake / STAKE_PER_EFFORT).sqrt().min(MOST_EFFORT)
}
