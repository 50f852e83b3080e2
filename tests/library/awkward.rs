//! Singular, badly scaled, bordered and saddle-point systems.

use approx::abs_diff_eq;
use vcycle::options::{Method, Scaling, SchurKind, SmootherKind};
use vcycle::{Matrix, Solver, Status};
use vcycle_gallery::{
    DrivenCavity, FaceValue, NaturalConvection, Newton, StreamCavity, jumps, poisson,
    random_vector, shuffled, stokes,
};

use crate::common::{
    changed, distance, dot, floating, options, outcome, product, solve, solve_again, square,
};

const MULTIGRID: &str = "method=multigrid";

/// Factors spread over twelve orders of magnitude.
fn wild(size: usize) -> Vec<f64> {
    random_vector(size, 9).iter().map(|r| 1e6f64.powf((50.0 * r).sin())).collect()
}

/// Copies of a matrix along the diagonal, each with a scale of its own.
fn pieces(a: &Matrix, count: usize) -> Matrix {
    let copy = |k: usize| {
        a.triplets().map(move |(i, j, v)| (i + k * a.rows(), j + k * a.rows(), v / (k + 3) as f64))
    };
    square(count * a.rows(), (0..count).flat_map(copy))
}

/// The matrix with one more row and column, which hold the mean of the unknowns from `first` on.
fn bordered(a: &Matrix, first: usize) -> Matrix {
    let n = a.rows();
    square(n + 1, a.triplets().chain((first..n).flat_map(|i| [(i, n, 1.0), (n, i, 1.0)])))
}

#[test]
fn multigrid_solves_awkward_systems_without_a_fallback() {
    let a = shuffled(&poisson(&[70, 60]), 1);
    let (n, factors) = (a.rows(), wild(a.rows()));
    let fixed = |i: usize| i.is_multiple_of(37);
    let cases = [
        ("negative", changed(&a, |_, _, v| -v), Scaling::None),
        ("tiny", changed(&a, |_, _, v| 1e-100 * v), Scaling::None),
        (
            "penalty",
            changed(&a, |i, j, v| if i == j && fixed(i) { 1e30 } else { v }),
            Scaling::None,
        ),
        (
            "identity rows",
            changed(&a, |i, j, v| if fixed(i) { f64::from(i == j) } else { 1e6 * v }),
            Scaling::None,
        ),
        ("jumps", shuffled(&jumps(&[70, 60], 1e6), 1), Scaling::None),
        ("floating", floating(&a), Scaling::None),
        (
            "many floating pieces",
            shuffled(&pieces(&floating(&jumps(&[6, 6], 3.0)), 900), 2),
            Scaling::None,
        ),
        ("border", bordered(&floating(&a), 0), Scaling::None),
        ("dense column", square(n, a.triplets().chain((0..n).map(|i| (i, 5, 0.5)))), Scaling::None),
        ("rows", changed(&a, |i, _, v| factors[i] * v), Scaling::Rows),
        ("signs", changed(&a, |i, _, v| if i % 2 == 0 { -v } else { v }), Scaling::Rows),
        ("columns", changed(&a, |_, j, v| factors[j] * v), Scaling::Columns),
        ("both", changed(&a, |i, j, v| factors[i] * factors[j] * v), Scaling::Symmetric),
        (
            "rows out of order",
            square(n, a.triplets().map(|(i, j, v)| (i * 11 % n, j, v))),
            Scaling::Matching,
        ),
    ];
    // Solving the smallest rows as well can take twice the digits.
    let tests = [("plain", 30), ("auto", 60)];
    for ((name, a, scaling), (test, most)) in cases.iter().flat_map(|it| tests.map(|t| (it, t))) {
        let settings = options(&format!("{MULTIGRID} reuse=refresh stopping_test={test}"));
        let mut solver = Solver::new(a, settings).unwrap();
        let planned = solver.description().options;
        for a in [a.clone(), changed(a, |_, _, v| 3.0 * v)] {
            solver.update(&a).unwrap();
            let report = solve_again(&mut solver, &a);
            assert_eq!(
                (report.method, report.options.scaling),
                (Method::Multigrid, *scaling),
                "{name}"
            );
            assert!(report.iterations <= most && report.options == planned, "{name}: {report:?}");
        }
    }
}

