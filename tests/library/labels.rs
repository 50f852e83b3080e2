//! Fields with labels, and the mass: their checks, their residuals, and what updates do with them.

use approx::assert_relative_eq;
use vcycle::options::{OwnPreconditioner, Reuse};
use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Matrix, Options, Report, Solver};
use vcycle_gallery::{poisson, random_vector};

use crate::common::{changed, options, outcome, solve_again, square};

const N: usize = 900;

fn labelled(settings: &str, rows: usize, label: impl Fn(usize) -> i32) -> Options {
    let mut options = options(settings);
    options.fields = Some((0..rows).map(label).collect());
    options
}

/// Two Laplacians one after the other. The first drives the second, whose rows have this scale.
fn two_fields(coupling: f64, scale: f64) -> Matrix {
    let one = poisson(&[30, 30]);
    let second = one.triplets().map(|(i, j, a)| (N + i, N + j, scale * a));
    let drive = (0..N).map(|i| (N + i, i, scale * coupling * one.get(i, i)));
    square(2 * N, one.triplets().chain(second).chain(drive.filter(|entry| entry.2 != 0.0)))
}

/// The backward error of some rows as they are, and with each divided by its norm.
fn backward_errors(
    a: &Matrix,
    b: &[f64],
    x: &[f64],
    rows: impl Iterator<Item = usize>,
) -> [f64; 2] {
    let mut sums = [[0.0; 2]; 2];
    for i in rows {
        let (columns, values) = a.row(i);
        let terms = || columns.iter().zip(values).map(|(&j, a)| a * x[j as usize]);
        let pair = [b[i] - terms().sum::<f64>(), b[i].abs() + terms().map(f64::abs).sum::<f64>()];
        for (sums, unit) in sums.iter_mut().zip([1.0, values.iter().map(|a| a.abs()).sum()]) {
            (0..2).for_each(|k| sums[k] += (pair[k] / unit).powi(2));
        }
    }
    sums.map(|[residual, size]| (residual / size).sqrt())
}

#[test]
fn each_label_has_its_residual_and_costs_well_scaled_rows_no_iteration() {
    let (a, b) = (poisson(&[30, 30]), random_vector(N, 1));
    let label = |row: usize| [40, -3, 7][row % 3];
    for settings in ["", "stopping_test=plain", "method=direct", "max_iterations=2"] {
        let (report, x) = outcome(&a, &b, labelled(settings, N, label));
        let (bare, same) = outcome(&a, &b, options(settings));
        assert_eq!((report.iterations, &x), (bare.iterations, &same));
        let found =
            Vec::from_iter(report.fields.iter().map(|it| (it.label, it.rows, it.first_row)));
        assert_eq!(found, [(Some(-3), 300, 1), (Some(7), 300, 2), (Some(40), 300, 0)]);
        for field in &report.fields {
            let [plain, divided] = backward_errors(&a, &b, &x, (field.first_row..N).step_by(3));
            assert_relative_eq!(
                field.residual,
                plain.max(divided),
                max_relative = 1e-3,
                epsilon = 1e-15
            );
        }
        let stored: Report =
            serde_json::from_str(&serde_json::to_string(&report).unwrap()).unwrap();
        assert_eq!(stored.fields[0].label, Some(-3));
    }
}

#[test]
fn a_small_field_is_solved_whether_its_rows_or_its_unknowns_are_small() {
    for (scale, size) in [(1.0, 1e-7), (1e-9, 1.0), (1e-20, 1e-5), (1e9, 1e-6)] {
        let (a, mut b) = (two_fields(1e-3 * size, scale), random_vector(2 * N, 1));
        b[N..].iter_mut().for_each(|b| *b *= scale * size);
        let (report, x) =
            outcome(&a, &b, labelled("method=multigrid", 2 * N, |row| (row / N) as i32));
        assert!(report.converged && report.warnings.is_empty(), "{:?}", report.warnings);
        for rows in [0..N, N..2 * N] {
            let [error, _] = backward_errors(&a, &b, &x, rows);
            assert!(error <= if scale == 1.0 { 5e-7 } else { 1.1e-8 }, "{scale:e}: {error:e}");
        }
    }
}

#[test]
fn one_label_does_not_hide_rows_of_another_scale() {
    let (a, mut b) = (two_fields(1e-3, 1e-9), random_vector(2 * N, 1));
    b[N..].iter_mut().for_each(|b| *b *= 1e-14);
    let (report, x) = outcome(&a, &b, labelled("method=multigrid", 2 * N, |_| 0));
    assert_eq!(report.fields.len(), 1);
    assert!(backward_errors(&a, &b, &x, N..2 * N)[1] <= 1e-8);
}

