//! Limits for one solve.

use vcycle::{Complex64, Error, Limits, Solver, Status};
use vcycle_gallery::poisson;

use crate::common::{distance, options, product, solve_again};

fn limits(tolerance: Option<f64>, absolute: Option<f64>, iterations: Option<usize>) -> Limits {
    let mut limits = Limits::default();
    (limits.tolerance, limits.absolute_tolerance, limits.max_iterations) =
        (tolerance, absolute, iterations);
    limits
}

#[test]
fn the_looser_bound_ends_one_solve_and_no_later_one() {
    let (a, b) = (poisson(&[100, 100]), vec![1.0; 10_000]);
    let mut solver = Solver::new(&a, options("method=multigrid")).unwrap();
    for (relative, absolute, bound) in
        [(None, 1.0, 1e-2), (Some(1e-3), 1e-9, 1e-3), (Some(0.0), 1e-8, 1e-10)]
    {
        solver.limit_next_solve(limits(relative, Some(absolute), None)).unwrap();
        let mut x = vec![0.0; b.len()];
        let report = solver.solve(&b, &mut x).unwrap();
        assert!((report.options.tolerance / bound - 1.0).abs() < 1e-12);
        assert!((bound / 100.0..=bound).contains(&distance(&product(&a, &x), &b)));
        assert_eq!(solve_again(&mut solver, &a).options.tolerance, 1e-8);
    }
}

#[test]
fn the_iterations_are_limited_in_every_kind_of_solve() {
    let (a, b) = (poisson(&[100, 100]), vec![1.0; 10_000]);
    let mut solver = Solver::new(&a, options("method=multigrid")).unwrap();
    for kind in 0..4 {
        solver.limit_next_solve(limits(None, None, Some(2))).unwrap();
        let x = &mut vec![0.0; b.len()];
        let result = match kind {
            0 => solver.solve(&b, x),
            1 => solver.solve_transposed(&b, x),
            2 => solver.solve_operator(&a, &b, x),
            _ => solver.solve_complex(&[Complex64::ONE; 10_000], &mut [Complex64::ZERO; 10_000]),
        };
        let Err(Error::NotConverged(report)) = result else { panic!("{kind}") };
        assert_eq!((report.status, report.iterations), (Status::IterationLimit, 2));
        assert_eq!(solve_again(&mut solver, &a).options.max_iterations, 1000);
    }
}

#[test]
fn bad_limits_are_refused_and_a_zero_right_hand_side_is_solved() {
    let mut solver = Solver::new(&poisson(&[10, 10]), options("")).unwrap();
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let error = solver.limit_next_solve(limits(None, Some(bad), None)).unwrap_err();
        assert!(error.to_string().contains("`absolute_tolerance`"), "{error}");
    }
    solver.limit_next_solve(limits(Some(0.0), Some(1e-50), None)).unwrap();
    let mut x = [1.0; 100];
    assert!(solver.solve(&[0.0; 100], &mut x).unwrap().converged && x == [0.0; 100]);
}
