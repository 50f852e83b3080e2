//! The fallbacks from a stalled method, the switch to a direct solve, and how solves end.

use proptest::prelude::*;
use vcycle::options::{KrylovKind, Method, SmootherKind};
use vcycle::{Error, Matrix, Solver, Status};
use vcycle_gallery::{poisson, random_vector, shuffled};

use crate::common::{changed, distance, options, outcome, product, solve, solve_again, square};

/// Convection far beyond what central differences allow. Relaxation diverges on it.
fn unstable(side: usize) -> Matrix {
    let wind =
        |i: usize, j: usize| 6.0 * (0.1 * (i + j) as f64).sin() * (i as f64 - j as f64).signum();
    shuffled(
        &changed(
            &poisson(&[side, side]),
            |i, j, v| if i == j { v } else { v * (1.0 + wind(i, j)) },
        ),
        1,
    )
}

#[test]
fn a_stall_is_noticed_reported_and_remembered() {
    let a = unstable(60);
    let mut solver = Solver::new(&a, options("method=multigrid reuse=rebuild")).unwrap();
    let first = solve_again(&mut solver, &a);
    assert_eq!(
        (first.method, first.options.smoother.kind),
        (Method::Multigrid, SmootherKind::ThresholdIlu)
    );
    assert!(first.decisions.iter().any(|decision| decision.choice.contains("threshold ILU")));
    assert!(first.iterations <= 100 && first.residuals.len() == first.iterations + 1, "{first:?}");

    let next = changed(&a, |i, j, v| if i == j { 1.01 * v } else { v });
    solver.update(&next).unwrap();
    let second = solve_again(&mut solver, &next);
    assert!(second.options == first.options && second.iterations <= first.iterations, "{second:?}");
    assert!(second.decisions.iter().all(|decision| !decision.choice.contains("ILU")));
    assert_eq!(solve(&next, second.options.clone()).residuals, second.residuals);

    solver.update(&poisson(&[50, 50])).unwrap();
    assert_eq!(solver.description().options.smoother.kind, SmootherKind::GaussSeidel);
}

#[test]
fn an_indefinite_matrix_leaves_cg_and_keeps_the_iterate() {
    let a = shuffled(&changed(&poisson(&[90, 90]), |i, j, v| if i == j { 0.99 * v } else { v }), 2);
    let report = solve(&a, options("method=multigrid"));
    assert!(
        report.options.krylov.kind == KrylovKind::Gmres && report.iterations <= 100,
        "{report:?}"
    );
    assert!(report.residuals[5..].iter().all(|&residual| residual < 0.5), "{report:?}");
}

#[test]
fn a_fallback_keeps_the_keys_that_are_named() {
    let a = unstable(40);
    let b = random_vector(a.rows(), 1);
    for setting in [
        "smoother.kind=jacobi",
        "precision=mixed",
        "krylov.kind=bicgstab",
        "coarsening.kind=aggregation",
        "method=single-level",
        "scaling=none",
        "cycle=w",
    ] {
        let report = outcome(&a, &b, options(&format!("{setting} max_iterations=200"))).0;
        let (key, value) = setting.split_once('=').unwrap();
        let mut again = report.options.clone();
        again.set(key, value).unwrap();
        assert_eq!(again, report.options, "{setting}");
        assert!(report.method != Method::Direct || key == "krylov.kind", "{setting}");
    }
}

#[test]
fn auto_factors_what_is_small_or_hard_if_it_fits() {
    assert_eq!(solve(&poisson(&[12, 12]), options("")).method, Method::Direct);
    assert_eq!(solve(&poisson(&[30, 30, 30]), options("")).method, Method::Multigrid);
    let a = unstable(60);
    let report = solve(&a, options(""));
    assert!(report.method == Method::Direct && report.levels.len() == 1 && report.iterations <= 25);

    let tight =
        outcome(&a, &random_vector(a.rows(), 1), options("max_memory=300K max_iterations=150")).0;
    assert!(tight.method != Method::Direct && !tight.converged);
    assert!(tight.advice.unwrap().contains("raise `max_memory`"));
    let error = Solver::new(&a, options("method=direct max_memory=300K")).unwrap_err();
    assert!(matches!(error, Error::Setup { .. }) && error.to_string().contains("max_memory"));
}

#[test]
fn a_hierarchy_of_one_level_is_reported_as_direct() {
    let diagonal = square(50, (0..50).map(|i| (i, i, 1.0 + i as f64)));
    for (a, settings) in [(diagonal, ""), (poisson(&[40, 40]), "coarsening.max_levels=1")] {
        let report = solve(&a, options(&format!("method=multigrid {settings}")));
        assert_eq!((report.method, report.levels.len()), (Method::Direct, 1));
    }
}