#[test]
fn stokes_iterations_hardly_grow_with_the_grid() {
    let iterations = |n: usize| {
        let report = solve(&stokes(&[n, n]).matrix, options(MULTIGRID));
        assert_eq!(
            (report.method, report.options.split.schur),
            (Method::Multigrid, SchurKind::Diagonal)
        );
        report.iterations
    };
    let (small, large) = (iterations(40), iterations(160));
    assert!(small <= 40 && 2 * large <= 3 * small, "{small} and {large}");
}

#[test]
fn the_splitting_suits_the_flow() {
    let viscous = stokes(&[32, 32]).matrix;
    let velocities = (0..viscous.rows()).filter(|&i| viscous.get(i, i) != 0.0).count();
    let within = |i: usize, j: usize| i < velocities && j < velocities;
    let wind = |i: usize, j: usize, v: f64| {
        v * (1.0 + 0.9 * f64::from(i == j + 1) - 0.9 * f64::from(j == i + 1))
    };
    let cases = [
        (bordered(&viscous, velocities), (SmootherKind::Auto, SchurKind::Diagonal)),
        (
            changed(&viscous, |i, j, v| if within(i, j) && i != j { 0.0 } else { v }),
            (SmootherKind::Auto, SchurKind::Assembled),
        ),
        (
            changed(&viscous, |i, j, v| if within(i, j) { wind(i, j, v) } else { v }),
            (SmootherKind::Simpler, SchurKind::Auto),
        ),
    ];
    for (a, kind) in cases {
        let report = solve(&shuffled(&a, 4), options(MULTIGRID));
        let chosen = (report.options.smoother.kind, report.options.split.schur);
        assert!(chosen == kind && report.iterations <= 60, "{report:?}");
        assert_eq!(report.method, Method::Multigrid);
    }
    for kind in ["simple", "simpler"] {
        let named = options(&format!("smoother.kind={kind}"));
        assert_eq!(solve(&viscous, named.clone()).options.smoother.kind.to_string(), kind);
        let error = Solver::new(&poisson(&[30, 30]), named).unwrap_err();
        assert!(error.to_string().contains("needs a saddle point"), "{error}");
    }
}

#[test]
fn scaled_split_and_incomplete_hierarchies_list_r_a_p() {
    let (a, factors, flow) = (poisson(&[40, 30]), wild(1200), stokes(&[24, 24]).matrix);
    let porous =
        changed(
            &flow,
            |i, j, v| if i != j && flow.get(i, i) * flow.get(j, j) != 0.0 { 0.0 } else { v },
        );
    let cases = [
        (
            square(1200, a.triplets().map(|(i, j, v)| (i * 7 % 1200, j, factors[i] * v))),
            "scaling=matching",
        ),
        (changed(&a, |_, j, v| factors[j] * v), "scaling=columns"),
        (a.clone(), "smoother.kind=threshold-ilu"),
        (flow, "smoother.kind=schur"),
        (porous, "smoother.kind=simple"),
    ];
    for (a, settings) in cases {
        let mut solver =
            Solver::new(&a, options(&format!("{settings} reuse=refresh precision=double")))
                .unwrap();
        let next = changed(&a, |i, _, v| v * (1.0 + 0.1 * (i as f64).sin()));
        solver.update(&next).unwrap();
        let (sizes, levels) = (solve_again(&mut solver, &next).levels, solver.operators());
        assert!(levels.len() > 1 && levels.len() == sizes.len() && levels[0].operator == next);
        for (fine, coarse) in levels.iter().zip(&levels[1..]) {
            let x = random_vector(coarse.operator.rows(), 5);
            let px = product(fine.prolongation.as_ref().unwrap(), &x);
            let rapx = product(fine.restriction.as_ref().unwrap(), &product(&fine.operator, &px));
            let error = distance(&product(&coarse.operator, &x), &rapx);
            assert!(error < 1e-10, "{settings}: {error:e} on {} of {sizes:?}", x.len());
        }
    }
}

