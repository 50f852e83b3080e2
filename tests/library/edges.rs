//! Edge elements and the auxiliary-space method.

use vcycle::options::{CoarseningKind, KrylovKind, Method, Reuse};
use vcycle::{
    Complex64, ComplexMatrix, ComplexSolver, DenseMatrix, Error, Matrix, Options, Report, Solver,
};
use vcycle_gallery::{EdgeElements, edge_elements, jumps, random_vector, shuffled};

use crate::common::{distance, dot, options, product};

const CUBE: &[usize] = &[10, 10, 10];
const SQUARE: &[usize] = &[48, 48];

fn in_core(x: [f64; 3]) -> bool {
    (x[0] - 0.5).abs() < 0.2
        && (x[1] - 0.5).abs() < 0.2
        && (x[2] == 0.0 || (x[2] - 0.5).abs() < 0.2)
}

/// A core with [ν, β] in air with ν = 1 and the mass `air`.
fn magnet(shape: &[usize], core: [f64; 2], air: f64) -> EdgeElements {
    edge_elements(shape, |x| if in_core(x) { core } else { [1.0, air] })
}

fn with_mesh(problem: &EdgeElements, settings: &str) -> Options {
    let mut options = options(settings);
    options.gradient = Some(problem.gradient.clone());
    options.coordinates = Some(problem.coordinates.clone());
    options
}

/// Solves, and checks the residual from the triplets.
#[track_caller]
fn checked(solver: &mut Solver, problem: &EdgeElements) -> (Report, Vec<f64>) {
    let mut x = vec![0.0; problem.rhs.len()];
    let report = solver.solve(&problem.rhs, &mut x).unwrap().clone();
    assert!(distance(&product(&problem.matrix, &x), &problem.rhs) <= 1.01e-8);
    (report, x)
}

#[track_caller]
fn solve(problem: &EdgeElements, options: Options) -> (Report, Vec<f64>) {
    checked(&mut Solver::new(&problem.matrix, options).unwrap(), problem)
}

#[track_caller]
fn iterations(problem: &EdgeElements, settings: &str) -> usize {
    let report = solve(problem, with_mesh(problem, &format!("method=multigrid {settings}"))).0;
    assert_eq!(report.options.coarsening.kind, CoarseningKind::AuxiliarySpace);
    assert!(report.warnings.is_empty(), "{:?}", report.warnings);
    report.iterations
}

fn mapped(matrix: &Matrix, map: impl Fn(usize, usize, f64) -> f64) -> Matrix {
    let entries = matrix.triplets().map(|(i, j, value)| (i, j, map(i, j, value)));
    Matrix::from_triplets(matrix.rows(), matrix.columns(), entries).unwrap()
}

#[test]
fn the_gallery_annihilates_gradients_and_integrates_their_squares() {
    for shape in [&[5, 5][..], &[4, 4, 4]] {
        let [curl, mass] = [[1.0, 0.0], [0.0, 1.0]].map(|it| edge_elements(shape, |_| it));
        // A potential that vanishes on the boundary, and whose gradient has the energy (π²/2ᵈ) d.
        let wave = |v: usize, axis| (std::f64::consts::PI * curl.coordinates.column(axis)[v]).sin();
        let potential = |v| (0..shape.len()).map(|axis| wave(v, axis)).product();
        let potential = Vec::from_iter((0..curl.coordinates.rows()).map(potential));
        let field = product(&curl.gradient, &potential);
        assert!(product(&curl.matrix, &field).iter().all(|value| value.abs() < 1e-11));
        assert!(dot(&curl.rhs, &field).abs() < 1e-14);
        let exact = 9.8696 * shape.len() as f64 / f64::from(1 << shape.len());
        let energy = dot(&field, &product(&mass.matrix, &field));
        assert!((energy / exact - 1.0).abs() < 0.25, "{energy} for {exact}");
    }
}

