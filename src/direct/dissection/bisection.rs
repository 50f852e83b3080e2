//! One separator of a graph, found on a coarsening and improved on the way back to the graph.

use super::coarsen::Clusters;
use super::cut::Cut;
use super::flow;
use super::moves::Mover;
use super::weighted::WeightedGraph;
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::tuning::ordering::{
    CLUSTERS_PER_GRAPH, COARSE_CLUSTER, COARSEST_GRAPH, FINE_CLUSTER, FLOW_GAIN,
    KEPT_CUTS_PER_EFFORT, MOST_EFFORT, STAKE_PER_EFFORT, TRIED_CUTS_PER_EFFORT,
};

/// Returns a cut of a graph, whose cost is infinite if no balanced one is found.
///
/// The `hierarchy` has the clusters that lead from each coarsening to the next, and is extended if it is
/// too short. The `price` is that of a product of the factorisation, relative to a real symmetric one.
pub(super) fn bisect(graph: &WeightedGraph, hierarchy: &mut Vec<Clusters>, price: f64) -> Cut {
    let (mut coarser, mut mover) = (coarsen(graph, hierarchy), Mover::new());
    // Coarsening can join nearly every cluster to every other, which leaves no cut.
    let first = loop {
        let coarsest = coarser.last().unwrap_or(graph);
        let cut = mover.grow(coarsest, far_vertex(coarsest));
        if cut.cost().is_finite() || coarser.pop().is_none() {
            break cut;
        }
    };
    let coarsest = coarser.last().unwrap_or(graph);
    let effort = effort(graph, coarsest, &first, price);
    let mut cuts = vec![first];
    for number in 1..(TRIED_CUTS_PER_EFFORT * effort) as usize {
        // Multiples of the golden ratio spread any number of seeds evenly.
        let share = (number as f64 * (5f64.sqrt() - 1.0) / 2.0).fract();
        cuts.push(mover.grow(coarsest, (share * coarsest.size() as f64) as u32));
    }
    let keep_best = |cuts: &mut Vec<Cut>, count: usize| {
        cuts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        cuts.dedup_by_key(|cut| cut.cost());
        cuts.truncate(count.max(1));
    };
    for level in (1..coarser.len()).rev() {
        keep_best(&mut cuts, (KEPT_CUTS_PER_EFFORT * effort) as usize);
        for cut in &mut cuts {
            *cut = cut.project(&hierarchy[level].of);
            mover.refine(&coarser[level - 1], cut);
        }
    }
    keep_best(&mut cuts, 1);
    let mut cut = cuts.swap_remove(0);
    if !coarser.is_empty() {
        cut = cut.project(&hierarchy[0].of);
    }
    drop(coarser);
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

/// Returns ever coarser graphs, down to one that is small or does not shrink.
fn coarsen(graph: &WeightedGraph, hierarchy: &mut Vec<Clusters>) -> Vec<WeightedGraph> {
    let heaviest = graph.weights.iter().sum::<u32>() / CLUSTERS_PER_GRAPH;
    let mut coarser: Vec<WeightedGraph> = Vec::new();
    loop {
        let (level, finer) = (coarser.len(), coarser.last().unwrap_or(graph));
        if finer.size() <= COARSEST_GRAPH {
            return coarser;
        }
        if hierarchy.len() == level {
            let size = if level == 0 { FINE_CLUSTER } else { COARSE_CLUSTER };
            hierarchy.add(Clusters::grow(finer, size, heaviest));
        }
        if hierarchy[level].count == finer.size() {
            return coarser;
        }
        coarser.add(hierarchy[level].contract(finer));
    }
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
