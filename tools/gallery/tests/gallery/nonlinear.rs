use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::Equations;
use vcycle_gallery::*;

use crate::{largest, product};

/// Compares the Jacobian with central differences, at a state that has no symmetry.
pub fn assert_true_jacobian(problem: &impl Nonlinear) {
    let step = 1e-6;
    let mut state = problem.first_guess();
    let noise = random_vector(state.len(), 1);
    state.iter_mut().zip(noise).for_each(|(u, noise)| *u += noise - 0.5);
    let jacobian = problem.jacobian(&state).unwrap();
    for column in 0..state.len() {
        let moved = |by: f64| {
            let (mut state, mut f) = (state.clone(), state.clone());
            state[column] += by;
            problem.residual(&state, &mut f);
            f
        };
        let differences: Vec<f64> =
            moved(step).iter().zip(moved(-step)).map(|(a, b)| (a - b) / (2.0 * step)).collect();
        let unit: Vec<f64> = (0..state.len()).map(|i| f64::from(i == column)).collect();
        let (found, epsilon) = (product(&jacobian, &unit), 1e-7 * largest(differences.clone()));
        assert!(abs_diff_eq!(found[..], differences[..], epsilon = epsilon), "column {column}");
    }
}

#[test]
fn jacobians_equal_differences() {
    assert_true_jacobian(&Bratu::new(12));
    assert_true_jacobian(&Conduction::new(&[4, 3, 2], 3.0));
    assert_true_jacobian(&ThermalConvection::new([4, 3], 1e4, 0.71));
}

#[test]
fn bratu_without_convection_reaches_the_upper_closed_form() {
    // u = 2 ln(cosh θ / cosh θ(2x − 1)) solves it for λ = 8θ² / cosh² θ.
    let theta = 1.6f64;
    let mut bratu = Bratu::new(401);
    (bratu.alpha, bratu.lambda) = (0.0, 8.0 * (theta / theta.cosh()).powi(2));
    let exact = |i: usize| 2.0 * (theta.cosh() / (theta * (i as f64 / 200.0 - 1.0)).cosh()).ln();
    let exact: Vec<f64> = (1..400).map(exact).collect();
    assert_abs_diff_eq!(Newton::new(bratu).solve().unwrap()[..], exact[..], epsilon = 1e-4);
}

#[test]
fn bratu_has_the_papers_stencil() {
    let bratu = Bratu::new(11);
    let jacobian = bratu.jacobian(&bratu.first_guess()).unwrap();
    let expected = [0.935, -2.0 + 0.03 * 2f64.exp(), 1.065];
    assert_abs_diff_eq!(*jacobian.row(4).1, expected[..], epsilon = 1e-14);
}

#[test]
fn bratu_past_its_fold_ends_with_one_error() {
    let mut bratu = Bratu::new(51);
    (bratu.alpha, bratu.lambda) = (0.0, 4.0);
    let outcomes: Vec<bool> = Newton::new(bratu).map(|system| system.is_ok()).collect();
    assert_eq!(outcomes.iter().position(|ok| !ok), Some(outcomes.len() - 1));
}

#[test]
fn conduction_on_a_line_makes_the_coefficient_linear() {
    let exact = |i: usize| (1.0 + (1.0 - i as f64 / 400.0) * 2f64.exp_m1()).ln() / 2.0;
    let exact: Vec<f64> = (1..400).map(exact).collect();
    assert_abs_diff_eq!(
        Newton::new(Conduction::new(&[399], 2.0)).solve().unwrap()[..],
        exact[..],
        epsilon = 1e-5
    );
}

#[test]
fn thermal_convection_converges_quadratically() {
    let newton = Newton::new(ThermalConvection::new([16, 16], 1e5, 1.0));
    let residuals: Vec<f64> = newton.map(|system| largest(system.unwrap().rhs)).collect();
    let [.., a, b, c] = residuals[..] else { panic!("too few steps: {residuals:?}") };
    assert!(b < 0.2 * a && c / b < (b / a).powf(1.5), "{residuals:?}");
}

#[test]
fn thermal_convection_matches_de_vahl_davis() {
    let (n, rayleigh, prandtl) = (128, 1e5, 0.71);
    let problem = ThermalConvection::new([n, n], rayleigh, prandtl);
    let state = Newton::new(problem).solve().unwrap();
    // His velocities are the greatest on the centre lines, in units of κ over the width.
    let speed = |node: usize, field: usize| state[4 * node + field] * (rayleigh * prandtl).sqrt();
    let u = largest((0..=n).map(|y| speed(n / 2 + (n + 1) * y, 0)));
    let v = largest((0..=n).map(|x| speed(x + (n + 1) * (n / 2), 1)));
    for (ours, his) in [(problem.nusselt(&state), 4.519), (u, 34.73), (v, 68.59)] {
        assert!(abs_diff_eq!(ours / his, 1.0, epsilon = 0.01), "{ours} against {his}");
    }
    assert!(speed(4 + (n + 1) * (n / 2), 1) > 0.0, "fluid rises along the hot wall");
}