#[test]
fn any_mass_term_takes_few_iterations() {
    let cases = [
        ([1.0, 1.0], 1.0),
        ([1e-3, 1e-5], 1e-2),
        ([1.0, 1e-8], 1e-8),
        ([1.0, 1e5], 1e-2),
        ([1.0, 1e7], 1e7),
        ([1.0, 1e2], 0.0),
        ([1.0, 0.0], 1.0),
        ([1e-3, 0.0], 0.0),
    ];
    for (shape, (core, air)) in
        [CUBE, SQUARE].into_iter().flat_map(|it| cases.map(|case| (it, case)))
    {
        for precision in ["precision=mixed", "precision=double"] {
            let count = iterations(&magnet(shape, core, air), precision);
            assert!(count <= 32, "{shape:?} {core:?} {air} {precision}: {count}");
        }
    }
}

#[test]
fn iterations_hardly_grow_with_the_mesh() {
    for [coarse, fine] in [[&[8, 8, 8][..], &[16, 16, 16]], [&[40, 40], &[80, 80]]] {
        let [few, more] = [coarse, fine].map(|it| iterations(&edge_elements(it, |_| [1.0; 2]), ""));
        assert!(3 * more <= 4 * few + 3, "{few} and {more}");
    }
}

#[test]
fn units_signs_and_a_tilted_plane_do_not_matter() {
    let mut problem = magnet(SQUARE, [1e-2, 1e-2], 1.0);
    let plain = iterations(&problem, "");
    let [x, y] = [0, 1].map(|axis| problem.coordinates.column(axis).to_vec());
    let axis =
        |a: f64, b: f64| Vec::from_iter(x.iter().zip(&y).map(|(x, y)| 1e-30 * (a * x + b * y)));
    for axes in [[(1.0, 0.0), (0.0, 1.0), (0.0, 0.0)], [(0.6, 0.0), (0.48, 0.8), (-0.64, 0.6)]] {
        let values = axes.map(|(a, b)| axis(a, b)).concat();
        problem.coordinates = DenseMatrix::from_columns(x.len(), 3, values).unwrap();
        problem.matrix = mapped(&problem.matrix, |_, _, value| -1e20 * value);
        let count = iterations(&problem, "");
        assert!(count <= plain + 6, "{count} against {plain}");
    }
}

#[test]
fn a_matrix_with_few_digits_is_solved() {
    let mut problem = magnet(CUBE, [1.0, 1e3], 1e-3);
    problem.matrix = mapped(&problem.matrix, |_, _, value| format!("{value:.9e}").parse().unwrap());
    assert!(iterations(&problem, "") <= 32);
}

#[test]
fn fixed_edges_and_a_diagonal_matrix_are_solved() {
    let mut problem = magnet(CUBE, [1.0; 2], 1.0);
    for period in [50, 1] {
        let is_fixed = |i: usize, j: usize| i.is_multiple_of(period) || j.is_multiple_of(period);
        let fix = |i, j, value| if is_fixed(i, j) { f64::from(i == j) } else { value };
        problem.matrix = mapped(&problem.matrix, fix);
        solve(&problem, with_mesh(&problem, "method=multigrid"));
    }
}

#[test]
fn the_report_repeats_the_run_on_any_number_of_threads() {
    let problem = magnet(&[14, 14, 14], [1e-3, 10.0], 1e-2);
    let (report, x) = solve(&problem, with_mesh(&problem, "threads=1"));
    assert_eq!((report.method, report.options.krylov.kind), (Method::Multigrid, KrylovKind::Cg));
    let mut again = Options::from_toml(&report.options.to_toml()).unwrap();
    let refusal = Solver::new(&problem.matrix, again.clone()).unwrap_err().to_string();
    assert!(refusal.contains("there is no gradient"), "{refusal}");
    (again.gradient, again.coordinates) = (report.options.gradient, report.options.coordinates);
    again.threads = Some(3);
    assert!(solve(&problem, again).1 == x);
}

