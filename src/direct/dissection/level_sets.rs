//! Nested dissection along level sets.
//!
//! The distance from a landmark changes by at most 1 along an edge, so each of its level sets
//! separates any part of the graph. A few searches from landmarks far apart thus give every vertex
//! coordinates, and from then on a cut is chosen from histograms, without looking at an edge.

use super::survey::{Search, Survey};
use super::{by_minimum_degree, cut};
use crate::direct::graph::Graph;
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, parallel};
use crate::tuning::ordering::{
    DISSECTION_LEAF, LANDMARKS, LARGEST_UNORDERED_PART, PARALLEL_DISSECTION,
};

#[derive(Clone, Copy, Default)]
struct Point {
    /// Its coordinate from each landmark, as [`Search::run`] gives it.
    coordinates: [u16; LANDMARKS],
    vertex: u32,
    weight: u32,
}

/// Returns the vertices in an order of elimination.
pub(in crate::direct) fn by_level_sets(survey: &Survey) -> Vec<u32> {
    let (graph, mut order) = (survey.graph, memory::copy(&survey.order));
    let mut search = Search::new(graph);
    let mut coordinates = memory::zeros::<[u16; LANDMARKS]>(graph.size());
    coordinates.iter_mut().zip(&survey.coordinates).for_each(|(point, &first)| point[0] = first);
    for component in &survey.components {
        let vertices = &mut order[component.places.clone()];
        embed(graph, &mut search, vertices, &mut coordinates);
        let mut points = memory::collect(vertices.iter().map(|&vertex| Point {
            coordinates: coordinates[vertex as usize],
            vertex,
            weight: graph.weight(vertex) as u32,
        }));
        dissect(graph, &mut points, &mut Vec::new());
        vertices.iter_mut().zip(&points).for_each(|(vertex, point)| *vertex = point.vertex);
    }
    by_minimum_degree(graph, &mut order[survey.leftovers.clone()]);
    order
}

/// Gives the `vertices` of a component their coordinates after the first. Each landmark is far from those
/// before it.
fn embed(
    graph: &Graph,
    search: &mut Search,
    vertices: &[u32],
    coordinates: &mut [[u16; LANDMARKS]],
) {
    // Among equally distant vertices, few neighbours mark a corner.
    let rank = |vertex: u32, distance: u16| (distance, !graph.neighbours(vertex).len(), vertex);
    let distance = |vertex: u32| coordinates[vertex as usize][0] / 2;
    let last = vertices[vertices.len() - 1];
    let last_level =
        vertices.iter().rev().take_while(|&&vertex| distance(vertex) == distance(last));
    let mut landmark = *last_level.max_by_key(|&&vertex| rank(vertex, 0)).unwrap_or(&last);
    for axis in 1..LANDMARKS {
        let mut farthest = (0, 0, landmark);
        search.run(graph, landmark, |vertex, coordinate| {
            let point = &mut coordinates[vertex as usize];
            point[axis] = coordinate;
            let nearest = point[..=axis].iter().fold(u16::MAX, |least, &c| least.min(c)) / 2;
            if nearest >= farthest.0 {
                farthest = farthest.max(rank(vertex, nearest));
            }
        });
        landmark = farthest.2;
    }
}

/// Orders a part: one side of its best cut, the other side, and the separator last.
fn dissect(graph: &Graph, points: &mut [Point], histogram: &mut Vec<u32>) {
    if points.len() <= DISSECTION_LEAF {
        return;
    }
    let Some((axis, level)) = best_cut(points, histogram) else {
        if points.len() > LARGEST_UNORDERED_PART {
            let mut order = points.iter().map(|point| point.vertex).collect_vec();
            by_minimum_degree(graph, &mut order);
            points.iter_mut().zip(order).for_each(|(point, vertex)| point.vertex = vertex);
        }
        return;
    };
    let (below, rest) = partition(points, |point| point.coordinates[axis] < level);
    let (above, _) = partition(rest, |point| point.coordinates[axis] > level);
    if below.len().min(above.len()) > PARALLEL_DISSECTION {
        parallel::join(
            || dissect(graph, below, histogram),
            || dissect(graph, above, &mut Vec::new()),
        );
    } else {
        dissect(graph, below, histogram);
        dissect(graph, above, histogram);
    }
}

/// Returns the axis and the odd coordinate of the separator with the fewest unknowns for the balance
/// that it gives, unless no cut is balanced enough.
fn best_cut(points: &[Point], histogram: &mut Vec<u32>) -> Option<(usize, u16)> {
    let (mut least, mut most) = ([u16::MAX; LANDMARKS], [0; LANDMARKS]);
    for point in points {
        least = std::array::from_fn(|axis| least[axis].min(point.coordinates[axis] & !1));
        most = std::array::from_fn(|axis| most[axis].max(point.coordinates[axis] | 1));
    }
    let width = (0..LANDMARKS).map(|axis| usize::from(most[axis] - least[axis]) + 1).max()?;
    histogram.clear();
    histogram.set_length(LANDMARKS * width, 0);
    let mut total = 0;
    for point in points {
        total += point.weight;
        for axis in 0..LANDMARKS {
            histogram[axis * width + usize::from(point.coordinates[axis] - least[axis])] +=
                point.weight;
        }
    }
    let cuts = histogram.chunks_exact(width).enumerate().filter_map(|(axis, counts)| {
        let (level, weights) = best_level(counts, total)?;
        Some((cut::cost(weights), axis, least[axis] + level))
    });
    cuts.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, axis, level)| (axis, level))
}

/// Returns the odd coordinate that cuts best, and the unknowns below, above and at it, unless no cut is
/// balanced enough. It takes the unknowns at each coordinate, and their total.
#[inline(always)]
pub(super) fn best_level(counts: &[u32], total: u32) -> Option<(u16, [u32; 3])> {
    let (mut best, mut lowest, mut below) = (None, f32::INFINITY, 0);
    for (step, pair) in counts.chunks_exact(2).enumerate() {
        below += pair[0];
        let weights = [below, total - below - pair[1], pair[1]];
        if cut::cost(weights) < lowest {
            (best, lowest) = (Some((2 * step as u16 + 1, weights)), cut::cost(weights));
        }
        below += pair[1];
    }
    best
}

/// Moves the points that pass a test to the front, and splits there.
fn partition(points: &mut [Point], test: impl Fn(&Point) -> bool) -> (&mut [Point], &mut [Point]) {
    let mut passed = 0;
    for at in 0..points.len() {
        let passes = test(&points[at]);
        points.swap(at, passed);
        passed += usize::from(passes);
    }
    points.split_at_mut(passed)
}
