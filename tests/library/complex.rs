//! Complex systems. Residuals are recomputed here in complex arithmetic, from the entries as given.

use std::ops::ControlFlow;

use faer::prelude::Solve;
use vcycle::diagnosis::{Analyser, Request};
use vcycle::io::{self, MatrixFile, VectorFile};
use vcycle::options::{ComplexForm, KrylovKind, Method, Reuse};
use vcycle::{
    Complex64, ComplexDenseMatrix, ComplexMatrix, ComplexSolver, Error, Matrix, Options, Report,
    Solver, Status,
};
use vcycle_gallery::{elasticity, poisson, random_vector, recirculating, shuffled};

use crate::common::{floating, options};

const I: Complex64 = Complex64::I;
const ONE: Complex64 = Complex64::ONE;
const ZERO: Complex64 = Complex64::ZERO;

fn mapped(a: &Matrix, value: impl Fn(usize, usize, f64) -> Complex64) -> ComplexMatrix {
    let entries = a.triplets().map(|(i, j, a)| (i, j, value(i, j, a)));
    ComplexMatrix::from_triplets(a.rows(), a.columns(), entries).unwrap()
}

/// A + shift · diag A.
fn shifted(a: &Matrix, shift: Complex64) -> ComplexMatrix {
    mapped(a, |i, j, a| if i == j { a + a * shift } else { a.into() })
}

/// A Laplacian on a square, with a phase on each link that grows across it. It is Hermitian.
fn magnetic(side: usize, phase: f64) -> ComplexMatrix {
    mapped(&poisson(&[side, side]), |i, j, a| {
        let along = if i.abs_diff(j) == 1 { i as f64 - j as f64 } else { 0.0 };
        a * Complex64::cis(along * phase * (i / side) as f64 / side as f64)
    })
}

/// Helmholtz's equation with about 12 points to a wavelength, which absorbs along one side.
fn waves(side: usize) -> ComplexMatrix {
    let shift = |i: usize| Complex64::new(-0.07, if i < side { -0.13 } else { 0.0 });
    mapped(&poisson(&[side, side]), |i, j, a| if i == j { a + a * shift(i) } else { a.into() })
}

fn random(len: usize, seed: u64) -> Vec<Complex64> {
    random_vector(2 * len, seed).chunks(2).map(|it| Complex64::new(it[0], it[1] - 0.5)).collect()
}

fn norm(x: &[Complex64]) -> f64 {
    x.iter().map(|x| x.norm_sqr()).sum::<f64>().sqrt()
}

fn residual(a: &ComplexMatrix, b: &[Complex64], x: &[Complex64]) -> f64 {
    let mut r = b.to_vec();
    a.triplets().for_each(|(i, j, a)| r[i] -= a * x[j]);
    norm(&r) / norm(b)
}

#[track_caller]
fn solve_again(solver: &mut ComplexSolver, a: &ComplexMatrix) -> (Report, Vec<Complex64>) {
    let (b, mut x) = (random(a.rows(), 1), vec![ZERO; a.rows()]);
    let report = solver.solve(&b, &mut x).unwrap().clone();
    let found = residual(a, &b, &x);
    assert!(found <= 1.001e-8 && (found - report.relative_residual).abs() < 1e-11, "{found:e}");
    assert_eq!(report.levels[0].unknowns, a.rows());
    (report, x)
}

#[track_caller]
fn solve(a: &ComplexMatrix, options: Options) -> (Report, Vec<Complex64>) {
    solve_again(&mut ComplexSolver::new(a, options).unwrap(), a)
}

fn message<T>(result: Result<T, impl ToString>) -> String {
    result.err().expect("it is refused").to_string()
}