#[test]
fn each_failure_has_its_status_and_a_next_step() {
    let (a, b) = (poisson(&[40, 40]), random_vector(1600, 1));
    let swap = square(2, [(0, 1, 1.0), (1, 0, 1.0)]);
    let cases = [
        (&a, &b[..], "max_iterations=2", Status::IterationLimit, "max_iterations"),
        (&a, &b, "tolerance=1e-19", Status::Stagnation, "Raise the tolerance"),
        (
            &a,
            &b,
            "method=single-level smoother.kind=jacobi smoother.damping=3 krylov.kind=none",
            Status::Divergence,
            "gmres",
        ),
        (
            &swap,
            &[1.0, 0.0],
            "method=single-level smoother.kind=jacobi krylov.kind=cg",
            Status::Breakdown,
            "gmres",
        ),
    ];
    for (a, b, settings, status, words) in cases {
        let (report, x) = outcome(a, b, options(settings));
        assert!(
            report.status == status && report.advice.as_ref().unwrap().contains(words),
            "{report:?}"
        );
        assert!(report.iterations < 100 && distance(&product(a, &x), b) <= 1.0, "{report:?}");
    }
}

#[test]
fn a_zero_right_hand_side_or_an_exact_guess_takes_no_iteration() {
    let (a, exact) = (poisson(&[40, 40]), random_vector(1600, 1));
    for settings in ["", "method=direct"] {
        let mut solver = Solver::new(&a, options(settings)).unwrap();
        for b in [product(&a, &exact), vec![0.0; 1600]] {
            assert_eq!(solver.solve(&b, &mut exact.clone()).unwrap().iterations, 0);
        }
    }
}

const SETTINGS: [&str; 12] = [
    "",
    "method=direct",
    "method=multigrid",
    "method=multigrid coarsening.coarsest_size=3",
    "method=single-level",
    "max_memory=1K",
    "smoother.kind=threshold-ilu coarsening.coarsest_size=3",
    "smoother.kind=ilu krylov.kind=bicgstab",
    "smoother.kind=simpler",
    "smoother.kind=schur",
    "scaling=matching krylov.kind=qmr",
    "scaling=symmetric krylov.kind=cg",
];

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        cases: 1500,
        ..ProptestConfig::default()
    })]
    /// Small integers make empty diagonals and singular matrices common.
    #[test]
    fn success_always_means_a_small_recomputed_residual(
        size in 1..60usize,
        entries in prop::collection::vec((0..600usize, 0..600usize, -3..3i32), 0..200),
        (symmetric, consistent, diagonal) in (any::<bool>(), any::<bool>(), 0..6u32),
        (spread, settings) in (prop::sample::select(vec![0, 0, 3, 40]), prop::sample::select(SETTINGS.to_vec())),
    ) {
        let scale = |i: usize| 2f64.powi(spread * (i % 7) as i32);
        let mut entries: Vec<_> = entries.iter().map(|&(i, j, v)| (i % size, j % size, f64::from(v))).collect();
        if symmetric {
            entries.extend(entries.clone().into_iter().map(|(i, j, v)| (j, i, v)));
        }
        entries.extend((0..size).map(|i| (i, i, f64::from(diagonal * diagonal / 2))));
        let a = changed(&square(size, entries), |i, j, v| v * scale(i) * if symmetric { scale(j) } else { 1.0 });
        let b = if consistent { product(&a, &random_vector(size, 1)) } else { random_vector(size, 2) };
        let mut x = vec![0.0; size];
        let result = Solver::new(&a, options(&format!("{settings} max_iterations=200")))
            .and_then(|mut solver| solver.solve(&b, &mut x).cloned());
        prop_assert!(x.iter().all(|x| x.is_finite()));
        let residual = if b.iter().all(|&b| b == 0.0) { 0.0 } else { distance(&product(&a, &x), &b) };
        match result {
            Ok(report) => prop_assert!(report.converged && residual <= 1.01e-8, "{residual:e}"),
            Err(Error::NotConverged(report)) => {
                prop_assert!(report.advice.is_some() && report.status != Status::Converged);
                prop_assert!(!consistent || report.status != Status::Inconsistent, "{report:?}");
                prop_assert!(!consistent || spread > 3 || !settings.is_empty(), "{report:?}");
            }
            Err(Error::EmptyRow { .. }) => prop_assert!(!consistent),
            Err(error) => prop_assert!(settings.contains("kind=s") || settings.contains("1K"), "{error}"),
        }
    }
}

#[test]
fn an_attempt_that_ends_before_its_first_residual_is_only_a_failure() {
    // The solution overflows, and so does the part of the right-hand side that the factors can match.
    for n in (600..1300).step_by(20) {
        let band = |offset: usize, value: f64| (offset..n).map(move |i| (i, i - offset, value));
        let a = square(n, band(3, 10.0).chain(band(1, 3.0)).chain(band(0, -1.0)));
        let (report, x) = outcome(&a, &vec![1.0; n], options(""));
        assert!(!report.converged && x.iter().all(|x| x.is_finite()), "{n}");
    }
}
