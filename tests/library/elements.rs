//! Coarsening by the finite elements, and at jumps in stiffness.

use vcycle::options::{Elements, Method, Reuse};
use vcycle::{DenseMatrix, Matrix, Options, Report, Solver};
use vcycle_gallery::{Problem, elasticity, random_vector, shuffled};

use crate::common::{changed, distance, options, outcome, product, solve, solve_again, square};

/// A problem of the gallery, with all that can be told of it.
struct Case {
    matrix: Matrix,
    nullspace: Option<DenseMatrix>,
    coordinates: Option<DenseMatrix>,
}

impl Case {
    fn new(name: &str, size: &[usize], parameters: &[(&str, f64)]) -> Self {
        let mut sequence = Problem::find(name).unwrap().generate(Some(size), parameters).unwrap();
        let matrix = sequence.next().unwrap().unwrap().matrix;
        Self { matrix, nullspace: sequence.nullspace, coordinates: sequence.coordinates }
    }

    fn told(&self, settings: &str) -> Options {
        let mut options = bare(settings);
        (options.nullspace, options.coordinates) =
            (self.nullspace.clone(), self.coordinates.clone());
        options
    }

    /// The first coordinate of each node.
    fn x(&self) -> &[f64] {
        self.coordinates.as_ref().unwrap().column(0)
    }
}

fn bare(settings: &str) -> Options {
    options(&format!("method=multigrid {settings}"))
}

/// The vertices of a mesh with so many cells along each axis, but for those at x = 0.
fn free_vertices(size: &[usize]) -> usize {
    size[0] * size[1..].iter().map(|cells| cells + 1).product::<usize>()
}

/// What the first prolongation makes of u at the nodes that it keeps.
fn interpolated(solver: &Solver, u: &[f64]) -> Vec<f64> {
    let p = solver.operators().swap_remove(0).prolongation.unwrap();
    let mut coarse = vec![0.0; p.columns()];
    p.triplets().filter(|entry| entry.2 == 1.0).for_each(|(i, j, _)| coarse[j] = u[i]);
    product(&p, &coarse)
}

/// How many entries of u that misses.
fn missed(solver: &Solver, u: &[f64]) -> usize {
    interpolated(solver, u).iter().zip(u).filter(|(found, u)| (*found - *u).abs() > 1e-12).count()
}

#[track_caller]
fn assert_reduced(report: &Report, elements: Elements, most: usize) {
    assert_eq!(report.options.coarsening.elements, elements);
    assert!(report.iterations <= most, "{} iterations", report.iterations);
}

#[test]
fn quadratic_and_cubic_elements_coarsen_to_their_vertices() {
    for (name, size) in [("lagrange2d", &[24, 17][..]), ("lagrange3d", &[7, 6, 5])] {
        for degree in [2.0, 3.0] {
            let case = Case::new(name, size, &[("degree", degree)]);
            for options in [bare(""), case.told("")] {
                let mut solver = Solver::new(&case.matrix, options).unwrap();
                let report = solve_again(&mut solver, &case.matrix);
                assert_reduced(&report, Elements::HighOrder, 22);
                let (found, vertices) = (report.levels[1].unknowns, free_vertices(size));
                assert!(
                    (vertices..vertices + vertices / 4).contains(&found),
                    "{name} {degree}: {found}"
                );
                let wrong = missed(&solver, case.x());
                assert!(20 * wrong <= case.matrix.rows(), "{name} {degree}: {wrong}");
            }
        }
    }
}

#[test]
fn neither_numbering_nor_sign_nor_unit_matters() {
    for (name, elements) in
        [("lagrange3d", Elements::HighOrder), ("discontinuous3d", Elements::Discontinuous)]
    {
        let a = Case::new(name, &[5], &[]).matrix;
        let first = solve(&a, bare(""));
        for other in
            [shuffled(&a, 3), changed(&a, |_, _, a| -1e60 * a), changed(&a, |_, _, a| 1e-60 * a)]
        {
            let report = solve(&other, bare(""));
            assert_reduced(&report, elements, first.iterations + 4);
            assert!(report.levels[1].unknowns.abs_diff(first.levels[1].unknowns) <= 2, "{name}");
        }
    }
}

#[test]
fn coordinates_in_another_order_are_passed_over() {
    let case = Case::new("lagrange3d", &[6], &[]);
    let a = shuffled(&case.matrix, 1);
    assert_eq!(solve(&a, case.told("")).levels, solve(&a, bare("")).levels);
}

