//! The problems of Knoll and Rider, and mesh sequencing on them.

use std::ops::ControlFlow;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::Matrix;
use vcycle::nonlinear::{
    self, Equations, Levels, Options, Report, Residual, Status, Transfer, solve_on, solve_on_with,
};
use vcycle_gallery::*;

use crate::nonlinear::assert_true_jacobian;
use crate::{largest, product};

const SCHEMES: [FaceValue; 3] = [FaceValue::Upwind, FaceValue::Central, FaceValue::Quadratic];

fn solved(levels: &Levels, mut state: Vec<f64>, keys: &str) -> (Report, Vec<f64>) {
    let report = solve_on(levels, &mut state, &Options::from_toml(keys).unwrap()).unwrap();
    (report, state)
}

#[test]
fn jacobians_equal_differences() {
    assert_true_jacobian(&Burgers2d::new([5, 4]));
    for scheme in SCHEMES {
        assert_true_jacobian(&StreamCavity::new([6, 5], 50.0, scheme));
    }
}

#[test]
fn the_cavitys_pattern_does_not_depend_on_the_flow() {
    for problem in SCHEMES.map(|scheme| StreamCavity::new([7, 6], 50.0, scheme)) {
        let [at_rest, stirred] =
            [problem.first_guess(), random_vector(problem.size(), 5)].map(|state| {
                problem
                    .jacobian(&state)
                    .unwrap()
                    .triplets()
                    .map(|(i, j, _)| (i, j))
                    .collect::<Vec<_>>()
            });
        assert_eq!(at_rest, stirred);
    }
}

#[test]
fn errors_fall_at_each_schemes_order() {
    assert_abs_diff_eq!(
        Burgers2d::exact([0.0, 0.05])[..],
        [0.479_866_046, 0.144_676_199][..],
        epsilon = 1e-9
    );
    for (scheme, order) in SCHEMES.into_iter().zip([1.0, 2.0, 2.0]) {
        let [coarse, fine] = [150, 300].map(|cells| {
            let mut problem = Burgers1d::new(cells, 0.05);
            problem.convection = scheme;
            problem.error(&solved(&problem.levels(20).unwrap(), problem.first_guess(), "").1)
        });
        assert!(
            abs_diff_eq!((coarse / fine).log2(), order, epsilon = 0.1),
            "{scheme:?}: {coarse} and {fine}"
        );
    }
    let [coarse, fine] = [[40, 12], [80, 24]].map(|shape| {
        let problem = Burgers2d::new(shape);
        problem.error(&solved(&problem.levels(4).unwrap(), problem.first_guess(), "").1)
    });
    assert_abs_diff_eq!((coarse / fine).log2(), 2.0, epsilon = 0.15);
}

#[test]
fn the_cavity_matches_ghia() {
    // Ghia, Ghia and Shin (1982), at Re = 100.
    let problem = StreamCavity::new([40; 2], 100.0, FaceValue::Central);
    let (_, state) = solved(&problem.levels(10).unwrap(), problem.first_guess(), "");
    for (point, axis, theirs) in [
        ([0.5, 0.4531], 0, -0.21090),
        ([0.5, 0.9531], 0, 0.68717),
        ([0.2344, 0.5], 1, 0.17527),
        ([0.8047, 0.5], 1, -0.24533),
    ] {
        assert!(
            abs_diff_eq!(problem.velocity(&state, point)[axis], theirs, epsilon = 0.015),
            "{point:?}"
        );
    }
}

#[test]
fn sequencing_spares_steps_on_the_finest_level() {
    let problem = StreamCavity::new([44; 2], 1000.0, FaceValue::Quadratic);
    let levels = problem.levels(10).unwrap();
    let [(with, state), (without, expected)] =
        ["", "newton.sequencing = false"].map(|keys| solved(&levels, problem.first_guess(), keys));
    assert!(with.iterations + 2 <= without.iterations, "{with:?} {without:?}");
    let epsilon = 1e-4 * largest(expected.iter().copied());
    assert_abs_diff_eq!(state[..], expected[..], epsilon = epsilon);
    assert_eq!(
        with.coarser.iter().map(|report| report.history[0].level).collect::<Vec<_>>(),
        [2, 1]
    );
    // The tolerance is relative to the user's first guess, and not to the interpolated one.
    let first = without.history[0].residual;
    assert_abs_diff_eq!(with.residual / first / with.relative_residual, 1.0, epsilon = 1e-12);
}

