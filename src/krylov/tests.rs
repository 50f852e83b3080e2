use std::ops::ControlFlow;

use approx::{abs_diff_eq, assert_abs_diff_eq};

use super::*;
use crate::exec::parallel::Threads;
use crate::sparse::Matrix;

/// −u″ + wind · u′ + shift · u on a square, by central differences.
fn stencil(side: usize, wind: f64, shift: f64, factor: f64) -> Matrix {
    let mut entries = Vec::new();
    for i in 0..side * side {
        entries.push((i, i, factor * (4.0 + shift)));
        for (step, inside) in [(1, i % side > 0), (side, i >= side)] {
            if inside {
                entries.push((i, i - step, factor * (-1.0 - wind)));
                entries.push((i - step, i, factor * (-1.0 + wind)));
            }
        }
    }
    Matrix::from_triplets(side * side, side * side, entries).unwrap()
}

fn diagonal(values: &[f64]) -> Matrix {
    let entries = values.iter().enumerate().map(|(i, &value)| (i, i, value));
    Matrix::from_triplets(values.len(), values.len(), entries).unwrap()
}

fn rhs(size: usize, scale: f64) -> Vec<f64> {
    (0..size).map(|i| scale * (0.3 + ((i * i) as f64).sin())).collect()
}

struct Pointwise<F>(F);

impl<F: FnMut(usize, f64) -> f64> Preconditioner for Pointwise<F> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        z.iter_mut().zip(r).enumerate().for_each(|(i, (z, &r))| *z = self.0(i, r));
    }
}

/// Jacobi, with the rounding of a cycle in `f32`.
fn jacobi(a: &Matrix) -> impl Preconditioner {
    Pointwise(|i, r| f64::from(r as f32) / a.get(i, i))
}

fn methods(size: usize) -> [Box<dyn Krylov>; 5] {
    [
        Box::new(Cg::new(size)),
        Box::new(Gmres::new(size, 20)),
        Box::new(BiCgStab::new(size)),
        Box::new(Qmr::new(size)),
        Box::new(Richardson::new(size)),
    ]
}

/// Solves, and checks the promises that hold however the solve ends.
fn checked(
    method: &mut dyn Krylov,
    a: &Matrix,
    m: &mut dyn Preconditioner,
    (b, x): (&[f64], &mut [f64]),
    stop: Stop,
) -> (Outcome, Vec<f64>) {
    let mut seen = Vec::new();
    let outcome = method.solve(a, m, b, x, &stop, &mut |progress| {
        assert_eq!(progress.iteration, seen.len());
        seen.push(progress.relative_residual);
        ControlFlow::Continue(())
    });
    let mut r = b.to_vec();
    a.triplets().for_each(|(i, j, value)| r[i] -= value * x[j]);
    let norm = |v: &[f64]| v.iter().fold(0.0, |norm: f64, &v| norm.hypot(v));
    let residual = norm(&r) / norm(b);
    assert!(
        abs_diff_eq!(residual, outcome.relative_residual, epsilon = 1e-3 * residual + 1e-14),
        "{outcome:?}"
    );
    assert_eq!(outcome.status == Status::Converged, outcome.relative_residual <= stop.tolerance);
    assert!(x.iter().all(|x| x.is_finite()) && outcome.relative_residual <= seen[0]);
    assert!(seen.len() == outcome.iterations + 1 && outcome.iterations <= stop.max_iterations);
    (outcome, seen)
}

fn from_zero(
    method: &mut dyn Krylov,
    a: &Matrix,
    m: &mut dyn Preconditioner,
    stop: Stop,
) -> Outcome {
    checked(method, a, m, (&rhs(a.rows(), 1.0), &mut vec![0.0; a.rows()]), stop).0
}

#[test]
fn every_method_converges_at_any_scale_and_sign() {
    for (factor, scale) in [(1.0, 1.0), (-1.0, 1e-200), (1.0, 1e200), (1e-150, 1.0), (-1e150, 1.0)]
    {
        for wind in [0.0, 0.6] {
            let a = stencil(12, wind, 0.3, factor);
            for method in &mut methods(144)[usize::from(wind != 0.0)..] {
                let system = (&rhs(144, scale)[..], &mut [0.0; 144][..]);
                let stop = Stop::new(1e-11, 500);
                let (outcome, _) = checked(&mut **method, &a, &mut jacobi(&a), system, stop);
                assert_eq!(outcome.status, Status::Converged, "{factor} {scale} {wind}");
            }
        }
    }
}

