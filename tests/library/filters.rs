//! Filters, indefinite matrices and first guesses, through `Solver`.

use vcycle::options::KrylovKind;
use vcycle::{Error, Matrix, Preconditioner, Report, Solver};
use vcycle_gallery::{helmholtz, poisson, random_vector, shuffled};

use crate::common::{changed, distance, options, product, solve, square};

/// A hierarchy that is too deep for its matrix, and that no fallback changes.
const DEEP: &str = "coarsening.kind=smoothed-aggregation coarsening.max_levels=3 \
                    coarsening.coarsest_size=1 smoother.kind=gauss-seidel";

fn checked(solver: &mut Solver, a: &Matrix, b: &[f64]) -> Report {
    let mut x = vec![0.0; b.len()];
    let report = solver.solve(b, &mut x).unwrap_or_else(|error| panic!("{error}")).clone();
    assert!(distance(&product(a, &x), b) <= 1.01 * report.options.tolerance);
    assert_eq!(report.residuals.len(), report.iterations + 1);
    report
}

/// The reports of a sweep over wavenumbers, each with a new right-hand side.
fn sweep(settings: &str, wavenumbers: &[f64]) -> Vec<Report> {
    let mut solver: Option<Solver> = None;
    let step = |(seed, &wavenumber): (u64, &f64)| {
        let a = helmholtz(&[60, 60], wavenumber);
        solver.iter_mut().for_each(|solver| solver.update(&a).unwrap());
        let solver = solver.get_or_insert_with(|| Solver::new(&a, options(settings)).unwrap());
        checked(solver, &a, &random_vector(a.rows(), seed))
    };
    (0..).zip(wavenumbers).map(step).collect()
}

fn total(reports: &[Report], count: fn(&Report) -> usize) -> usize {
    reports.iter().map(count).sum()
}

fn says(report: &Report, words: &str) -> bool {
    report.decisions.iter().any(|decision| decision.to_string().contains(words))
}

#[test]
fn every_kind_of_filter_saves_iterations_at_its_own_price() {
    let wavenumbers = [13.0, 13.02, 13.04, 13.06, 13.08];
    let run = |kind| sweep(&format!("{DEEP} reuse=refresh filter.kind={kind}"), &wavenumbers);
    let plain = total(&run("off")[1..], |report| report.iterations);
    for (kind, eigensolves) in
        [("ggb", 5), ("ggb-alpha", 5), ("mggb", 1), ("harvested", 0), ("auto", 0)]
    {
        let reports = run(kind);
        let iterations = total(&reports[1..], |report| report.iterations);
        assert!(3 * iterations < 2 * plain, "{kind}: {iterations} against {plain}");
        assert_eq!(total(&reports, |report| report.eigensolves), eigensolves, "{kind}");
        assert!(reports[1..].iter().all(|report| says(report, "filter")), "{kind}");
    }
}

/// The reports of a sequence of stiff inclusions, which a Chebyshev polynomial does not see as bodies.
/// A cheaper smoother would cost less than the filter, which `auto` would then drop.
fn inclusions(settings: &str) -> Vec<Report> {
    let (plain, mut solver) = (poisson(&[30, 30]), None::<Solver>);
    let is_stiff = |k: usize| (3..7).contains(&(k % 10)) && (3..7).contains(&(k / 30 % 10));
    let step = |seed: u64| {
        let stiffness = 1e4 * (1.0 + 0.1 * seed as f64);
        let pairs = plain.triplets().filter(|&(i, j, _)| i != j && is_stiff(i) && is_stiff(j));
        let springs = pairs.flat_map(|(i, j, a)| [(i, j, stiffness * a), (i, i, -stiffness * a)]);
        let a = square(900, plain.triplets().chain(springs));
        solver.iter_mut().for_each(|solver| solver.update(&a).unwrap());
        let method = "method=single-level smoother.degree=6 krylov.kind=cg";
        let named = options(&format!("{method} reuse=refresh {settings}"));
        let solver = solver.get_or_insert_with(|| Solver::new(&a, named).unwrap());
        checked(solver, &a, &random_vector(a.rows(), seed))
    };
    (0..8).map(step).collect()
}

#[test]
fn conjugate_gradients_harvest_the_slow_modes_of_a_sequence() {
    let plain = inclusions("filter.kind=off");
    for (settings, first_filtered) in [("filter.kind=harvested", 1), ("", 2)] {
        let reports = inclusions(settings);
        assert!(reports.iter().all(|report| report.options.krylov.kind == KrylovKind::Cg));
        assert_eq!(
            reports.iter().position(|report| says(report, "CG met slow modes")),
            Some(first_filtered)
        );
        let [with, without] =
            [&reports, &plain].map(|all| total(&all[5..], |report| report.iterations));
        assert!(3 * with < 2 * without, "{settings}: {with} against {without}");
    }
}

