//! Solves with the transposed matrix, on the hierarchy of the matrix itself.

#[path = "../ranks/gallery.rs"]
#[expect(dead_code, reason = "the tests across ranks use the rest")]
mod gallery;

use std::ops::ControlFlow::Continue;
use std::panic::{AssertUnwindSafe, catch_unwind};

use vcycle::options::{Method, Reuse};
use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Error, Matrix, Report, Solver, Status};
use vcycle_gallery::random_vector;

use self::gallery::{catalogued, convection, poisson};
use crate::common::{
    changed, dense_solution, distance, dot, floating, options, product, solve_again, square,
};

fn mirrored(a: &Matrix) -> Matrix {
    square(a.rows(), a.triplets().map(|(i, j, value)| (j, i, value)))
}

/// Solves for a random solution from zero, and checks the residual on its own.
#[track_caller]
fn solve_transposed(solver: &mut Solver, a: &Matrix) -> Report {
    let transpose = mirrored(a);
    let (b, mut x) = (product(&transpose, &random_vector(a.rows(), 1)), vec![0.0; a.rows()]);
    let report = solver.solve_transposed(&b, &mut x).unwrap_or_else(|e| panic!("{e}")).clone();
    assert!(distance(&product(&transpose, &x), &b) <= 1.01 * report.options.tolerance);
    report
}