#[test]
fn each_kind_of_matrix_gets_its_method_and_the_options_repeat_the_run() {
    use ComplexForm::{Auto, Difference, RealForm, RealPart, Sum};
    use KrylovKind::{Cg, Cocg, Gmres};
    let (grid, flow) = (poisson(&[60, 60]), recirculating([60, 60], 1e-2));
    let scattered = shuffled(&grid, 1);
    let turned = mapped(&grid, |i, _, a| a * Complex64::cis(i as f64 / 1800.0 - 1.0));
    let cases = [
        (shifted(&grid, 0.01 * I), Sum, Cocg, 25),
        (shifted(&scattered, 1e-4 * I), Sum, Cocg, 30),
        (shifted(&scattered, -0.1 * I), Difference, Cocg, 30),
        (mapped(&scattered, |_, _, a| a * Complex64::new(-1.0, 3.0)), Difference, Cocg, 25),
        (mapped(&grid, |_, _, a| a * I), Sum, Cocg, 15),
        (shifted(&flow, 0.01 * I), Sum, Gmres, 40),
        (shifted(&grid, ZERO), RealPart, Cg, 15),
        (magnetic(60, 0.01), RealPart, Cg, 20),
        (magnetic(60, 1.0), RealForm, Cg, 80),
        (turned, RealForm, Gmres, 60),
        (waves(60), Auto, Gmres, 3),
    ];
    for (number, (a, form, krylov, most)) in cases.iter().enumerate() {
        let method = if *form == Auto { "" } else { "method=multigrid" };
        let (report, x) = solve(a, options(method));
        let found = (report.options.complex_form, report.options.krylov.kind);
        let case = format!("case {number}: {} {:#?}", report.iterations, report.decisions);
        assert!(found == (*form, *krylov) && report.iterations <= *most, "{found:?} {case}");
        assert_eq!(report.method == Method::Direct, *form == Auto, "{case}");
        assert_eq!(report.levels[0].entries, a.entries(), "{case}");
        let (again, same) = solve(a, Options::from_toml(&report.options.to_toml()).unwrap());
        assert!(same == x && again.options == report.options, "{case}");
    }
}

#[test]
fn small_systems_match_a_dense_solve() {
    let (n, values) = (30, random(900, 3));
    let general = |i: usize, j: usize| values[i * n + j] + f64::from(i == j) * 3.0;
    let kinds: [&dyn Fn(usize, usize) -> Complex64; 3] =
        [&general, &|i, j| general(i, j) + general(j, i), &|i, j| {
            general(i, j) + general(j, i).conj()
        }];
    for (entry, settings) in kinds.iter().flat_map(|it| [(it, ""), (it, "method=single-level")]) {
        let entries = (0..n * n).map(|k| (k / n, k % n, entry(k / n, k % n)));
        let a = ComplexMatrix::from_triplets(n, n, entries).unwrap();
        let (x, b) = (solve(&a, options(&format!("{settings} krylov.kind=gmres"))).1, random(n, 1));
        let exact =
            faer::Mat::from_fn(n, n, entry).partial_piv_lu().solve(faer::Col::from_fn(n, |i| b[i]));
        assert!((0..n).all(|i| (x[i] - exact[i]).norm() < 1e-5 * norm(&x)), "{settings}");
    }
}

/// Real polynomials would need twice the steps, since they must vanish at the conjugates as well.
#[test]
fn krylov_methods_end_after_one_step_for_each_distinct_eigenvalue() {
    let values = [ONE, ONE + I, ONE + 3.0 * I, ONE - 2.0 * I];
    let a = ComplexMatrix::from_triplets(40, 40, (0..40).map(|i| (i, i, values[i % 4]))).unwrap();
    for krylov in ["gmres", "cocg"] {
        let settings = "method=single-level complex_form=real-part precision=double krylov.kind=";
        assert_eq!(solve(&a, options(&format!("{settings}{krylov}"))).0.iterations, 4);
    }
}

#[test]
fn every_form_goes_with_every_krylov_method() {
    let a = shifted(&poisson(&[41, 41]), 1e-3 * I);
    let others = [
        "krylov.kind=gmres krylov.restart=3",
        "krylov.kind=bicgstab",
        "filter.kind=harvested",
        "filter.kind=mggb",
        "smoother.kind=threshold-ilu",
        "scaling=rows",
        "coarsening.coarsest_size=100 block_size=1",
    ];
    for (form, other) in
        ["sum", "real-part", "real-form"].iter().flat_map(|f| others.map(|o| (f, o)))
    {
        let (report, x) = solve(&a, options(&format!("complex_form={form} {other}")));
        assert_eq!(report.options.complex_form.to_string(), *form);
        assert!(solve(&a, report.options).1 == x, "{form} {other}");
    }
    for other in ["krylov.kind=none", "krylov.kind=qmr", "grid=41x41 smoother.kind=line"] {
        let (report, _) = solve(&a, options(&format!("method=multigrid {other}")));
        assert_eq!(report.options.complex_form, ComplexForm::Sum);
    }
}

