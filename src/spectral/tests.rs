use std::ops::ControlFlow;

use approx::{abs_diff_eq, assert_abs_diff_eq};

use super::angles::BACKENDS;
use super::orthogonal::{extend, side_by_side};
use super::schur::Schur;
use super::square::Square;
use super::*;
use crate::exec::vector::{dot, norm};
use crate::krylov::{Cg, Gmres, Identity, Krylov, Operator, Preconditioner, Status, Stop};
use crate::sparse::{DenseMatrix, Matrix};

const EIGENSOLVERS: &[Eigensolver] = &[
    Eigensolver::KrylovSchur,
    #[cfg(feature = "arpack")]
    Eigensolver::Arpack,
];

fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let entries = (0..size * size).map(|at| (at / size, at % size, entry(at / size, at % size)));
    Matrix::from_triplets(size, size, entries.filter(|entry| entry.2 != 0.0)).unwrap()
}

fn noise(len: usize, seed: usize) -> Vec<f64> {
    Space::default().noise(len, seed)
}

fn random(size: usize, seed: usize) -> Matrix {
    let values = noise(size * size, seed);
    matrix(size, |i, j| values[i * size + j])
}

fn largest(a: &Matrix, options: &EigenOptions, start: Option<&DenseMatrix>) -> Eigenspace {
    largest_eigenvalues(a.rows(), &mut |x, y| a.multiply(x, y), options, start).unwrap()
}

#[test]
fn the_schur_form_is_sorted_and_similar_to_the_matrix() {
    let values = noise(900, 1);
    let kinds: [&dyn Fn(usize, usize, usize) -> f64; 6] = [
        &|_, i, j| values[30 * i + j],
        &|_, i, j| values[30 * i + j] * 0.1f64.powi(i as i32) * 1e200,
        &|_, i, j| values[30 * i + j].round(),
        &|size, i, j| f64::from(i == (j + 1) % size),
        &|_, i, j| f64::from(i == j + 1) + f64::from(i == j),
        &|_, i, j| f64::from(i == j ^ 1) * (i as f64 - j as f64) + f64::from(j >= i + 2),
    ];
    for (kind, size) in kinds.iter().flat_map(|kind| [1, 2, 3, 4, 9, 30].map(|size| (kind, size))) {
        let a = Square::from_fn(size, |i, j| kind(size, i, j));
        let schur = Schur::new(a.clone()).unwrap();
        let Schur { t, z } = &schur;
        let defect = Square::from_fn(size, |i, j| {
            (0..size).map(|k| a[(i, k)] * z[(k, j)] - z[(i, k)] * t[(k, j)]).sum()
        });
        assert!(defect.largest() <= 1e-12 * a.largest());
        let skew = Square::from_fn(size, |i, j| dot(z.column(i), z.column(j)) - f64::from(i == j));
        assert!(skew.largest() < 1e-13);
        let moduli: Vec<f64> = schur.blocks().map(|(at, _)| schur.modulus(at)).collect();
        assert!(moduli.is_sorted_by(|first, next| *next <= first + 1e-7 * a.largest()));
    }
}

#[test]
fn eigenvalues_agree_with_a_dense_solver_and_modes_satisfy_their_equation() {
    for (size, count) in [(1, 3), (2, 1), (7, 7), (40, 5), (150, 9)] {
        let a = random(size, size);
        let mut dense = faer::Mat::from_fn(size, size, |i, j| a.get(i, j)).eigenvalues().unwrap();
        dense.sort_by(|x, y| y.norm().total_cmp(&x.norm()));
        for &eigensolver in EIGENSOLVERS {
            let options =
                EigenOptions { eigensolver, tolerance: 1e-11, ..EigenOptions::new(count) };
            let found = largest(&a, &options, None);
            assert!(found.converged && (0..=1).contains(&(found.values.len() - count.min(size))));
            assert_eq!(found.values.iter().map(|value| value.im).sum::<f64>(), 0.0, "whole pairs");
            let modes = found.modes();
            for (j, (ours, dense)) in found.values.iter().zip(&dense).enumerate() {
                assert!((ours.re - dense.re).hypot(ours.im.abs() - dense.im.abs()) < 1e-8);
                // A x = re · x − im · y, where y is the other column of a pair.
                let other = if ours.im > 0.0 { j + 1 } else { j - usize::from(ours.im < 0.0) };
                let (x, y, mut image) = (modes.column(j), modes.column(other), vec![0.0; size]);
                a.multiply(x, &mut image);
                (0..size).for_each(|i| image[i] -= ours.re * x[i] - ours.im * y[i]);
                assert!(norm(&image) <= ours.residual + 1e-12 && ours.residual < 1e-9);
                assert!(norm(x).hypot(norm(y)) > 0.999);
            }
        }
    }
}

