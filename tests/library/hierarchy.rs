//! Aggregation, its hierarchy and its smoothers.

use approx::abs_diff_eq;
use vcycle::options::Precision;
use vcycle::{Matrix, Options, Preconditioner, Properties, Solver, rigid_body_modes};
use vcycle_gallery::{elasticity, jumps, poisson, random_vector, recirculating, shuffled};

use crate::common::{changed, distance, dot, options, product, solve, solve_again};

fn aggregation(settings: &str) -> Options {
    options(&format!("method=multigrid coarsening.kind=smoothed-aggregation {settings}"))
}

fn solid(shape: &[usize], settings: &str) -> (Matrix, Options) {
    let (body, mut options) = (elasticity(shape, 0.3), aggregation(settings));
    options.block_size = Some(shape.len());
    options.nullspace = Some(rigid_body_modes(&body.coordinates).unwrap());
    (body.matrix, options)
}

/// Fields that each obey `a`, and drive one another nonsymmetrically.
fn coupled(a: &Matrix, fields: usize) -> Matrix {
    let entries = a.triplets().flat_map(|(i, j, value)| {
        (0..fields * fields).map(move |k| {
            let (r, c) = (k / fields, k % fields);
            let weight = if r == c { 1.0 } else { 0.3 * (r as f64 - c as f64) / fields as f64 };
            (i * fields + r, j * fields + c, weight * value)
        })
    });
    Matrix::from_triplets(a.rows() * fields, a.rows() * fields, entries).unwrap()
}

/// One case for each layout and kind of transfer. The shuffled ones are renumbered inside.
fn cases() -> Vec<(Matrix, Options)> {
    vec![
        (jumps(&[30, 28, 26], 1e3), aggregation("")),
        (shuffled(&poisson(&[250, 240]), 3), aggregation("")),
        (recirculating([260, 250], 1e-2), aggregation("smoother.kind=ilu")),
        (coupled(&poisson(&[90, 80]), 4), aggregation("")),
        (coupled(&poisson(&[40, 30]), 5), aggregation("coarsening.transfers=coupled")),
        (coupled(&shuffled(&poisson(&[150, 140]), 4), 2), aggregation("smoother.by_block=false")),
        (poisson(&[100, 90]), options("method=multigrid coarsening.kind=aggregation")),
        solid(&[60, 50], ""),
        solid(&[16, 15, 14], ""),
    ]
}

fn assert_galerkin(solver: &Solver) {
    let levels = solver.operators();
    assert!(levels.len() > 1);
    for (fine, coarse) in levels.iter().zip(&levels[1..]) {
        let x = random_vector(coarse.operator.rows(), 5);
        let px = product(fine.prolongation.as_ref().unwrap(), &x);
        let rapx = product(fine.restriction.as_ref().unwrap(), &product(&fine.operator, &px));
        assert!(distance(&product(&coarse.operator, &x), &rapx) < 1e-12);
    }
}