#[test]
fn the_options_reach_the_edges_and_the_vertices() {
    let problem = magnet(CUBE, [1e-2, 1.0], 1.0);
    let plain = iterations(&problem, "");
    for stronger in
        ["cycle=w", "cycle=k", "coarsening.max_levels=2", "smoother.direction=symmetric"]
    {
        assert!(iterations(&problem, stronger) <= plain, "{stronger}");
    }
    for other in
        ["cycle=f", "smoother.kind=l1-jacobi", "smoother.kind=chebyshev", "filter.kind=ggb"]
    {
        assert!(iterations(&problem, other) <= 3 * plain, "{other}");
    }
    let named = with_mesh(&problem, "coarsening.kind=auxiliary-space scaling=symmetric");
    assert!(matches!(Solver::new(&problem.matrix, named), Err(Error::Option(_))));
}

#[test]
fn the_operators_are_a_galerkin_pair() {
    let problem = magnet(&[6, 6, 6], [1.0; 2], 1.0);
    let solver = Solver::new(&problem.matrix, with_mesh(&problem, "method=multigrid")).unwrap();
    let [edges, vertices] = &solver.operators()[..] else { panic!("there are two levels") };
    let u = random_vector(vertices.operator.rows(), 0);
    let field = product(edges.prolongation.as_ref().unwrap(), &u);
    let image = product(edges.restriction.as_ref().unwrap(), &product(&problem.matrix, &field));
    assert!(distance(&product(&vertices.operator, &u), &image) < 1e-12);
}

#[test]
fn eddy_currents_take_a_real_cycle() {
    let real = magnet(CUBE, [1e-2, 1e-4], 1e-2);
    let imaginary = edge_elements(CUBE, |x| [0.0, if in_core(x) { 30.0 } else { 0.0 }]).matrix;
    let entries =
        real.matrix.triplets().map(|(i, j, re)| (i, j, Complex64::new(re, imaginary.get(i, j))));
    let matrix = ComplexMatrix::from_triplets(real.rhs.len(), real.rhs.len(), entries).unwrap();
    let b = Vec::from_iter(real.rhs.iter().map(|&value| Complex64::from(value)));
    let mut x = vec![Complex64::ZERO; b.len()];
    let mut solver = ComplexSolver::new(&matrix, with_mesh(&real, "method=multigrid")).unwrap();
    let Report { options, iterations, .. } = solver.solve(&b, &mut x).unwrap();
    assert_eq!(options.coarsening.kind, CoarseningKind::AuxiliarySpace);
    assert!(options.krylov.kind == KrylovKind::Cocg && *iterations <= 60, "{iterations}");
    let mut r = b;
    matrix.triplets().for_each(|(i, j, value)| r[i] -= value * x[j]);
    assert!(r.iter().map(Complex64::norm_sqr).sum::<f64>() <= 1.1e-16 * dot(&real.rhs, &real.rhs));
}

#[test]
fn a_refresh_follows_the_materials_and_a_moved_mass_rebuilds() {
    let first = magnet(CUBE, [1e-2, 1.0], 1.0);
    let options = with_mesh(&first, "method=multigrid reuse=refresh krylov.history=0");
    let mut solver = Solver::new(&first.matrix, options).unwrap();
    checked(&mut solver, &first);
    for (air, reuse) in [(1e-3, Reuse::Refresh), (0.0, Reuse::Rebuild), (0.0, Reuse::Refresh)] {
        let next = magnet(CUBE, [3e-2, 0.1], air);
        solver.update(&next.matrix).unwrap();
        let report = checked(&mut solver, &next).0;
        assert!(report.reuse == reuse && report.iterations <= 32, "{air}: {report:?}");
    }
}

