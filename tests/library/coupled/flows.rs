//! What `auto` makes of flow and poroelasticity on Taylor–Hood elements.

use vcycle::Options;
use vcycle::options::{Elements, SchurKind, SplitKind};

use super::{Case, case, says};
use crate::common::{changed, square};

const MULTIGRID: &str = "method=multigrid";

fn stokes(size: &[usize], contrast: f64) -> Case {
    let parameters = [("reynolds", 0.0), ("contrast", contrast), ("dimension", size.len() as f64)];
    case("taylor-hood", size, &parameters, 1)
}

/// Solves with no fallback, by this Schur complement and on linear elements, and gives the iterations.
#[track_caller]
fn iterations(case: &Case, options: Options, schur: SchurKind) -> usize {
    let report = case.solve(options);
    let split = &report.options.split;
    assert_eq!((split.kind, split.schur), (SplitKind::Schur, schur), "{:?}", report.decisions);
    assert_eq!(split.blocks[0].coarsening.elements, Elements::HighOrder);
    assert!(!says(&report, " iterations"), "{:?}", report.decisions);
    report.iterations
}

#[test]
fn the_iterations_hardly_grow_with_the_mesh_with_convection_or_without() {
    for (reynolds, schur) in [(0.0, SchurKind::Diagonal), (100.0, SchurKind::Convective)] {
        let [coarse, fine] = [[32, 16], [64, 32]].map(|size| {
            let flow = case("taylor-hood", &size, &[("reynolds", reynolds)], 2);
            iterations(&flow, flow.told(MULTIGRID), schur)
        });
        assert!(fine <= coarse + 8 && fine < 60, "{reynolds}: {coarse} and {fine}");
    }
}

#[test]
fn a_time_step_gets_the_commutator() {
    let mut flow = stokes(&[32, 16], 1.0);
    let mass = flow.mass.clone().unwrap();
    let inertia = |i: usize| if flow.labels[i] < 2 { 3e4 * mass[i] } else { 0.0 };
    flow.a = changed(&flow.a, |i, j, a| if i == j { a + inertia(i) } else { a });
    let steady = flow.solve(flow.told("method=multigrid split.schur=diagonal")).iterations;
    let report = flow.solve(flow.told(MULTIGRID));
    assert_eq!(report.options.split.schur, SchurKind::Lsc, "{:?}", report.decisions);
    assert!(2 * report.iterations < steady, "{} against {steady}", report.iterations);
}

#[test]
fn stiff_inclusions_get_the_diagonal_and_rigid_body_modes_in_any_numbering() {
    let flow = stokes(&[32, 16], 1e3);
    let usual = iterations(&flow, flow.told(MULTIGRID), SchurKind::Diagonal);
    let along_x = flow.coordinates.as_ref().unwrap().column(0).to_vec();
    for other in [flow.field_by_field(), flow.sorted_by(|i| along_x[i]), flow.shuffled()] {
        let report = other.solve(other.told(MULTIGRID));
        assert!(says(&report, "block 0: rigid-body modes"), "{:?}", report.decisions);
        assert!(4 * report.iterations <= 5 * usual, "{} against {usual}", report.iterations);
    }
    let stacked = flow.field_by_field();
    assert!(4 * iterations(&stacked, stacked.bare(MULTIGRID), SchurKind::Diagonal) <= 5 * usual);
}

#[test]
fn convection_gets_the_commutator_and_a_true_reason_in_any_numbering() {
    let flow = case("taylor-hood", &[32, 16], &[("reynolds", 50.0)], 2);
    let report = flow.solve(flow.told(MULTIGRID));
    assert!(says(&report, "convection") && !says(&report, "mass term"), "{:?}", report.decisions);
    assert!(report.iterations < 60, "{}", report.iterations);
    for other in [flow.field_by_field(), flow.shuffled()] {
        let count = iterations(&other, other.told(MULTIGRID), SchurKind::Convective);
        assert!(2 * count <= 3 * report.iterations, "{count} against {}", report.iterations);
    }
    let stacked = flow.field_by_field();
    assert!(
        2 * iterations(&stacked, stacked.bare(MULTIGRID), SchurKind::Convective)
            <= 3 * report.iterations
    );
    assert_eq!(flow.solve(report.options.clone()).residuals, report.residuals);
}

