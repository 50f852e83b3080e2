//! The direct solver as users see it: its precision, its reuse and its report.

use vcycle::options::{Precision, Reuse};
use vcycle::report::{FactorForm, OrderingMethod};
use vcycle::{Matrix, Report, Solver};
use vcycle_gallery::random_vector;

use crate::common::*;

/// Diffusion with 27 points to a stencil on a cube, with `shift` more on the diagonal than the row's
/// other entries take away.
fn cube(side: usize, shift: f64) -> Matrix {
    let point = |k: usize| [k % side, k / side % side, k / side / side];
    let near = |i: usize, j: usize| point(i).iter().zip(point(j)).all(|(a, b)| a.abs_diff(b) <= 1);
    let (size, reach) = (side.pow(3), side * side + side + 1);
    let pairs = (0..size).flat_map(|i| (i.saturating_sub(reach)..i).map(move |j| (i, j)));
    let couplings = pairs.filter(|&(i, j)| near(i, j));
    let entries =
        couplings.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0), (i, i, 1.0), (j, j, 1.0)]);
    square(size, entries.chain((0..size).map(|i| (i, i, shift))))
}

fn is_single(report: &Report) -> bool {
    report.factors.unwrap().single_precision
}

#[test]
fn large_factors_are_single_and_refined_and_the_report_repeats_the_run() {
    let a = cube(32, 0.01);
    let report = solve(&a, options("method=direct tolerance=1e-13"));
    let factors = report.factors.unwrap();
    assert_eq!(
        (factors.form, factors.ordering),
        (FactorForm::Ldlt, OrderingMethod::NestedDissection)
    );
    assert!(factors.single_precision && (2..8).contains(&report.iterations), "{report:?}");
    // The last separator is a plane, and the band of the natural order would hold 32 × 33 + 1 a row.
    assert!(factors.largest_front >= 32 * 32 && factors.entries < 500 * a.rows());
    assert!((4 * factors.entries..5 * factors.entries).contains(&factors.bytes));
    assert!(factors.ordering_seconds + factors.factoring_seconds <= report.setup_seconds);

    assert_eq!(report.options.precision, Precision::Mixed);
    let again = solve(&a, report.options.clone());
    assert_eq!((again.residuals, again.factors), (report.residuals, report.factors));
    let double = solve(&a, options("method=direct tolerance=1e-13 precision=double"));
    assert_eq!((is_single(&double), double.iterations), (false, 1));
}

#[test]
fn a_direct_solve_that_is_not_refined_is_exact() {
    let a = cube(32, 0.01);
    let once = solve(&a, options("method=direct max_iterations=1 tolerance=1e-13"));
    assert!(!is_single(&once));
    let (exact, mut x) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
    for settings in ["method=direct", "method=direct precision=mixed"] {
        let mut solver = Solver::new(&a, options(settings)).unwrap();
        assert!(solver.description().factors.unwrap().single_precision);
        solver.precondition(&product(&a, &exact), &mut x).unwrap();
        assert!(distance(&x, &exact) < 1e-11);
    }
}

#[test]
fn factors_that_fit_only_in_single_precision_are_chosen_and_stay_usable() {
    let a = cube(20, -26.0);
    let double = solve(&a, options("method=direct precision=double")).factors.unwrap().bytes;
    let fits = |limit: &usize, precision: &str| {
        let settings = format!("method=direct precision={precision} max_memory={limit}");
        Solver::new(&a, options(&settings)).is_ok()
    };
    let limit =
        (7..20).map(|tenths| tenths * double / 10).find(|limit| fits(limit, "mixed")).unwrap();
    assert!(!fits(&limit, "double"));
    assert!(is_single(&solve(&a, options(&format!("max_memory={limit}")))));

    let mut solver =
        Solver::new(&a, options(&format!("method=direct max_memory={limit}"))).unwrap();
    let (exact, mut x) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
    solver.precondition(&product(&a, &exact), &mut x).unwrap();
    assert!(distance(&x, &exact) < 0.1);
    assert!(solve_again(&mut solver, &a).warnings[0].contains("not exact"));
}

#[test]
fn a_singular_matrix_leaves_single_precision_and_gives_its_least_solution() {
    let a = cube(12, 0.0);
    let (report, x) = outcome(
        &a,
        &product(&a, &random_vector(a.rows(), 1)),
        options("method=direct precision=mixed"),
    );
    assert!(report.converged && !is_single(&report));
    assert!(x.iter().sum::<f64>().abs() < 1e-9);
}

#[test]
fn small_factors_are_double_and_a_hierarchy_has_none() {
    assert!(!is_single(&solve(&cube(6, 1.0), options("method=direct"))));
    assert_eq!(solve(&cube(12, 1.0), options("method=multigrid")).factors, None);
}

#[test]
fn factors_outlive_a_small_change_and_no_large_one() {
    let a = cube(20, 0.01);
    let noise = random_vector(a.rows(), 2);
    let mut solver = Solver::new(&a, options("method=direct")).unwrap();
    solve_again(&mut solver, &a);
    for (size, reuse, most) in [(1e-4, Reuse::Keep, 6), (20.0, Reuse::Refresh, 3)] {
        let next = floating(&changed(&a, |i, j, value| {
            value * (1.0 + size * noise[i * j % a.rows()].abs())
        }));
        let next = changed(&next, |i, j, value| value + if i == j { 0.01 } else { 0.0 });
        solver.update(&next).unwrap();
        let report = solve_again(&mut solver, &next);
        assert!(report.reuse == reuse && report.iterations <= most, "{report:?}");
        assert_eq!(report.decisions[0].choice, format!("{reuse} the factors"));
    }
}

#[test]
fn factors_that_a_slight_change_has_spoilt_are_dropped_within_a_few_iterations() {
    // The shift is 2 % of a row's norm, and takes many eigenvalues across zero.
    let (a, next) = (cube(20, -2.0), cube(20, -3.0));
    let mut solver = Solver::new(&a, options("method=direct")).unwrap();
    solve_again(&mut solver, &a);
    solver.update(&next).unwrap();
    let report = solve_again(&mut solver, &next);
    let choices = Vec::from_iter(report.decisions.iter().map(|decision| &decision.choice[..]));
    assert_eq!(choices, ["keep the factors", "refresh the factors"]);
    assert!(report.iterations <= 12, "{report:?}");
}
