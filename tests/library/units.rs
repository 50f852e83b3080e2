//! A solution is right in every field, whatever the units of the equations.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::ops::ControlFlow;
use vcycle::{Matrix, Options, Report, Solver, nonlinear};
use vcycle_gallery::{poisson, random_vector, recirculating};

use crate::common::{
    changed, dense_solution, distance, floating, nonlinear_options, options, product, square,
};

fn solved(solver: &mut Solver, b: &[f64], x: &mut [f64]) -> Report {
    let report = solver.solve(b, x).unwrap_or_else(|error| panic!("{error}")).clone();
    let plain = distance(&product(solver.matrix(), x), b);
    assert!(plain <= 1.01 * report.options.tolerance, "{plain:e}");
    assert_eq!(report.residuals.len(), report.iterations + 1);
    report
}

/// Fields that diffuse on a square, and the last of which drifts. Each is driven by the one before.
/// `place` gives the row of a field's point.
fn coupled(side: usize, fields: usize, place: impl Fn(usize, usize) -> usize) -> Matrix {
    let (points, mut entries) = (side * side, Vec::new());
    for field in 0..fields {
        let own =
            if field + 1 < fields { poisson(&[side; 2]) } else { recirculating([side; 2], 0.1) };
        let unit = own.get(0, 0);
        entries
            .extend(own.triplets().map(|(i, j, a)| (place(field, i), place(field, j), a / unit)));
        let driven = (0..points).filter(|_| field > 0);
        entries.extend(driven.map(|i| (place(field, i), place(field - 1, i), -0.01)));
    }
    square(points * fields, entries)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(16), ..Default::default() })]

    #[test]
    fn each_field_matches_a_dense_solve_in_any_units(
        exponents in prop::collection::vec(-12.0..12.0f64, 2..=3),
        interleaved: bool,
        forced: [bool; 3],
        seed: u64,
        settings in prop::sample::select(vec![
            "",
            "method=multigrid",
            "coarsening.kind=smoothed-aggregation scaling=none",
            "method=multigrid krylov.kind=bicgstab",
        ]),
    ) {
        let (side, count) = (17, exponents.len());
        let points = side * side;
        let place = |field, i| if interleaved { i * count + field } else { field * points + i };
        let field_of = |row: usize| if interleaved { row % count } else { row / points };
        let a = coupled(side, count, place);
        let mut b = random_vector(a.rows(), seed);
        // The rounding errors of much larger rows would exceed the tolerance, were they absent from ‖b‖.
        let is_unforced = |field: usize| field > 0 && !forced[field] && exponents[field] < exponents[0] + 3.0;
        (0..b.len()).filter(|&i| is_unforced(field_of(i))).for_each(|i| b[i] = 0.0);
        let exact = dense_solution(&a, &b);

        let unit = |row: usize| 10f64.powf(exponents[field_of(row)]);
        let scaled = changed(&a, |i, _, value| unit(i) * value);
        let b = Vec::from_iter(b.iter().enumerate().map(|(i, b)| unit(i) * b));
        let mut x = vec![0.0; b.len()];
        let report = solved(&mut Solver::new(&scaled, options(settings)).unwrap(), &b, &mut x);
        prop_assert!(report.warnings.is_empty(), "{:?}", report.warnings);
        for field in 0..count {
            let [x, exact] = [&x, &exact].map(|x| Vec::from_iter((0..points).map(|i| x[place(field, i)])));
            prop_assert!(distance(&x, &exact) <= 1e-4, "field {field}: {:e}", distance(&x, &exact));
        }
    }
}

const SIDE: usize = 26;

/// Whether a point lies on the left or the right edge of the plate.
fn is_held(i: usize) -> bool {
    [0, SIDE - 1].contains(&(i % SIDE))
}

/// A plate with a heat capacity, whose edges are held by a huge diagonal, or by rows of the identity.
fn plate(capacity: f64, penalty: Option<f64>) -> Matrix {
    let a = floating(&poisson(&[SIDE; 2]));
    let unit = a.get(SIDE + 1, SIDE + 1) / 4.0;
    changed(&a, |i, j, value| match (is_held(i), i == j) {
        (true, true) => penalty.unwrap_or(1.0),
        (true, false) if penalty.is_none() => 0.0,
        _ => value / unit + if i == j { capacity } else { 0.0 },
    })
}