#[test]
fn fixed_unknowns_may_stay_in_the_matrix() {
    let case = Case::new("solid3d", &[6, 4, 4], &[]);
    // One end is clamped, and the other slides along its plane.
    let is_fixed =
        |i: usize| case.x()[i / 3] == 1.0 && i.is_multiple_of(3) || case.x()[i / 3] < 0.1;
    for diagonal in [1.0, 1e12] {
        let a = changed(&case.matrix, |i, j, a| match is_fixed(i) || is_fixed(j) {
            true => f64::from(i == j) * diagonal,
            false => a,
        });
        assert_reduced(&solve(&a, case.told("")), Elements::HighOrder, 33);
    }
}

/// Poisson's equation by 27-node cubes, of which the nodes at x = 0 are left out.
fn triquadratic(cells: usize) -> Matrix {
    const STIFFNESS: [[f64; 3]; 3] = [[7.0, -8.0, 1.0], [-8.0, 16.0, -8.0], [1.0, -8.0, 7.0]];
    const MASS: [[f64; 3]; 3] = [[4.0, 2.0, -1.0], [2.0, 16.0, 2.0], [-1.0, 2.0, 4.0]];
    let digits =
        |number: usize, base: usize| [number % base, number / base % base, number / base / base];
    let (side, mut entries) = (2 * cells + 1, Vec::new());
    for (cell, pair) in
        (0..cells.pow(3)).flat_map(|cell| (0..27 * 27).map(move |pair| (cell, pair)))
    {
        let (cell, a, b) = (digits(cell, cells), digits(pair / 27, 3), digits(pair % 27, 3));
        let node = |local: [usize; 3]| {
            let [x, y, z] = [0, 1, 2].map(|axis| 2 * cell[axis] + local[axis]);
            Some((x.checked_sub(1)? * side + y) * side + z)
        };
        let factor = |axis: usize, k: usize| if k == axis { STIFFNESS } else { MASS }[a[k]][b[k]];
        let value: f64 = (0..3).map(|axis| (0..3).map(|k| factor(axis, k)).product::<f64>()).sum();
        entries.extend(node(a).zip(node(b)).map(|(i, j)| (i, j, value)));
    }
    square((side - 1) * side * side, entries)
}

#[test]
fn quadratic_hexahedra_coarsen_to_trilinear_ones() {
    let a = triquadratic(6);
    let mut solver = Solver::new(&a, bare("")).unwrap();
    let report = solve_again(&mut solver, &a);
    assert_reduced(&report, Elements::HighOrder, 14);
    assert!(report.levels[1].unknowns.abs_diff(free_vertices(&[6; 3])) <= 4);
    // The outer elements have several nodes of one pattern, which the matrix cannot tell apart.
    let point = |i: usize| [i / 169 + 1, i / 13 % 13, i % 13];
    let xyz = Vec::from_iter((0..a.rows()).map(|i| point(i).iter().product::<usize>() as f64));
    let found = interpolated(&solver, &xyz);
    for i in (0..a.rows()).filter(|&i| point(i).iter().all(|x| (2..=10).contains(x))) {
        assert!((found[i] - xyz[i]).abs() < 1e-12, "{:?}", point(i));
    }
}

#[test]
fn a_solid_needs_no_modes_while_its_linear_level_is_factored() {
    let case = Case::new("solid3d", &[12, 5, 5], &[]);
    assert_reduced(
        &solve(&Case::new("solid3d", &[6, 4, 4], &[("degree", 3.0)]).matrix, bare("")),
        Elements::HighOrder,
        45,
    );
    let factored = solve(&case.matrix, bare(""));
    assert_reduced(&factored, Elements::HighOrder, 28);
    assert_eq!(factored.levels.len(), 2);
    let aggregated = solve(&case.matrix, case.told("max_memory=300K"));
    assert_reduced(&aggregated, Elements::HighOrder, 45);
    assert!(aggregated.levels.len() > 2 && aggregated.levels[2].unknowns.is_multiple_of(6));
}

#[test]
fn discontinuous_elements_coarsen_to_continuous_ones() {
    for (dimensions, size) in [("2d", &[14, 11][..]), ("3d", &[5, 4, 4])] {
        for degree in [1, 2, 3] {
            let case = Case::new(
                &format!("discontinuous{dimensions}"),
                size,
                &[("degree", degree as f64)],
            );
            let points: usize = size.iter().map(|cells| degree * cells + 1).product();
            let cell = (1..=size.len()).fold(1, |count, k| count * (degree + k) / k);
            for options in [bare(""), case.told(""), bare(&format!("block_size={cell}"))] {
                let mut solver = Solver::new(&case.matrix, options).unwrap();
                let report = solve_again(&mut solver, &case.matrix);
                assert_reduced(&report, Elements::Discontinuous, 25);
                assert!((points..=points + points / 100).contains(&report.levels[1].unknowns));
                assert_eq!(missed(&solver, case.x()), 0);
            }
        }
    }
}