#[test]
fn a_coarse_operator_is_r_a_p_when_built_and_when_refreshed() {
    for (a, mut options) in cases() {
        options.set("reuse", "refresh").unwrap();
        let mut solver = Solver::new(&a, options).unwrap();
        assert_galerkin(&solver);
        let (before, transfer) =
            (solve_again(&mut solver, &a), solver.operators()[0].prolongation.clone());
        assert!(before.iterations <= 30, "{before:?}");

        let next = changed(&a, |i, j, value| if i == j { 1100.0 * value } else { 1000.0 * value });
        solver.update(&next).unwrap();
        assert_galerkin(&solver);
        assert_eq!(solver.operators()[0].prolongation, transfer);
        assert!(solve_again(&mut solver, &next).iterations <= before.iterations);
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    for (a, options) in cases() {
        let (b, next) =
            (random_vector(a.rows(), 2), changed(&a, |i, j, v| if i == j { 1.2 * v } else { v }));
        let run = |threads: usize| {
            let mut options = options.clone();
            options.threads = Some(threads);
            options.set("reuse", "refresh").unwrap();
            let (mut solver, mut x) = (Solver::new(&a, options).unwrap(), vec![0.0; a.rows()]);
            solver.solve(&b, &mut x).unwrap();
            solver.update(&next).unwrap();
            solver.solve(&b, &mut x).unwrap();
            x.into_iter().map(f64::to_bits).collect::<Vec<_>>()
        };
        let one = run(1);
        assert!(one == run(2) && one == run(7));
    }
}

#[test]
fn the_cycle_under_cg_is_symmetric() {
    let smoothers = ["jacobi", "l1-jacobi", "gauss-seidel", "chebyshev", "ilu"]
        .map(|kind| format!("smoother.kind={kind}"));
    let others = [
        "cycle=w",
        "smoother.direction=symmetric",
        "smoother.by_block=false",
        "smoother.pre_sweeps=2 smoother.post_sweeps=2",
        "method=single-level",
    ];
    for settings in smoothers.iter().map(String::as_str).chain(others) {
        let settings = format!("{settings} precision=double coarsening.coarsest_size=20");
        for (a, options) in
            [(jumps(&[70, 60], 1e3), aggregation(&settings)), solid(&[30, 20], &settings)]
        {
            let mut solver = Solver::new(&a, options).unwrap();
            assert_eq!(solver.description().options.krylov.kind.to_string(), "cg", "{settings}");
            let [x, y, mut mx, mut my] = [1, 2, 3, 4].map(|seed| random_vector(a.rows(), seed));
            solver.preconditioner().apply(&x, &mut mx);
            solver.preconditioner().apply(&y, &mut my);
            let scale = (dot(&x, &mx) * dot(&y, &my)).sqrt();
            assert!(
                abs_diff_eq!(dot(&y, &mx), dot(&x, &my), epsilon = 1e-10 * scale),
                "{settings}"
            );
        }
    }
}

#[test]
fn poissons_iterations_hardly_grow_with_the_grid() {
    let iterations = |n: usize| solve(&poisson(&[n, n]), aggregation("")).iterations;
    let (small, large) = (iterations(128), iterations(512));
    assert!(3 * large <= 4 * small && small <= 15, "{small} and {large}");
}

#[test]
fn every_smoother_cycle_and_krylov_method_converges() {
    let a = poisson(&[60, 50]);
    for smoother in ["jacobi", "l1-jacobi", "gauss-seidel", "chebyshev", "ilu"] {
        for cycle in ["v", "w", "f", "k"] {
            for krylov in ["auto", "gmres", "bicgstab", "qmr", "none"] {
                let settings =
                    format!("smoother.kind={smoother} cycle={cycle} krylov.kind={krylov}");
                let report =
                    solve(&a, aggregation(&format!("{settings} coarsening.coarsest_size=10")));
                assert!(
                    report.iterations <= 50 && report.levels.len() > 3,
                    "{settings}: {}",
                    report.iterations
                );
                assert_eq!(report.options.precision, Precision::Mixed, "{settings}");
            }
        }
    }
}

#[test]
fn threshold_ilu_takes_any_kind_of_transfer() {
    let ilu = "smoother.kind=threshold-ilu coarsening.coarsest_size=30";
    for (a, options) in [(coupled(&poisson(&[20, 20]), 3), aggregation(ilu)), solid(&[20, 16], ilu)]
    {
        let report = solve(&a, options);
        assert!(report.iterations <= 15 && report.levels.len() > 2, "{report:?}");
    }
}

#[test]
fn rigid_body_modes_save_iterations() {
    let (a, with) = solid(&[80, 20], "");
    let mut without = with.clone();
    without.nullspace = None;
    let (with, without) = (solve(&a, with).iterations, solve(&a, without).iterations);
    assert!(with <= 20 && with < without, "{with} and {without}");
}

#[test]
fn nodes_are_found_from_the_pattern() {
    let size = |a: &Matrix| Properties::of(a).block_size;
    assert_eq!(size(&poisson(&[24, 24, 24])), 1);
    assert_eq!(size(&elasticity(&[12, 12, 12], 0.3).matrix), 3);
    assert_eq!(size(&coupled(&poisson(&[24, 24]), 4)), 4);
}

#[test]
fn a_singular_coarsest_level_does_no_harm() {
    let grid = poisson(&[90, 80]);
    let floating =
        changed(&grid, |i, j, v| if i == j { v - grid.row(i).1.iter().sum::<f64>() } else { v });
    assert!(solve(&floating, aggregation("")).iterations <= 20);
}

#[test]
fn a_matrix_with_nothing_to_coarsen_is_only_smoothed() {
    let a = changed(&poisson(&[300, 300]), |i, j, v| if i == j { 1e3 * v } else { v });
    let report = solve(&a, aggregation(""));
    assert!(report.levels.len() == 1 && report.iterations <= 3);
    assert_eq!(report.method.to_string(), "single-level");
}
