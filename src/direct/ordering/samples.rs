//! Graphs for the tests of the orderings.

use crate::sparse::Pattern;

/// A seeded source of numbers below a bound.
pub fn random(seed: u64) -> impl FnMut(usize) -> usize {
    let mut state = seed;
    move |bound| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % bound
    }
}

/// The pattern that has just the given entries.
pub fn pattern(size: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Pattern {
    let mut rows = vec![std::collections::BTreeSet::new(); size];
    entries.into_iter().for_each(|(i, j)| _ = rows[i].insert(j as u32));
    let (mut starts, mut indices) = (vec![0], Vec::new());
    for row in rows {
        indices.extend(row);
        starts.push(indices.len());
    }
    Pattern::new(size, starts, indices)
}

pub fn entries(pattern: &Pattern) -> impl Iterator<Item = (usize, usize)> {
    (0..pattern.rows()).flat_map(|i| pattern.row(i).iter().map(move |&j| (i, j as usize)))
}

/// The same pattern in a random numbering.
pub fn shuffled(given: &Pattern, seed: u64) -> Pattern {
    let (mut numbers, mut below): (Vec<_>, _) = ((0..given.rows()).collect(), random(seed));
    (1..numbers.len()).for_each(|i| numbers.swap(i, below(i + 1)));
    pattern(given.rows(), entries(given).map(|(i, j)| (numbers[i], numbers[j])))
}

/// A box of points, each joined to those that differ by 1 in at most `reach` coordinates.
pub fn grid(sides: [usize; 3], reach: usize) -> Pattern {
    let size = sides.iter().product();
    let point = |i: usize| [i % sides[0], i / sides[0] % sides[1], i / sides[0] / sides[1]];
    let pairs = (0..size).flat_map(|i| (0..27).map(move |k| (i, [k % 3, k / 3 % 3, k / 9])));
    pattern(
        size,
        pairs.filter_map(|(i, step)| {
            let to: [usize; 3] =
                std::array::from_fn(|axis| (point(i)[axis] + step[axis]).wrapping_sub(1));
            let is_inside = (0..3).all(|axis| to[axis] < sides[axis]);
            let is_near = step.iter().filter(|&&step| step != 1).count() <= reach;
            (is_inside && is_near).then(|| (i, to[0] + sides[0] * (to[1] + sides[1] * to[2])))
        }),
    )
}

/// The pattern in which each unknown `i` becomes a node of `1 + i % most` unknowns.
pub fn in_nodes(given: &Pattern, most: usize) -> Pattern {
    let mut firsts = vec![0];
    (0..given.rows()).for_each(|i| firsts.push(firsts[i] + 1 + i % most));
    let node = |i: usize| firsts[i]..firsts[i + 1];
    let blocks =
        entries(given).flat_map(|(i, j)| node(i).flat_map(move |i| node(j).map(move |j| (i, j))));
    pattern(firsts[given.rows()], blocks)
}

/// A nonsymmetric pattern with about `degree` random entries in each row.
pub fn scattered(size: usize, degree: usize, seed: u64) -> Pattern {
    let mut below = random(seed);
    pattern(size, (0..size * degree).map(|_| (below(size), below(size))))
}

/// Graphs of every shape, of some hundreds of vertices.
pub fn assorted() -> Vec<(&'static str, Pattern)> {
    let plane = grid([24, 21, 1], 2);
    let twice = entries(&plane).flat_map(|(i, j)| [(2 * i, 2 * j), (2 * i + 1, 2 * j + 1)]);
    let stars = (0..600).map(|i| (i, i / 30 * 30)).chain((1..20).map(|hub| (30 * hub, 0)));
    vec![
        ("nothing", pattern(0, [])),
        ("no edges", pattern(300, [])),
        ("path", grid([700, 1, 1], 1)),
        ("star", pattern(500, (1..500).map(|i| (0, i)))),
        ("stars", pattern(600, stars)),
        ("tree", pattern(800, (1..800).map(|i| (i, i / 2)))),
        ("clique", pattern(90, (0..90).flat_map(|i| (0..i).map(move |j| (i, j))))),
        ("nearly a clique", pattern(260, (0..260).flat_map(|i| (2..i).map(move |j| (i, j - 1))))),
        ("sparse random", scattered(900, 1, 1)),
        ("random", scattered(500, 3, 2)),
        ("box", shuffled(&grid([9, 8, 7], 3), 3)),
        ("nodes", shuffled(&in_nodes(&grid([7, 7, 6], 1), 3), 4)),
        ("two planes and points", pattern(1100, twice)),
        ("bordered plane", pattern(505, entries(&plane).chain((0..505).map(|j| (504, j))))),
    ]
}