/// The right-hand side of a time step from `u`.
fn step(u: &[f64], penalty: f64) -> Vec<f64> {
    let edge = |i: usize| penalty * if i.is_multiple_of(SIDE) { 300.0 } else { 350.0 };
    (0..u.len()).map(|i| if is_held(i) { edge(i) } else { 0.01 * u[i] }).collect()
}

#[test]
fn a_time_loop_with_penalty_rows_follows_a_dense_solve() {
    for settings in ["", "method=multigrid", "krylov.kind=gmres cycle=v", "krylov.kind=qmr cycle=v"]
    {
        let mut solver = Solver::new(&plate(0.01, Some(1e30)), options(settings)).unwrap();
        let (mut u, mut exact) = (vec![0.0; SIDE * SIDE], vec![0.0; SIDE * SIDE]);
        for _ in 0..3 {
            exact = dense_solution(&plate(0.01, None), &step(&exact, 1.0));
            let report = solved(&mut solver, &step(&u, 1e30), &mut u);
            assert!(distance(&u, &exact) < 1e-5, "{settings}: {:e}", distance(&u, &exact));
            let fields = Vec::from_iter(report.fields.iter().map(|it| (it.rows, it.first_row)));
            assert_eq!(fields, [(SIDE * (SIDE - 2), 1), (2 * SIDE, 0)]);
            assert!(report.fields.iter().all(|field| field.residual <= 1e-8));
        }
    }
}

fn penalised(settings: &str) -> (Solver, Vec<f64>) {
    let solver = Solver::new(&plate(0.0, Some(1e30)), options(settings)).unwrap();
    (solver, step(&[4.0; SIDE * SIDE], 1e30))
}

#[test]
fn the_plain_test_can_be_had_back() {
    let [plain, by_fields] = ["stopping_test=plain", ""].map(|setting| {
        let (mut solver, b) = penalised(&format!("method=multigrid {setting}"));
        solved(&mut solver, &b, &mut [0.0; SIDE * SIDE])
    });
    assert!(plain.fields.is_empty() && plain.iterations <= 2 && by_fields.iterations > 2);
}

#[test]
fn a_field_that_is_left_unsolved_is_named() {
    let (mut solver, b) = penalised("method=single-level max_iterations=5");
    let mut x = Vec::from_iter(b.iter().map(|b| b / 1e30));
    let report = solved(&mut solver, &b, &mut x);
    assert!(report.converged && report.fields[0].residual > 1e-8);
    assert!(
        report.warnings[0].contains("624 rows of one scale from row 2 on"),
        "{:?}",
        report.warnings
    );
}

#[test]
fn a_slow_small_field_cannot_make_the_plain_test_fail() {
    // The plain test needs a few iterations, and the small field more than there are.
    let (easy, slow) = (600, poisson(&[3000]));
    let own = slow.triplets().map(|(i, j, a)| (easy + i, easy + j, 1e-30 * a));
    let chain = (1..easy).flat_map(|i| [(i, i - 1, -0.1), (i - 1, i, -0.1)]);
    let a = square(easy + 3000, (0..easy).map(|i| (i, i, 1.0)).chain(chain).chain(own));
    let b = product(&a, &random_vector(a.rows(), 1));
    for krylov in ["cg", "gmres", "bicgstab"] {
        let settings = format!("method=single-level smoother.kind=jacobi krylov.kind={krylov}");
        let mut solver =
            Solver::new(&a, options(&format!("{settings} max_iterations=40"))).unwrap();
        let report = solved(&mut solver, &b, &mut vec![0.0; b.len()]);
        assert!(report.warnings[0].contains("3000 rows of one scale"), "{krylov}: {report:?}");
    }
}