#[test]
fn the_mesh_follows_a_change_of_size() {
    let [small, large] = [20, 30].map(|cells| magnet(&[cells, cells], [1.0; 2], 1.0));
    let mut solver = Solver::new(&small.matrix, with_mesh(&small, "")).unwrap();
    solver.set_gradient(Some(small.gradient.clone()));
    assert!(matches!(solver.update(&large.matrix), Err(Error::Option(_))));
    checked(&mut solver, &small);
    solver.set_gradient(Some(large.gradient.clone()));
    solver.set_coordinates(Some(large.coordinates.clone()));
    solver.update(&large.matrix).unwrap();
    let report = checked(&mut solver, &large).0;
    assert!(report.warnings.is_empty() && report.options.gradient == Some(large.gradient));
    solver.update(&small.matrix).unwrap();
    let Report { warnings, options, .. } = checked(&mut solver, &small).0;
    assert!(
        warnings[0].contains("gradient was dropped") && warnings[1].contains("coordinates were")
    );
    assert!(options.gradient.is_none() && options.coordinates.is_none());
}

#[test]
fn a_bad_mesh_is_refused_with_its_cause() {
    let problem = magnet(&[4, 4], [1.0; 2], 1.0);
    let refusal = |change: &dyn Fn(&mut Options)| {
        let mut options = with_mesh(&problem, "");
        change(&mut options);
        Solver::new(&problem.matrix, options).unwrap_err().to_string()
    };
    let gradient = &problem.gradient;
    let changed =
        |map: fn(f64) -> f64| Some(mapped(gradient, |i, _, a| if i == 6 { map(a) } else { a }));
    for (message, expected) in [
        (
            refusal(&|it| it.gradient = Some(gradient.transpose())),
            "a row for each of the matrix's 40 edges",
        ),
        (refusal(&|it| it.gradient = changed(f64::abs)), "row 7 (counted from 1) has [1.0, 1.0]"),
        (refusal(&|it| it.gradient = changed(|a| a.max(0.0))), "needs one −1 and one +1"),
        (refusal(&|it| it.gradient = changed(|_| f64::NAN)), "row 7"),
        (refusal(&|it| it.gradient = None), "those of vertices need the gradient too"),
        (refusal(&|it| it.coordinates = Some(DenseMatrix::zeros(24, 2))), "gradient's 25 columns"),
        (refusal(&|it| it.coordinates = Some(DenseMatrix::zeros(25, 4))), "1 to 3 axes"),
        (
            refusal(&|it| it.coordinates.as_mut().unwrap().column_mut(1)[2] = f64::NAN),
            "not finite in row 3",
        ),
    ] {
        assert!(message.contains(expected), "{message}");
    }
}

/// The warnings of a solve that need not converge, once it has taken its 70 iterations.
fn warnings(matrix: &Matrix, mut options: Options) -> String {
    (options.method, options.max_iterations, options.tolerance) = (Method::Multigrid, 70, 1e-12);
    options.set("smoother.kind", "l1-jacobi").unwrap();
    let (b, mut x) = (random_vector(matrix.rows(), 0), vec![0.0; matrix.rows()]);
    let report = match Solver::new(matrix, options).unwrap().solve(&b, &mut x) {
        Err(Error::NotConverged(report)) => *report,
        result => result.unwrap().clone(),
    };
    assert!(report.iterations >= 60, "{}", report.iterations);
    report.warnings.join(" ")
}

#[test]
fn a_missing_or_wrong_input_is_named_and_other_matrices_are_not_mistaken() {
    for shape in [CUBE, SQUARE] {
        let mut problem = magnet(shape, [1e-2, 1e-3], 0.1);
        assert!(warnings(&problem.matrix, Options::default()).contains("Give the `gradient`"));
        problem.gradient = mapped(&problem.gradient, |i, _, a| if i % 2 == 0 { a } else { -a });
        assert!(warnings(&problem.matrix, with_mesh(&problem, "")).contains("does not annihilate"));
    }
    let problem = magnet(&[80, 80], [1e-2, 1e-3], 0.1);
    let mut without = with_mesh(&problem, "");
    without.coordinates = None;
    assert!(warnings(&problem.matrix, without).contains("Give them too"));
    let islands = shuffled(&jumps(&[90, 90], 1e8), 0);
    let weak = options("coarsening.kind=aggregation cycle=v");
    assert!(!warnings(&islands, weak).contains("Give"));
}
