//! Solids from the matrix alone: their nodes, their near-null vectors, and the mending of their cycle.

use vcycle::options::{Method, Reuse};
use vcycle::{DenseMatrix, Error, Matrix, Report, Solver};
use vcycle_gallery::{Problem, poisson, random_vector, shuffled};

use crate::bricks::{Bricks, renumbered};
use crate::common::*;

fn inclusions() -> (Matrix, Option<DenseMatrix>) {
    let parameters = [("degree", 1.0), ("contrast", 1e4)];
    let problem = Problem::find("solid3d").unwrap();
    let mut systems = problem.generate(Some(&[18, 12, 12]), &parameters).unwrap();
    (systems.next().unwrap().unwrap().matrix, systems.nullspace)
}

fn says(report: &Report, words: &str) -> bool {
    report.decisions.iter().any(|decision| decision.choice.contains(words))
}

#[test]
fn the_rotations_of_stiff_inclusions_are_found() {
    let a = inclusions().0;
    let found = solve(&a, options("method=multigrid"));
    let without = solve(&a, options("coarsening.candidates=0 smoother.kind=gauss-seidel"));
    assert_eq!(found.options.coarsening.candidates, Some(3));
    let counts = [found.iterations, without.iterations];
    assert!(counts[0] <= 30 && 2 * counts[0] < counts[1], "{counts:?}");
    assert!(found.warnings.iter().any(|warning| warning.contains("`coordinates`")));
    assert_eq!(solve(&a, options("coarsening.strength=0.25")).iterations, found.iterations);
    let mut resolved = found.options.clone();
    resolved.threads = Some(3);
    assert_eq!(solve(&a, resolved).residuals, found.residuals);
}

#[test]
fn a_scalar_matrix_finds_the_vector_that_its_signs_hide() {
    let (plain, signs) = (shuffled(&poisson(&[60, 60]), 1), random_vector(3600, 2));
    let a = changed(&plain, |i, j, value| value * ((signs[i] - 0.1) * (signs[j] - 0.1)).signum());
    let settings = "coarsening.kind=smoothed-aggregation smoother.kind=gauss-seidel filter.kind=off \
                    coarsening.max_levels=9";
    let counts = [0, 1]
        .map(|count| solve(&a, options(&format!("{settings} coarsening.candidates={count}"))))
        .map(|report| report.iterations);
    assert!(counts[1] < counts[0], "{counts:?}");
}

#[test]
fn a_stalled_cycle_is_mended_where_factors_do_not_fit() {
    let a = Bricks::new([200, 4], &[1.0; 4]).matrix;
    let report = solve(&a, options("max_memory=1M tolerance=1e-9"));
    assert_eq!(report.method, Method::Multigrid);
    assert!(says(&report, "near-null vectors from the matrix"), "{:?}", report.decisions);
    let unmended = "coarsening.candidates=0 smoother.kind=gauss-seidel coarsening.max_levels=9";
    let slow = solve(&a, options(&format!("{unmended} tolerance=1e-9")));
    assert!(report.iterations < slow.iterations, "{} {}", report.iterations, slow.iterations);
}

#[test]
fn a_slow_solve_is_told_of_once() {
    let a = shuffled(&poisson(&[70, 70]), 1);
    let is_warned = |report: Report| report.warnings.iter().any(|it| it.contains("but slowly"));
    let weak = "smoother.kind=jacobi smoother.damping=0.01 coarsening.max_levels=9 krylov.kind=none \
                max_iterations=100000";
    let mut solver = Solver::new(&a, options(weak)).unwrap();
    assert!(is_warned(solve_again(&mut solver, &a)));
    assert!(!is_warned(solve_again(&mut solver, &a)));
    assert!(!is_warned(solve(&a, options("method=multigrid"))));
    assert!(!is_warned(solve(&a, options("method=single-level smoother.kind=jacobi"))));
}

/// The first prolongation, and the trace of the operator that it gives.
fn prolongation(solid: &Bricks, steps: usize) -> (Matrix, f64) {
    let options = solid.told(&format!("coarsening.energy_steps={steps}"));
    let p = Solver::new(&solid.matrix, options).unwrap().operators().swap_remove(0).prolongation;
    let p = p.unwrap();
    let energy = |c: usize| {
        let column = product(&p, &Vec::from_iter((0..p.columns()).map(|k| f64::from(k == c))));
        dot(&column, &product(&solid.matrix, &column))
    };
    let trace = (0..p.columns()).step_by(7).map(energy).sum();
    (p, trace)
}