#[test]
fn five_distinct_eigenvalues_take_five_iterations() {
    let a = diagonal(&(0..50).map(|i| f64::from(1 + i % 5)).collect::<Vec<_>>());
    for method in &mut methods(50)[..4] {
        let outcome = from_zero(&mut **method, &a, &mut Identity, Stop::new(1e-10, 100));
        assert_eq!((outcome.status, outcome.iterations), (Status::Converged, 5));
    }
}

#[test]
fn an_exact_preconditioner_takes_one_iteration() {
    for values in [&[2.0][..], &[1.0, -4.0, 0.5]] {
        for mut method in methods(values.len()) {
            let mut exact = Pointwise(|i: usize, r| r / values[i]);
            let outcome =
                from_zero(&mut *method, &diagonal(values), &mut exact, Stop::new(1e-14, 9));
            assert_eq!((outcome.status, outcome.iterations), (Status::Converged, 1));
        }
    }
}

/// The minimal residuals over the Krylov spaces, by conjugate residuals orthogonalised twice.
fn minimal_residuals(a: &Matrix, b: &[f64], tolerance: f64) -> Vec<f64> {
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    let remove = |x: &mut [f64], q: &[f64]| {
        let along = dot(x, q) / dot(q, q);
        x.iter_mut().zip(q).for_each(|(x, q)| *x -= along * q);
    };
    let (mut r, mut images, mut norms) = (b.to_vec(), Vec::<Vec<f64>>::new(), vec![1.0]);
    while norms[images.len()] > tolerance {
        let mut image = vec![0.0; b.len()];
        a.multiply(images.last().map_or(b, |last| last), &mut image);
        images.iter().chain(&images).for_each(|q| remove(&mut image, q));
        let norm = dot(&image, &image).sqrt();
        image.iter_mut().for_each(|value| *value /= norm);
        remove(&mut r, &image);
        images.push(image);
        norms.push((dot(&r, &r) / dot(b, b)).sqrt());
    }
    norms
}

#[test]
fn gmres_attains_the_minimal_residual_despite_its_rounded_basis() {
    for (wind, shift, tolerance) in [(0.2, 0.5, 1e-12), (0.0, -0.5, 1e-8), (0.1, 30.0, 1e-13)] {
        let (a, b) = (stencil(20, wind, shift, 1.0), rhs(400, 1.0));
        let (mut gmres, stop) = (Gmres::new(400, 400), Stop::new(tolerance, 400));
        let (outcome, seen) = checked(&mut gmres, &a, &mut Identity, (&b, &mut [0.0; 400]), stop);
        let best = minimal_residuals(&a, &b, tolerance).len() - 1;
        assert_eq!(outcome.status, Status::Converged);
        assert!(outcome.iterations.abs_diff(best) <= 1 + best / 40, "{outcome:?} against {best}");
        assert!(seen.is_sorted_by(|earlier, later| later <= earlier));
    }
}

#[test]
fn gmres_takes_a_preconditioner_that_varies() {
    let (a, mut calls) = (stencil(10, 0.4, 0.1, 1.0), 0.0f64);
    let mut varying = Pointwise(|_, r| {
        calls += 1.0;
        r * (1.0 + 0.3 * calls.sin())
    });
    let outcome = from_zero(&mut Gmres::new(100, 100), &a, &mut varying, Stop::new(1e-10, 150));
    assert_eq!(outcome.status, Status::Converged);
}