#[test]
fn repeated_eigenvalues_are_all_found() {
    let diagonal = |i: usize| if i < 4 { 2.0 } else { 1.9 * 0.97f64.powi(i as i32 - 4) };
    let a = matrix(300, |i, j| if i == j { diagonal(i) } else { 0.0 });
    let found = largest(&a, &EigenOptions { tolerance: 1e-6, ..EigenOptions::new(6) }, None);
    assert!(found.converged);
    assert!(
        (0..6).all(|i| abs_diff_eq!(found.values[i].re, diagonal(i), epsilon = 1e-8)),
        "{:?}",
        found.values
    );
}

#[test]
fn the_search_ends_on_any_operator() {
    for &eigensolver in EIGENSOLVERS {
        let options = EigenOptions { eigensolver, max_products: 200, ..EigenOptions::new(3) };
        for factor in [0.0, 1.0, -1e100, 1e-100] {
            let found = largest(&matrix(80, |i, j| factor * f64::from(i == j)), &options, None);
            let exact =
                |value: &Eigenvalue| abs_diff_eq!(value.re, factor, epsilon = 1e-12 * factor.abs());
            assert!(found.converged && found.values.len() >= 3 && found.values.iter().all(exact));
        }
        let shift = largest(&matrix(400, |i, j| f64::from(i == (j + 1) % 400)), &options, None);
        assert!(!shift.converged && shift.products < 260 && shift.values[0].residual > 1e-6);
        let poisoned = largest_eigenvalues(80, &mut |_, y| y.fill(f64::NAN), &options, None);
        assert_eq!(poisoned.unwrap_err(), SpectralError::NotFinite);
    }
}

#[test]
fn a_warm_start_saves_products() {
    let a = matrix(400, |i, j| if i == j { 0.99f64.powi(i as i32) } else { 0.0 });
    let options = EigenOptions { thorough: false, tolerance: 1e-4, ..EigenOptions::new(4) };
    let cold = largest(&a, &options, None);
    let warm = largest(&a, &options, Some(&cold.basis()));
    assert!(warm.converged && 3 * warm.products < 2 * cold.products, "{}", warm.products);
    assert_abs_diff_eq!(warm.values[3].re, 0.99f64.powi(3), epsilon = 1e-6);
}

#[test]
fn angles_match_known_ones_however_small_or_large() {
    let known = [0.0, 1e-10, 3e-8, 0.3, 1.2, std::f64::consts::FRAC_PI_2 - 1e-9];
    let mut axes = Vec::new();
    extend(Space::default(), &mut axes, (0..13).map(|seed| noise(50, seed)));
    let turned = known.iter().enumerate().map(|(k, angle)| {
        (0..50).map(|i| angle.cos() * axes[k][i] + angle.sin() * axes[7 + k][i]).collect()
    });
    // Other, oblique bases of the same spans.
    let disguise = |vectors: &[Vec<f64>]| {
        let weights = noise(vectors.len().pow(2), 99);
        side_by_side(50, &crate::sparse::columns::mix(vectors, &weights))
    };
    let (wide, narrow) = (disguise(&axes[..7]), disguise(&turned.collect::<Vec<_>>()));
    for backend in BACKENDS {
        for angles in [backend.angles(&wide, &narrow), backend.angles(&narrow, &wide)] {
            let angles = angles.unwrap();
            assert_eq!(angles.len(), 6);
            assert_abs_diff_eq!(angles[..], known[..], epsilon = 1e-13);
        }
        let twice = side_by_side(50, &[axes[0].clone(), axes[0].clone()]);
        assert_eq!(backend.angles(&wide, &twice), Err(SpectralError::Dependent));
        assert_eq!(
            backend.angles(&wide, &vec![f64::NAN; 50].into()),
            Err(SpectralError::NotFinite)
        );
        assert!(backend.angles(&wide, &vec![1.0].into()).is_err());
    }
}