#[test]
fn the_levels_transfers_keep_the_iterations_flat() {
    // Odd counts make the coarse operators of a symmetric matrix nonsymmetric.
    let mut problem = Burgers1d::new(1569, 0.05);
    problem.simplified = Simplified::Diffusion;
    let keys = "newton = { transfers = 'levels', forcing = 0.01 }
        linear.smoother = { kind = 'jacobi', damping = 0.67 }";
    let (finest, _) = solved(&problem.levels(50).unwrap(), problem.first_guess(), keys);
    assert_eq!(finest.coarser.len(), 5);
    for report in finest.coarser.iter().chain([&finest]) {
        assert!(
            report.converged && report.linear_iterations <= 6 * report.iterations,
            "{report:?}"
        );
    }
}

#[test]
fn cancelling_on_a_coarse_level_ends_the_sequence() {
    let (problem, mut calls) = (Burgers1d::new(80, 0.1), 0);
    let mut cancel = |_: &nonlinear::Record| {
        calls += 1;
        ControlFlow::Break(())
    };
    let (levels, mut state) = (problem.levels(10).unwrap(), problem.first_guess());
    let error = solve_on_with(&levels, &mut state, &Options::default(), &mut cancel).unwrap_err();
    assert_eq!((error.status(), calls), (Some(Status::Cancelled), 1));
}

#[test]
fn a_coarse_level_without_a_solution_is_passed_over() {
    let equation = |f: fn(f64) -> f64| Residual::new(1, move |u, out| out[0] = f(u[0]));
    let coarse: [fn(f64) -> f64; 2] = [|u| u * u + 1.0, |_| f64::NAN];
    for coarse in coarse {
        let mut levels = Levels::new(equation(|u| u * u - 4.0));
        let identity = Matrix::from_triplets(1, 1, [(0, 0, 1.0)]).unwrap();
        levels.push(Transfer::new(identity), equation(coarse)).unwrap();
        let (report, state) = solved(&levels, vec![1.5], "");
        assert_abs_diff_eq!(state[0], 2.0, epsilon = 1e-8);
        assert!(report.coarser.iter().all(|r| !r.converged));
        // A solution is left as it is.
        let (report, state) = solved(&levels, vec![-2.0], "");
        assert_eq!((state[0], report.iterations, report.coarser.len()), (-2.0, 0, 0));
    }
}

#[test]
fn every_method_reaches_the_end_of_the_newton_sequence() {
    let cavity = StreamCavity::new([23, 21], 100.0, FaceValue::Quadratic);
    for (name, size, settings, expected, pictures) in [
        ("burgers1d", &[101][..], &[][..], Newton::new(Burgers1d::new(101, 0.25)).solve(), 0),
        ("burgers2d", &[21, 23], &[], Newton::new(Burgers2d::new([21, 23])).solve(), 2),
        ("stream-cavity", &[23, 21], &[("reynolds", 100.0)], Newton::new(cavity).solve(), 2),
    ] {
        let (problem, expected) = (Problem::find(name).unwrap(), expected.unwrap());
        for method in problem.methods {
            let (options, go_on) =
                (method.options().unwrap(), &mut |_: &_| ControlFlow::Continue(()));
            let solved = problem.solve(method.name, Some(size), settings, options, go_on).unwrap();
            assert!(solved.report.converged && solved.report.coarser.len() == 1, "{}", method.name);
            assert!(
                abs_diff_eq!(solved.state[..], expected[..], epsilon = 1e-4),
                "{name} by {}",
                method.name
            );
            assert_eq!(solved.pictures.len(), pictures);
            assert!(solved.pictures.iter().flat_map(|p| &p.values).all(|value| value.is_finite()));
        }
    }
}

#[test]
fn strong_convection_does_not_make_the_direct_solver_see_a_singularity() {
    let problem = StreamCavity::new([112; 2], 2500.0, FaceValue::Quadratic);
    let (_, state) =
        solved(&problem.levels(10).unwrap(), problem.first_guess(), "tolerance = 1e-3");
    let (matrix, rhs) = (problem.jacobian(&state).unwrap(), random_vector(state.len(), 0));
    let options = vcycle::Options::from_toml("method = 'direct'").unwrap();
    let mut step = vec![0.0; rhs.len()];
    vcycle::Solver::new(&matrix, options).unwrap().solve(&rhs, &mut step).unwrap();
    assert_abs_diff_eq!(product(&matrix, &step)[..], rhs[..], epsilon = 1e-6);
}
