//! Soil, and Bratu's problem in a box.

use std::ops::ControlFlow;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::Equations;
use vcycle_gallery::*;

use crate::nonlinear::assert_true_jacobian;
use crate::product;

#[test]
fn jacobians_equal_differences() {
    assert_true_jacobian(&Soil::new(&[9], 1.0, 1.8, Head::Plane));
    assert_true_jacobian(&Soil::new(&[5, 4], 0.75, 2.5, Head::Wave));
    assert_true_jacobian(&BratuBox::new(&[4, 3, 5], 3.0));
}

#[test]
fn a_point_of_soil_is_a_row_with_its_conductivity_frozen() {
    let soil = Soil::new(&[6, 5], 1.0, 1.5, Head::Corner);
    let (u, mut f) = (soil.first_guess(), vec![0.0; 20]);
    soil.residual(&u, &mut f);
    let frozen = soil.fixed_point_matrix(&u).unwrap();
    for (row, &f) in f.iter().enumerate() {
        assert_abs_diff_eq!(
            soil.point(&u, row).unwrap()[..],
            [f, frozen.get(row, row)][..],
            epsilon = 1e-12
        );
    }
    // Away from the boundary, F(u) = A(u) u.
    assert_abs_diff_eq!(product(&frozen, &u)[7], f[7], epsilon = 1e-12);
}

/// The solution at the centre, by each method of a problem.
fn centres(name: &str, size: usize, settings: &[(&str, f64)]) -> Vec<f64> {
    let problem = Problem::find(name).unwrap();
    let centre = |method: &Method| {
        let (options, go_on) = (method.options().unwrap(), &mut |_: &_| ControlFlow::Continue(()));
        let solved = problem.solve(method.name, Some(&[size]), settings, options, go_on).unwrap();
        assert!(solved.report.converged, "{name} by {}", method.name);
        solved.figures.iter().find(|figure| figure.0 == "u at the centre").unwrap().1
    };
    problem.methods.iter().map(centre).collect()
}

#[test]
fn every_method_finds_the_known_head() {
    for (name, size, settings, known) in [
        ("soil1d", 256, &[("alpha", 1.0), ("p", 2.5)][..], 0.240038),
        ("soil2d", 64, &[("case", 3.0)], 0.181101),
    ] {
        assert!(
            centres(name, size, settings).iter().all(|u| abs_diff_eq!(*u, known, epsilon = 1e-6)),
            "{name}"
        );
    }
}

#[test]
fn bratu_matches_its_closed_form_and_is_of_second_order() {
    // On a line, u(½) = 2 ln cosh θ for λ = 8θ² / cosh² θ.
    let line = BratuBox::new(&[200], 8.0 * (0.8 / 0.8f64.cosh()).powi(2));
    assert_abs_diff_eq!(
        line.centre(&Newton::new(line).solve().unwrap()),
        2.0 * 0.8f64.cosh().ln(),
        epsilon = 1e-4
    );
    for (name, sizes) in [("bratu2d", [8, 16, 32]), ("bratu3d", [4, 8, 16])] {
        let [a, b, c] = sizes.map(|size| centres(name, size, &[("lambda", 4.0)]));
        assert!(c.iter().all(|u| abs_diff_eq!(*u, c[0], epsilon = 1e-7)));
        assert!(
            abs_diff_eq!((a[0] - b[0]) / (b[0] - c[0]), 4.0, epsilon = 0.5),
            "{name}: {a:?} {b:?} {c:?}"
        );
    }
}