#[test]
fn failures_are_told_apart() {
    let a = stencil(12, 0.0, 0.3, 1.0);
    for mut method in methods(144) {
        let mut status =
            |m: &mut dyn Preconditioner, stop| from_zero(&mut *method, &a, m, stop).status;
        let plain = Stop::new(1e-8, 5000);
        assert_eq!(status(&mut jacobi(&a), Stop::new(1e-8, 3)), Status::IterationLimit);
        assert_eq!(status(&mut jacobi(&a), Stop::new(1e-8, 0)), Status::IterationLimit);
        assert_eq!(status(&mut jacobi(&a), Stop::new(1e-30, 5000)), Status::Stagnation);
        assert_eq!(status(&mut Pointwise(|_, _| f64::NAN), plain), Status::Divergence);
        let nothing = status(&mut Pointwise(|_, _| 0.0), plain);
        assert!(matches!(nothing, Status::Breakdown | Status::Stagnation));
        assert_eq!(status(&mut jacobi(&a), plain), Status::Converged, "a failure leaves no trace");
    }
    let outcome = from_zero(&mut Richardson::new(144), &a, &mut Identity, Stop::new(1e-8, 999));
    assert_eq!(outcome.status, Status::Divergence);

    // A cyclic shift maps every short Krylov space of e₁ orthogonally to e₁.
    let shift = Matrix::from_triplets(30, 30, (0..30).map(|i| ((i + 1) % 30, i, 1.0))).unwrap();
    let b: Vec<f64> = (0..30).map(|i| f64::from(i == 0)).collect();
    let expected = [Status::Breakdown, Status::Stagnation, Status::Breakdown, Status::Breakdown];
    for (mut method, expected) in methods(30).into_iter().zip(expected) {
        let stop = Stop::new(1e-8, 999);
        let (outcome, _) = checked(&mut *method, &shift, &mut Identity, (&b, &mut [0.0; 30]), stop);
        assert_eq!(outcome.status, expected);
    }
}

#[test]
fn a_diverging_method_leaves_its_best_iterate() {
    let a = diagonal(&[0.5, 2.5]);
    let system = (&[1.0, 1e-4][..], &mut [0.0; 2][..]);
    let (outcome, seen) =
        checked(&mut Richardson::new(2), &a, &mut Identity, system, Stop::new(1e-8, 999));
    let lowest = seen.iter().copied().fold(1.0, f64::min);
    assert_eq!(outcome.status, Status::Divergence);
    assert!(lowest < 0.01);
    assert_abs_diff_eq!(outcome.relative_residual / lowest, 1.0, epsilon = 1e-9);
}

#[test]
fn an_inconsistent_system_ends_near_its_least_residual() {
    let a = diagonal(&(0..40).map(f64::from).collect::<Vec<_>>());
    for method in &mut methods(40)[..4] {
        let outcome = from_zero(&mut **method, &a, &mut Identity, Stop::new(1e-8, 2000));
        assert!(outcome.status != Status::IterationLimit, "{outcome:?}");
        assert!(outcome.relative_residual < 0.3, "{outcome:?}");
    }
}

