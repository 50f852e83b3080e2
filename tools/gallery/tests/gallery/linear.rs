use std::f64::consts::PI;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::{Matrix, rigid_body_modes};
use vcycle_gallery::*;

use crate::{largest, product};

/// A function of the indices, at every point of a grid.
fn sample(shape: &[usize], f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let at = |mut index: usize| {
        let next = |&extent: &usize| {
            let (rest, along) = (index / extent, index % extent);
            index = rest;
            along as f64
        };
        f(&shape.iter().map(next).collect::<Vec<_>>())
    };
    (0..shape.iter().product()).map(at).collect()
}

fn energy(matrix: &Matrix, x: &[f64]) -> f64 {
    product(matrix, x).iter().zip(x).map(|(a, b)| a * b).sum()
}

#[test]
fn sine_waves_are_eigenvectors_of_the_constant_stencils() {
    for shape in [&[9][..], &[9, 4], &[5, 9, 3], &[1, 9]] {
        let angle = |axis: usize| PI / (shape[axis] + 1) as f64;
        let axes = || 0..shape.len();
        let wave = sample(shape, |i| axes().map(|a| ((i[a] + 1.0) * angle(a)).sin()).product());
        let symbol = |c: [f64; 3]| axes().map(|a| c[a] * (2.0 - 2.0 * angle(a).cos())).sum::<f64>();
        let coefficients = [0.5, 1e-3, 7.0];
        for (matrix, eigenvalue) in [
            (poisson(shape), symbol([1.0; 3])),
            (helmholtz(shape, 5.0), symbol([1.0; 3]) - 0.25),
            (anisotropic(shape, &coefficients[..shape.len()]), symbol(coefficients)),
        ] {
            let expected: Vec<f64> = wave.iter().map(|x| eigenvalue * x).collect();
            assert!(
                abs_diff_eq!(product(&matrix, &wave)[..], expected[..], epsilon = 1e-13),
                "{shape:?}"
            );
        }
    }
}

#[test]
fn diffusion_is_second_order() {
    // With k = eˣ and u = sin πx sin πy, ∫ k |∇u|² is known.
    let exact = PI * PI * (1f64.exp() - 1.0) / 2.0;
    let error = |n: usize| {
        let u = sample(&[n, n], |i| i.iter().map(|i| (PI * (i + 0.5) / n as f64).sin()).product());
        energy(&diffusion(&[n, n], |[x, ..]| x.exp()), &u) - exact
    };
    let ratio = error(16) / error(32);
    assert!((3.8..4.2).contains(&ratio), "{ratio}");
}

#[test]
fn jumps_span_the_contrast_and_stay_symmetric() {
    let matrix = jumps(&[30, 25, 16], 1e6);
    assert_eq!(matrix, matrix.transpose());
    let links = || matrix.triplets().filter(|(i, j, _)| i != j).map(|entry| -entry.2);
    assert_abs_diff_eq!(links().fold(f64::MAX, f64::min), 1.0, epsilon = 1e-9);
    assert_abs_diff_eq!(largest(links()) / 1e6, 1.0, epsilon = 1e-9);
}

#[test]
fn rotated_anisotropy_is_exact_on_quadratics() {
    let (epsilon, angle) = (0.01, 0.4f64);
    let matrix = rotated_anisotropy([5, 4], epsilon, angle);
    assert_eq!(matrix, matrix.transpose());
    let (sin, cos) = angle.sin_cos();
    for ([x, y], coefficient) in [([cos, sin], 1.0), ([-sin, cos], epsilon)] {
        let parabola = sample(&[5, 4], |i| -0.5 * (x * i[0] + y * i[1]).powi(2));
        assert_abs_diff_eq!(product(&matrix, &parabola)[7], coefficient, epsilon = 1e-13);
    }
}