#[test]
fn a_breakdown_of_conjugate_orthogonal_cg_leads_to_gmres() {
    // bᵀ M b vanishes, since M is a multiple of the identity.
    let a = mapped(&poisson(&[600]), |i, j, a| a * if i == j { ONE + I } else { 0.1 * ONE });
    let b = Vec::from_iter((0..600).map(|i| if i % 2 == 0 { ONE } else { I }));
    let run = |settings: &str| {
        let options = options(&format!("method=single-level smoother.kind=jacobi {settings}"));
        let mut x = vec![ZERO; 600];
        (ComplexSolver::new(&a, options).unwrap().solve(&b, &mut x).cloned(), x)
    };
    let (Err(Error::NotConverged(report)), x) = run("krylov.kind=cocg") else { panic!() };
    assert_eq!((report.status, residual(&a, &b, &x)), (Status::Breakdown, 1.0));
    let (report, x) = run("");
    let last = report.unwrap().decisions.pop().unwrap();
    assert!(last.choice.starts_with("GMRES") && last.reason.contains("breakdown"), "{last}");
    assert!(residual(&a, &b, &x) <= 1e-8);
}

#[test]
fn waves_go_to_the_direct_solver_unless_the_options_rule_that_out() {
    let (report, _) = solve(&waves(70), Options::default());
    assert!(report.decisions[0].reason.contains("wave"), "{:?}", report.decisions);
    assert_eq!(solve(&waves(40), options("method=multigrid")).0.method, Method::Multigrid);
}

#[test]
fn a_cycle_on_the_real_part_that_stalls_gives_way_to_the_real_form() {
    let (report, _) = solve(&magnetic(300, 0.3), options("method=multigrid max_iterations=60"));
    assert!(report.decisions[0].choice.contains("Re A"), "{:?}", report.decisions);
    assert_eq!(report.options.complex_form, ComplexForm::RealForm);
}

#[test]
fn threads_give_the_same_bits() {
    let grid = poisson(&[181, 181]);
    for settings in ["", "krylov.kind=gmres"] {
        let a = shifted(&grid, 1e-3 * I);
        let [one, three] = [1, 3].map(|n| solve(&a, options(&format!("threads={n} {settings}"))).1);
        assert!(one == three, "{settings}");
    }
}

#[test]
fn a_sequence_reuses_its_work_and_follows_a_change_of_kind() {
    let grid = shuffled(&poisson(&[50, 50]), 2);
    let skewed = mapped(&grid, |i, j, a| a * if i < j { 0.9 + 0.01 * I } else { ONE + 0.01 * I });
    for settings in ["reuse=refresh", "reuse=keep", "method=direct reuse=refresh", ""] {
        let mut a = shifted(&grid, 0.01 * I);
        let mut solver = ComplexSolver::new(&a, options(settings)).unwrap();
        solve_again(&mut solver, &a);
        let values = Vec::from_iter(shifted(&grid, 0.0101 * I).triplets().map(|entry| entry.2));
        a.set_values(&values).unwrap();
        solver.update(&a).unwrap();
        assert_ne!(solve_again(&mut solver, &a).0.reuse, Reuse::Rebuild, "{settings}");
        let others = [shifted(&grid, -0.01 * I), shifted(&grid, ZERO), skewed.clone(), waves(30)];
        for next in others {
            solver.update(&next).unwrap();
            solve_again(&mut solver, &next);
            assert_eq!(solver.matrix(), next);
        }
    }
}

