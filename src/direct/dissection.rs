//! Nested dissection along level sets.
//!
//! The distance from a landmark changes by at most 1 along an edge, so each of its level sets
//! separates any part of the graph. A few searches from landmarks far apart thus give every vertex
//! coordinates, and from then on a cut is chosen from histograms, without looking at an edge.

use super::graph::{Graph, NONE, induced};
use crate::exec::dense::minimum_degree;
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, parallel};
use crate::tuning::direct::{DENSE_DEGREE_FLOOR, DENSE_DEGREE_RATIO};
use crate::tuning::ordering::{
    DISSECTION_LEAF, LANDMARKS, LARGEST_UNORDERED_PART, PARALLEL_DISSECTION,
    SMALLEST_DISSECTED_COMPONENT, WORST_CUT_BALANCE,
};

/// The largest distance that a coordinate can hold.
const FARTHEST: u32 = (u16::MAX >> 1) as u32;

#[derive(Clone, Copy, Default)]
struct Point {
    /// Twice the distance from each landmark, plus 1 if a neighbour is farther still.
    /// The vertices with one odd coordinate separate those below it from those above.
    coordinates: [u16; LANDMARKS],
    vertex: u32,
    weight: u32,
}

/// The vertices in an order of elimination.
pub(super) fn nested_dissection(graph: &Graph) -> Vec<u32> {
    let size = graph.size();
    // A dense row would make all distances short. It goes last, and no search enters it.
    let most_neighbours =
        DENSE_DEGREE_FLOOR + DENSE_DEGREE_RATIO * graph.edges.entries() / size.max(1);
    let dense = |vertex: &u32| graph.neighbours(*vertex).len() > most_neighbours;
    let mut search = Search { seen: memory::zeros(size), round: 0, reached: Vec::new() };
    (0..size as u32).filter(dense).for_each(|vertex| search.seen[vertex as usize] = NONE);
    let mut coordinates = memory::zeros::<[u16; LANDMARKS]>(size);
    let (mut order, mut leftovers) = (memory::with_capacity(size), Vec::new());
    for start in 0..size as u32 {
        if search.seen[start as usize] != 0 {
            continue;
        }
        search.run(graph, start, |_, _| ());
        if search.reached.len() < SMALLEST_DISSECTED_COMPONENT {
            leftovers.add_slice(&search.reached);
            continue;
        }
        search.embed(graph, &mut coordinates);
        let mut points = memory::collect(search.reached.iter().map(|&vertex| Point {
            coordinates: coordinates[vertex as usize],
            vertex,
            weight: graph.weight(vertex) as u32,
        }));
        dissect(graph, &mut points, &mut Vec::new());
        order.add_all(points.iter().map(|point| point.vertex));
    }
    order.add_all(by_minimum_degree(graph, leftovers));
    order.add_all((0..size as u32).filter(dense));
    order
}

/// Breadth-first searches.
struct Search {
    /// The last round that reached each vertex.
    seen: Vec<u32>,
    round: u32,
    reached: Vec<u32>,
}

impl Search {
    /// Tells `visit` the coordinate of each vertex that can be reached from `start`.
    fn run(&mut self, graph: &Graph, start: u32, mut visit: impl FnMut(u32, u16)) {
        // Levels alternate between marks, which tells the next level from this one and the last.
        let first = self.round + 1;
        self.round += 3;
        self.reached.clear();
        self.reached.add(start);
        self.seen[start as usize] = first;
        let (mut done, mut distance) = (0, 0);
        while done < self.reached.len() {
            let (level, next) = (done..self.reached.len(), first + (distance + 1) % 3);
            done = level.end;
            for at in level {
                let (vertex, mut leads_on) = (self.reached[at], false);
                for &neighbour in graph.neighbours(vertex) {
                    let mark = &mut self.seen[neighbour as usize];
                    if *mark < first {
                        *mark = next;
                        self.reached.add(neighbour);
                    }
                    leads_on |= *mark == next;
                }
                visit(vertex, (2 * distance + u32::from(leads_on)).min(2 * FARTHEST) as u16);
            }
            distance += 1;
        }
    }

    /// Gives coordinates to the piece just searched. Each landmark is far from those before it.
    fn embed(&mut self, graph: &Graph, coordinates: &mut [[u16; LANDMARKS]]) {
        let mut landmark = self.reached[self.reached.len() - 1];
        for axis in 0..LANDMARKS {
            let mut farthest = (0, 0, landmark);
            self.run(graph, landmark, |vertex, coordinate| {
                let point = &mut coordinates[vertex as usize];
                point[axis] = coordinate;
                let nearest = point[..=axis].iter().fold(u16::MAX, |least, &c| least.min(c)) / 2;
                if nearest >= farthest.0 {
                    // Among equals, few neighbours mark a corner.
                    farthest = farthest.max((nearest, !graph.neighbours(vertex).len(), vertex));
                }
            });
            landmark = farthest.2;
        }
    }
}

/// Orders a part: one side of its best cut, the other side, and the separator last.
fn dissect(graph: &Graph, points: &mut [Point], histogram: &mut Vec<u32>) {
    if points.len() <= DISSECTION_LEAF {
        return;
    }
    let Some((axis, level)) = best_cut(points, histogram) else {
        if points.len() > LARGEST_UNORDERED_PART {
            let order =
                by_minimum_degree(graph, points.iter().map(|point| point.vertex).collect_vec());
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
    let (mut best, mut lowest) = (None, f32::INFINITY);
    for (axis, counts) in histogram.chunks_exact(width).enumerate() {
        let mut below = 0;
        for (step, pair) in counts.chunks_exact(2).enumerate() {
            below += pair[0];
            let above = total - below - pair[1];
            if below.min(above) > total / WORST_CUT_BALANCE {
                let cost = pair[1] as f32 / (below as f32 * above as f32);
                if cost < lowest {
                    (best, lowest) = (Some((axis, least[axis] + 2 * step as u16 + 1)), cost);
                }
            }
            below += pair[1];
        }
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

fn by_minimum_degree(graph: &Graph, mut vertices: Vec<u32>) -> Vec<u32> {
    vertices.sort_unstable();
    let place = |vertex| vertices.binary_search(&vertex).ok().map(|at| at as u32);
    let edges = induced(&graph.edges, &vertices, place);
    minimum_degree(edges.starts(), edges.indices())
        .iter()
        .map(|&at| vertices[at as usize])
        .collect_vec()
}