#[test]
fn each_kind_of_plan_takes_about_the_forward_iterations() {
    let cases: [(&str, &[usize], &str); 22] = [
        ("convection2d", &[60, 60], "method=direct"),
        ("convection2d", &[60, 60], "coarsening.kind=air"),
        ("convection2d", &[30, 30], "method=single-level smoother.kind=ilu"),
        ("recirculating2d", &[64, 64], ""),
        ("recirculating2d", &[64, 64], "coarsening.kind=classical"),
        ("recirculating2d", &[64, 64], "coarsening.kind=classical scaling=rows cycle=k"),
        ("recirculating2d", &[64, 64], "coarsening.kind=classical smoother.kind=threshold-ilu"),
        ("recirculating2d", &[64, 64], "coarsening.kind=classical scaling=matching"),
        ("recirculating2d", &[48, 48], "coarsening.kind=aggregation filter.kind=ggb"),
        ("jumps3d", &[16, 16, 16], ""),
        ("anisotropic2d", &[60, 60], ""),
        ("thermal", &[24, 24], ""),
        ("elasticity2d", &[40, 40], ""),
        ("elasticity2d", &[40, 40], "smoother.kind=chebyshev"),
        ("lagrange2d", &[24, 24], ""),
        ("discontinuous2d", &[24, 24], ""),
        ("maxwell3d", &[8, 8, 8], ""),
        ("stokes2d", &[32, 32], "tolerance=1e-6"),
        ("stokes2d", &[32, 32], "tolerance=1e-6 smoother.kind=simpler"),
        ("taylor-hood", &[24, 12], "tolerance=1e-6"),
        ("two-phase", &[16, 16, 4], "tolerance=1e-6"),
        ("biot", &[24, 12], "tolerance=1e-6"),
    ];
    let mut misses = Vec::new();
    for (name, size, settings) in cases {
        let (a, mut keys) = catalogued(name, size, &[]);
        keys.method = Method::Multigrid;
        settings
            .split_whitespace()
            .filter_map(|it| it.split_once('='))
            .for_each(|(key, value)| keys.set(key, value).unwrap());
        // The second matrix is not symmetric, whatever the first is.
        let next = changed(&a, |i, _, value| value * (1.0 + 1e-9 * (i % 3) as f64));
        for a in [a, next] {
            let mut solver = Solver::new(&a, keys.clone()).unwrap();
            let (forward, backward) =
                (solve_again(&mut solver, &a), solve_transposed(&mut solver, &a));
            println!("{name} {settings}: {} and {}", forward.iterations, backward.iterations);
            if backward.iterations as f64 > 1.3 * forward.iterations as f64 + 2.0
                || backward.reuse != Reuse::Keep
            {
                misses.push((
                    name,
                    settings,
                    forward.iterations,
                    backward.iterations,
                    backward.decisions,
                ));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn rows_that_fix_unknowns_become_columns() {
    let plane = poisson(&[60, 60]);
    let a = changed(&plane, |i, j, value| if i % 60 == 0 { f64::from(i == j) } else { value });
    let mut solver =
        Solver::new(&a, options("method=multigrid coarsening.kind=classical")).unwrap();
    let (forward, backward) = (solve_again(&mut solver, &a), solve_transposed(&mut solver, &a));
    assert!(backward.iterations as f64 <= 1.3 * forward.iterations as f64 + 2.0, "{backward:?}");
    solve_again(&mut solver, &a);
}

#[test]
fn the_cycle_is_the_exact_transpose() {
    let a = convection(&[50, 50], 0.05, &[1.0, 0.3]);
    let mut solver = Solver::new(&a, options("method=multigrid precision=double")).unwrap();
    let ([r, s], [mut mr, mut ms]) =
        ([1, 2].map(|seed| random_vector(2500, seed)), [(); 2].map(|()| vec![0.0; 2500]));
    solver.precondition_transposed(&s, &mut ms).unwrap();
    solver.precondition(&r, &mut mr).unwrap();
    assert!((dot(&s, &mr) / dot(&r, &ms) - 1.0).abs() < 1e-12);
}

#[test]
fn solves_in_turn_follow_updates_and_leave_each_other_alone() {
    let matrix =
        |step: usize| convection(&[40 + 10 * (step / 4); 2], 0.05, &[1.0, 0.1 * step as f64]);
    let [mut both, mut one] = [(); 2]
        .map(|()| Solver::new(&matrix(0), options("method=multigrid reuse=refresh")).unwrap());
    for a in (1..7).map(matrix) {
        [&mut both, &mut one].into_iter().for_each(|solver| solver.update(&a).unwrap());
        solve_transposed(&mut both, &a);
        assert_eq!(solve_again(&mut both, &a).residuals, solve_again(&mut one, &a).residuals);
    }
}

#[test]
fn columns_in_small_units_are_solved_too() {
    let plain = convection(&[14, 14], 0.1, &[1.0, 0.3]);
    let a = changed(&plain, |_, j, value| if j >= 98 { 1e-11 * value } else { value });
    let (b, mut x) = (product(&mirrored(&a), &random_vector(196, 1)), vec![0.0; 196]);
    let mut solver = Solver::new(&a, options("method=single-level")).unwrap();
    assert_eq!(solver.solve_transposed(&b, &mut x).unwrap().fields.len(), 2);
    assert!(distance(&x, &dense_solution(&mirrored(&a), &b)) < 1e-5);
}

#[test]
fn the_range_is_that_of_the_transpose() {
    let a = floating(&convection(&[12, 12], 0.1, &[1.0, 0.3]));
    let mut solver = Solver::new(&a, options("")).unwrap();
    solve_transposed(&mut solver, &a);
    let Err(Error::NotConverged(report)) = solver.solve_transposed(&[1.0; 144], &mut [0.0; 144])
    else {
        panic!()
    };
    assert_eq!(report.status, Status::Inconsistent);

    let a = square(2, [(0, 0, 1.0), (1, 0, 1.0)]);
    let error = Solver::new(&a, options(""))
        .unwrap()
        .solve_transposed(&[1.0; 2], &mut [0.0; 2])
        .unwrap_err();
    assert!(error.to_string().starts_with("row 2 of the transposed matrix is empty"), "{error}");
}

#[test]
fn a_panic_in_the_callback_leaves_the_solver_facing_forward() {
    let a = convection(&[30, 30], 0.05, &[1.0, 0.3]);
    let (mut solver, mut x) = (Solver::new(&a, options("method=multigrid")).unwrap(), [0.0; 900]);
    let observe =
        |now: vcycle::Progress| if now.iteration < 2 { Continue(()) } else { panic!("enough") };
    assert!(
        catch_unwind(AssertUnwindSafe(|| solver
            .solve_transposed_with(&[1.0; 900], &mut x, observe)
            .is_ok()))
        .is_err()
    );
    solve_again(&mut solver, &a);
}

#[test]
fn a_complex_matrix_is_not_conjugated() {
    let (plane, skew) = (poisson(&[40, 40]), convection(&[40, 40], 0.05, &[1.0, 0.3]));
    let shift = |a: &Matrix| changed(a, |i, j, value| if i == j { 0.05 * value } else { 0.0 });
    let twist =
        changed(&plane, |i, j, _| 0.01 * (i as f64 - j as f64).signum() * f64::from(i != j));
    for (real, imaginary, form) in [
        (&plane, shift(&plane), "auto"),
        (&plane, twist, "auto"),
        (&skew, shift(&skew), "auto"),
        (&skew, shift(&skew), "real-form"),
    ] {
        let a = ComplexMatrix::from_parts(real, &imaginary).unwrap();
        let mut solver =
            ComplexSolver::new(&a, options(&format!("method=multigrid complex_form={form}")))
                .unwrap();
        let b =
            Vec::from_iter(random_vector(3200, 1).chunks(2).map(|it| Complex64::new(it[0], it[1])));
        let forward = solver.solve(&b, &mut [Complex64::ZERO; 1600]).unwrap().iterations;
        let (mut x, mut r) = (vec![Complex64::ZERO; 1600], b.clone());
        let backward = solver.solve_transposed(&b, &mut x).unwrap().iterations;
        a.triplets().for_each(|(i, j, value)| r[j] -= value * x[i]);
        let [left, size] =
            [&r, &b].map(|it| it.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt());
        assert!(
            left <= 1.01e-8 * size && backward as f64 <= 1.3 * forward as f64 + 2.0,
            "{backward} against {forward}"
        );
    }
}
