use std::f64::consts::PI;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::{self, Equations, Multigrid, Options};
use vcycle_gallery::*;

use crate::{largest, product};

fn residual(cavity: &NaturalConvection, state: &[f64]) -> Vec<f64> {
    let mut f = vec![0.0; state.len()];
    cavity.residual(state, &mut f);
    f
}

#[test]
fn the_jacobian_equals_differences() {
    crate::nonlinear::assert_true_jacobian(&NaturalConvection::new([4, 3], 1e3, 0.71));
}

#[test]
fn the_fixed_point_matrix_gives_the_residual() {
    let cavity = NaturalConvection::new([5, 4], 1e3, 0.71);
    let at_rest = residual(&cavity, &cavity.first_guess());
    for seed in [1, 2] {
        let state = random_vector(cavity.size(), seed);
        let image = product(&cavity.fixed_point_matrix(&state).unwrap(), &state);
        let sum: Vec<f64> = image.iter().zip(&at_rest).map(|(a, b)| a + b).collect();
        assert_abs_diff_eq!(sum[..], residual(&cavity, &state)[..], epsilon = 1e-10);
    }
}

#[test]
fn the_hybrid_solver_nears_de_vahl_davis_at_second_order() {
    let [coarse, fine] = [32, 64].map(|n| {
        let cavity = NaturalConvection::new([n, n], 1e5, 0.71);
        let (levels, options, mut state) =
            (cavity.levels().unwrap(), Options::default(), cavity.first_guess());
        let mut cycle = Multigrid::hybrid(&levels, &options).unwrap();
        nonlinear::iterate(&mut cycle, &cavity, &mut state, &options).unwrap();
        let [u, v] = cavity.peak_velocities(&state);
        [cavity.nusselt(&state), u, v]
    });
    for (k, his) in [4.519, 34.73, 68.59].into_iter().enumerate() {
        let extrapolated = (4.0 * fine[k] - coarse[k]) / 3.0;
        assert!(
            abs_diff_eq!(extrapolated / his, 1.0, epsilon = 0.005),
            "{coarse:?}, {fine:?} against {his}"
        );
    }
}

#[test]
fn pictures_recover_a_stream_function_and_its_speed() {
    let mesh = Mesh::rectangle([65, 41], [1.0, 0.5]);
    let field = |f: fn(f64, f64) -> f64| {
        mesh.points.iter().map(|&[x, y]| f(PI * x, 2.0 * PI * y)).collect()
    };
    let psi: Vec<f64> = field(|x, y| x.sin() * y.sin());
    let [u, v]: [Vec<f64>; 2] =
        [field(|x, y| 2.0 * PI * x.sin() * y.cos()), field(|x, y| -PI * x.cos() * y.sin())];
    let velocity: Vec<[f64; 2]> = u.iter().zip(v).map(|(&u, v)| [u, v]).collect();
    let from_velocity = Picture::enclosed_flow(&mesh, &velocity);
    let Lines::StreamFunction(found) = &from_velocity.lines else { panic!("no stream function") };
    assert_abs_diff_eq!(found[..], psi[..], epsilon = 2e-3);
    let speed = Picture::stream_function(&mesh, psi).values;
    assert_abs_diff_eq!(speed[..], from_velocity.values[..], epsilon = 2e-3 * largest(u));
}