#[test]
fn an_abrupt_change_is_mended() {
    for kind in ["auto", "mggb", "ggb-alpha", "harvested"] {
        let reports =
            sweep(&format!("method=multigrid filter.kind={kind}"), &[8.0, 8.01, 22.0, 0.0]);
        assert!(reports.iter().all(|report| report.iterations < 150), "{kind}");
    }
}

#[test]
fn stale_vectors_that_the_angle_misses_are_replaced_in_the_solve() {
    let settings =
        format!("{DEEP} reuse=refresh filter.kind=mggb filter.angle=90 filter.max_vectors=40");
    let stale = sweep(&settings, &[6.0, 20.0]).remove(1);
    assert!(stale.eigensolves == 1 && says(&stale, "it is stale"), "{:?}", stale.decisions);
}

#[test]
fn a_hierarchy_stops_where_its_levels_turn_indefinite() {
    let on_grid = helmholtz(&[200, 200], 30.0);
    for a in [shuffled(&on_grid, 1), changed(&on_grid, |_, _, value| -value)] {
        let report = solve(&a, options("coarsening.kind=smoothed-aggregation filter.kind=off"));
        assert!(
            says(&report, "stop coarsening") && report.options.krylov.kind == KrylovKind::Gmres
        );
        assert!(report.iterations <= 45, "{}", report.iterations);
        assert_eq!(solve(&a, report.options.clone()).residuals, report.residuals);
    }
    let definite = solve(&shuffled(&poisson(&[100, 100]), 1), options("method=multigrid"));
    assert!(!says(&definite, "indefinite") && definite.options.krylov.kind == KrylovKind::Cg);
}

#[test]
fn a_scaled_hierarchy_is_examined_for_indefiniteness_too() {
    let settings = "coarsening.kind=smoothed-aggregation filter.kind=off scaling=";
    let a = changed(&helmholtz(&[150, 150], 30.0), |_, _, value| -value);
    for scaling in ["symmetric", "rows"] {
        let report = solve(&a, options(&format!("{settings}{scaling}")));
        assert!(says(&report, "stop coarsening") && report.iterations <= 45, "{report:?}");
    }
    // Dividing the rows by their diagonal turns its sign.
    let negative = changed(&poisson(&[100, 100]), |_, _, value| -value);
    assert!(!says(&solve(&negative, options(&format!("{settings}rows"))), "stop coarsening"));
}

#[test]
fn the_preconditioner_carries_a_named_filter() {
    let a = helmholtz(&[40, 40], 10.0);
    let remaining = |kind: &str| {
        let mut solver = Solver::new(&a, options(&format!("{DEEP} filter.kind={kind}"))).unwrap();
        let (mut error, mut z) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
        for _ in 0..30 {
            solver.preconditioner().apply(&product(&a, &error), &mut z);
            error.iter_mut().zip(&z).for_each(|(error, z)| *error -= z);
        }
        error.iter().map(|error| error.abs()).sum::<f64>()
    };
    assert!(remaining("off") > 1.0 && remaining("ggb") < 1e-3);
}

#[test]
fn filters_refuse_what_they_cannot_work_with() {
    for settings in [
        "filter.kind=harvested krylov.kind=bicgstab",
        "filter.kind=harvested krylov.kind=cg filter.order=cycle-filter",
        "filter.kind=ggb cycle=k",
    ] {
        let error = Solver::new(&poisson(&[30, 30]), options(settings)).unwrap_err();
        assert!(matches!(&error, Error::Option(_)) && error.to_string().contains("filter.kind"));
    }
    let arpack = vcycle::Options::default().set("filter.eigensolver", "arpack");
    assert_eq!(arpack.is_ok(), cfg!(feature = "arpack"));
}

#[test]
fn smoothly_varying_solutions_start_from_the_last_ones() {
    let base = poisson(&[50, 50]);
    let iterations = |settings: &str| {
        let mut solver = Solver::new(&base, options(settings)).unwrap();
        let step = |step: u32| {
            let shift = 1e-5 * f64::from(step);
            let a = changed(&base, |i, j, value| if i == j { value + shift } else { value });
            solver.update(&a).unwrap();
            checked(&mut solver, &a, &random_vector(a.rows(), 2)).iterations
        };
        (0..8).map(step).skip(3).sum::<usize>()
    };
    let cold = iterations("method=multigrid krylov.history=0");
    assert!(2 * iterations("method=multigrid") < cold);
    assert!(2 * iterations("method=multigrid krylov.history=5") < cold);
}
