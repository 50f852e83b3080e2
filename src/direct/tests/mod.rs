mod kinds;
mod precision;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use proptest::prelude::*;

use super::*;
use crate::exec::parallel::Threads;
use crate::exec::vector::dot;

type Entries = Vec<(usize, usize, f64)>;

/// Diffusion on a square with no flux through its edge, plus `shift` on the diagonal.
fn neumann(side: usize, first: usize, shift: f64) -> Entries {
    let mut entries = Vec::new();
    for k in 0..side * side {
        let i = first + k;
        entries.push((i, i, shift));
        for (step, inside) in [(1, (k + 1) % side != 0), (side, k + side < side * side)] {
            let (j, weight) = (i + step, 1.1 + (k as f64).sin());
            if inside {
                entries.extend([(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)]);
            }
        }
    }
    entries
}

fn square(size: usize, entries: Entries) -> Matrix {
    Matrix::from_triplets(size, size, entries).unwrap()
}

fn wave(size: usize, frequency: f64) -> Vec<f64> {
    (0..size).map(|i| (frequency * (i * i + 1) as f64).sin()).collect()
}

fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    matrix.multiply(x, &mut y);
    y
}

fn solve(direct: &mut Direct, b: &[f64]) -> Vec<f64> {
    let mut x = vec![f64::NAN; b.len()];
    direct.apply(b, &mut x);
    x
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn relative_residual(matrix: &Matrix, direct: &mut Direct) -> f64 {
    let b = times(matrix, &wave(matrix.rows(), 0.7));
    distance(&times(matrix, &solve(direct, &b)), &b) / dot(&b, &b).sqrt().max(1e-300)
}

#[test]
fn solves_definite_and_indefinite_systems_and_refactors() {
    for symmetric in [true, false] {
        let mut direct =
            Direct::new(&square(3600, neumann(60, 0, 1.0)), symmetric, 1 << 30).unwrap();
        for shift in [0.01, -0.3, -4.0] {
            let matrix = square(3600, neumann(60, 0, shift));
            direct.refactor(&matrix).unwrap();
            assert_eq!(direct.nullity(), 0);
            assert!(relative_residual(&matrix, &mut direct) < 1e-10, "{symmetric} {shift}");
        }
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let matrix = square(62_500, neumann(250, 0, -0.01));
    for symmetric in [true, false] {
        let [one, three] = [1, 3].map(|count| {
            Threads::new(Some(count)).unwrap().run(usize::MAX, || {
                let mut direct = Direct::new(&matrix, symmetric, 1 << 30).unwrap();
                assert!(direct.tree.runs.len() > 3);
                assert!(relative_residual(&matrix, &mut direct) < 1e-9);
                solve(&mut direct, &wave(62_500, 0.3))
            })
        });
        assert!(one == three);
    }
}

#[test]
fn counts_the_factor_that_elimination_on_the_graph_makes() {
    // Two unknowns a point, so that vertices are merged.
    let pairs =
        |(i, j, a)| [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(p, q)| (2 * i + p, 2 * j + q, a));
    let matrix = square(288, neumann(12, 0, 1.0).into_iter().flat_map(pairs).collect());
    let analysis = Analysis::new(&matrix, MatrixKind::Symmetric);
    assert_eq!(analysis.graph.size(), 144);
    let order = analysis.tree(&matrix).order;
    let coupled =
        |&i: &u32| order.iter().map(|&j| matrix.get(i as usize, j as usize) != 0.0).collect();
    let (mut filled, mut entries): (Vec<Vec<bool>>, _) = (order.iter().map(coupled).collect(), 0);
    for k in 0..288 {
        let later: Vec<usize> = (k + 1..288).filter(|&i| filled[k][i]).collect();
        later.iter().for_each(|&i| later.iter().for_each(|&j| filled[i][j] = true));
        entries += later.len();
    }
    assert_eq!(analysis.ordering.entries, entries as f64);
    let stored: usize = analysis.tree(&matrix).nodes.iter().map(tree::Node::entries).sum();
    assert!((entries..2 * entries).contains(&stored), "{stored} stored for {entries}");
}

#[test]
fn floating_pieces_and_empty_rows_give_the_pseudo_inverse() {
    let entries = [neumann(30, 0, 0.0), neumann(10, 900, 1.0), neumann(20, 1002, 1e-14)].concat();
    let matrix = square(1402, entries);
    for symmetric in [true, false] {
        let mut direct = Direct::new(&matrix, symmetric, 1 << 30).unwrap();
        assert_eq!(direct.nullity(), 4);
        assert!(relative_residual(&matrix, &mut direct) < 1e-12);
        let constant: Vec<f64> = (0..1402).map(|i| f64::from(!(900..1000).contains(&i))).collect();
        assert_abs_diff_eq!(direct.outside_range(&constant), 1302f64.sqrt(), epsilon = 1e-8);
        assert!(solve(&mut direct, &constant).iter().all(|x| abs_diff_eq!(
            *x,
            0.0,
            epsilon = 1e-6
        )));
    }
    let mut direct = Direct::new(&matrix, true, 1 << 30).unwrap();
    let (u, v) = (wave(1402, 0.3), wave(1402, 0.9));
    let (left, right) = (solve(&mut direct, &u), solve(&mut direct, &v));
    assert_abs_diff_eq!(dot(&left, &v), dot(&right, &u), epsilon = 1e-9);
}

#[test]
fn bad_scaling_is_not_singularity() {
    let (rows, columns) = (wave(900, 0.3), wave(900, 0.9));
    for (left, right) in [(&rows, &rows), (&rows, &columns)] {
        let scale = |(i, j, a): (usize, usize, f64)| (i, j, a * 1e20f64.powf(left[i] + right[j]));
        let matrix = square(900, neumann(30, 0, 1e-4).into_iter().map(scale).collect());
        let mut direct = Direct::new(&matrix, left == right, 1 << 30).unwrap();
        assert_eq!(direct.nullity(), 0);
        let exact: Vec<f64> = right.iter().map(|&exponent| 1e20f64.powf(-exponent)).collect();
        let found = solve(&mut direct, &times(&matrix, &exact));
        assert!(found.iter().zip(&exact).all(|(x, exact)| abs_diff_eq!(
            x / exact,
            1.0,
            epsilon = 1e-6
        )));
    }
}

#[test]
fn a_dense_border_delays_few_pivots() {
    let size = 10_000;
    for (symmetric, weight) in [(true, 1.0), (false, 3.0)] {
        let mut entries = Entries::new();
        for i in 1..size {
            let k = 30f64.powf(crate::exec::vector::noise(i));
            entries.extend([(i, i, k), (i - 1, i - 1, k), (i, i - 1, -k), (i - 1, i, -k)]);
        }
        entries.extend((0..size).flat_map(|i| [(i, size, 1.0), (size, i, weight)]));
        let matrix = square(size + 1, entries);
        let mut direct = Direct::new(&matrix, symmetric, 1 << 30).unwrap();
        let largest_front = direct.factors.counts().largest_front;
        assert!(largest_front < 50, "{largest_front}");
        assert!(relative_residual(&matrix, &mut direct) < 1e-6);
    }
}

#[test]
fn refuses_what_does_not_fit_or_is_not_finite() {
    let matrix = square(900, neumann(30, 0, 1.0));
    assert!(matches!(Direct::new(&matrix, true, 10_000), Err(DirectError::Memory { .. })));
    let matrix = square(1, vec![(0, 0, f64::NAN)]);
    assert!(matches!(Direct::new(&matrix, true, 10_000), Err(DirectError::NotFinite)));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        cases: 1000,
        ..ProptestConfig::default()
    })]
    /// Small integers make exact cancellation, empty diagonals and singular matrices common.
    #[test]
    fn solves_any_consistent_system(
        size in 1..90usize,
        entries in prop::collection::vec((0..900usize, 0..900usize, -2..3i32), 0..400),
        symmetric: bool,
    ) {
        let mut entries: Entries =
            entries.into_iter().map(|(i, j, a)| (i % size, j % size, a.into())).collect();
        if symmetric {
            entries.extend(entries.clone().into_iter().map(|(i, j, a)| (j, i, a)));
        }
        let matrix = square(size, entries);
        let mut direct = Direct::new(&matrix, symmetric, 1 << 30).unwrap();
        prop_assert!(relative_residual(&matrix, &mut direct) < 1e-9);
    }
}