#[test]
fn energy_falls_with_each_step_in_the_same_pattern_and_a_plate_gains() {
    let plate = Bricks::new([20, 20], &[1.0; 2]);
    let [(p, before), (q, after), (_, later)] = [0, 1, 4].map(|steps| prolongation(&plate, steps));
    assert!(later < after && after < before, "{before} {after} {later}");
    assert!(p.triplets().map(|it| (it.0, it.1)).eq(q.triplets().map(|it| (it.0, it.1))));
    let plate = Bricks::new([48, 48], &[1.0; 2]);
    let counts = ["0", "2"]
        .map(|steps| solve(&plate.matrix, plate.told(&format!("coarsening.energy_steps={steps}"))))
        .map(|report| report.iterations);
    assert!(counts[1] < counts[0], "{counts:?}");
}

#[test]
fn lower_energy_does_no_harm_at_a_jump() {
    let (a, modes) = inclusions();
    let counts = [0, 2].map(|steps| {
        let mut options = options(&format!("coarsening.energy_steps={steps}"));
        options.nullspace = modes.clone();
        solve(&a, options).iterations
    });
    assert!(counts[1] <= counts[0] + 2, "{counts:?}");
}

#[test]
fn the_keys_of_aggregation_are_refused_where_they_have_no_use() {
    let a = poisson(&[30, 30]);
    let skew = changed(&a, |i, j, value| if i < j { 0.5 * value } else { value });
    for (a, settings, key) in [
        (&a, "coarsening.kind=classical coarsening.candidates=1", "coarsening.candidates"),
        (&a, "coarsening.kind=aggregation coarsening.energy_steps=1", "coarsening.energy_steps"),
        (&skew, "coarsening.energy_steps=1", "coarsening.energy_steps"),
    ] {
        let error = Solver::new(a, options(settings)).unwrap_err();
        assert!(matches!(error, Error::Option(_)) && error.to_string().contains(key), "{error}");
    }
}

#[test]
fn nodes_are_found_when_components_come_one_after_another_or_are_left_out() {
    let solid = Bricks::new([16, 6], &[1.0; 6]);
    let (rows, together) = (solid.matrix.rows(), solve(&solid.matrix, solid.told("")));
    let by_component = Vec::from_iter((0..3).flat_map(|c| (c..rows).step_by(3)));
    // The face y = 0 slides.
    let is_free = |i: &usize| i % 3 != 1 || solid.coordinates.column(1)[i / 3] > 0.0;
    let sliding = Vec::from_iter((0..rows).filter(is_free));
    let both = Vec::from_iter(by_component.iter().copied().filter(is_free));
    // Only three nodes slide, so that nearly all blocks of three rows are still nodes.
    let nearly = Vec::from_iter((0..rows).filter(|i| ![1, 4, 7].contains(i)));
    for kept in [by_component, sliding, both, nearly] {
        let a = renumbered(&solid.matrix, &kept);
        let points = (0..3).flat_map(|c| kept.iter().map(move |i| (c, i / 3)));
        let points = points.map(|(c, node)| solid.coordinates.column(c)[node]).collect();
        let mut told = options("method=multigrid reuse=refresh");
        told.coordinates = Some(DenseMatrix::from_columns(kept.len(), 3, points).unwrap());
        let mut solver = Solver::new(&a, told).unwrap();
        let report = solve_again(&mut solver, &a);
        assert!(says(&report, "renumbered to stand together") && says(&report, "rigid-body"));
        assert!(report.iterations <= together.iterations + 1, "{}", report.iterations);
        assert_eq!(report.levels[0].unknowns, kept.len());
        assert_eq!(solve(&a, report.options.clone()).residuals, report.residuals);

        // R A P is the coarse operator in the user's numbering too.
        let [fine, coarse] = &solver.operators()[..2] else { unreachable!() };
        let (r, p) = (fine.restriction.as_ref().unwrap(), fine.prolongation.as_ref().unwrap());
        let x = random_vector(p.columns(), 1);
        let galerkin = product(r, &product(&a, &product(p, &x)));
        assert!(distance(&galerkin, &product(&coarse.operator, &x)) < 1e-10);

        let next = changed(&a, |_, _, value| 3.0 * value);
        solver.update(&next).unwrap();
        let again = solve_again(&mut solver, &next);
        assert!(again.reuse == Reuse::Refresh && again.iterations <= report.iterations + 1);
    }
}

