//! When factors stay in `f32`, and when they give way to `f64`.

use super::kinds::factored;
use super::*;

#[test]
fn single_factors_take_half_the_memory_and_refine_to_full_accuracy() {
    let matrix = square(3600, neumann(60, 0, 0.01));
    for kind in [MatrixKind::Symmetric, MatrixKind::General] {
        let [mut single, double] =
            [true, false].map(|is_single| factored(&matrix, kind, is_single));
        let [narrow, wide] = [&single, &double].map(|direct| direct.factors.counts());
        assert_eq!(wide.bytes - narrow.bytes, 4 * wide.entries);
        let (exact, mut x) = (wave(3600, 0.7), vec![0.0; 3600]);
        let b = times(&matrix, &exact);
        for _ in 0..4 {
            let r = Vec::from_iter(b.iter().zip(times(&matrix, &x)).map(|(b, image)| b - image));
            x.iter_mut().zip(solve(&mut single, &r)).for_each(|(x, step)| *x += step);
        }
        assert!(distance(&x, &exact) < 1e-10);
    }
}

#[test]
fn a_singular_or_nearly_singular_matrix_is_factored_in_double_precision() {
    for (shift, nullity) in [(0.0, 1), (1e-11, 0)] {
        for kind in [MatrixKind::Symmetric, MatrixKind::General] {
            // The last pivot in `f32` is too large here to give the matrix away.
            let mut direct = factored(&square(40_000, neumann(200, 0, 1.0)), kind, true);
            assert!(direct.settings.is_single);
            let matrix = square(40_000, neumann(200, 0, shift));
            direct.refactor(&matrix).unwrap();
            assert_eq!((direct.settings.is_single, direct.nullity()), (false, nullity));
            assert!(relative_residual(&matrix, &mut direct) < 1e-10);
        }
    }
}

#[test]
fn units_far_beyond_the_range_of_single_precision_do_not_matter() {
    let units = wave(900, 0.3);
    let scale = |(i, j, a): (usize, usize, f64)| (i, j, a * 1e60f64.powf(units[i] + units[j]));
    let matrix = square(900, neumann(30, 0, 0.1).into_iter().map(scale).collect());
    let mut direct = factored(&matrix, MatrixKind::Symmetric, true);
    assert!(direct.settings.is_single);
    let exact: Vec<f64> = units.iter().map(|&exponent| 1e60f64.powf(-exponent)).collect();
    let found = solve(&mut direct, &times(&matrix, &exact));
    assert!(found.iter().zip(&exact).all(|(x, exact)| abs_diff_eq!(
        x / exact,
        1.0,
        epsilon = 1e-4
    )));
}

#[test]
fn single_factors_may_fit_where_double_ones_do_not() {
    let (regular, singular) =
        (square(3600, neumann(60, 0, 1.0)), square(3600, neumann(60, 0, 0.0)));
    let analysis = Analysis::new(&regular, MatrixKind::Symmetric);
    let (max_bytes, needed) = (analysis.bytes() - 1, analysis.bytes());
    assert!(analysis.favours_single(max_bytes));
    let settings = Settings { max_bytes, noise: 1e-15, is_single: true };
    let mut direct = Direct::from_analysis(&regular, analysis, settings).unwrap();
    assert_eq!(direct.refactor(&singular), Err(DirectError::Memory { needed }));
}
