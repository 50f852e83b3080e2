//! `Solver` from one matrix to the next, and on bad input.

use std::ops::ControlFlow;

use approx::assert_abs_diff_eq;
use vcycle::options::Reuse;
use vcycle::{DenseMatrix, Error, Matrix, Solver, Status};
use vcycle_gallery::{anisotropic, poisson, random_vector, recirculating};

use crate::common::{changed, distance, options, product, solve, solve_again};

const ALGEBRAIC: &str = "method=multigrid coarsening.kind=smoothed-aggregation";

#[test]
fn a_named_reuse_is_obeyed_until_the_pattern_or_size_changes() {
    let a = poisson(&[50, 40]);
    for reuse in [Reuse::Keep, Reuse::Refresh, Reuse::Rebuild] {
        let mut solver = Solver::new(&a, options(&format!("{ALGEBRAIC} reuse={reuse}"))).unwrap();
        assert_eq!(solve_again(&mut solver, &a).reuse, Reuse::Rebuild);
        let shifted = changed(&a, |i, j, value| if i == j { 1.01 * value } else { value });
        for (next, done) in [
            (shifted, reuse),
            (poisson(&[40, 50]), Reuse::Rebuild),
            (poisson(&[9, 9, 9]), Reuse::Rebuild),
        ] {
            solver.update(&next).unwrap();
            assert_eq!(solve_again(&mut solver, &next).reuse, done);
        }
    }
}

#[test]
fn auto_keeps_through_a_small_change_and_rebuilds_after_an_abrupt_one() {
    let along = |x: f64, y: f64| anisotropic(&[120, 120], &[x, y]);
    let mut solver = Solver::new(&along(1.0, 1e-3), options(ALGEBRAIC)).unwrap();
    let first = solve_again(&mut solver, &along(1.0, 1e-3));
    for (next, reuse) in [(along(1.001, 1e-3), Reuse::Keep), (along(1e-3, 1.0), Reuse::Rebuild)] {
        solver.update(&next).unwrap();
        let report = solve_again(&mut solver, &next);
        assert!(report.reuse == reuse && report.iterations <= first.iterations + 2, "{report:?}");
        assert!(report.decisions[0].choice.starts_with(&reuse.to_string()));
    }
}

#[test]
fn auto_keeps_the_hierarchy_through_a_change_of_scale() {
    let scale = |i: usize| (3.0 * (i % 90) as f64 / 90.0 + (i / 90) as f64 / 40.0).exp();
    let (symmetric, drifting) = (poisson(&[90, 80]), recirculating([90, 80], 0.1));
    let cases = [
        (&symmetric, [1, 1], "symmetric"),
        (&drifting, [1, 0], "their"),
        (&drifting, [0, 1], "columns"),
    ];
    for (a, [left, right], word) in cases {
        let mut solver = Solver::new(a, options(ALGEBRAIC)).unwrap();
        let first = solve_again(&mut solver, a);
        let next = changed(a, |i, j, value| value * (scale(i).powi(left) * scale(j).powi(right)));
        solver.update(&next).unwrap();
        let report = solve_again(&mut solver, &next);
        assert!(
            report.reuse == Reuse::Keep && report.iterations <= first.iterations + 2,
            "{report:?}"
        );
        assert!(report.decisions[0].reason.contains(word), "{report:?}");
    }
}

#[test]
fn a_stale_hierarchy_is_mended_within_the_solve() {
    // Too few rows change for an update to notice, but each by a different, large factor.
    let (a, factors) = (poisson(&[150, 150]), random_vector(150 * 150, 7));
    let weight = |i: usize| if i.is_multiple_of(250) { 10f64.powf(3.0 * factors[i]) } else { 1.0 };
    let next = changed(&a, |i, j, value| value * weight(i) * weight(j));
    let run = |reuse: &str| {
        let mut solver = Solver::new(&a, options(&format!("{ALGEBRAIC} reuse={reuse}"))).unwrap();
        solve_again(&mut solver, &a);
        solver.update(&next).unwrap();
        match solver.solve(&random_vector(a.rows(), 1), &mut vec![0.0; a.rows()]) {
            Ok(report) => report.clone(),
            Err(Error::NotConverged(report)) => *report,
            Err(error) => panic!("{error}"),
        }
    };
    let (auto, kept) = (run("auto"), run("keep"));
    assert!(
        auto.decisions[0].choice.starts_with("keep") && auto.decisions[1].reason.contains("stale")
    );
    assert!(
        auto.converged && 2 * auto.iterations < kept.iterations,
        "{} {}",
        auto.iterations,
        kept.iterations
    );
}

