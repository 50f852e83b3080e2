//! Classical multigrid and AIR, and when they are chosen.

use std::f64::consts::FRAC_PI_4;

use approx::abs_diff_eq;
use vcycle::options::CoarseningKind;
use vcycle::{Matrix, Solver};
use vcycle_gallery::*;

use crate::common::{changed, options, product, solve, solve_again};

const STANDARD: &str = "coarsening.kind=classical coarsening.aggressive_levels=0";
const AGGRESSIVE: &str = "coarsening.kind=classical coarsening.aggressive_levels=1";
const AIR: &str = "coarsening.kind=air";

fn solver(a: &Matrix, settings: &str) -> Solver {
    Solver::new(a, options(&format!("method=multigrid {settings}"))).unwrap()
}

fn iterations(a: &Matrix, settings: &str) -> usize {
    solve_again(&mut solver(a, settings), a).iterations
}

/// The finest level's prolongation and restriction.
fn transfers(a: &Matrix, settings: &str) -> (Matrix, Matrix) {
    let level = solver(a, settings).operators().swap_remove(0);
    (level.prolongation.unwrap(), level.restriction.unwrap())
}

/// The same couplings with no flux through the boundary, so that constants are null vectors.
fn insulated(a: &Matrix) -> Matrix {
    let sums = product(a, &vec![1.0; a.rows()]);
    changed(a, |i, j, value| if i == j { value - sums[i] } else { value })
}

#[test]
fn on_a_line_the_weights_solve_the_fine_equations() {
    let a = diffusion(&[200], |[x, ..]| 2.0 + (40.0 * x).sin());
    let (p, _) = transfers(&a, STANDARD);
    assert_eq!(p.columns(), 100);
    let forces = product(&a, &product(&p, &random_vector(100, 3)));
    let fine: Vec<usize> = (0..200).filter(|&i| p.row(i).1 != [1.0]).collect();
    assert_eq!(fine.len(), 100);
    assert!(fine.iter().all(|&i| abs_diff_eq!(forces[i], 0.0, epsilon = 1e-5)));
}

#[test]
fn constants_are_interpolated_exactly_from_at_most_four_points() {
    for a in [jumps(&[17, 14, 12], 1e6), rotated_anisotropy([50, 40], 1e-2, 0.4)] {
        let a = insulated(&shuffled(&a, 1));
        for settings in [STANDARD, AGGRESSIVE] {
            let (p, r) = transfers(&a, settings);
            assert!(product(&p, &vec![1.0; p.columns()]).iter().all(|&sum| sum == 1.0));
            assert!((0..p.rows()).all(|i| p.row(i).0.len() <= 4));
            assert_eq!(r, p.transpose());
        }
    }
}

#[test]
fn a_singular_matrix_takes_no_longer() {
    let a = shuffled(&jumps(&[17, 14, 12], 1e6), 1);
    for settings in [STANDARD, AGGRESSIVE] {
        assert!(iterations(&insulated(&a), settings) <= iterations(&a, settings) + 3);
    }
}

#[test]
fn aggressive_coarsening_keeps_the_coarse_levels_small() {
    let a = poisson(&[24, 24, 24]);
    let complexity = |settings| {
        let levels = solver(&a, settings).description().levels;
        levels.iter().map(|level| level.entries).sum::<usize>() as f64 / a.entries() as f64
    };
    assert!(complexity(AGGRESSIVE) < 1.45 && complexity(STANDARD) > 2.0);
    assert!(iterations(&a, AGGRESSIVE) <= 13 && iterations(&a, STANDARD) <= 10);
}

#[test]
fn iterations_hardly_grow_with_the_size() {
    for settings in [STANDARD, AGGRESSIVE] {
        let [small, large] =
            [64, 256].map(|n| iterations(&shuffled(&poisson(&[n, n]), 1), settings));
        assert!(3 * large <= 4 * small, "{settings}: {small} then {large}");
    }
}

#[test]
fn the_signs_of_the_rows_do_not_change_the_prolongation() {
    let a = shuffled(&recirculating([30, 30], 1e-3), 2);
    let mixed = changed(&a, |i, _, value| if i % 3 == 0 { -value } else { value });
    let negated = changed(&a, |_, _, value| -value);
    for settings in [STANDARD, AGGRESSIVE, AIR] {
        assert_eq!(transfers(&mixed, settings).0, transfers(&a, settings).0);
        assert_eq!(iterations(&negated, settings), iterations(&a, settings));
    }
}