#[test]
fn an_inconsistent_system_gets_its_least_squares_solution() {
    let flow = stokes(&[30, 30]).matrix;
    let pressures: Vec<f64> = (0..flow.rows()).map(|i| f64::from(flow.get(i, i) == 0.0)).collect();
    for (a, null) in [(floating(&poisson(&[50, 50])), vec![1.0; 2500]), (flow, pressures)] {
        let b: Vec<f64> = random_vector(a.rows(), 3).iter().map(|r| r + 0.3).collect();
        let least = dot(&b, &null).abs() / (dot(&null, &null) * dot(&b, &b)).sqrt();
        for settings in ["", MULTIGRID, "method=direct"] {
            let (report, x) = outcome(&a, &b, options(settings));
            assert_eq!(report.status, Status::Inconsistent, "{settings}");
            assert!(
                abs_diff_eq!(distance(&product(&a, &x), &b) / least, 1.0, epsilon = 1e-6),
                "{settings}"
            );
            assert!(
                report.advice.unwrap().contains("boundary condition") && report.iterations < 100
            );
        }
    }
}

#[test]
fn a_carried_temperature_is_split_off_but_not_the_inside_of_a_constrained_body() {
    let mut solver: Option<Solver> = None;
    for system in Newton::new(NaturalConvection::new([24, 24], 2e4, 0.71)) {
        let a = system.unwrap().matrix;
        let solver = solver.get_or_insert_with(|| Solver::new(&a, options(MULTIGRID)).unwrap());
        solver.update(&a).unwrap();
        let report = solve_again(solver, &a);
        assert_eq!(report.options.smoother.kind, SmootherKind::Simpler);
        assert!(report.iterations <= 50 && report.levels[1].unknowns == 2 * 23 * 24, "{report:?}");
    }

    let wind = |i: usize, j: usize, v: f64| if j == i + 1 { 0.9 * v } else { v };
    let body = changed(&poisson(&[200, 5]), wind);
    let held = (0..200).flat_map(|i| [(i, 1000 + i, 1.0), (1000 + i, i, 1.0)]);
    let report = solve(&square(1200, body.triplets().chain(held)), options(MULTIGRID));
    assert_eq!(report.levels[1].unknowns, 1000);
}

#[test]
fn threshold_ilu_keeps_the_sound_diagonal_of_a_fast_flow() {
    let cavity = DrivenCavity::new([32, 32], 1e4, DrivenCavity::STRETCHING);
    let a = Newton::new(cavity).last().unwrap().unwrap().matrix;
    let settings = "method=single-level smoother.kind=threshold-ilu smoother.drop_tolerance=1e-3";
    let report = solve(&a, options(settings));
    assert!(report.iterations <= 12, "{report:?}");
}

#[test]
fn nodes_are_found_under_stencils_of_two_widths_but_not_in_quadratic_elements() {
    let cavity = StreamCavity::new([24, 24], 100.0, FaceValue::Quadratic);
    let flow = Newton::new(cavity).next().unwrap().unwrap().matrix;
    let element = [[7.0, -8.0, 1.0], [-8.0, 16.0, -8.0], [1.0, -8.0, 7.0]];
    let entry = |e: usize, k: usize| (2 * e + k / 3, 2 * e + k % 3, element[k / 3][k % 3]);
    let entries = (0..600).flat_map(|e| (0..9).map(move |k| entry(e, k)));
    let rod = square(1200, entries.filter(|&(i, j, _)| i.max(j) < 1200));
    for (a, fields) in [(flow, 2), (rod, 1)] {
        assert_eq!(solve(&a, options(MULTIGRID)).options.block_size, Some(fields));
    }
}

#[test]
fn a_random_graph_keeps_sparse_coarse_levels_and_a_mesh_is_not_taken_for_one() {
    let is_expander = |report: &vcycle::Report| {
        report.decisions.iter().any(|it| it.reason.contains("grow faster"))
    };
    for (size, degree) in [(20_000, 4), (20_000, 6), (10_000, 20)] {
        let ends = random_vector(size * degree, 5);
        let vertex = |r: f64| (r.abs() * 1e9) as usize % size;
        let edges = ends.chunks(2).map(|pair| [vertex(pair[0]), vertex(pair[1])]);
        let entries =
            edges.flat_map(|[i, j]| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
        let a = square(size, entries);
        let report = solve(&a, options(""));
        let entries: usize = report.levels.iter().map(|level| level.entries).sum();
        assert!(is_expander(&report) && entries < 3 * a.entries(), "{degree}: {:?}", report.levels);
    }
    for mesh in [poisson(&[12, 12, 12]), poisson(&[30, 30, 30]), poisson(&[100, 100])] {
        assert!(!is_expander(&solve(&shuffled(&mesh, 1), options(MULTIGRID))));
    }
}
