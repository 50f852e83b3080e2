use std::collections::BTreeSet;

use super::samples::{assorted, entries, grid, in_nodes, pattern, random, scattered, shuffled};
use super::*;
use crate::exec::parallel;

/// The entries below the diagonal and the products of a Cholesky factor, by elimination in full.
fn eliminate(given: &Pattern, order: &[u32]) -> (f64, f64) {
    let places = crate::sparse::inverse_order(order);
    let mut filled = vec![vec![false; order.len()]; order.len()];
    for (i, j) in entries(given).map(|(i, j)| (places[i] as usize, places[j] as usize)) {
        filled[i.min(j)][i.max(j)] = true;
    }
    let (mut total, mut products) = (0, 0);
    for k in 0..order.len() {
        let below: Vec<usize> = (k + 1..order.len()).filter(|&i| filled[k][i]).collect();
        below.iter().for_each(|&i| filled[below[0]][i] = true);
        total += below.len();
        products += below.len() * (below.len() + 1) / 2;
    }
    (total as f64, products as f64)
}

#[test]
fn every_method_orders_every_shape_and_counts_its_factor() {
    for (name, given) in assorted() {
        let graph = Graph::new(&given);
        let survey = Survey::new(&graph);
        let orders = [by_level_sets(&survey), Multilevel::start(&survey, 1e3).finish()];
        let dissected =
            orders.map(|order| Ordering::of(&graph, &order, OrderingMethod::NestedDissection));
        for ordering in
            dissected.into_iter().chain([1.0, 1e3].map(|price| Ordering::new(&graph, price)))
        {
            let members = |&vertex: &u32| graph.members.row(vertex as usize);
            let order: Vec<u32> = ordering.order.iter().flat_map(members).copied().collect();
            assert_eq!(order.len(), given.rows(), "{name}");
            assert_eq!(BTreeSet::from_iter(&order).len(), given.rows(), "{name}");
            assert_eq!((ordering.entries, ordering.products), eliminate(&given, &order), "{name}");
        }
    }
}

#[test]
fn a_graph_has_the_entries_of_the_pattern_and_its_transpose_and_no_twins() {
    let mut below = random(5);
    for seed in 0..2000 {
        // Nodes in any numbering, with up to two entries missing, and with or without the diagonal.
        let base = scattered(1 + below(6), 1, seed);
        let both = entries(&base).flat_map(|(i, j)| [(i, j), (j, i), (i, i), (j, j)]);
        let whole = shuffled(&in_nodes(&pattern(base.rows(), both), 3), seed);
        let missing = [(); 2].map(|()| below(2 * whole.entries()));
        let kept = entries(&whole).enumerate().filter(|(at, _)| !missing.contains(at));
        let given =
            pattern(whole.rows(), kept.map(|kept| kept.1).filter(|(i, j)| i != j || seed % 2 == 0));

        let graph = Graph::new(&given);
        let closed = |vertex: u32| {
            BTreeSet::from_iter(graph.neighbours(vertex).iter().copied().chain([vertex]))
        };
        let members = |vertex: u32| graph.members.row(vertex as usize).iter().map(|&i| i as usize);
        let mut found = Vec::new();
        for (u, v) in
            (0..graph.size() as u32).flat_map(|u| closed(u).into_iter().map(move |v| (u, v)))
        {
            found.extend(members(u).flat_map(|i| members(v).map(move |j| (i, j))));
            assert!(u == v || closed(u) != closed(v), "{given:?}");
        }
        let expected = entries(&given)
            .flat_map(|(i, j)| [(i, j), (j, i)])
            .chain((0..given.rows()).map(|i| (i, i)));
        assert_eq!(pattern(given.rows(), found), pattern(given.rows(), expected), "{given:?}");
    }
}

#[test]
fn a_box_fills_about_as_under_dissection_by_planes_in_any_numbering() {
    const SIDE: usize = 15;
    fn by_planes(points: Vec<u32>, axis: usize, order: &mut Vec<u32>) {
        let at = |point: &u32| *point as usize / SIDE.pow(axis as u32) % SIDE;
        let Some(middle) = points
            .get(points.len() / 2)
            .map(|_| points.iter().map(at).sum::<usize>() / points.len())
        else {
            return;
        };
        let with = |sign| {
            points.iter().copied().filter(|p| at(p).cmp(&middle) == sign).collect::<Vec<_>>()
        };
        by_planes(with(std::cmp::Ordering::Less), (axis + 1) % 3, order);
        by_planes(with(std::cmp::Ordering::Greater), (axis + 1) % 3, order);
        order.extend(with(std::cmp::Ordering::Equal));
    }
    let (given, mut order) = (grid([SIDE; 3], 3), Vec::new());
    by_planes((0..given.rows() as u32).collect(), 0, &mut order);
    let (entries, _) = eliminate(&given, &order);
    for given in [shuffled(&given, 1), shuffled(&given, 2), given] {
        let graph = Graph::new(&given);
        let order = Multilevel::start(&Survey::new(&graph), 1.0).finish();
        let found = Ordering::of(&graph, &order, OrderingMethod::NestedDissection).entries;
        assert!(found < 1.12 * entries, "{found} against {entries}");
    }
}

#[test]
fn a_tree_is_ordered_by_degree_and_a_solid_by_dissection() {
    let tree = Ordering::new(&Graph::new(&pattern(3000, (1..3000).map(|i| (i, i / 2)))), 1.0);
    assert_eq!((tree.method, tree.entries), (OrderingMethod::MinimumDegree, 2999.0));
    let solid = Ordering::new(&Graph::new(&in_nodes(&grid([12; 3], 2), 4)), 1.0);
    assert_eq!(solid.method.to_string(), "nested dissection");
}

#[test]
fn the_order_is_the_same_on_any_number_of_threads() {
    let graph = Graph::new(&shuffled(&grid([30, 22, 16], 2), 6));
    let orders = || {
        let survey = Survey::new(&graph);
        [by_level_sets(&survey), Multilevel::start(&survey, 1.0).finish()]
    };
    let threads = parallel::Threads::new(Some(3)).unwrap();
    assert!(parallel::serially(orders) == threads.run(usize::MAX, orders));
}