#[test]
fn rows_of_the_identity_stay_off_the_coarse_level() {
    let held = |i: usize| i.is_multiple_of(40) || i.is_multiple_of(97);
    let a =
        changed(&poisson(&[40, 40]), |i, j, value| if held(i) { f64::from(i == j) } else { value });
    for settings in [STANDARD, AGGRESSIVE, AIR] {
        let (p, _) = transfers(&a, settings);
        assert!((0..1600).all(|i| p.row(i).0.is_empty() == held(i)), "{settings}");
        assert!(iterations(&a, settings) <= 14, "{settings}");
    }
}

#[test]
fn air_is_ideal_for_pure_convection() {
    let a = convection(&[30, 30], 0.0, &[0.8, -0.6]);
    let (p, r) = transfers(&a, AIR);
    // R A vanishes in every fine column, so a row of R sees no error that is zero at coarse points.
    let is_coarse = |i: usize| p.row(i).1 == [1.0] && r.get(p.row(i).0[0] as usize, i) == 1.0;
    let error: Vec<f64> =
        (0..900).map(|i| if is_coarse(i) { 0.0 } else { 1.0 + i as f64 }).collect();
    let residual = product(&a, &error);
    assert!(product(&r, &residual).iter().all(|value| abs_diff_eq!(*value, 0.0, epsilon = 1e-10)));
    assert!(product(&p.transpose(), &residual).iter().any(|value| value.abs() > 1.0));
}

#[test]
fn air_takes_few_iterations_whatever_the_wind_and_the_diffusion() {
    for epsilon in [0.0, 1e-4, 1e-2, 1.0] {
        for wind in [[1.0, 0.4], [-0.3, 1.0], [-1.0, -1.0], [1.0, 0.0]] {
            let count = iterations(&shuffled(&convection(&[60, 60], epsilon, &wind), 1), AIR);
            assert!(count <= 12, "{epsilon} {wind:?}: {count}");
        }
    }
}

#[test]
fn nodes_are_coarsened_whole() {
    let a = elasticity(&[30, 30], 0.3).matrix;
    for settings in [STANDARD, AGGRESSIVE] {
        let settings = format!("{settings} block_size=2");
        let (p, _) = transfers(&a, &settings);
        assert!(p.triplets().all(|(i, j, value)| i % 2 == j % 2 && p.get(i ^ 1, j ^ 1) == value));
        assert!(iterations(&a, &settings) <= 40);
    }
}

#[test]
fn a_refresh_takes_the_new_values() {
    let [before, after] = [1e-3, 2e-3].map(|epsilon| recirculating([60, 60], epsilon));
    let mut solver = solver(&before, "coarsening.kind=air reuse=refresh");
    solver.update(&after).unwrap();
    assert!(solve_again(&mut solver, &after).iterations <= iterations(&after, AIR) + 4);
}

#[test]
fn threads_do_not_change_the_bits() {
    // Enough rows for two slabs.
    let a = recirculating([540, 500], 1e-4);
    for settings in [AGGRESSIVE, AIR] {
        let [one, three] = [1, 3].map(|threads| {
            let settings = format!("{settings} threads={threads} tolerance=1e-3");
            solve_again(&mut solver(&a, &settings), &a).residuals
        });
        assert_eq!(one, three);
    }
}

#[test]
fn auto_solves_grid_problems_that_are_renumbered_at_random() {
    for (a, kind, aggressive_levels, most) in [
        (poisson(&[160, 160]), CoarseningKind::Classical, 1, 15),
        (jumps(&[30, 30, 30], 1e6), CoarseningKind::Classical, 1, 15),
        (rotated_anisotropy([160, 160], 1e-3, 0.4), CoarseningKind::Classical, 1, 25),
        (rotated_anisotropy([160, 160], 1e-4, 0.0), CoarseningKind::Classical, 1, 25),
        (rotated_anisotropy([160, 160], 1e-4, FRAC_PI_4), CoarseningKind::Classical, 1, 25),
        (recirculating([160, 160], 1e-5), CoarseningKind::Air, 0, 15),
    ] {
        let report = solve(&shuffled(&a, 7), options("method=multigrid"));
        let chosen = &report.options.coarsening;
        assert_eq!((chosen.kind, chosen.aggressive_levels), (kind, Some(aggressive_levels)));
        assert!(report.iterations <= most, "{} iterations", report.iterations);
    }
}