#[test]
fn near_null_vectors_may_be_real_or_complex() {
    let solid = elasticity(&[30, 30], 0.3);
    let a = shifted(&solid.matrix, 1e-5 * I);
    let modes = vcycle::rigid_body_modes(&solid.coordinates).unwrap();
    for form in ["sum", "real-form"] {
        let plain =
            options(&format!("complex_form={form} block_size=2 coarsening.transfers=coupled"));
        let (mut real, mut complex) = (plain.clone(), plain.clone());
        (real.nullspace, complex.complex_nullspace) = (Some(modes.clone()), Some((&modes).into()));
        let [plain, real, complex] = [plain, real, complex].map(|options| solve(&a, options).0);
        assert!(
            real.iterations < plain.iterations && real.residuals == complex.residuals,
            "{form}"
        );
        assert_eq!(real.options.block_size, Some(2));
        assert_eq!(solve(&a, real.options).0.residuals, real.residuals);
    }
    // A change of gauge turns the constant into a vector of phases.
    let phase = |i: usize| Complex64::cis((i * i % 101) as f64);
    let a = mapped(&poisson(&[60, 60]), |i, j, a| phase(i) * a * phase(j).conj());
    let mut solver = ComplexSolver::new(&a, options("method=multigrid")).unwrap();
    solver.set_nullspace(Some(Vec::from_iter((0..3600).map(phase)).into()));
    solver.update(&a).unwrap();
    assert!(solve_again(&mut solver, &a).0.iterations < 25);
}

#[test]
fn equations_in_small_units_are_solved_and_counted_as_complex() {
    let unit = |i: usize| if i < 1000 { 1.0 } else { 1e-9 };
    let grid = poisson(&[50, 50]);
    let plain = shifted(&grid, 0.01 * I);
    let a = mapped(&grid, |i, j, _| unit(i) * plain.get(i, j) * unit(j));
    let (exact, mut b, mut x) = (random(2500, 4), vec![ZERO; 2500], vec![ZERO; 2500]);
    let exact = Vec::from_iter(exact.iter().enumerate().map(|(i, x)| x / unit(i)));
    a.multiply(&exact, &mut b);
    for settings in ["", "krylov.kind=gmres"] {
        x.fill(ZERO);
        let mut solver = ComplexSolver::new(&a, options(settings)).unwrap();
        let fields = &solver.solve(&b, &mut x).unwrap().fields;
        assert_eq!(fields.iter().map(|field| field.rows).sum::<usize>(), 2500, "{fields:?}");
        assert!(fields.iter().all(|field| field.first_row < 2500));
        assert!((0..2500).all(|i| (x[i] - exact[i]).norm() * unit(i) < 1e-4), "{settings}");
    }
}

#[test]
fn a_singular_system_is_solved_or_fitted() {
    let a = mapped(&floating(&poisson(&[40, 40])), |_, _, a| a * (ONE + 0.5 * I));
    let b = random(1600, 2);
    let mean = b.iter().sum::<Complex64>() / 1600.0;
    for settings in ["", "method=multigrid", "method=direct"] {
        let mut solver = ComplexSolver::new(&a, options(settings)).unwrap();
        let (balanced, mut x) = (Vec::from_iter(b.iter().map(|b| b - mean)), vec![ZERO; 1600]);
        solver.solve(&balanced, &mut x).unwrap();
        assert!(residual(&a, &balanced, &x) <= 1e-8);
        let b = Vec::from_iter(b.iter().map(|b| b + 0.2 * I));
        let Err(Error::NotConverged(report)) = solver.solve(&b, &mut x) else { panic!() };
        let least = (mean + 0.2 * I).norm() * 40.0 / norm(&b);
        assert_eq!(report.status, Status::Inconsistent, "{settings}");
        assert!((residual(&a, &b, &x) / least - 1.0).abs() < 0.01, "{settings}");
    }
}

