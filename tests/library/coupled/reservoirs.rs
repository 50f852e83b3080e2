//! CPR on the gallery's water floods.

use vcycle::options::{Method, SplitKind};
use vcycle::{Matrix, Options};
use vcycle_gallery::{convection, poisson, random_vector};

use super::{Case, case, says};
use crate::common::{options, solve, square};

const MULTIGRID: &str = "method=multigrid";

fn flood(size: &[usize], parameters: &[(&str, f64)]) -> Case {
    case("two-phase", size, parameters, 2)
}

/// Solves by CPR with this pressure and no fallback, and gives the iterations.
#[track_caller]
fn iterations(case: &Case, options: Options, pressure: i32) -> usize {
    let report = case.solve(options);
    let split = &report.options.split;
    assert_eq!(split.kind, SplitKind::Cpr, "{:?}", report.decisions);
    assert_eq!(split.fields, Some(vec![vec![pressure]]));
    assert!(!says(&report, " iterations"), "{:?}", report.decisions);
    report.iterations
}

#[test]
fn the_iterations_hardly_grow_with_the_cells_and_the_tree_repeats_the_run() {
    let [coarse, fine] = [[12, 12, 3], [36, 36, 6]].map(|size| flood(&size, &[]));
    let [few, many] = [&coarse, &fine].map(|it| iterations(it, it.bare(MULTIGRID), 0));
    assert!(many <= 2 * few && many <= 25, "{few} and {many}");
    let alone = fine.solve(fine.bare("method=single-level smoother.kind=ilu krylov.restart=300"));
    assert!(alone.iterations > 3 * many, "{}", alone.iterations);
    let report = coarse.solve(coarse.bare(MULTIGRID));
    assert_eq!(coarse.solve(report.options.clone()).residuals, report.residuals);
}

#[test]
fn the_pressure_is_found_in_any_place_among_three_phases_and_in_any_numbering() {
    let cells = flood(&[20, 20, 4], &[("phases", 3.0)]);
    let usual = iterations(&cells, cells.bare(MULTIGRID), 0);
    assert!(usual <= 25, "{usual}");
    for place in [1, 2] {
        let turned = cells.sorted_by(|i| (i / 3 * 3 + (i + place) % 3) as f64);
        assert!(iterations(&turned, turned.bare(MULTIGRID), place as i32) <= usual + 2);
        assert!(iterations(&turned, turned.told(MULTIGRID), 0) <= usual + 2);
    }
    let stacked = cells.field_by_field();
    assert!(iterations(&stacked, stacked.bare(MULTIGRID), 0) <= usual + 2);
    assert!(iterations(&stacked, stacked.told(MULTIGRID), 0) <= usual + 2);
    // A random order of the cells weakens ILU.
    let shuffled = cells.shuffled();
    assert!(iterations(&shuffled, shuffled.told(MULTIGRID), 0) <= 2 * usual);
}

#[test]
fn wells_are_a_border_at_either_end() {
    let cells = flood(&[20, 20, 4], &[]);
    let usual = iterations(&cells, cells.bare(MULTIGRID), 0);
    let last = flood(&[20, 20, 4], &[("well_unknowns", 1.0)]);
    let first = last.sorted_by(|i| if last.labels[i] == 2 { -1.0 } else { i as f64 });
    for wells in [&last, &first] {
        for options in [wells.bare(MULTIGRID), wells.told(MULTIGRID)] {
            let count = iterations(wells, options, 0);
            assert!(count <= usual + 5, "{count} against {usual}");
        }
    }
}

#[test]
fn the_weights_undo_a_scaling_of_the_rows() {
    let cells = flood(&[24, 24, 4], &[("days", 100.0)]);
    let usual = iterations(&cells, cells.told(MULTIGRID), 0);
    let powers = random_vector(cells.b.len(), 7);
    let scaled = cells.with_rows_scaled(|i| 10f64.powf(powers[i]));
    let count = iterations(&scaled, scaled.told(MULTIGRID), 0);
    assert!(count <= 2 * usual, "{count} against {usual}");
}

#[test]
fn capillary_pressure_does_not_hide_the_pressure() {
    let cells = flood(&[20, 20, 4], &[("capillary_pressure", 1e5)]);
    assert!(iterations(&cells, cells.bare(MULTIGRID), 0) <= 25);
}

#[test]
fn fields_that_all_diffuse_keep_one_hierarchy_in_either_numbering() {
    let systems =
        vcycle_gallery::Problem::find("thermal").unwrap().generate(Some(&[32]), &[]).unwrap();
    let size = systems.block_size;
    let system = systems.take(2).last().unwrap().unwrap();
    let labels = Vec::from_iter((0..system.rhs.len()).map(|i| (i % size) as i32));
    let nodes = Case { a: system.matrix, b: system.rhs, labels, mass: None, coordinates: None };
    let usual = nodes.solve(nodes.bare(MULTIGRID));
    assert_eq!(usual.options.split.kind, SplitKind::None);
    let stacked = nodes.field_by_field();
    for options in [stacked.bare(MULTIGRID), stacked.told(MULTIGRID)] {
        let report = stacked.solve(options);
        assert!(says(&report, "renumbered to stand together"), "{:?}", report.decisions);
        assert!(
            report.iterations <= usual.iterations + 3,
            "{:?} {} {}",
            report.decisions,
            report.iterations,
            usual.iterations
        );
    }
}

#[test]
fn a_potential_beside_a_convected_scalar_is_no_reservoir() {
    let [potential, scalar] = [poisson(&[40, 40]), convection(&[40, 40], 1e-3, &[1.0, 0.5])];
    let own = |field: usize, block: &Matrix| {
        Vec::from_iter(block.triplets().map(|(i, j, a)| (2 * i + field, 2 * j + field, a)))
    };
    let couplings = (0..1600).flat_map(|i| [(2 * i, 2 * i + 1, -0.01), (2 * i + 1, 2 * i, 0.001)]);
    let a = square(3200, [own(0, &potential), own(1, &scalar), couplings.collect()].concat());
    assert_eq!(solve(&a, options(MULTIGRID)).options.split.kind, SplitKind::None);
}

#[test]
fn a_tree_with_no_cycle_repeats_the_run_although_the_cells_are_hidden() {
    let wells = flood(&[12, 12, 3], &[("well_unknowns", 1.0)]);
    let report = wells.solve(wells.bare("split.blocks.0.method=direct"));
    assert_eq!(report.method, Method::SingleLevel);
    assert_eq!(wells.solve(report.options.clone()).residuals, report.residuals);
}
