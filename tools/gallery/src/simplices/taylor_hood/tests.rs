//! The terms of the flow equations, against differences and closed forms.

use approx::assert_relative_eq;

use super::*;
use crate::differences::assert_true_jacobian;

#[test]
fn the_jacobian_equals_differences() {
    for shape in [&[4, 3][..], &[3, 3, 3]] {
        for (contrast, power_index) in [(1.0, 1.0), (100.0, 0.5)] {
            let fluid = Fluid { reynolds: 70.0, contrast, power_index };
            let flow = TaylorHood::new(shape, Domain::Channel { step: 0.5 }, fluid);
            assert_true_jacobian(&flow, &flow.first_guess(), &vec![1.0; flow.size()]);
        }
    }
}

/// The work that the residual of a flow along x does on that flow, in a unit box with free sides.
fn power(shape: &[usize], fluid: Fluid, speed: fn(f64, f64) -> f64) -> f64 {
    let space = Arc::new(MixedSpace::new(shape, 1.0, |_, _| None));
    let points = space.describe(Sequence::new(std::iter::empty())).coordinates.unwrap();
    let at = |i: usize| speed(points.column(0)[i], points.column(1)[i]);
    let u: Vec<f64> = (0..points.rows()).map(|i| f64::from(space.fields[i] == 0) * at(i)).collect();
    let mut f = u.clone();
    TaylorHood { space, fluid, has_symmetric_gradient: true }.residual(&u, &mut f);
    u.iter().zip(f).map(|(u, f)| u * f).sum()
}

#[test]
fn simple_flows_have_their_exact_power() {
    for shape in [&[3, 3][..], &[3, 3, 3]] {
        // A uniform shear γ = 3 dissipates μ(γ) γ².
        let thinning = Fluid { reynolds: 0.0, contrast: 1.0, power_index: 0.5 };
        let exact = 9.0 * 10f64.powf(-0.25);
        assert_relative_eq!(power(shape, thinning, |_, y| 3.0 * y), exact, max_relative = 1e-12);
        // With u = x², ∫ 2 u′² is 8/3, and ∫ ρ u² u′ is ρ/3.
        let inert = Fluid { reynolds: 7.0, contrast: 1.0, power_index: 1.0 };
        assert_relative_eq!(power(shape, inert, |x, _| x * x), 5.0, max_relative = 1e-12);
    }
}