#[test]
fn a_real_matrix_solves_both_parts_in_one_report() {
    let real = poisson(&[50, 50]);
    let (a, n) = (ComplexMatrix::try_from(&real).unwrap(), real.rows());
    let mut solver = Solver::new(&real, Options::default()).unwrap();
    for scales in [[1.0, 1.0], [1e-9, 1.0], [1.0, 0.0], [0.0, 1.0]] {
        let part = |b: &Complex64| Complex64::new(scales[0] * b.re, scales[1] * b.im);
        let (b, mut x) = (Vec::from_iter(random(n, 1).iter().map(part)), random(n, 2));
        let mut seen = Vec::new();
        let observe = |now: vcycle::Progress| {
            assert_eq!(now.iteration, seen.len());
            seen.push(now.relative_residual);
            ControlFlow::Continue(())
        };
        let report = solver.solve_complex_with(&b, &mut x, observe).unwrap();
        let found = residual(&a, &b, &x);
        assert!(found <= 1e-8 && (found - report.relative_residual).abs() < 1e-12, "{scales:?}");
        assert!(report.residuals == seen && seen.len() == report.iterations + 1);
    }
    let (b, mut x) = (random(n, 1), vec![ZERO; n]);
    let cancel = |now: vcycle::Progress| match now.iteration {
        2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let Err(Error::NotConverged(report)) = solver.solve_complex_with(&b, &mut x, cancel) else {
        panic!()
    };
    assert_eq!((report.status, report.iterations), (Status::Cancelled, 2));
    assert!((residual(&a, &b, &x) - report.relative_residual).abs() < 1e-12);

    assert_eq!(solver.solve_complex(&vec![ZERO; n], &mut x).unwrap().relative_residual, 0.0);
    assert_eq!(norm(&x), 0.0);
    assert!(message(solver.solve_complex(&b[1..], &mut x)).contains("has 2499 rows"));
    x[6].im = f64::NAN;
    assert!(message(solver.solve_complex(&b, &mut x)).contains("guess is not finite in row 7"));
}

#[test]
fn the_cycle_is_linear_over_the_complex_numbers() {
    for (a, is_hermitian) in
        [(shifted(&poisson(&[40, 40]), 0.01 * I), false), (magnetic(40, 1.0), true)]
    {
        let mut solver = ComplexSolver::new(&a, options("method=multigrid")).unwrap();
        solver.make_preconditioner_linear().unwrap();
        assert_eq!(solver.preconditioner_is_hermitian(), is_hermitian);
        let (r, [mut z, mut turned]) = (random(1600, 1), [(); 2].map(|()| vec![ZERO; 1600]));
        solver.precondition(&r, &mut z).unwrap();
        solver.precondition(&Vec::from_iter(r.iter().map(|r| r * I)), &mut turned).unwrap();
        assert!(z.iter().zip(&turned).all(|(a, b)| (a * I - b).norm() < 1e-12 * norm(&z)));
        assert!(
            message(solver.precondition(&r[..3], &mut z))
                .contains("3 rows, but the matrix has 1600")
        );
        assert!(solver.operators().len() > 1 && !solver.profile().is_empty());
    }
}

#[test]
fn the_spectrum_of_a_complex_matrix_comes_with_its_conjugates() {
    let a =
        ComplexMatrix::from_triplets(3, 3, [(0, 0, 3.0 * ONE + 4.0 * I), (1, 1, I), (2, 2, ONE)]);
    let mut request = Request::new(2);
    request.subject = vcycle::diagnosis::Subject::Matrix;
    let spectrum =
        Analyser::new(&Options::default(), request).examine_complex(&a.unwrap(), &[ONE; 3]);
    let found = spectrum.unwrap().eigenvalues;
    assert!(found.iter().all(|it| (it.re - 3.0).abs() < 1e-6 && (it.im.abs() - 4.0).abs() < 1e-6));
}

#[test]
fn matrices_agree_however_they_are_made() {
    let a =
        ComplexMatrix::from_triplets(2, 3, [(1, 2, I), (0, 0, ONE), (1, 2, 2.0 * ONE)]).unwrap();
    assert_eq!(Vec::from_iter(a.triplets()), [(0, 0, ONE), (1, 2, 2.0 + I)]);
    assert_eq!((a.entries(), a.get(1, 2), a.get(1, 1)), (2, 2.0 + I, ZERO));
    assert_eq!(
        ComplexMatrix::from_csr(2, 3, &[0, 1, 3], &[0, 2, 2], &[ONE, 2.0 * ONE, I]).unwrap(),
        a
    );
    let imaginary = Matrix::from_triplets(2, 3, [(1, 2, 1.0)]).unwrap();
    assert_eq!(ComplexMatrix::from_parts(&a.real_part(), &imaginary).unwrap(), a);
    assert_eq!(a.imaginary_part().values(), [0.0, 1.0]);

    let folder = tempfile::tempdir().unwrap();
    let (path, vectors) = (folder.path().join("A"), ComplexDenseMatrix::from(vec![I, 2.0 - I]));
    MatrixFile::from(a.clone()).write(&path).unwrap();
    assert_eq!(io::read_matrix(&path).unwrap().to_complex().unwrap(), a);
    VectorFile::from(vectors.clone()).write(&path).unwrap();
    assert_eq!(io::read_vectors(&path, 2).unwrap().to_complex().unwrap(), vectors);
    let mut file = MatrixFile::from(imaginary);
    let taken = file.to_complex().unwrap();
    file.make_complex();
    assert!(taken.get(1, 2) == ONE && file.to_complex().unwrap() == taken);
}

#[test]
fn bad_input_is_named_by_its_complex_rows() {
    let diagonal = |values: &[Complex64]| {
        let entries = values.iter().enumerate().map(|(i, &value)| (i, i, value));
        ComplexMatrix::from_triplets(values.len(), values.len(), entries).unwrap()
    };
    let (a, nan) = (diagonal(&[ONE, I, ZERO]), Complex64::new(1.0, f64::NAN));
    let new = |a: &ComplexMatrix, options| message(ComplexSolver::new(a, options));
    let solve = |b: &[Complex64], mut x: [Complex64; 3]| {
        message(ComplexSolver::new(&a, Options::default()).unwrap().solve(b, &mut x))
    };
    let with_vectors = |real: Option<Vec<f64>>, complex: Option<Vec<Complex64>>| {
        let mut options = Options::default();
        (options.nullspace, options.complex_nullspace) =
            (real.map(Into::into), complex.map(Into::into));
        new(&a, options)
    };
    let (wide, mut odd) =
        (ComplexMatrix::from_triplets::<u32>(2, 3, []).unwrap(), MatrixFile::from(poisson(&[3])));
    odd.complex = true;
    let table = [
        (new(&wide, options("")), "is 2 × 3"),
        (new(&diagonal(&[]), options("")), "is 0 × 0"),
        (new(&diagonal(&[ONE, nan]), options("")), "row 2, column 2"),
        (new(&a, options("block_size=2")), "2 does not divide the matrix's 3 rows"),
        (new(&diagonal(&[ONE; 40]), options("block_size=40")), "limit of 32"),
        (new(&magnetic(30, 1.0), options("complex_form=real-form grid=30x30")), "`complex_form`"),
        (with_vectors(Some(vec![1.0; 6]), None), "has 6 rows, but the matrix has 3"),
        (with_vectors(None, Some(vec![ONE, nan, ONE])), "near-null space is not finite in row 2"),
        (with_vectors(Some(vec![1.0; 3]), Some(vec![ONE; 3])), "only one of the two"),
        (solve(&[ONE; 2], [ZERO; 3]), "has 2 rows, but the matrix has 3"),
        (solve(&[ONE, nan, ZERO], [ZERO; 3]), "side is not finite in row 2"),
        (solve(&[ONE, ONE, ZERO], [ZERO, ZERO, nan]), "guess is not finite in row 3"),
        (solve(&[ONE, ONE, I], [ZERO; 3]), "row 3 of the matrix is empty"),
        (message(ComplexMatrix::from_triplets(2, 2, [(0, 0, I), (2, 0, I)])), "position 1"),
        (message(ComplexMatrix::from_triplets::<u32>(1 << 30, 1, [])), "for a complex matrix"),
        (message(ComplexMatrix::from_parts(&poisson(&[2]), &poisson(&[3]))), "part 3 × 3"),
        (message(a.clone().set_values(&[ONE])), "1 elements where 3"),
        (message(odd.to_complex()), "odd size 3"),
    ];
    for (message, words) in table {
        assert!(message.contains(words), "{message}");
    }
}
