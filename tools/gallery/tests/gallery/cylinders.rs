//! Thermal convection between two cylinders.

use crate::nonlinear::assert_true_jacobian;
use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::Equations;
use vcycle_gallery::{Cylinders, Newton};

#[test]
fn the_meshes_have_the_papers_unknowns_and_a_true_jacobian() {
    let size = |shape| Cylinders::new(shape, 4e3, 1.0).size();
    assert_eq!([size([8, 24, 4]), size([16, 64, 32])], [5_400, 179_520]);
    assert_true_jacobian(&Cylinders::new([2, 4, 2], 1e4, 0.71));
}

#[test]
fn conduction_converges_to_its_closed_form_at_second_order() {
    let error = |n: usize| {
        let problem = Cylinders::new([n, 8 * n, 2], 1.0, 1.0);
        problem.nusselt(&Newton::new(problem).solve().unwrap()) - 1.0
    };
    let (coarse, fine) = (error(2), error(4));
    assert_abs_diff_eq!(fine, 0.0, epsilon = 0.02);
    assert_abs_diff_eq!(coarse / fine, 4.0, epsilon = 0.5);
}

#[test]
fn a_plume_rises_from_the_inner_cylinder() {
    let problem = Cylinders::new([4, 16, 4], 4e3, 1.0);
    let state = Newton::new(problem).solve().unwrap();
    let at = |ring: usize, angle: usize, z: usize| &state[5 * (ring + 5 * (angle + 16 * z))..][..5];
    let (above, below) = (at(2, 8, 2), at(2, 0, 2));
    assert!(above[1] > 0.05 && above[4] > below[4] + 0.2, "{above:?} {below:?}");
    // The flow is its own mirror image from side to side, and from end to end.
    let (node, mirrored) = (at(1, 5, 1), at(1, 11, 3));
    let signs = [-1.0, 1.0, -1.0];
    assert!(
        (0..3).all(|k| abs_diff_eq!(node[k], signs[k] * mirrored[k], epsilon = 1e-8))
            && node[2].abs() > 1e-4
    );
    assert!(problem.nusselt(&state) > 1.2);
}