#[test]
fn recirculating_flow_is_an_m_matrix_with_the_stated_wind() {
    let (n, h) = (9, 0.1);
    let matrix = recirculating([n, n], 1e-3);
    assert!(matrix.triplets().all(|(i, j, value)| (value > 0.0) == (i == j)));
    let (x, y, row) = (0.3 * PI, 0.7 * PI, 2 + 6 * n);
    for (axis, wind) in [-x.sin() * y.cos(), x.cos() * y.sin()].into_iter().enumerate() {
        let ramp = sample(&[n, n], |i| i[axis] * h);
        assert_abs_diff_eq!(product(&matrix, &ramp)[row] / (h * h), wind, epsilon = 1e-12);
    }
}

#[test]
fn pure_convection_couples_only_upwind() {
    let matrix = convection(&[3, 3], 0.0, &[2.0, -1.0]);
    assert_eq!(matrix.row(4), (&[1, 3, 4, 5, 7][..], &[0.0, -0.5, 0.75, 0.0, -0.25][..]));
}

#[test]
fn elasticity_has_the_energy_of_a_uniform_strain() {
    let (lame, shear) = (0.4, 0.4); // Poisson's ratio 1/4
    for (shape, volume) in [(&[4, 3][..], 0.75), (&[4, 2, 3], 0.375)] {
        let Elasticity { matrix, coordinates, .. } = elasticity(shape, 0.25);
        assert_eq!(matrix, matrix.transpose());
        for (component, modulus) in [(0, lame + 2.0 * shear), (1, shear)] {
            let mut u = vec![0.0; matrix.rows()];
            for (node, &x) in u.chunks_mut(shape.len()).zip(coordinates.column(0)) {
                node[component] = x;
            }
            assert_abs_diff_eq!(energy(&matrix, &u), modulus * volume, epsilon = 1e-13);
        }
    }
}

#[test]
fn rigid_motions_cause_force_only_beside_the_clamp() {
    for shape in [&[4, 3][..], &[4, 2, 3]] {
        let Elasticity { matrix, coordinates, .. } = elasticity(shape, 0.3);
        let modes = rigid_body_modes(&coordinates).unwrap();
        for mode in 0..modes.columns() {
            let forces = product(&matrix, modes.column(mode));
            let free = |row: &usize| coordinates.column(0)[row / shape.len()] > 0.3;
            assert!(largest((0..forces.len()).filter(free).map(|row| forces[row])) < 1e-14);
            assert!(largest(forces) > 1e-3);
        }
    }
}

#[test]
fn stokes_is_symmetric_and_leaves_the_pressure_level_free() {
    for (shape, velocities) in [(&[5, 4][..], 31), (&[3, 4, 2], 46)] {
        let System { matrix, rhs, .. } = stokes(shape);
        assert_eq!(matrix.rows(), velocities + shape.iter().product::<usize>());
        assert_eq!(matrix, matrix.transpose());
        let level: Vec<f64> = (0..matrix.rows()).map(|i| f64::from(i >= velocities)).collect();
        assert_eq!(largest(product(&matrix, &level)), 0.0);
        assert_eq!(largest(rhs[velocities..].iter().copied()), 0.0);
    }
}

#[test]
fn stokes_holds_couette_flow_and_a_pressure_gradient() {
    let (n, h) = (6, 1.0 / 6.0);
    let System { matrix, rhs, .. } = stokes(&[n, n]);
    let u = sample(&[n - 1, n], |i| (i[1] + 0.5) * h);
    let p = sample(&[n, n], |i| 3.0 * i[0] * h);
    let forces = product(&matrix, &[u, vec![0.0; n * (n - 1)], p].concat());
    for row in (0..n).map(|y| 2 + y * (n - 1)) {
        assert_abs_diff_eq!(forces[row], rhs[row] + 3.0 * h * h, epsilon = 1e-14);
    }
}

#[test]
fn shuffling_renumbers_rows_and_columns_alike() {
    let matrix = diffusion(&[7, 6], |[x, y, _]| (x + 9.3 * y).exp());
    let other = shuffled(&matrix, 5);
    let was = |i: usize| (0..42).find(|&old| matrix.get(old, old) == other.get(i, i)).unwrap();
    assert!((0..42).filter(|&i| was(i) == i).count() < 6);
    assert_eq!(other.entries(), matrix.entries());
    assert!(other.triplets().all(|(i, j, value)| matrix.get(was(i), was(j)) == value));
}