#[test]
fn guesses_zero_right_hand_sides_and_cancelling() {
    let (a, b, stop) = (stencil(6, 0.0, 1.0, 1.0), rhs(36, 1.0), Stop::new(1e-9, 200));
    for mut method in methods(36) {
        let mut x = [f64::NAN; 36];
        let mut solve = |x: &mut [f64]| checked(&mut *method, &a, &mut jacobi(&a), (&b, x), stop).0;
        assert_eq!(solve(&mut x).status, Status::Converged);
        assert_eq!(solve(&mut x).iterations, 0);

        let mut until_two = |progress: Progress| match progress.iteration {
            2 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        let outcome = method.solve(&a, &mut Identity, &[0.0; 36], &mut x, &stop, &mut until_two);
        assert_eq!((outcome.status, x), (Status::Converged, [0.0; 36]));
        let outcome = method.solve(&a, &mut jacobi(&a), &b, &mut x, &stop, &mut until_two);
        assert_eq!((outcome.status, outcome.iterations), (Status::Cancelled, 2));
        assert!(outcome.relative_residual < 0.9);
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let (a, b) = (stencil(270, 0.0, 2.0, 1.0), rhs(270 * 270, 1.0));
    for mut method in methods(b.len()) {
        let [one, three] = [1, 3].map(|count| {
            let mut x = vec![0.0; b.len()];
            Threads::new(Some(count)).unwrap().run(usize::MAX, || {
                checked(&mut *method, &a, &mut jacobi(&a), (&b, &mut x), Stop::new(1e-7, 12))
            });
            x
        });
        assert!(one == three);
    }
}

/// One half of a system whose other half is its copy: every inner product is twice the share.
struct Half(Matrix);

impl Operator for Half {
    fn size(&self) -> usize {
        self.0.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.multiply(x, y);
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        shares.iter_mut().for_each(|share| *share *= 2.0);
    }
}

#[test]
fn every_inner_product_is_summed_over_the_processes() {
    let (a, b, stop) = (stencil(8, 0.0, 1.0, 1.0), rhs(64, 1.0), Stop::new(1e-12, 6));
    for mut method in methods(64) {
        let (mut whole, mut half, mut m) = ([0.0; 64], [0.0; 64], Pointwise(|_, r| r / 5.0));
        checked(&mut *method, &a, &mut m, (&b, &mut whole), stop);
        let mut go_on = |_| ControlFlow::Continue(());
        method.solve(&Half(a.clone()), &mut m, &b, &mut half, &stop, &mut go_on);
        assert_abs_diff_eq!(whole[..], half[..], epsilon = 1e-12);
    }
}

#[test]
fn conjugate_gradients_go_on_while_the_error_falls_and_no_longer() {
    let size = 1000;
    let chain = |end: f64, wind: f64| {
        let links = (1..size).flat_map(|i| {
            [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0 - wind), (i - 1, i, -1.0 + wind)]
        });
        Matrix::from_triplets(size, size, links.chain([(0, 0, end)])).unwrap()
    };
    let run = |a: &Matrix, b: &[f64], tolerance: f64| {
        let (system, stop) = ((b, &mut vec![0.0; size][..]), Stop::new(tolerance, 100_000));
        checked(&mut Cg::new(size), a, &mut Identity, system, stop)
    };
    let (outcome, seen) = run(&chain(1.0, 0.0), &vec![1.0; size], 1e-8);
    assert!(seen[1..900].iter().all(|&residual| residual > 1.0));
    assert_eq!(outcome.status, Status::Converged);
    // At the rounding floor, on an inconsistent system, and on a nonsymmetric one.
    for (end, wind, tolerance) in [(1.0, 0.0, 1e-30), (0.0, 0.0, 1e-8), (1.0, 0.5, 1e-8)] {
        let stop = Stop::new(tolerance, 100_000);
        let (a, b, mut x) = (chain(end, wind), rhs(size, 1.0), vec![0.0; size]);
        let go_on = &mut |_| ControlFlow::Continue(());
        let outcome = Cg::new(size).solve(&a, &mut Identity, &b, &mut x, &stop, go_on);
        assert!(
            outcome.status != Status::Converged && outcome.iterations < 3 * size,
            "{outcome:?}"
        );
    }
}

#[test]
fn conjugate_gradients_keep_a_lanczos_relation_when_asked() {
    for sign in [1.0, -1.0] {
        let (a, b, mut cg) = (stencil(12, 0.0, 0.0, sign), rhs(144, 1.0), Cg::new(144));
        for is_kept in [true, false] {
            cg.keep_directions(is_kept);
            checked(&mut cg, &a, &mut Identity, (&b, &mut vec![0.0; 144]), Stop::new(1e-8, 12));
            let arnoldi = cg.arnoldi();
            assert_eq!(arnoldi.directions.len(), if is_kept { 12 } else { 0 });
            // A Z = Z T, in all columns but the last.
            let element = |j: usize, k: usize| arnoldi.directions[j][k] / arnoldi.norms[j];
            for j in 0..arnoldi.directions.len().saturating_sub(1) {
                let mut image = vec![0.0; 144];
                a.multiply(&Vec::from_iter((0..144).map(|k| element(j, k))), &mut image);
                for (k, image) in image.into_iter().enumerate() {
                    let sum: f64 = (0..12).map(|i| arnoldi.h(i, j) * element(i, k)).sum();
                    assert_abs_diff_eq!(image, sum, epsilon = 1e-12);
                }
            }
        }
    }
}
