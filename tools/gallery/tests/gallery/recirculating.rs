//! Rotating convection and the driven cavity, against closed forms and published values.

use std::ops::ControlFlow;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::Equations;
use vcycle_gallery::{
    Convection, DrivenCavity, Newton, Problem, Rotating, Solved, catalogue, random_vector,
};

use crate::{largest, product};

fn solve(name: &str, method: &str, size: &[usize], settings: &[(&str, f64)]) -> Solved {
    let problem = Problem::find(name).unwrap();
    let options = problem.method(method).unwrap().options().unwrap();
    let go_on = &mut |_: &_| ControlFlow::Continue(());
    let solved = problem.solve(method, Some(size), settings, options, go_on).unwrap();
    assert!(solved.report.converged, "{name} by {method}: {}", solved.report.status);
    solved
}

#[test]
fn every_method_of_the_catalogue_has_valid_options() {
    for method in catalogue().flat_map(|problem| problem.methods) {
        method.options().unwrap_or_else(|error| panic!("{}: {error}", method.name));
    }
}

#[test]
fn the_jacobians_are_the_derivatives_of_the_residuals() {
    let problems: [&dyn Equations; 3] = [
        &Rotating::vortex([7, 9], 1e-2, Convection::Upwind),
        &Rotating::four_vortices([9, 7], 1e-2, Convection::Fromm),
        &DrivenCavity::new([6, 5], 50.0, 1.0),
    ];
    for problem in problems {
        let [u, direction] = [1, 2].map(|seed| random_vector(problem.size(), seed));
        let [ahead, behind] = [1e-6, -1e-6].map(|h| {
            let moved: Vec<f64> = u.iter().zip(&direction).map(|(u, d)| u + h * d).collect();
            let mut f = vec![0.0; u.len()];
            problem.residual(&moved, &mut f);
            f
        });
        let slope: Vec<f64> = ahead.iter().zip(behind).map(|(a, b)| (a - b) / 2e-6).collect();
        assert_abs_diff_eq!(
            product(&problem.jacobian(&u).unwrap(), &direction)[..],
            slope[..],
            epsilon = 1e-7
        );
    }
}

#[test]
fn each_scheme_has_its_order() {
    for (order, least, most) in [(1.0, 1.6, 2.3), (2.0, 3.6, 8.0)] {
        let settings = [("epsilon", 0.05), ("order", order)];
        let [coarse, fine] =
            [24, 48].map(|cells| solve("vortices", "auto", &[cells], &settings).figures[0].1);
        assert!((least..most).contains(&(coarse / fine)), "{order}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn multigrid_finds_the_direct_solution_on_any_grid() {
    for size in [[3, 3], [32, 32], [37, 22]] {
        let direct = Newton::new(Rotating::vortex(size, 1e-2, Convection::Fromm)).solve().unwrap();
        for method in ["fas", "kmg-f", "kmg-fc"] {
            let solved = solve("rotating", method, &size, &[("epsilon", 1e-2)]);
            assert!(
                abs_diff_eq!(solved.state[..], direct[..], epsilon = 1e-5),
                "{size:?} {method}"
            );
        }
    }
}

#[test]
fn refining_keeps_a_smooth_solution_to_second_order() {
    let on = |cells| Rotating::four_vortices(cells, 1.0, Convection::Fromm);
    let error = |[nx, ny]: [usize; 2]| {
        let u = on([nx, ny]).refine(&Newton::new(on([nx, ny])).solve().unwrap());
        on([2 * nx, 2 * ny]).error(&u).unwrap()
    };
    let ratio = error([12, 8]) / error([24, 16]);
    assert!((3.5..4.5).contains(&ratio), "{ratio}");
}

#[test]
fn the_cavity_conserves_mass() {
    let cavity = DrivenCavity::new([9, 6], 400.0, 1.5);
    let mut f = vec![0.0; cavity.size()];
    cavity.residual(&random_vector(cavity.size(), 4), &mut f);
    let mass = || f.iter().copied().skip(2).step_by(3);
    assert_abs_diff_eq!(mass().sum::<f64>(), 0.0, epsilon = 1e-14);
    assert!(largest(mass()) > 0.1);
}

/// The extremes on the centre lines at Re 1000 in the tables of Ghia, Ghia and Shin (1982).
#[test]
fn the_cavity_agrees_with_ghia_and_with_newtons_method() {
    let cavity = DrivenCavity::new([48; 2], 1000.0, DrivenCavity::STRETCHING);
    let state = solve("driven", "kmg-fc", &[48], &[]).state;
    for (point, field, expected) in
        [([0.5, 0.1719], 0, -0.38289), ([0.1563, 0.5], 1, 0.37095), ([0.9063, 0.5], 1, -0.51550)]
    {
        let found = cavity.velocity(&state, point)[field];
        assert!(abs_diff_eq!(found, expected, epsilon = 0.02), "{point:?}: {found}");
    }

    let cavity = DrivenCavity::new([15, 12], 300.0, DrivenCavity::STRETCHING);
    let direct = cavity.stream_function(&Newton::new(cavity.clone()).solve().unwrap());
    for method in ["fas", "kmg-f", "kmg-fc"] {
        let state = solve("driven", method, &[15, 12], &[("reynolds", 300.0)]).state;
        assert!(
            abs_diff_eq!(cavity.stream_function(&state)[..], direct[..], epsilon = 1e-6),
            "{method}"
        );
    }
}