/// Eigenvalues near 1, but for a complex pair and four real outliers. Turning mixes the first of
/// those with a well-behaved coordinate.
fn outliers(turn: f64) -> Matrix {
    let plain = |i: usize, j: usize| match (i, j) {
        (0, 0) => -3.0,
        (1, 1) | (2, 2) => -0.5,
        (1, 2) | (2, 1) => 2.0 * (i as f64 - j as f64),
        (3..6, _) if i == j => 0.02f64.powi(i as i32 - 2),
        _ if i == j => 0.9 + i as f64 / 500.0,
        _ => 0.0,
    };
    let (sine, cosine) = turn.to_radians().sin_cos();
    let row = |i: usize| match i {
        0 => [(0, cosine), (50, -sine)],
        50 => [(0, sine), (50, cosine)],
        _ => [(i, 1.0), (i, 0.0)],
    };
    matrix(100, |i, j| {
        row(i).iter().flat_map(|&(k, u)| row(j).map(|(l, v)| u * v * plain(k, l))).sum()
    })
}

fn iterations(
    method: &mut dyn Krylov,
    a: &Matrix,
    m: &mut dyn Preconditioner,
    seed: usize,
) -> usize {
    let (b, mut x, mut image) = (noise(a.rows(), seed), vec![0.0; a.rows()], vec![0.0; a.rows()]);
    let stop = Stop::new(1e-8, 200);
    let outcome = method.solve(a, m, &b, &mut x, &stop, &mut |_| ControlFlow::Continue(()));
    assert!(outcome.status == Status::Converged && a.residual(&b, &x, &mut image) < 1e-14);
    outcome.iterations
}

fn filtered(ggb: &mut Ggb, a: &Matrix) -> usize {
    iterations(&mut Gmres::new(a.rows(), 100), a, &mut ggb.around(a, &mut Identity), 7)
}

fn kind(kind: FilterKind) -> FilterOptions {
    FilterOptions { kind, ..FilterOptions::default() }
}

#[test]
fn every_order_and_projection_leaves_only_the_well_behaved_modes() {
    let a = outliers(10.0);
    assert!(filtered(&mut Ggb::new(&kind(FilterKind::Off)), &a) > 16);
    for order in
        [Order::CycleFilter, Order::FilterCycle, Order::CycleFilterCycle, Order::FilterCycleFilter]
    {
        for projection in [Projection::Galerkin, Projection::MinimalResidual] {
            for &eigensolver in EIGENSOLVERS {
                let options =
                    FilterOptions { order, projection, eigensolver, ..kind(FilterKind::Ggb) };
                let mut ggb = Ggb::new(&FilterOptions { tolerance: Some(1e-10), ..options });
                assert_eq!(ggb.prepare(&a, &mut Identity).unwrap().new_vectors, 6);
                // The rest have |λ| ≤ 0.1, for which GMRES gains a factor of 20 an iteration.
                assert!(filtered(&mut ggb, &a) <= 8, "{order} {projection}");
            }
        }
    }
    let mut two = Ggb::new(&FilterOptions { vectors: Some(2), ..kind(FilterKind::Ggb) });
    assert_eq!(two.prepare(&a, &mut Identity).unwrap().new_vectors, 3, "a pair is never split");
}

