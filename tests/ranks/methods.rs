//! Every kind of method across ranks, against the same options in one process.

use std::sync::LazyLock;

use vcycle::options::Method;
use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Matrix, Options, Ranks, Report, Solver};
use vcycle_gallery::random_vector;

use super::common::{changed, distance, options, product, solve, square};
use super::gallery::{catalogued, poisson, shuffled_poisson};
use super::spread::{Cut, Spread};

/// A problem of the catalogue by its name, size and parameters, and settings for it.
type Case = (&'static str, &'static [usize], &'static [(&'static str, f64)], &'static str);

/// A problem with what one process makes of it. Ranks that are threads share these.
struct Reference {
    case: Case,
    a: Matrix,
    options: Options,
    alone: Report,
}

impl Reference {
    fn new(case: Case) -> Self {
        let (a, mut options) = catalogued(case.0, case.1, case.2);
        for (key, value) in ["method=multigrid"]
            .into_iter()
            .chain(case.3.split(' '))
            .filter_map(|one| one.split_once('='))
        {
            options.set(key, value).unwrap();
        }
        Self { case, alone: solve(&a, options.clone()), a, options }
    }

    fn check(&self, ranks: &Ranks, cut: Cut) {
        let Self { case, a, options, alone } = self;
        let spread = Spread::new(ranks, a.rows(), alone.options.block_size.unwrap_or(1), cut);
        let report = spread.solve(&mut spread.solver(a, options.clone()), a);
        let method = |it: &Options| {
            (it.coarsening.kind, it.coarsening.elements, it.split.kind, it.split.schur, it.scaling)
        };
        assert_eq!(
            method(&report.options),
            method(&alone.options),
            "{case:?}: {:?}",
            report.decisions
        );
        let (taken, most) = (report.iterations, 3 * alone.iterations / 2 + 3);
        assert!(
            taken <= most,
            "{case:?} on {ranks:?}, {cut:?}: {taken} against {}",
            alone.iterations
        );
    }
}

pub fn the_defaults_choose_and_converge_as_in_one_process(ranks: &Ranks) {
    static REFERENCES: LazyLock<[Reference; 12]> = LazyLock::new(|| {
        let cases: [Case; 12] = [
            ("poisson2d", &[60, 90], &[], ""),
            ("jumps3d", &[12, 12, 48], &[], ""),
            ("recirculating2d", &[64, 64], &[], ""),
            ("lagrange2d", &[40, 40], &[("degree", 3.0)], ""),
            ("discontinuous2d", &[24, 24], &[], ""),
            ("solid3d", &[8, 4, 4], &[], ""),
            ("glacier", &[16, 16, 8], &[], ""),
            ("maxwell3d", &[10, 10, 10], &[], ""),
            ("stokes2d", &[40, 40], &[], "tolerance=1e-6"),
            ("taylor-hood", &[24, 12], &[("reynolds", 10.0)], "tolerance=1e-6"),
            ("two-phase", &[16, 16, 4], &[], "tolerance=1e-6"),
            ("biot", &[24, 12], &[], "tolerance=1e-6"),
        ];
        cases.map(Reference::new)
    });
    for reference in &*REFERENCES {
        [Cut::Even, Cut::Ragged].into_iter().for_each(|cut| reference.check(ranks, cut));
    }
}

pub fn named_methods_converge_as_in_one_process(ranks: &Ranks) {
    static REFERENCES: LazyLock<[Reference; 9]> = LazyLock::new(|| {
        let cases: [Case; 9] = [
            (
                "poisson3d",
                &[24, 24, 24],
                &[],
                "coarsening.kind=classical coarsening.aggressive_levels=0",
            ),
            (
                "poisson3d",
                &[24, 24, 24],
                &[],
                "coarsening.kind=classical coarsening.aggressive_levels=1",
            ),
            ("convection2d", &[90, 90], &[], "coarsening.kind=air"),
            ("anisotropic2d", &[60, 60], &[], "coarsening.kind=classical smoother.kind=line"),
            ("jumps2d", &[60, 60], &[], "coarsening.kind=classical scaling=symmetric"),
            ("recirculating2d", &[40, 40], &[], "grid=40x40 scaling=rows cycle=k"),
            (
                "recirculating2d",
                &[60, 60],
                &[("epsilon", 1e-2)],
                "coarsening.kind=classical smoother.kind=threshold-ilu",
            ),
            ("elasticity2d", &[40, 40], &[], "coarsening.energy_steps=2"),
            ("diffusion2d", &[60, 60], &[], "coarsening.candidates=1"),
        ];
        cases.map(Reference::new)
    });
    REFERENCES.iter().for_each(|reference| reference.check(ranks, Cut::Ragged));
}

