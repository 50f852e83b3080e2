use super::bisection::bisect;
use super::coarsen::{Clusters, coarsen, restrict};
use super::cut::{Cut, SEPARATOR};
use super::flow;
use super::leaves::order_leaves;
use super::weighted::WeightedGraph;
use crate::direct::graph::{Graph, NONE};
use crate::direct::ordering::samples::{assorted, grid, pattern, random, shuffled};
use crate::sparse::Pattern;

fn weighted(pattern: &Pattern) -> WeightedGraph {
    let graph = Graph::new(pattern);
    let all: Vec<u32> = (0..graph.size() as u32).collect();
    WeightedGraph::among(&graph, &all, &all)
}

fn edges(graph: &WeightedGraph) -> impl Iterator<Item = (usize, usize)> {
    (0..graph.size()).flat_map(|u| graph.neighbours(u as u32).iter().map(move |&v| (u, v as usize)))
}

fn separates(graph: &WeightedGraph, labels: &[u8]) -> bool {
    edges(graph).all(|(u, v)| labels[u] + labels[v] != 1)
}

fn cut_of(graph: &WeightedGraph, labels: Vec<u8>) -> Cut {
    let with = |label| {
        (0..graph.size() as u32).filter(|&v| labels[v as usize] == label).collect::<Vec<_>>()
    };
    let weights = [0, 1, SEPARATOR].map(|label| with(label).iter().map(|&v| graph.weight(v)).sum());
    Cut { separator: with(SEPARATOR), weights, labels }
}

#[test]
fn a_separator_separates() {
    for (name, given) in assorted().into_iter().filter(|sample| sample.1.rows() > 0) {
        let graph = weighted(&given);
        for price in [1.0, 1e6] {
            let mut cut = bisect(&graph, &coarsen(&graph), price);
            assert!(separates(&graph, &cut.labels), "{name}");
            let is_for_minimum_degree = name.contains("clique") || name.contains("star");
            assert!(cut.cost().is_finite() || is_for_minimum_degree, "{name}");
            cut.separator.sort_unstable();
            let expected = cut_of(&graph, cut.labels);
            assert_eq!(
                (cut.separator, cut.weights),
                (expected.separator, expected.weights),
                "{name}"
            );
        }
    }
}

#[test]
fn a_separator_from_inherited_levels_separates() {
    let whole = weighted(&shuffled(&grid([16, 14, 12], 3), 8));
    let levels = coarsen(&whole);
    let labels = bisect(&whole, &levels, 1.0).labels;
    let side: Vec<u32> = (0..whole.size() as u32).filter(|&v| labels[v as usize] == 0).collect();
    let mut places = vec![NONE; whole.size()];
    (0..).zip(&side).for_each(|(place, &vertex)| places[vertex as usize] = place);
    let part = whole.part(&side, &places);
    let inherited = restrict(&levels, &part, &side);
    assert!(inherited[0].graph.multiplicities.is_empty(), "the part was coarsened afresh");
    let cut = bisect(&part, &inherited, 1.0);
    assert!(cut.cost().is_finite() && separates(&part, &cut.labels));
    assert_eq!(cut.weights, cut_of(&part, cut.labels).weights);
}

#[test]
fn a_bar_is_cut_straight_across() {
    for seed in 0..4 {
        let graph = weighted(&shuffled(&grid([40, 7, 6], 3), seed));
        let cut = bisect(&graph, &coarsen(&graph), 1.0);
        assert_eq!(cut.weights[2], 7 * 6);
    }
}

#[test]
fn the_flow_finds_the_lightest_separator_in_its_band() {
    // Four layers of three vertices lie between two heavy ends, and the middle two are the separator.
    let mut below = random(7);
    for _ in 0..100 {
        let layer = |vertex: usize| vertex.div_ceil(3);
        let pairs = (0..14).flat_map(|u| (0..u).map(move |v| (u, v)));
        let joined = |&(u, v): &(usize, usize)| {
            layer(u) - layer(v) <= 1 && (v == 0 || u == 13 || u == v + 3 || below(3) == 0)
        };
        let both = pattern(14, pairs.filter(joined).flat_map(|(u, v)| [(u, v), (v, u)]));
        let graph = WeightedGraph {
            starts: both.starts().to_vec(),
            targets: both.indices().to_vec(),
            multiplicities: Vec::new(),
            weights: (0..14)
                .map(|v| if v % 13 == 0 { 10_000 } else { 1 + below(9) as u32 })
                .collect(),
        };
        let blocks = |removed: &usize| {
            let mut reached = 1;
            for (u, v) in (0..14).flat_map(|_| edges(&graph)) {
                reached |= (reached >> u & 1) << v & !removed;
            }
            reached >> 13 == 0
        };
        let weight =
            |set: usize| (0..14).filter(|v| set >> v & 1 == 1).map(|v| graph.weight(v)).sum();
        let lightest = (0..1 << 13).step_by(2).filter(blocks).map(weight).min();
        let mut cut = cut_of(&graph, (0..14).map(|v| [0, SEPARATOR, 1][layer(v) / 2]).collect());
        assert!(flow::refine(&graph, &mut cut) && separates(&graph, &cut.labels));
        assert_eq!(Some(cut.weights[2]), lightest);
    }
}

#[test]
fn coarsening_keeps_the_weight_and_the_edges_between_clusters() {
    for (name, given) in assorted() {
        let graph = weighted(&given);
        let clusters = Clusters::grow(&graph, 4, 30);
        let coarse = clusters.contract(&graph);
        assert!(coarse.size() <= graph.size().div_ceil(2), "{name}");
        assert_eq!(coarse.weights.iter().sum::<u32>() as usize, given.rows(), "{name}");
        let between =
            edges(&graph).map(|(u, v)| (clusters.of[u] as usize, clusters.of[v] as usize));
        let mut expected: Vec<_> = between.filter(|(u, v)| u != v).collect();
        let repeated = edges(&coarse).zip(&coarse.multiplicities);
        let mut found: Vec<_> =
            repeated.flat_map(|(edge, &times)| vec![edge; times as usize]).collect();
        expected.sort_unstable();
        found.sort_unstable();
        assert_eq!(found, expected, "{name}");
    }
}

#[test]
fn a_leaf_is_eliminated_towards_its_halo() {
    // A path is eliminated without fill only from its free end.
    let graph = Graph::new(&grid([150, 1, 1], 1));
    let mut leaf: Vec<u32> = (1..150).collect();
    order_leaves(&graph, &mut [&mut leaf[..]]);
    assert!(leaf[..147].iter().copied().eq((3..150).rev()));
}