#[test]
fn the_form_for_cg_is_symmetric_even_with_rough_vectors() {
    let a = matrix(200, |i, j| [0.5001, -0.25, 0.0][i.abs_diff(j).min(2)]);
    let mut options = kind(FilterKind::Ggb);
    (options.order, options.tolerance) = (Order::FilterCycleFilter, Some(1e-2));
    let (mut ggb, mut cycle) = (Ggb::new(&options), Identity);
    ggb.prepare(&a, &mut cycle).unwrap();
    let mut m = ggb.around(&a, &mut cycle);
    let (x, y, mut mx, mut my) = (noise(200, 1), noise(200, 2), [0.0; 200], [0.0; 200]);
    m.apply(&x, &mut mx);
    m.apply(&y, &mut my);
    assert_abs_diff_eq!(dot(&x, &my) / dot(&y, &mx), 1.0, epsilon = 1e-10);
    let cg = &mut Cg::new(200);
    assert!(iterations(cg, &a, &mut m, 3) < iterations(cg, &a, &mut Identity, 3));
}

#[test]
fn a_singular_galerkin_matrix_falls_back_on_the_least_residual() {
    // The slow mode is e₁, and A turns it by a right angle.
    struct Flawed;
    impl Preconditioner for Flawed {
        fn apply(&mut self, r: &[f64], z: &mut [f64]) {
            z.copy_from_slice(r);
            (z[0], z[1]) = (-r[1], r[0]);
        }
    }
    let a = matrix(20, |i, j| f64::from(if i < 2 { j == 1 - i } else { j == i }));
    let mut ggb = Ggb::new(&kind(FilterKind::Ggb));
    assert!(ggb.prepare(&a, &mut Flawed).unwrap().singular);
    assert_eq!(iterations(&mut Gmres::new(20, 20), &a, &mut ggb.around(&a, &mut Flawed), 1), 1);
}

#[test]
fn mggb_recomputes_only_beyond_its_angle() {
    for measure in [Measure::Subspace, Measure::Rayleigh] {
        let mut ggb = Ggb::new(&FilterOptions { measure, ..kind(FilterKind::Mggb) });
        let updates =
            [0.0, 12.0, 30.0].map(|turn| ggb.prepare(&outliers(turn), &mut Identity).unwrap());
        assert_eq!(updates.map(|update| update.eigensolves), [1, 0, 1]);
        // The turned mode dominates the image of the old one.
        assert_abs_diff_eq!(updates[1].angle.unwrap(), 12.0, epsilon = 0.1);
        assert!(updates[1].cycles == 3);
    }
}

#[test]
fn ggb_alpha_appends_what_is_new_up_to_its_cap() {
    let mut ggb = Ggb::new(&FilterOptions { max_vectors: Some(8), ..kind(FilterKind::GgbAlpha) });
    let updates = [0.0, 3.0, 40.0].map(|turn| ggb.prepare(&outliers(turn), &mut Identity).unwrap());
    assert_eq!(
        updates.map(|update| update.action),
        [Action::Computed, Action::Kept, Action::Enriched]
    );
    assert_abs_diff_eq!(updates[2].angle.unwrap(), 40.0, epsilon = 0.01);
    assert!(filtered(&mut ggb, &outliers(40.0)) <= 12);
    for moving in 10..30 {
        let a = matrix(100, |i, j| f64::from(i == j) * if i == moving { -9.0 } else { 1.0 });
        ggb.prepare(&a, &mut Identity).unwrap();
        assert!(ggb.vectors() <= 8 && filtered(&mut ggb, &a) <= 2);
    }
    let smaller = matrix(5, |i, j| f64::from(i == j) * 3.0);
    assert_eq!(ggb.prepare(&smaller, &mut Identity).unwrap().action, Action::Computed);
}

#[test]
fn a_harvest_speeds_up_the_next_solve_without_a_cycle() {
    let (a, mut gmres) = (outliers(0.0), Gmres::new(100, 100));
    let mut ggb = Ggb::new(&kind(FilterKind::Harvested));
    let first = iterations(&mut gmres, &a, &mut Identity, 1);
    let update = ggb.harvest(&gmres, &a, &mut Identity).unwrap();
    assert_eq!((update.cycles, update.eigensolves, update.new_vectors), (0, 0, 6));
    assert!(2 * filtered(&mut ggb, &a) < first);
}