#[test]
fn an_enclosed_flow_converges_although_its_pressure_floats() {
    for (reynolds, settings, schur) in [
        (0.0, MULTIGRID, SchurKind::Diagonal),
        (200.0, "method=multigrid split.schur=convective", SchurKind::Convective),
    ] {
        let flow = case("taylor-hood", &[24, 24], &[("reynolds", reynolds), ("enclosed", 1.0)], 2);
        assert!(iterations(&flow, flow.told(settings), schur) < 50);
    }
}

#[test]
fn poroelasticity_gets_fixed_stress_whatever_the_sign_and_the_unit_of_its_flow_equations() {
    let soil = case("biot", &[32, 16], &[], 3);
    let usual = iterations(&soil, soil.told(MULTIGRID), SchurKind::FixedStress);
    assert!(usual < 45, "{usual}");
    for factor in [-1.0, -1e9, 1e6] {
        let other = soil.with_rows_scaled(|i| if soil.labels[i] == 2 { factor } else { 1.0 });
        for options in [other.told(MULTIGRID), other.bare(MULTIGRID)] {
            let count = iterations(&other, options, SchurKind::FixedStress);
            assert!(2 * count <= 3 * usual, "{factor}: {count} against {usual}");
        }
    }
}

#[test]
fn a_force_residual_that_is_only_noise_does_not_stall_the_splitting() {
    let mut soil = case("biot", &[32, 16], &[], 2);
    let largest = soil.b.iter().fold(0.0, |most: f64, b| b.abs().max(most));
    let noise = vcycle_gallery::random_vector(soil.b.len(), 4);
    for i in (0..noise.len()).filter(|&i| soil.labels[i] != 2) {
        soil.b[i] = 1e-7 * largest * noise[i];
    }
    assert!(iterations(&soil, soil.told(MULTIGRID), SchurKind::FixedStress) < 80);
}

#[test]
fn labelled_fields_on_elements_of_several_orders_are_solved_for_in_turn() {
    // The pressure acts on the solid as a temperature would, and the solid does not act on it.
    let mut heated = case("biot", &[32, 16], &[], 1);
    let acts = |&(i, j, _): &(usize, usize, f64)| heated.labels[i] != 2 || heated.labels[j] == 2;
    heated.a = square(heated.b.len(), heated.a.triplets().filter(acts));
    heated.b = crate::common::product(&heated.a, &vcycle_gallery::random_vector(heated.b.len(), 1));
    let report = heated.solve(heated.told(MULTIGRID));
    let split = &report.options.split;
    assert_eq!((split.kind, &split.fields), (SplitKind::Upper, &Some(vec![vec![0, 1], vec![2]])));
    assert!(report.iterations < 30, "{}", report.iterations);
}

#[test]
fn pressures_that_no_displacement_reaches_do_not_stall_the_splitting() {
    let mut case = case("biot", &[24, 12], &[], 1);
    let plain = case.solve(case.told("method=multigrid")).iterations;
    let pressure = *case.labels.iter().max().unwrap();
    let rows =
        (0..case.b.len()).filter(|&i| case.labels[i] == pressure && case.a.row(i).0.len() > 1);
    let cut = Vec::from_iter(rows.step_by(40));
    let is_cut = |i: usize, j: usize| cut.contains(&i) && case.labels[j] != pressure;
    let a = crate::common::changed(
        &case.a,
        |i, j, value| if is_cut(i, j) || is_cut(j, i) { 0.0 } else { value },
    );
    (0..case.b.len()).filter(|&i| case.labels[i] == pressure).for_each(|i| case.b[i] = 0.0);
    case.a = a;
    let report = case.solve(case.told("method=multigrid"));
    assert!(report.iterations <= plain + 8, "{} against {plain}", report.iterations);
}

#[test]
fn a_pinned_pressure_is_no_stall() {
    let mut flow = case("taylor-hood", &[24, 24], &[("reynolds", 0.0), ("enclosed", 1.0)], 1);
    let pinned = flow.b.len() - 1;
    let kept = flow.a.triplets().filter(|&(i, j, _)| i != pinned && j != pinned);
    flow.a = square(pinned + 1, kept.chain([(pinned, pinned, 1.0)]));
    flow.b[pinned] = 0.0;
    assert!(
        iterations(&flow, flow.bare("method=multigrid tolerance=1e-8"), SchurKind::Diagonal) < 80
    );
}
