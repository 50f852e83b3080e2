//! A preconditioner that is built from another matrix than the one that is solved, or for an operator.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use vcycle::options::{KrylovKind, Method, Reuse};
use vcycle::{
    Complex64, ComplexMatrix, ComplexSolver, Error, Matrix, Operator, Options, Solver, Status,
};
use vcycle_gallery::{poisson, random_vector, shuffled};

use crate::common::{
    changed, dense_solution, distance, floating, options, outcome, product, solve_again, square,
};

fn built_from(p: &Matrix, settings: &str) -> Options {
    let mut options = options(settings);
    options.preconditioner_matrix = Some(p.clone());
    options
}

fn with_diagonal_times(a: &Matrix, factor: f64) -> Matrix {
    changed(a, |i, j, value| if i == j { factor * value } else { value })
}

fn with_wind(a: &Matrix) -> Matrix {
    changed(a, |i, j, value| if j == i + 1 { 0.97 * value } else { value })
}

fn diagonal_of(a: &Matrix) -> Matrix {
    square(a.rows(), (0..a.rows()).map(|i| (i, i, a.get(i, i))))
}

#[test]
fn the_matrix_is_solved_and_the_other_only_preconditions() {
    for p in [poisson(&[24, 24]), shuffled(&poisson(&[24, 24]), 1)] {
        let b = random_vector(p.rows(), 1);
        for (a, is_symmetric) in [(with_diagonal_times(&p, 1.01), true), (with_wind(&p), false)] {
            let exact = dense_solution(&a, &b);
            for settings in
                ["method=multigrid", "method=direct", "method=multigrid filter.kind=ggb"]
            {
                let (report, x) = outcome(&a, &b, built_from(&p, settings));
                assert!(report.converged && distance(&x, &exact) < 1e-6, "{settings}");
                assert!(report.iterations > 2, "{settings}");
                if settings == "method=multigrid" {
                    assert_eq!(report.options.krylov.kind == KrylovKind::Cg, is_symmetric);
                    assert_eq!(outcome(&a, &b, report.options).1, x);
                }
            }
            let solver = Solver::new(&a, built_from(&p, "")).unwrap();
            assert!(solver.matrix() == &a && solver.operators()[0].operator == p);
        }
    }
}

#[test]
fn the_hierarchy_follows_the_preconditioner_matrix_alone() {
    let p = shuffled(&poisson(&[40, 40]), 1);
    let mut solver = Solver::new(&p, built_from(&p, "method=multigrid")).unwrap();
    assert_eq!(solve_again(&mut solver, &p).options.krylov.kind, KrylovKind::Cg);
    let wider = square(1600, with_wind(&p).triplets().chain([(0, 1599, 0.1)]));
    for a in [with_diagonal_times(&p, 1.1), wider] {
        solver.update(&a).unwrap();
        assert_eq!(solve_again(&mut solver, &a).reuse, Reuse::Keep);
    }
    assert_eq!(solver.description().options.krylov.kind, KrylovKind::Gmres);

    let a = with_diagonal_times(&p, 3.0);
    solver.set_preconditioner_matrix(Some(diagonal_of(&a)));
    solver.update(&a).unwrap();
    let report = solve_again(&mut solver, &a);
    assert_eq!((report.reuse, report.levels[0].entries), (Reuse::Rebuild, 1600));
    solver.set_preconditioner_matrix(None);
    solver.update(&a).unwrap();
    assert_eq!(solve_again(&mut solver, &a).levels[0].entries, a.entries());

    solver.set_preconditioner_matrix(Some(p));
    solver.update(&a).unwrap();
    let larger = poisson(&[41, 41]);
    solver.update(&larger).unwrap();
    let warning = "The preconditioner matrix was dropped, since the size has changed.";
    assert_eq!(solve_again(&mut solver, &larger).warnings, [warning]);
}

#[test]
fn a_singular_preconditioner_matrix_does_not_make_the_system_inconsistent() {
    let a = poisson(&[20, 20]);
    let (b, p) = (random_vector(400, 1), floating(&a));
    let (report, x) = outcome(&a, &b, built_from(&p, "method=direct"));
    assert_ne!(report.status, Status::Inconsistent);
    assert_eq!(report.converged, distance(&product(&a, &x), &b) <= 1e-8);
    let (report, _) = outcome(&p, &b, built_from(&with_diagonal_times(&p, 1.001), ""));
    assert_eq!(report.status, Status::Inconsistent);
}

#[test]
fn a_preconditioner_matrix_that_is_far_off_is_blamed_and_no_fallback_is_tried() {
    let a = poisson(&[120, 120]);
    let (b, p) = (random_vector(a.rows(), 1), with_diagonal_times(&a, 30.0));
    let (report, _) = outcome(&with_wind(&a), &b, built_from(&p, "max_iterations=100"));
    assert_eq!((report.status, report.iterations), (Status::IterationLimit, 100));
    let choices = Vec::from_iter(report.decisions.iter().map(|it| it.choice.as_str()));
    assert!(choices.contains(&"keep the method") && report.method != Method::Direct, "{choices:?}");
    assert!(report.advice.unwrap().contains("so that is too far from the matrix"));
}