#[test]
fn the_resolved_options_repeat_the_run() {
    let a = anisotropic(&[70, 60], &[1.0, 0.1]);
    for settings in ["", ALGEBRAIC] {
        let first = solve(&a, options(settings));
        assert_eq!(solve(&a, first.options.clone()).residuals, first.residuals);
    }
}

#[test]
fn an_unfinished_solve_leaves_its_best_iterate_and_report() {
    let (a, b) = (poisson(&[60, 60]), random_vector(3600, 3));
    for (limit, status) in [(3, Status::IterationLimit), (100, Status::Cancelled)] {
        let mut solver =
            Solver::new(&a, options(&format!("{ALGEBRAIC} max_iterations={limit}"))).unwrap();
        let mut x = vec![0.0; 3600];
        let cancel = |now: vcycle::Progress| {
            if now.iteration == 4 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let Err(Error::NotConverged(report)) = solver.solve_with(&b, &mut x, cancel) else {
            panic!()
        };
        assert_eq!((report.status, report.iterations), (status, limit.min(4)));
        let residual = distance(&product(&a, &x), &b);
        assert!(residual < 0.5);
        assert_abs_diff_eq!(residual / report.relative_residual, 1.0, epsilon = 1e-6);
    }
}

#[test]
fn bad_input_is_named_and_leaves_the_solver_usable() {
    let a = poisson(&[20, 20]);
    let mut solver = Solver::new(&a, options("")).unwrap();
    let poisoned = changed(&a, |i, j, value| if (i, j) == (41, 42) { f64::NAN } else { value });
    let wide = Matrix::from_triplets(2, 3, [(0, 0, 1.0)]).unwrap();
    let (mut x, mut b) = (vec![0.0; 400], vec![1.0; 400]);
    b[6] = f64::INFINITY;
    let errors = [
        (solver.update(&poisoned).unwrap_err(), "not finite in row 42, column 43"),
        (solver.update(&wide).unwrap_err(), "2 × 3"),
        (solver.solve(&b[1..], &mut x).unwrap_err(), "399"),
        (solver.solve(&b, &mut x).unwrap_err(), "right-hand side is not finite in row 7"),
        (Solver::new(&a, options("block_size=3")).unwrap_err(), "block_size"),
    ];
    for (error, words) in errors {
        assert!(error.to_string().contains(words), "{error}");
    }
    solve_again(&mut solver, &a);

    solver.update(&changed(&a, |i, _, value| if i == 9 { 0.0 } else { value })).unwrap();
    assert!(matches!(solver.solve(&[1.0; 400], &mut x), Err(Error::EmptyRow { row: 9, .. })));
}

#[test]
fn keys_that_clash_or_go_unused_are_pointed_out() {
    let a = poisson(&[30, 30]);
    for (settings, words) in [
        ("smoother.pre_sweeps=0 smoother.post_sweeps=0", "nothing smooths"),
        ("smoother.pre_sweeps=0 method=single-level", "nothing smooths"),
        ("coarsening.kind=black-box scaling=symmetric", "`scaling`"),
    ] {
        let error = Solver::new(&a, options(settings)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    assert_eq!(
        solve(&a, options("smoother.damping=0.7")).options.smoother.kind.to_string(),
        "jacobi"
    );
    assert_eq!(solve(&a, options("method=single-level coarsening.kind=black-box")).levels.len(), 1);

    let mut with_vectors = options("coarsening.kind=classical");
    with_vectors.nullspace = Some(random_vector(900, 1).into());
    let mut solver = Solver::new(&a, with_vectors).unwrap();
    assert!(solve_again(&mut solver, &a).warnings[0].contains("no use of the near-null"));
    assert_eq!(solver.solve(&[1e307; 900], &mut [0.0; 900]).unwrap_err(), Error::Overflow);
}

#[test]
fn near_null_vectors_follow_a_change_of_size() {
    let ramp = |rows: usize| {
        DenseMatrix::from((0..rows).map(|i| 1.0 + 1e-5 * i as f64).collect::<Vec<_>>())
    };
    let mut options = options(ALGEBRAIC);
    options.nullspace = Some(ramp(900));
    let mut solver = Solver::new(&poisson(&[30, 30]), options).unwrap();
    solver.set_nullspace(Some(ramp(1600)));
    assert!(solver.update(&poisson(&[35, 35])).is_err());
    for (n, dropped) in [(40, false), (50, true)] {
        let a = poisson(&[n, n]);
        solver.update(&a).unwrap();
        let report = solve_again(&mut solver, &a);
        assert_eq!(
            (report.options.nullspace.is_none(), report.warnings.len()),
            (dropped, usize::from(dropped))
        );
    }
}
