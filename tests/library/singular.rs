//! Singular systems, those that only look so, and how their solves end.

use approx::assert_relative_eq;
use vcycle::{Matrix, Solver, Status};
use vcycle_gallery::random_vector;

use crate::common::{distance, dot, options, outcome, product, solve, square};

/// The generator of a queue that grows at the rate `birth` and shrinks at the rate 1. State k has the
/// number k · `stride`, modulo the size.
fn queue(size: usize, birth: f64, stride: usize) -> Matrix {
    let jump = |from: usize, to: usize, rate: f64| {
        let [i, j] = [from, to].map(|k| k * stride % size);
        [(i, i, -rate), (i, j, rate)]
    };
    square(size, (1..size).flat_map(|k| [jump(k - 1, k, birth), jump(k, k - 1, 1.0)]).flatten())
}

/// Curl-curl on the edges of a periodic box. Its null space holds a third of the dimensions.
fn curl_curl(side: usize) -> Matrix {
    let (points, mut entries) = (side.pow(3), Vec::new());
    let next = |k: usize, axis: usize| {
        let stride = side.pow(axis as u32);
        if k / stride % side == side - 1 { k - (side - 1) * stride } else { k + stride }
    };
    for (k, [p, q]) in (0..points).flat_map(|k| [[0, 1], [1, 2], [2, 0]].map(|axes| (k, axes))) {
        let face = [(p, k, 1.0), (q, next(k, p), 1.0), (p, next(k, q), -1.0), (q, k, -1.0)]
            .map(|(axis, k, sign)| (axis * points + k, sign));
        entries.extend(face.iter().flat_map(|&(i, a)| face.map(|(j, b)| (i, j, a * b))));
    }
    square(3 * points, entries)
}

/// The least relative residual, by Gram–Schmidt on the dense columns, the longest first.
fn least_residual(a: &Matrix, b: &[f64]) -> f64 {
    let mut columns = vec![vec![0.0; a.rows()]; a.columns()];
    a.triplets().for_each(|(i, j, value)| columns[j][i] = value);
    let mut r = b.to_vec();
    loop {
        columns.sort_by_cached_key(|column| dot(column, column).to_bits());
        let Some(q) = columns.pop().filter(|q| dot(q, q) > 1e-18) else { break };
        for v in columns.iter_mut().chain([&mut r]) {
            let along = dot(&q, v) / dot(&q, &q);
            v.iter_mut().zip(&q).for_each(|(v, q)| *v -= along * q);
        }
    }
    (dot(&r, &r) / dot(b, b)).sqrt()
}

#[test]
fn consistent_markov_generators_are_solved_and_their_own_factors_suffice() {
    for (size, stride) in [(40, 1), (156, 1), (271, 100), (1201, 1), (1201, 1200), (3001, 777)] {
        for birth in [2.0, 0.25, 1.3, 10.0] {
            let q = queue(size, birth, stride);
            for (a, settings) in
                [&q, &q.transpose()].into_iter().flat_map(|a| [(a, ""), (a, "method=direct")])
            {
                let report = solve(a, options(settings));
                let is_damped = report.decisions.iter().any(|it| it.choice.contains("damped"));
                assert!(!is_damped || settings.is_empty(), "{size} {stride} {birth} {settings}");
            }
        }
    }
}

#[test]
fn an_inconsistent_system_has_the_least_residual_whatever_its_null_space() {
    let (q, curl) = (queue(200, 2.0, 1), curl_curl(4));
    let weighted = square(192, curl.triplets().map(|(i, j, a)| (i, j, a * (1 + i % 5) as f64)));
    for (case, a) in [q.transpose(), q, queue(211, 0.3, 50), curl, weighted].iter().enumerate() {
        let b: Vec<f64> = random_vector(a.rows(), 3).iter().map(|r| r + 0.3).collect();
        let (report, x) = outcome(a, &b, options(""));
        assert_eq!(report.status, Status::Inconsistent, "{case}");
        assert_relative_eq!(
            distance(&product(a, &x), &b),
            least_residual(a, &b),
            max_relative = 1e-6
        );
        assert_relative_eq!(report.relative_residual, least_residual(a, &b), max_relative = 1e-6);
    }
}

#[test]
fn without_room_for_a_fit_none_is_claimed_and_the_guess_is_not_spoilt() {
    let (a, b) = (curl_curl(4), random_vector(192, 3));
    let best = outcome(&a, &b, options("")).1;
    let half: Vec<f64> = best.iter().map(|x| 0.5 * x).collect();
    for guess in [vec![0.0; 192], vec![1e3; 192], random_vector(192, 4), half] {
        let (mut x, before) = (guess.clone(), distance(&product(&a, &guess), &b));
        let mut solver = Solver::new(&a, options("method=direct max_memory=300K")).unwrap();
        let Err(vcycle::Error::NotConverged(report)) = solver.solve(&b, &mut x) else { panic!() };
        assert_eq!(report.status, Status::Stagnation);
        assert!(distance(&product(&a, &x), &b) <= before.min(1.0) + 1e-12);
    }
}

#[test]
fn a_regular_matrix_at_its_rounding_floor_is_told_a_tolerance_that_it_meets() {
    for size in [4000, 9000] {
        let (chain, border) = (queue(size, 1.0, 1), 0..size);
        let border = border.flat_map(|i| [(i, size, 1.0), (size, i, 1.0)]);
        let a = square(size + 1, chain.triplets().chain(border));
        let wave = (0..size).map(|i| (7.0 * i as f64 / size as f64).sin());
        let b: Vec<f64> = wave.chain([0.0]).collect();
        let advice = outcome(&a, &b, options("tolerance=1e-12")).0.advice.unwrap();
        let (_, tolerance) = advice.split_once("Raise the tolerance to ").expect(&advice);
        assert!(
            outcome(
                &a,
                &b,
                options(&format!("tolerance={}", tolerance.split(['.', ',']).next().unwrap()))
            )
            .0
            .converged
        );
    }
}

#[test]
fn a_solution_that_overflows_is_named_as_the_cause() {
    let band = |n: usize| {
        let diagonal = |offset: usize, value: f64| (offset..n).map(move |i| (i, i - offset, value));
        (
            square(n, diagonal(3, 10.0).chain(diagonal(1, 3.0)).chain(diagonal(0, -1.0))),
            vec![1.0; n],
        )
    };
    let huge = |a: Matrix| (a, (0..100).map(|i| 1e305 * f64::from(i)).collect());
    let chain = queue(100, 1.0, 1);
    let held = square(100, chain.triplets().chain([(0, 0, -1.0)]));
    for (a, b) in [band(300), band(600), band(900), band(1280), huge(chain), huge(held)] {
        let (report, x) = outcome(&a, &b, options(""));
        assert!(x.iter().all(|x| x.is_finite()) && report.relative_residual <= 1.0);
        let advice = report.advice.unwrap();
        assert!(advice.contains("too large for double precision"), "{}: {advice}", a.rows());
    }
}