#[test]
fn a_preconditioner_matrix_that_does_not_fit_is_refused() {
    let a = poisson(&[10, 10]);
    let complex = ComplexMatrix::from_parts(&a, &a).unwrap().real_form().clone();
    let spoilt = changed(&a, |i, j, value| if (i, j) == (2, 3) { f64::NAN } else { value });
    for (p, words) in [
        (poisson(&[9, 9]), "it is 81 × 81, and the matrix has 100 unknowns"),
        (spoilt, "the preconditioner matrix is not finite in row 3, column 4"),
        (complex, "it is complex, and the matrix real"),
    ] {
        let message = Solver::new(&a, built_from(&p, "")).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_complex_system_takes_a_real_or_a_shifted_matrix() {
    let laplacian = poisson(&[30, 30]);
    let part =
        |factor: f64| changed(&laplacian, |i, j, value| if i == j { factor * value } else { 0.0 });
    let real = with_diagonal_times(&laplacian, 0.99);
    let [a, shifted] =
        [1e-3, 5e-3].map(|damping| ComplexMatrix::from_parts(&real, &part(damping)).unwrap());
    let b = Vec::from_iter(random_vector(900, 2).into_iter().map(Complex64::cis));
    let mut solver = ComplexSolver::new(&a, built_from(&laplacian, "")).unwrap();
    for _ in 0..2 {
        let (mut x, mut image) = (vec![Complex64::ZERO; 900], b.clone());
        assert!(solver.solve(&b, &mut x).unwrap().iterations > 3);
        a.multiply(&x, &mut image);
        assert!(image.iter().zip(&b).all(|(image, b)| (image - b).norm() < 1e-6));
        solver.set_preconditioner_matrix(Some(shifted.clone()));
        solver.update(&a).unwrap();
    }
}

/// A matrix behind a function, which gives NaN from one of its calls on.
struct Hidden<'a> {
    matrix: &'a Matrix,
    calls: AtomicUsize,
    sound_calls: usize,
}

fn hidden(matrix: &Matrix) -> Hidden<'_> {
    Hidden { matrix, calls: AtomicUsize::new(0), sound_calls: usize::MAX }
}

impl Operator for Hidden<'_> {
    fn size(&self) -> usize {
        self.matrix.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(&product(self.matrix, x));
        if self.calls.fetch_add(1, Ordering::Relaxed) >= self.sound_calls {
            y[6] = f64::NAN;
        }
    }
}

#[test]
fn an_operator_is_solved_from_its_first_guess_with_a_full_report() {
    let p = poisson(&[24, 24]);
    let (a, b) = (with_wind(&p), random_vector(576, 1));
    let mut given = options("method=multigrid");
    given.fields = Some((0..576).map(|row| row % 2).collect());
    let (mut solver, mut x) = (Solver::new(&p, given).unwrap(), vec![0.0; 576]);
    let report = solver.solve_operator(&hidden(&a), &b, &mut x).unwrap().clone();
    assert!(distance(&x, &dense_solution(&a, &b)) < 1e-6);
    assert!((report.relative_residual / distance(&product(&a, &x), &b) - 1.0).abs() < 1e-3);
    assert_eq!((report.residuals.len(), report.residuals[0]), (report.iterations + 1, 1.0));
    assert_eq!(report.options.krylov.kind, KrylovKind::Gmres);
    assert!(report.fields.len() == 2 && report.fields.iter().all(|it| it.residual < 1e-8));
    assert_eq!(solver.solve_operator(&hidden(&a), &b, &mut x).unwrap().iterations, 0);
    solve_again(&mut solver, &p);

    let mut solver = Solver::new(&p, options("method=multigrid krylov.kind=cg")).unwrap();
    let report = solver.solve_operator(&hidden(&p), &b, &mut [0.0; 576]).unwrap();
    assert_eq!(report.options.krylov.kind, KrylovKind::Cg);
}

#[test]
fn an_operator_that_fails_or_is_cancelled_gives_no_success() {
    let a = poisson(&[120, 120]);
    let (b, zero) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
    let mut solver =
        Solver::new(&with_diagonal_times(&a, 30.0), options("max_iterations=120")).unwrap();
    for sound_calls in [0, 3, 70] {
        let failing = Hidden { sound_calls, ..hidden(&a) };
        let error = solver.solve_operator(&failing, &b, &mut zero.clone()).unwrap_err();
        assert_eq!(error.to_string(), "the operator's product is not finite in row 7");
        assert_eq!(failing.calls.into_inner(), sound_calls + 1);
    }
    let error = solver.solve_operator(&poisson(&[3, 3]), &b, &mut zero.clone()).unwrap_err();
    assert!(error.to_string().contains("the operator has 9 rows"));

    for (last, status) in [(60, Status::Cancelled), (usize::MAX, Status::IterationLimit)] {
        let observe = |now: vcycle::Progress| match now.iteration >= last {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let result = solver.solve_operator_with(&hidden(&a), &b, &mut zero.clone(), observe);
        let Err(Error::NotConverged(report)) = result else { panic!("{result:?}") };
        assert_eq!((report.status, report.iterations), (status, last.min(120)));
        assert_eq!(
            report.advice.is_some_and(|it| it.contains("too far")),
            status != Status::Cancelled
        );
    }
}