#[test]
fn a_field_whose_solution_is_zero_ends_the_solve_with_no_warning() {
    let (a, mut b) = (two_fields(0.0, 1.0), random_vector(2 * N, 1));
    for (noise, tolerance) in [(0.0, "1e-8"), (0.0, "1e-12"), (1e-18, "1e-8")] {
        b[N..].fill(noise);
        let settings = format!("method=multigrid tolerance={tolerance}");
        let iterations = |options: Options| {
            // A first guess keeps the iterate from being zero by luck.
            let mut x = Vec::from_iter(random_vector(2 * N, 2).iter().map(|x| 1e-6 * x));
            let mut solver = Solver::new(&a, options).unwrap();
            let report = solver.solve(&b, &mut x).unwrap();
            assert!(report.warnings.is_empty(), "{:?}", report.warnings);
            report.iterations
        };
        let (with, without) =
            (labelled(&settings, 2 * N, |row| (row / N) as i32), options(&settings));
        assert!(iterations(with) <= iterations(without) + 2);
    }
}

#[test]
fn complex_unknowns_and_both_parts_of_a_vector_have_one_label_each() {
    let real = poisson(&[30, 30]);
    let b = Vec::from_iter(random_vector(N, 2).into_iter().map(Complex64::cis));
    let (given, zero) = (labelled("", N, |row| i32::from(row >= 100)), vec![Complex64::ZERO; N]);
    let a = ComplexMatrix::from_parts(&real, &real).unwrap();
    let mut of_matrix = ComplexSolver::new(&a, given.clone()).unwrap();
    let mut of_vector = Solver::new(&real, given).unwrap();
    for report in
        [of_matrix.solve(&b, &mut zero.clone()), of_vector.solve_complex(&b, &mut zero.clone())]
    {
        let fields = &report.unwrap().fields;
        assert_eq!(
            Vec::from_iter(fields.iter().map(|it| (it.rows, it.first_row))),
            [(100, 0), (800, 100)]
        );
        assert!(fields.iter().all(|field| field.residual > 0.0 && field.residual < 1e-7));
    }
}

#[test]
fn bad_labels_and_masses_are_refused_with_their_cause() {
    let a = poisson(&[30, 30]);
    let mass = |bad: f64| Some((0..N).map(|row| if row == 4 { bad } else { 0.0 }).collect());
    let own = OwnPreconditioner::new(|_: &Matrix| Ok(vcycle::krylov::Identity));
    type Spoil<'a> = &'a dyn Fn(&mut Options);
    let cases: [(Spoil, &str); 6] = [
        (
            &|it| it.fields = Some([0, 1].into()),
            "the list of fields has 2 rows, but the matrix has 900",
        ),
        (&|it| it.fields = Some((0..900).collect()), "more than 64 different labels"),
        (&|it| it.mass = Some([1.0].into()), "the mass has 1 rows"),
        (&|it| it.mass = mass(f64::NAN), "the mass is not finite in row 5"),
        (&|it| it.mass = mass(-1.0), "`mass`: it is negative in row 5"),
        (&|it| it.preconditioner = Some(own.clone()), "only a block"),
    ];
    for (spoil, words) in cases {
        let mut options = Options::default();
        spoil(&mut options);
        let message = Solver::new(&a, options).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(Solver::new(&a, labelled("", N, |row| i32::MIN + row as i32 % 64)).is_ok());
}

#[test]
fn only_new_inputs_rebuild_and_a_new_size_drops_them() {
    let a = poisson(&[30, 30]);
    let mut solver = Solver::new(&a, labelled("", N, |row| row as i32 % 2)).unwrap();
    solve_again(&mut solver, &a);
    let setters: [&dyn Fn(&mut Solver); 3] = [
        &|it| it.set_fields(Some((0..900).map(|row| row % 3).collect())),
        &|it| it.set_mass(Some(vec![1.0; N].into())),
        &|it| it.set_split(options("split.kind=none").split),
    ];
    for (set, reuse) in setters.iter().flat_map(|set| [(set, Reuse::Rebuild), (set, Reuse::Keep)]) {
        set(&mut solver);
        solver.update(&a).unwrap();
        let report = solve_again(&mut solver, &a);
        assert_eq!((report.reuse, report.fields.len()), (reuse, 3));
    }
    solver.set_fields(Some([0].into()));
    assert!(solver.update(&changed(&a, |_, _, value| 2.0 * value)).is_err());
    assert_eq!(solve_again(&mut solver, &a).fields.len(), 3);

    let larger = poisson(&[31, 31]);
    solver.set_fields(Some(vec![4; larger.rows()].into()));
    solver.update(&larger).unwrap();
    let report = solve_again(&mut solver, &larger);
    assert_eq!(report.warnings, ["The mass was dropped, since the size has changed."]);
    assert!(report.fields[0].label == Some(4) && report.options.mass.is_none());
}
