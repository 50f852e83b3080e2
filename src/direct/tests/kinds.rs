//! Every kind of matrix in both precisions, with pivoting in large fronts.

use num_complex::Complex64;

use super::*;
use crate::exec::noise;
use crate::sparse::MatrixKind::*;
use crate::tuning::direct::GIVEN_NOISE;

pub(super) const KINDS: [MatrixKind; 5] =
    [General, Symmetric, ComplexGeneral, ComplexSymmetric, Hermitian];

/// A matrix of some kind with random entries at the given places (i, j), i ≥ j, and across from them.
/// Each place comes with the size of its entry.
pub(super) fn random(kind: MatrixKind, size: usize, places: &Entries) -> Matrix {
    let mut entries = Vec::new();
    for (k, &(i, j, scale)) in places.iter().enumerate() {
        let draw = |k| {
            scale * Complex64::new(noise(k), if kind.is_complex() { noise(k + 1) } else { 0.0 })
        };
        let value = draw(4 * k);
        let across = match kind {
            Symmetric | ComplexSymmetric => value,
            Hermitian => value.conj(),
            General | ComplexGeneral => draw(4 * k + 2),
        };
        entries.extend([(i, j, value), (j, i, across)]);
    }
    held(kind, size, entries)
}

/// The matrix as the direct solver takes it.
pub(super) fn held(
    kind: MatrixKind,
    size: usize,
    entries: Vec<(usize, usize, Complex64)>,
) -> Matrix {
    if !kind.is_complex() {
        return square(size, entries.into_iter().map(|(i, j, a)| (i, j, a.re)).collect());
    }
    let block = |(i, j, a): (usize, usize, Complex64)| {
        [(0, 0, a.re), (0, 1, -a.im), (1, 0, a.im), (1, 1, a.re)]
            .map(|(p, q, a)| (2 * i + p, 2 * j + q, a))
    };
    square(2 * size, entries.into_iter().flat_map(block).collect())
}

pub(super) fn factored(matrix: &Matrix, kind: MatrixKind, is_single: bool) -> Direct {
    let settings = Settings { max_bytes: 1 << 30, noise: GIVEN_NOISE, is_single };
    Direct::from_analysis(matrix, Analysis::new(matrix, kind), settings).unwrap()
}

/// The places of a cube with seven points to a stencil and two unknowns to a point.
pub(super) fn cube(side: usize, diagonal: f64) -> (usize, Entries) {
    let (points, mut places) = (side.pow(3), Entries::new());
    for k in 0..points {
        places.extend([
            (2 * k, 2 * k, diagonal),
            (2 * k + 1, 2 * k + 1, diagonal),
            (2 * k + 1, 2 * k, 1.0),
        ]);
        for step in [1, side, side * side].into_iter().filter(|step| k / step % side > 0) {
            places.extend(
                [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(p, q)| (2 * k + p, 2 * (k - step) + q, 1.0)),
            );
        }
    }
    (2 * points, places)
}

/// The larger relative residual of a solve and of a transposed one.
fn residual_both_ways(matrix: &Matrix, direct: &mut Direct) -> f64 {
    let transpose = matrix.transpose();
    let (b, mut x) = (times(&transpose, &wave(matrix.rows(), 0.4)), vec![f64::NAN; matrix.rows()]);
    direct.apply_transposed(&b, &mut x);
    let transposed = distance(&times(&transpose, &x), &b) / dot(&b, &b).sqrt().max(1e-300);
    assert!(transposed.is_finite());
    transposed.max(relative_residual(matrix, direct))
}

#[test]
fn an_empty_diagonal_is_factored_in_the_form_that_its_symmetry_allows() {
    let (size, places) = cube(9, 0.0);
    for (kind, is_single) in KINDS.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        let matrix = random(kind, size, &places);
        let mut direct = factored(&matrix, kind, is_single);
        let (counts, form) = (direct.factors.counts(), front::Form::of(kind));
        assert_eq!((direct.tree.form, direct.settings.is_single), (form, is_single), "{kind:?}");
        assert_eq!(counts.pairs > 0, form != front::Form::General, "{kind:?}");
        let residual = residual_both_ways(&matrix, &mut direct);
        assert!(residual < if is_single { 1e-2 } else { 1e-10 }, "{kind:?}: {residual}");
    }
}

#[test]
fn pivots_are_found_beyond_the_window_of_a_dense_front() {
    // Only the couplings between the two halves are large, so no pivot lies within either.
    let half = 2 * crate::tuning::direct::WINDOW + 7;
    let size = |i: usize, j: usize| if i >= half && j < half { 1.0 } else { 1e-7 };
    let places = (0..2 * half).flat_map(|i| (0..=i).map(move |j| (i, j, size(i, j)))).collect();
    for kind in KINDS {
        let matrix = random(kind, 2 * half, &places);
        let mut direct = factored(&matrix, kind, false);
        assert_eq!(direct.tree.form, front::Form::of(kind));
        assert!(residual_both_ways(&matrix, &mut direct) < 1e-10, "{kind:?}");
    }
}

#[test]
fn every_kind_gives_the_same_bits_on_any_number_of_threads() {
    let (size, places) = cube(14, 1.0);
    for (kind, is_single) in KINDS.into_iter().zip([true, false, false, true, true]) {
        let matrix = random(kind, size, &places);
        let [one, three] = [1, 3].map(|count| {
            Threads::new(Some(count)).unwrap().run(usize::MAX, || {
                let mut direct = factored(&matrix, kind, is_single);
                assert!(direct.tree.runs.len() > 3);
                assert!(residual_both_ways(&matrix, &mut direct) < 1e-2, "{kind:?}");
                solve(&mut direct, &wave(matrix.rows(), 0.3))
            })
        });
        assert!(one == three, "{kind:?}");
    }
}

#[test]
fn a_singular_complex_matrix_gives_its_null_vector() {
    // P K Q with diagonal phases P and Q has the left null vector P 1, since K 1 = 0.
    let phase = |i: usize, rate: f64| Complex64::from_polar(1.0, rate * i as f64);
    for (kind, rate) in [(ComplexSymmetric, 0.3), (Hermitian, -0.3), (ComplexGeneral, 0.8)] {
        let turned = |(i, j, a): (usize, usize, f64)| (i, j, phase(i, 0.3) * a * phase(j, rate));
        let matrix = held(kind, 400, neumann(20, 0, 0.0).into_iter().map(turned).collect());
        let mut direct = factored(&matrix, kind, true);
        assert_eq!(direct.nullity(), 1, "{kind:?}");
        assert!(relative_residual(&matrix, &mut direct) < 1e-11, "{kind:?}");
        let null = Vec::from_iter((0..400).map(|i| phase(i, 0.3) * Complex64::new(3.0, 4.0)));
        assert_abs_diff_eq!(
            direct.outside_range(bytemuck::cast_slice(&null)),
            100.0,
            epsilon = 1e-8
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(2),
        cases: 600,
        ..ProptestConfig::default()
    })]
    /// Sparse random patterns have empty diagonals, delayed pivots and null vectors.
    #[test]
    fn every_kind_solves_any_consistent_system(
        size in 1..120usize,
        places in prop::collection::vec((0..900usize, 0..900usize), 0..300),
        kind in prop::sample::select(&KINDS[..]),
    ) {
        let places = places.into_iter().map(|(i, j)| (i % size, j % size, 1.0)).collect();
        let matrix = random(kind, size, &places);
        prop_assert!(relative_residual(&matrix, &mut factored(&matrix, kind, false)) < 1e-8);
    }
}