#[test]
fn a_named_size_or_reversed_components_keep_the_rigid_body_modes() {
    let solid = Bricks::new([16, 6], &[1.0; 6]);
    let (rows, together) = (solid.matrix.rows(), solve(&solid.matrix, solid.told("")));
    let by_component = Vec::from_iter((0..3).flat_map(|c| (c..rows).step_by(3)));
    let reversed = Vec::from_iter((0..rows).map(|i| i / 3 * 3 + 2 - i % 3));
    for order in [by_component, reversed] {
        let report = solve(&renumbered(&solid.matrix, &order), solid.told("block_size=3"));
        assert!(says(&report, "rigid-body") && report.iterations <= together.iterations + 1);
        assert_eq!(report.options.block_size, Some(3));
    }
}

#[test]
fn coordinates_that_give_no_modes_are_told_of() {
    let solid = Bricks::new([40, 3], &[1.0; 3]);
    let rolled = Vec::from_iter((0..solid.matrix.rows()).map(|i| i / 3 * 3 + (i + 1) % 3));
    let told =
        solid.told("coarsening.candidates=0 smoother.kind=gauss-seidel coarsening.max_levels=9");
    let warnings = solve(&renumbered(&solid.matrix, &rolled), told).warnings;
    assert!(
        warnings.iter().any(|it| it.contains("does not annihilate the rotations")),
        "{warnings:?}"
    );
}

#[test]
fn rows_that_are_cleared_without_their_columns_cost_no_more() {
    let solid = Bricks::new([14, 12], &[0.1; 6]);
    let is_fixed = |i: usize| solid.coordinates.column(0)[i / 3] == 14.0 && i % 3 != 1;
    let cleared = |with_columns: bool| {
        changed(&solid.matrix, |i, j, a| match is_fixed(i) || with_columns && is_fixed(j) {
            true => f64::from(i == j),
            false => a,
        })
    };
    let symmetric = solve(&cleared(true), solid.told("krylov.kind=gmres"));
    let without_zeros = cleared(false);
    let without_zeros = without_zeros.triplets().filter(|&(i, j, _)| i == j || !is_fixed(i));
    for a in [cleared(false), square(solid.matrix.rows(), without_zeros)] {
        let mut solver = Solver::new(&a, solid.told("reuse=refresh")).unwrap();
        let report = solve_again(&mut solver, &a);
        assert_eq!(report.options.smoother.kind, symmetric.options.smoother.kind);
        assert!(report.iterations <= symmetric.iterations + 2, "{report:?}");
        assert_eq!(solve(&a, report.options.clone()).residuals, report.residuals);
        // QMR applies the transpose too.
        let by_qmr = solve(&a, solid.told("krylov.kind=qmr precision=double"));
        assert!(by_qmr.iterations <= 2 * report.iterations, "{by_qmr:?}");

        let stiffer = changed(&a, |i, _, value| if is_fixed(i) { value } else { 3.0 * value });
        let skew = changed(&a, |i, j, value| if i < j { 0.999 * value } else { value });
        solver.update(&stiffer).unwrap();
        let again = solve_again(&mut solver, &stiffer);
        assert!(again.reuse == Reuse::Refresh && again.iterations <= report.iterations + 2);
        solver.update(&skew).unwrap();
        assert_eq!(solve_again(&mut solver, &skew).reuse, Reuse::Rebuild);
    }
}

#[test]
fn a_solid_with_pressures_is_split_and_not_regrouped() {
    let solid = Bricks::new([12, 6], &[1.0; 6]).matrix;
    let (rows, count) = (solid.rows(), solid.rows() / 3 / 12 + 1);
    let pressures = (0..count).flat_map(|k| {
        let p = rows + k;
        [
            (p, p, -0.1),
            (p, 30 * k, 1.0),
            (30 * k, p, 1.0),
            (p, 30 * k + 3, -1.0),
            (30 * k + 3, p, -1.0),
        ]
    });
    let a = square(rows + count, solid.triplets().chain(pressures));
    let report = solve(&a, options("method=multigrid"));
    assert!(says(&report, "Schur") && !says(&report, "renumbered"), "{:?}", report.decisions);
}

#[test]
fn a_named_splitting_sees_the_components_that_regrouping_adds() {
    let solid = Bricks::new([12, 6], &[1.0; 6]).matrix;
    let a = renumbered(&solid, &Vec::from_iter((0..solid.rows()).filter(|i| ![1, 4].contains(i))));
    assert!(says(&solve(&a, options("smoother.kind=schur")), "renumbered"));
}

#[test]
fn species_that_diffuse_are_not_regrouped_as_a_solid() {
    let scalar = shuffled(&poisson(&[30, 30]), 1);
    let blocks = scalar.triplets().flat_map(|(i, j, a)| {
        [(i, j, a), (900 + i, 900 + j, a), (i, 900 + j, 0.1 * a), (900 + i, j, 0.1 * a)]
    });
    assert!(!says(&solve(&square(1800, blocks), options("method=multigrid")), "renumbered"));
}