pub fn complex_systems_converge_as_in_one_process(ranks: &Ranks) {
    let (edges, mesh) = catalogued("maxwell2d", &[40, 40], &[]);
    for (real, mut keys) in [(poisson(&[60, 60]), options("")), (edges, mesh)] {
        keys.method = Method::Multigrid;
        let (n, imaginary) =
            (real.rows(), changed(&real, |i, j, value| if i == j { 0.05 * value } else { 0.0 }));
        let whole = ComplexMatrix::from_parts(&real, &imaginary).unwrap();
        let b = Vec::from_iter(
            random_vector(2 * n, 1).chunks(2).map(|parts| Complex64::new(parts[0], parts[1])),
        );
        let mut x = vec![Complex64::ZERO; n];
        let alone =
            ComplexSolver::new(&whole, keys.clone()).unwrap().solve(&b, &mut x).unwrap().iterations;

        let spread = Spread::new(ranks, n, 1, Cut::Ragged);
        let rows =
            ComplexMatrix::from_parts(&spread.rows(&real), &spread.rows(&imaginary)).unwrap();
        let (mut solver, mut own) = (
            ComplexSolver::new(&rows, spread.options(keys)).unwrap(),
            vec![Complex64::ZERO; rows.rows()],
        );
        let taken = solver.solve(&b[spread.own.clone()], &mut own).unwrap().iterations;
        assert!(taken <= 3 * alone / 2 + 3, "{taken} against {alone}");
        let [re, im] = [|z: &Complex64| z.re, |z: &Complex64| z.im]
            .map(|part| spread.whole(&Vec::from_iter(own.iter().map(part))));
        let mut r = b.clone();
        whole.triplets().for_each(|(i, j, a)| r[i] -= a * Complex64::new(re[j], im[j]));
        let [left, size] =
            [&r, &b].map(|vector| vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt());
        assert!(left <= 1.01e-8 * size, "{:e}", left / size);
    }
}

pub fn factors_are_made_on_one_rank_if_they_fit(ranks: &Ranks) {
    // No smoother works on a matrix whose rows have been shifted off the diagonal.
    let plane = poisson(&[40, 40]);
    let a = square(1600, plane.triplets().map(|(i, j, value)| ((i * 7 + 3) % 1600, j, value)));
    let spread = Spread::new(ranks, 1600, 1, Cut::Ragged);
    for settings in ["", "method=direct"] {
        let mut solver = spread.solver(&a, options(settings));
        assert_eq!(spread.solve(&mut solver, &a).options.method, Method::Direct);
        let next = changed(&a, |i, _, value| (2 + i % 5) as f64 * value);
        solver.update(&spread.rows(&next)).unwrap();
        spread.solve(&mut solver, &next);
    }
    let error = Solver::new(&spread.rows(&a), options("method=direct max_memory=20kB"))
        .unwrap_err()
        .to_string();
    spread.assert_alike(&error);
    assert!(error.contains("max_memory"), "{error}");
}

pub fn a_prolongation_of_the_users_makes_the_second_level(ranks: &Ranks) {
    let (a, mut keys) = (poisson(&[80, 80]), options("method=multigrid"));
    let squares = (0..6400).map(|i| (i, i / 160 * 40 + i % 80 / 2, 1.0));
    keys.prolongation = Some(Matrix::from_triplets(6400, 1600, squares).unwrap());
    let (alone, spread) = (solve(&a, keys.clone()), Spread::new(ranks, 6400, 1, Cut::Ragged));
    let report = spread.solve(&mut spread.solver(&a, keys), &a);
    assert!(
        report.levels[1].unknowns == 1600 && report.iterations <= 3 * alone.iterations / 2,
        "{report:?}"
    );
}

pub fn transposed_solves_take_about_the_forward_iterations(ranks: &Ranks) {
    let scattered =
        changed(
            &shuffled_poisson(&[70, 70], 1),
            |i, j, value| if i < j { 0.9 * value } else { value },
        );
    let problems = [
        ("recirculating2d", &[64, 64][..]),
        ("thermal", &[24, 24]),
        ("two-phase", &[16, 16, 4]),
        ("taylor-hood", &[24, 12]),
    ];
    for (a, mut keys) in problems
        .map(|(name, size)| catalogued(name, size, &[]))
        .into_iter()
        .chain([(scattered, options(""))])
    {
        (keys.method, keys.tolerance) = (Method::Multigrid, 1e-6);
        let spread = Spread::new(ranks, a.rows(), keys.block_size.unwrap_or(1), Cut::Ragged);
        let mut solver = spread.solver(&a, keys);
        let (forward, transpose) = (spread.solve(&mut solver, &a).iterations, a.transpose());
        let (b, mut x) =
            (product(&transpose, &random_vector(a.rows(), 1)), vec![0.0; spread.own.len()]);
        let backward = solver.solve_transposed(&spread.part(&b), &mut x).unwrap().iterations;
        assert!(distance(&product(&transpose, &spread.whole(&x)), &b) <= 1.01e-6);
        assert!(
            backward as f64 <= 1.3 * forward as f64 + 2.0,
            "{} rows: {backward} against {forward}",
            a.rows()
        );
    }
}