#[test]
fn callbacks_see_the_plain_residual_of_a_weighted_solve() {
    let points = 20 * 20;
    let a = coupled(20, 2, |field, i| field * points + i);
    let a = changed(&a, |i, _, value| if i < points { 1e12 * value } else { value });
    let b = product(&a, &random_vector(a.rows(), 3));
    for krylov in ["gmres", "bicgstab", "qmr"] {
        let settings: Options = options(&format!("method=single-level krylov.kind={krylov}"));
        let (mut x, mut seen) = (vec![0.0; b.len()], Vec::new());
        let _ = Solver::new(&a, settings).unwrap().solve_with(&b, &mut x, |now| {
            seen.push(now.relative_residual);
            if now.iteration == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        approx::assert_relative_eq!(seen[0], 1.0, max_relative = 1e-12);
        approx::assert_relative_eq!(seen[3], distance(&product(&a, &x), &b), max_relative = 1e-6);
    }
}

#[test]
fn a_sequence_follows_a_small_field_of_few_rows() {
    let (large, small) = (poisson(&[60, 60]), poisson(&[15, 15]));
    let (offset, unit) = (large.rows(), 1e-14);
    let system = |shift: f64| {
        let own = small.triplets().map(|(i, j, a)| {
            (
                offset + i,
                offset + j,
                unit * a * if i == j { 1.0 + shift * (i % 3) as f64 } else { 1.0 },
            )
        });
        square(offset + small.rows(), large.triplets().chain(own))
    };
    let mut solver =
        Solver::new(&system(0.0), options("method=multigrid krylov.history=3")).unwrap();
    for (seed, shift) in [(1, 0.0), (2, 0.0), (3, 20.0)] {
        let (a, exact) = (system(shift), random_vector(offset + small.rows(), seed));
        solver.update(&a).unwrap();
        let mut x = vec![0.0; exact.len()];
        let report = solved(&mut solver, &product(&a, &exact), &mut x);
        assert!(distance(&x[offset..], &exact[offset..]) < 1e-5);
        assert_eq!(
            report.decisions.iter().any(|it| it.choice == "keep the hierarchy"),
            shift == 0.0
        );
    }
}

/// Two fields u and v with A u + u³ = 0.001 and A v + v³ = 500 + u, each in units of its own.
struct Reaction {
    diffusion: Matrix,
    units: [f64; 2],
    has_jacobian: bool,
}

impl nonlinear::Equations for Reaction {
    fn size(&self) -> usize {
        2 * self.diffusion.rows()
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        let points = self.diffusion.rows();
        for (field, f) in f.chunks_mut(points).enumerate() {
            let own = &u[field * points..][..points];
            self.diffusion.multiply(own, f);
            for i in 0..points {
                let source = if field == 0 { 1e-3 } else { 500.0 + u[i] };
                f[i] = self.units[field] * (f[i] + own[i].powi(3) - source);
            }
        }
    }

    fn jacobian(&self, u: &[f64]) -> Option<Matrix> {
        let points = self.diffusion.rows();
        let own = |at: usize| self.diffusion.triplets().map(move |(i, j, a)| (at + i, at + j, a));
        let reaction = (0..2 * points).map(|i| (i, i, 3.0 * u[i] * u[i]));
        let entries = own(0).chain(own(points)).chain(reaction);
        let entries = entries.chain((0..points).map(|i| (points + i, i, -1.0)));
        let scaled = entries.map(|(i, j, a)| (i, j, self.units[i / points] * a));
        self.has_jacobian.then(|| square(2 * points, scaled))
    }
}

#[test]
fn newton_solves_a_field_in_small_units() {
    let solve = |units: [f64; 2], has_jacobian: bool, settings: &str| {
        let diffusion = poisson(&[18, 18]);
        let diffusion = changed(&diffusion, |_, _, a| 4.0 * a / diffusion.get(0, 0));
        let (equations, mut u) = (Reaction { diffusion, units, has_jacobian }, vec![0.0; 648]);
        let report = nonlinear::solve(&equations, &mut u, &nonlinear_options(settings)).unwrap();
        let norm = crate::common::residual_norm(&equations, &u);
        approx::assert_relative_eq!(report.residual, norm, max_relative = 1e-10);
        assert_eq!(report.history.last().unwrap().iteration, report.iterations);
        (u.split_off(324), report)
    };
    let (exact, _) = solve([1.0; 2], true, "tolerance=1e-12");
    for (units, has_jacobian) in [([1e12, 1.0], true), ([1.0, 1e-20], true), ([1e12, 1.0], false)] {
        let (v, report) = solve(units, has_jacobian, "");
        assert!(distance(&v, &exact) < 1e-6 && report.warnings.is_empty(), "{units:?}: {report:?}");
    }
    let (v, plain) = solve([1e20, 1.0], true, "linear.stopping_test=plain");
    assert!(distance(&v, &exact) > 0.1);
    let (_, cut_short) = solve([1e20, 1.0], true, &format!("max_iterations={}", plain.iterations));
    assert!(
        cut_short.warnings[0].contains("324 rows of one scale from row 325 on"),
        "{cut_short:?}"
    );
}
