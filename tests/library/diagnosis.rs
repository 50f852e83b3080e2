//! Spectra against closed forms, and advice against planted faults.

use std::f64::consts::PI;

use approx::abs_diff_eq;
use vcycle::diagnosis::{Analyser, Cause, Finding, Request, Spectrum, Subject, advise};
use vcycle::{Matrix, Options, rigid_body_modes};
use vcycle_gallery::{anisotropic, elasticity, helmholtz, poisson, random_vector};

use crate::common::{changed, options, product, solve};

fn diagnose(a: &Matrix, options: &Options) -> (Spectrum, Vec<Finding>) {
    let b = product(a, &random_vector(a.rows(), 1));
    let spectrum = Analyser::new(options, Request::new(6)).examine(a, &b).unwrap();
    let findings = advise(a, &b, options, &spectrum);
    (spectrum, findings)
}

#[test]
fn jacobi_on_a_square_has_its_known_spectrum_with_every_repetition() {
    let (a, side) = (poisson(&[20, 20]), 20);
    let wave = |k: usize| 2.0 - 2.0 * (PI * k as f64 / 21.0).cos();
    let options = options("method=single-level smoother.kind=jacobi smoother.damping=0.8");
    // Each operator is shift + factor · A.
    let forms = [
        (Subject::Error, 1.0, -0.2),
        (Subject::Matrix, 0.0, 1.0),
        (Subject::Preconditioned, 0.0, 0.2),
    ];
    for (subject, shift, factor) in forms {
        let map = |value: f64| shift + factor * value;
        let mut known: Vec<f64> =
            (0..side * side).map(|k| map(wave(1 + k % side) + wave(1 + k / side))).collect();
        known.sort_by(|x, y| y.abs().total_cmp(&x.abs()));
        let mut request = Request::new(8);
        request.subject = subject;
        let spectrum = Analyser::new(&options, request).examine(&a, &[1.0; 400]).unwrap();
        assert!(spectrum.converged && spectrum.eigenvalues.len() == 8);
        for (ours, known) in spectrum.eigenvalues.iter().zip(&known) {
            assert!(
                (ours.re - known).hypot(ours.im) < 1e-8,
                "{subject:?}: {ours:?} against {known}"
            );
        }
    }
}

#[test]
fn the_predicted_factors_are_those_of_cycles_alone() {
    let (a, cycle) = (poisson(&[14, 9]), "method=single-level krylov.kind=none precision=double");
    let (spectrum, _) = diagnose(&a, &options(cycle));
    for (filter, vectors) in [("off", 0), ("ggb filter.vectors=3 filter.tolerance=1e-10", 3)] {
        let residuals =
            solve(&a, options(&format!("{cycle} tolerance=1e-11 filter.kind={filter}"))).residuals;
        let [.., before, last] = residuals[..] else { panic!() };
        let predicted = spectrum.predictions.iter().find(|one| one.vectors == vectors).unwrap();
        assert!(abs_diff_eq!(last / before, predicted.factor, epsilon = 0.01), "{filter}");
    }
}

/// The first cause must be `cause`, and its best cycle must halve the iterations of a real solve.
#[track_caller]
fn assert_cured(a: &Matrix, fault: &str, cause: Cause) {
    let fault = format!("method=multigrid {fault}");
    let (spectrum, findings) = diagnose(a, &options(&fault));
    assert_eq!(findings.first().map(|finding| finding.cause), Some(cause));
    // On so small a matrix, factors may be cheaper still.
    let mut cures = findings[0].cures.iter().map(|cure| cure.set.join(" "));
    let cure = cures.find(|cure| cure != "method=direct").expect("a cycle that cures it");
    let cured = solve(a, options(&format!("{fault} {cure}"))).iterations;
    let slow = spectrum.solve.unwrap().iterations;
    assert!(2 * cured <= slow, "{slow} and {cured} with {cure}");
}

#[test]
fn an_indefinite_shift_is_named_and_cured() {
    assert_cured(
        &helmholtz(&[64, 64], 18.0),
        "coarsening.coarsest_size=100 filter.kind=off",
        Cause::Indefinite,
    );
    let (_, mended) = diagnose(&helmholtz(&[64, 64], 18.0), &Options::default());
    assert_eq!(mended[0].cause, Cause::Indefinite);
}

#[test]
fn anisotropy_under_a_point_smoother_is_named_and_cured() {
    let fault =
        "coarsening.kind=smoothed-aggregation coarsening.strength=0 smoother.kind=gauss-seidel";
    assert_cured(&anisotropic(&[64, 64], &[1.0, 1e-3]), fault, Cause::Anisotropy);
}

#[test]
fn over_weighted_jacobi_is_named_and_cured() {
    for damping in [1.0, 1.2] {
        let fault = format!("smoother.kind=jacobi smoother.damping={damping}");
        assert_cured(&poisson(&[48, 48]), &fault, Cause::OverWeightedJacobi);
    }
}

#[test]
fn missing_rigid_body_modes_are_named_and_cured() {
    let beam = elasticity(&[96, 12], 0.3);
    let mut given = options("method=multigrid");
    let finding = diagnose(&beam.matrix, &given).1.remove(0);
    assert_eq!(finding.cause, Cause::MissingRigidBodyModes);
    assert_eq!(finding.missing_inputs, ["coordinates"]);
    let slow = solve(&beam.matrix, given.clone()).iterations;
    given.nullspace = Some(rigid_body_modes(&beam.coordinates).unwrap());
    assert!(2 * solve(&beam.matrix, given.clone()).iterations <= slow);
    let (_, findings) = diagnose(&beam.matrix, &given);
    assert!(findings.iter().all(|finding| finding.cause != Cause::MissingRigidBodyModes));
}

#[test]
fn a_sound_cycle_gets_no_advice_and_a_null_vector_no_blame() {
    let a = poisson(&[40, 40]);
    assert_eq!(diagnose(&a, &Options::default()).1, []);
    let neumann =
        changed(&a, |i, j, value| if i == j { a.row(i).0.len() as f64 - 1.0 } else { value });
    let (spectrum, findings) = diagnose(&neumann, &Options::default());
    assert!(findings.iter().map(|finding| finding.cause).eq([Cause::Singular]));
    assert!(spectrum.modes[0].null && spectrum.predictions[0].factor < 0.6);
}

#[test]
fn a_mode_is_found_where_it_was_planted() {
    let a =
        changed(&poisson(&[30, 30]), |i, j, value| if (i, j) == (465, 465) { 0.5 } else { value });
    let (spectrum, _) =
        diagnose(&a, &options("method=single-level smoother.kind=jacobi smoother.damping=0.8"));
    let mode = &spectrum.modes[0];
    assert!(mode.peaks[0] == 465 && mode.spread < 0.02 && mode.energy < 0.0, "{mode:?}");
}

#[test]
fn the_estimated_angle_follows_the_exact_one() {
    let mut analyser = Analyser::new(&options("coarsening.coarsest_size=100"), Request::new(4));
    let mut drift = |wavenumber| {
        analyser.examine(&helmholtz(&[40, 30], wavenumber), &[1.0; 1200]).unwrap().drift
    };
    assert_eq!(drift(9.0), None);
    let [same, near, far] = [9.0, 9.05, 19.0].map(|wavenumber| drift(wavenumber).unwrap());
    assert!(same.exact_angle < 1e-4 && same.estimated_angle < 1e-4 && !near.recomputed);
    assert!(
        near.exact_angle > 1e-3 && far.exact_angle > 20.0 && far.recomputed,
        "{near:?} {far:?}"
    );
}
