//! Lines and columns along the thin axis of flat cells.

use vcycle::options::{CoarseningKind, Precision, Reuse, SmootherKind};
use vcycle::{Matrix, Solver};
use vcycle_gallery::{Problem, random_vector, shuffled};

use crate::bricks::{Bricks, renumbered};
use crate::common::*;

fn glacier(flatness: f64) -> Matrix {
    let problem = Problem::find("glacier").unwrap();
    let mut systems = problem.generate(Some(&[14, 14, 9]), &[("flatness", flatness)]).unwrap();
    systems.next().unwrap().unwrap().matrix
}

#[test]
fn each_column_of_a_sheet_of_ice_becomes_a_node_in_any_numbering() {
    for (flatness, precision) in [(10.0, Precision::Mixed), (3000.0, Precision::Double)] {
        let a = glacier(flatness);
        let (nodes, keys) = (a.rows() / 2, random_vector(a.rows(), 1));
        let mut order = Vec::from_iter(0..a.rows());
        order.sort_by(|i, j| keys[i / 2].total_cmp(&keys[j / 2]));
        for a in [renumbered(&a, &order), a] {
            let report = solve(&a, options("method=multigrid tolerance=1e-6"));
            assert_eq!(report.options.smoother.kind, SmootherKind::Line);
            assert_eq!(report.options.precision, precision);
            assert_eq!((nodes, report.levels[1].unknowns), (15 * 15 * 10, 2 * 15 * 15));
            assert!(report.iterations <= 15, "{flatness}: {}", report.iterations);
        }
    }
}

#[test]
fn well_shaped_cells_get_no_lines_and_a_point_smoother_gets_semi_coarsening() {
    let report = solve(&glacier(1.0), options("method=multigrid"));
    assert_eq!(report.options.smoother.kind, SmootherKind::GaussSeidel);
    let report = solve(&glacier(40.0), options("smoother.kind=gauss-seidel"));
    assert_eq!(report.options.coarsening.kind, CoarseningKind::Classical);
    assert!(report.iterations <= 25, "{}", report.iterations);
}

#[test]
fn a_slab_and_a_boundary_layer_take_a_fraction_of_the_iterations_of_points() {
    let graded = Vec::from_iter((0..14).map(|layer| (0.01 * 1.6f64.powi(layer)).min(1.0)));
    for heights in [vec![0.1; 10], graded] {
        let solid = Bricks::new([12, 10], &heights);
        let by_lines = solve(&solid.matrix, solid.told(""));
        assert_eq!(by_lines.options.smoother.kind, SmootherKind::Line);
        let points =
            "smoother.kind=gauss-seidel coarsening.kind=smoothed-aggregation filter.kind=off";
        let by_points = solve(&solid.matrix, solid.told(points));
        let counts = [by_lines.iterations, by_points.iterations];
        assert!(counts[0] <= 30 && 3 * counts[0] < counts[1], "{counts:?}");
    }
}

#[test]
fn lines_alone_solve_scattered_chains_at_once() {
    // The stencil of quadratic elements has a band of two. The shift keeps each chain regular.
    let element = [[7.0, -8.0, 1.0], [-8.0, 16.0, -8.0], [1.0, -8.0, 7.0]];
    let firsts = (0..5).flat_map(|chain| (0..10).map(move |cell| 21 * chain + 2 * cell));
    let entries = firsts.flat_map(|first| {
        (0..9).map(move |k| (first + k / 3, first + k % 3, element[k / 3][k % 3]))
    });
    let a = shuffled(&square(105, entries.chain((0..105).map(|i| (i, i, 0.01)))), 3);
    let settings = "method=single-level smoother.kind=line precision=double tolerance=1e-11";
    assert_eq!(solve(&a, options(settings)).iterations, 1);
}

#[test]
fn a_singular_line_does_no_harm() {
    let links = (1..800).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let a = shuffled(&floating(&square(800, links.chain((0..800).map(|i| (i, i, 2.0))))), 1);
    assert!(solve(&a, options("smoother.kind=line")).iterations <= 10);
}

#[test]
fn a_refresh_factors_the_lines_again() {
    let (a, next) = (glacier(20.0), glacier(60.0));
    let mut solver = Solver::new(&a, options("method=multigrid reuse=refresh")).unwrap();
    let first = solve_again(&mut solver, &a);
    solver.update(&next).unwrap();
    let second = solve_again(&mut solver, &next);
    assert!(second.reuse == Reuse::Refresh && second.iterations <= first.iterations + 3);
}