#[test]
fn coordinates_find_discontinuous_elements_whose_zeros_are_not_stored() {
    let case = Case::new("discontinuous2d", &[16], &[]);
    let a =
        square(case.matrix.rows(), case.matrix.triplets().filter(|entry| entry.2.abs() > 1e-10));
    let report = solve(&a, case.told(""));
    assert_reduced(&report, Elements::Discontinuous, 30);
    assert_eq!(report.levels[1].unknowns, 33 * 33);
}

#[test]
fn a_refresh_keeps_the_continuous_level_only_while_its_entries_cancel() {
    let a = Case::new("discontinuous2d", &[16], &[]).matrix;
    let mut solver = Solver::new(&a, bare("reuse=refresh")).unwrap();
    solve_again(&mut solver, &a);
    let shifted = changed(&a, |i, j, a| if i == j { 2.01 * a } else { 2.0 * a });
    let filled = changed(&shifted, |_, _, a| a - 1e-6);
    for (a, reuse) in [(shifted, Reuse::Refresh), (filled, Reuse::Rebuild)] {
        solver.update(&a).unwrap();
        assert_eq!(solve_again(&mut solver, &a).reuse, reuse);
        let levels = solver.operators();
        let (r, p) =
            (levels[0].restriction.as_ref().unwrap(), levels[0].prolongation.as_ref().unwrap());
        let x = random_vector(p.columns(), 2);
        let galerkin = product(r, &product(&a, &product(p, &x)));
        assert!(distance(&product(&levels[1].operator, &x), &galerkin) < 1e-10);
    }
}

#[test]
fn other_matrices_are_not_taken_for_such_elements() {
    let quadratic = Case::new("lagrange3d", &[4], &[]).matrix;
    let scale = |i: usize| 1.0 + (i % 5) as f64;
    for a in [
        Case::new("lagrange3d", &[9], &[("degree", 1.0)]).matrix,
        Case::new("lagrange3d", &[3], &[("degree", 4.0)]).matrix,
        Case::new("solid3d", &[12, 3, 3], &[("degree", 1.0)]).matrix,
        elasticity(&[30, 2, 2], 0.3).matrix,
        elasticity(&[12, 12, 1], 0.3).matrix,
        changed(&quadratic, |i, j, a| scale(i) * scale(j) * a),
    ] {
        let solver = Solver::new(&a, bare("")).unwrap();
        let chosen = solver.description().options.coarsening;
        assert_eq!(chosen.elements, Elements::Ignored);
        assert_ne!(chosen.strength, Some(0.6), "nor are its cells flat");
    }
}

#[test]
fn named_elements_that_are_not_there_leave_the_usual_coarsening() {
    let case = Case::new("solid2d", &[20], &[("degree", 1.0)]);
    let usual = solve(&case.matrix, case.told(""));
    let named = solve(&case.matrix, case.told("coarsening.elements=high-order"));
    assert_eq!((&named.levels, named.iterations), (&usual.levels, usual.iterations));
    let report = solve(&case.matrix, case.told("coarsening.elements=discontinuous"));
    assert!(report.warnings.iter().any(|warning| warning.contains("no use of the near-null")));
}

#[test]
fn a_named_coarsening_starts_at_the_finest_level_unless_the_elements_are_named_too() {
    let a = Case::new("lagrange2d", &[40], &[]).matrix;
    for kind in ["smoothed-aggregation", "classical", "aggregation"] {
        let settings = format!("coarsening.kind={kind} max_memory=100K");
        assert_eq!(solve(&a, bare(&settings)).options.coarsening.elements, Elements::Ignored);
        let report = solve(&a, bare(&format!("{settings} coarsening.elements=high-order")));
        assert_reduced(&report, Elements::HighOrder, 35);
        assert!(report.levels.len() > 2);
    }
}

#[test]
fn aggregates_keep_to_one_side_of_a_jump() {
    let body = |contrast| Case::new("solid3d", &[12], &[("degree", 1.0), ("contrast", contrast)]);
    let (plain, composite) = (body(1.0), body(1e4));
    assert_eq!(solve(&plain.matrix, plain.told("")).options.coarsening.strength, Some(0.0));
    let report = solve(&composite.matrix, composite.told(""));
    let blind = solve(
        &composite.matrix,
        composite.told("coarsening.strength=0 smoother.kind=gauss-seidel"),
    );
    assert!(report.iterations <= 25 && 2 * report.iterations < blind.iterations, "{report:?}");
    assert_eq!(solve(&composite.matrix, Options::default()).method, Method::Direct);
}

#[test]
fn the_resolved_options_repeat_the_run_on_any_number_of_threads() {
    for case in [
        Case::new("solid3d", &[8, 5, 5], &[("contrast", 1e3)]),
        Case::new("lagrange3d", &[7], &[("degree", 3.0)]),
        Case::new("discontinuous3d", &[6], &[]),
        Case::new("glacier", &[16], &[]),
    ] {
        let b = random_vector(case.matrix.rows(), 4);
        let (report, x) = outcome(&case.matrix, &b, case.told("threads=1"));
        let mut resolved = report.options.clone();
        resolved.threads = Some(3);
        assert!(report.converged && outcome(&case.matrix, &b, resolved).1 == x);
    }
}

/// A hierarchy's own first prolongation, as a user might have made it.
fn first_prolongation(case: &Case) -> Matrix {
    Solver::new(&case.matrix, case.told(""))
        .unwrap()
        .operators()
        .swap_remove(0)
        .prolongation
        .unwrap()
}

#[test]
fn a_given_prolongation_makes_the_second_level_and_carries_the_modes() {
    let case = Case::new("solid3d", &[12, 5, 5], &[]);
    // Each coarse unknown has a unit of its own, which the coarse modes must undo.
    let p = changed(&first_prolongation(&case), |_, j, weight| weight * (1 + j % 7) as f64);
    for settings in ["", "max_memory=300K"] {
        let mut options = case.told(settings);
        let found = solve(&case.matrix, options.clone());
        options.prolongation = Some(p.clone());
        let report = solve(&case.matrix, options);
        assert_reduced(&report, Elements::Ignored, found.iterations + 2);
        assert_eq!(
            (report.levels[1].unknowns, report.levels.len()),
            (p.columns(), found.levels.len())
        );
    }
}

#[test]
fn a_given_prolongation_survives_renumbering_and_is_dropped_with_its_size() {
    let a = shuffled(&Case::new("lagrange2d", &[130], &[]).matrix, 5);
    let case = Case { matrix: a, nullspace: None, coordinates: None };
    let (p, mut options) = (first_prolongation(&case), bare(""));
    options.prolongation = Some(p.clone());
    let mut solver = Solver::new(&case.matrix, options).unwrap();
    assert!(solve_again(&mut solver, &case.matrix).iterations <= 25);
    assert_eq!(solver.operators()[0].prolongation, Some(p));
    let smaller = Case::new("lagrange2d", &[20], &[]);
    solver.update(&smaller.matrix).unwrap();
    let warnings = solve_again(&mut solver, &smaller.matrix).warnings;
    assert!(warnings[0].contains("prolongation was dropped"));

    let p = first_prolongation(&smaller);
    solver.set_prolongation(Some(p.clone()));
    assert!(solver.update(&case.matrix).is_err());
    solver.update(&smaller.matrix).unwrap();
    assert_eq!(solve_again(&mut solver, &smaller.matrix).reuse, Reuse::Rebuild);
    solver.set_prolongation(Some(p));
    solver.update(&smaller.matrix).unwrap();
    assert_eq!(solve_again(&mut solver, &smaller.matrix).reuse, Reuse::Keep);
}

#[test]
fn a_prolongation_that_does_not_fit_is_refused() {
    let a = vcycle_gallery::poisson(&[30, 30]);
    let p = |rows, columns, value| {
        Matrix::from_triplets(rows, columns, [(2usize, 1usize, value)]).unwrap()
    };
    for (p, settings, cause) in [
        (p(100, 900, 1.0), "", "a row for each of the matrix's 900 unknowns"),
        (p(900, 900, 1.0), "", "at most 0.85 for each row"),
        (p(900, 101, 1.0), "block_size=2", "whole nodes of 2"),
        (p(900, 100, f64::NAN), "", "row 3, column 2"),
        (p(900, 100, 1.0), "coarsening.kind=black-box", "does not go with `black-box`"),
        (
            p(900, 100, 1.0),
            "coarsening.elements=high-order",
            "does not go with `coarsening.elements`",
        ),
    ] {
        let mut options = bare(settings);
        options.prolongation = Some(p);
        let error = Solver::new(&a, options).err().unwrap().to_string();
        assert!(error.contains("prolongation") && error.contains(cause), "{error}");
    }
    // One that is mostly empty helps little, but does no harm.
    let mut options = bare("");
    options.prolongation = Some(p(900, 100, 1.0));
    solve(&a, options);
}
