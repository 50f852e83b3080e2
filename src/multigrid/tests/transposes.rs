//! The transposes of the hierarchies, against the matrices that they are found to apply.

use std::ops::ControlFlow;

use approx::assert_abs_diff_eq;

use super::{hierarchy, recipe, share, transport};
use crate::comm::on_ranks;
use crate::component::testing::{assert_transposes, check_transpose};
use crate::component::{Component, Transposed};
use crate::krylov::{Gmres, Krylov, Operator, Preconditioner, Status, Stop};
use crate::multigrid::coarsen::{Aggregation, AggregationSettings, Classical};
use crate::multigrid::smoother::grid::Order;
use crate::multigrid::smoother::{Relaxation, Smoothing, SweepOrder};
use crate::multigrid::structured::{GridRecipe, Structured};
use crate::multigrid::{Algebraic, CycleShape, Recipe};
use crate::sparse::grid::testing::{cases, diffusion, length, rough};
use crate::sparse::grid::{Grid, GridMatrix, GridShape, Point, add};
use crate::sparse::{BlockMatrix, DenseMatrix, Lines, Matrix, samples};
use crate::tuning::coarsening::FEWEST_UNKNOWNS_PER_RANK;

const TOLERANCE: f64 = 1e-11;
const GAUSS_SEIDEL: Relaxation = Relaxation::GaussSeidel(SweepOrder::ForwardBackward);
const SMOOTHERS: [Relaxation; 9] = [
    GAUSS_SEIDEL,
    Relaxation::GaussSeidel(SweepOrder::Forward),
    Relaxation::GaussSeidel(SweepOrder::Backward),
    Relaxation::GaussSeidel(SweepOrder::Symmetric),
    Relaxation::Jacobi { damping: None },
    Relaxation::Chebyshev { degree: 3 },
    Relaxation::L1Jacobi,
    Relaxation::Ilu,
    Relaxation::ThresholdIlu { drop_tolerance: 0.1 },
];

fn plane(nx: usize, ny: usize) -> Grid {
    Grid { shape: [nx, ny, 1], periodic: [false; 3] }
}

/// Nonsymmetric diffusion on a plane of nodes, whose `size` fields are coupled unevenly.
fn fields(nx: usize, ny: usize, size: usize) -> Matrix {
    let (scalar, mut entries) = (rough(plane(nx, ny), 1, false), Vec::new());
    for (i, j, a) in scalar.triplets() {
        for (r, c) in (0..size).flat_map(|r| (0..size).map(move |c| (r, c))) {
            let weight = if r == c { 1.0 } else { 0.05 * (1 + 2 * r) as f64 / (1 + c) as f64 };
            entries.push((i * size + r, j * size + c, weight * a));
        }
    }
    Matrix::from_triplets(nx * ny * size, nx * ny * size, entries).unwrap()
}

fn smoothed(relaxation: Relaxation, by_block: bool, sweeps: [usize; 2]) -> Recipe {
    let smoothing = Smoothing { relaxation, by_block, sweeps };
    Recipe { smoothing, coarsest_size: 8, ..recipe(relaxation, false) }
}

#[test]
fn every_smoother_in_slices_and_in_blocks() {
    for relaxation in SMOOTHERS {
        for (block_size, by_block) in [(1, true), (3, true), (2, false)] {
            let matrix = fields(9, 7, block_size);
            for (sweeps, max_levels) in [([1, 1], 9), ([2, 0], 9), ([0, 3], 9), ([1, 2], 1)] {
                let recipe =
                    Recipe { block_size, max_levels, ..smoothed(relaxation, by_block, sweeps) };
                assert_transposes(&mut hierarchy(&matrix, recipe).unwrap(), &matrix, TOLERANCE);
            }
        }
    }
}

#[test]
fn lines_in_each_direction() {
    use SweepOrder::{Backward, Forward, ForwardBackward, Symmetric};
    for block_size in [1, 2, 4] {
        // Strong springs along x, to the next node and weakly to the one after it.
        let (plain, mut springs) = (fields(9, 7, block_size), Vec::new());
        for (step, stiffness) in [(1, 900.0), (2, 20.0)] {
            for i in (0..plain.rows()).filter(|i| i / block_size % 9 >= step) {
                let j = i - step * block_size;
                springs.extend([(i, j, -stiffness), (j, i, -0.9 * stiffness)]);
                springs.extend([(i, i, stiffness), (j, j, 0.9 * stiffness)]);
            }
        }
        springs.extend(plain.triplets());
        let matrix = Matrix::from_triplets(plain.rows(), plain.rows(), springs).unwrap();
        assert_eq!(Lines::find(&BlockMatrix::gather(&matrix, block_size)).count(), 7);
        for sweep in [ForwardBackward, Forward, Backward, Symmetric] {
            let recipe = Recipe { block_size, ..smoothed(Relaxation::Lines(sweep), true, [2, 1]) };
            assert_transposes(&mut hierarchy(&matrix, recipe).unwrap(), &matrix, TOLERANCE);
        }
    }
}

#[test]
fn every_linear_cycle_with_a_restriction_of_its_own() {
    for (block_size, side) in [(1, 17), (2, 12)] {
        let matrix = fields(side, side, block_size);
        for cycle in [CycleShape::V, CycleShape::W, CycleShape::F] {
            let recipe = Recipe {
                block_size,
                cycle,
                coarsest_size: 4,
                ..smoothed(GAUSS_SEIDEL, true, [1, 0])
            };
            let mut air =
                Classical { strength: 0.25, aggressive_levels: 0, air: true, symmetric: false };
            let mut double = Algebraic::<f64>::new(&matrix, recipe, &mut air).unwrap();
            assert!(double.sizes().len() > 3);
            assert_transposes(&mut double, &matrix, TOLERANCE);
            let mut single = Algebraic::<f32>::new(&matrix, recipe, &mut air).unwrap();
            assert_transposes(&mut single, &matrix, 1e-5);
        }
    }
}

#[test]
fn transfers_of_oblong_blocks() {
    let matrix = fields(12, 12, 2);
    let vectors = DenseMatrix::from_columns(288, 3, samples::vector(3 * 288, 1)).unwrap();
    let settings = AggregationSettings {
        energy_steps: 0,
        strength: 0.25,
        smoothed: true,
        coupled: true,
        symmetric: false,
    };
    let mut coarsening = Aggregation::new(settings, Some(&vectors), 2, matrix.ranks());
    let recipe = Recipe { block_size: 2, ..smoothed(GAUSS_SEIDEL, true, [1, 1]) };
    let mut cycle = Algebraic::<f64>::new(&matrix, recipe, &mut coarsening).unwrap();
    assert!(cycle.sizes()[1].unknowns.is_multiple_of(3));
    assert_transposes(&mut cycle, &matrix, TOLERANCE);
}

/// A sweep sets such an unknown to zero, so it is not of the form x += M⁻¹ (b − A x).
#[test]
fn sweeps_over_an_empty_diagonal() {
    for block_size in [1, 2] {
        let entries = Vec::from_iter(fields(9, 7, block_size).triplets());
        let kept =
            entries.into_iter().filter(|&(i, j, _)| [i, j].map(|k| k / block_size) != [20; 2]);
        let matrix = Matrix::from_triplets(63 * block_size, 63 * block_size, kept).unwrap();
        let recipe = Recipe { block_size, ..smoothed(GAUSS_SEIDEL, true, [2, 2]) };
        assert_transposes(&mut hierarchy(&matrix, recipe).unwrap(), &matrix, TOLERANCE);
    }
}

#[test]
fn a_renumbered_matrix_before_and_after_a_refresh() {
    let (size, scatter) = (150 * 150, |i: usize| i * 7919 % (150 * 150));
    let entries = Vec::from_iter(fields(150, 150, 1).triplets());
    let entries = entries.into_iter().map(|(i, j, a)| (scatter(i), scatter(j), a));
    let mut matrix = Matrix::from_triplets(size, size, entries).unwrap();
    let mut cycle = hierarchy(&matrix, smoothed(GAUSS_SEIDEL, true, [1, 1])).unwrap();
    assert!(cycle.timings().iter().any(|timing| timing.phase == "permute"));
    assert_transposes(&mut cycle, &matrix, TOLERANCE);
    matrix.values_mut().iter_mut().for_each(|a| *a *= if *a > 0.0 { 2e9 } else { 1e9 });
    cycle.refresh(&matrix).unwrap();
    assert_transposes(&mut cycle, &matrix, TOLERANCE);
}

#[test]
fn every_smoother_across_ranks() {
    // Across the cut of the third, the couplings are so strong that Gauss–Seidel defers rows.
    let pull = |point: Point, step: Point| match step {
        [0, dy, 0] => 9.0 + dy as f64,
        [dx, 0, 0] => 1.0 + 0.1 * (dx * point[1]) as f64,
        [_, _, 0] => 4.0,
        _ => 0.0,
    };
    let wholes = [
        (fields(9, 8, 1), 1),
        (fields(7, 6, 3), 3),
        (diffusion(plane(12, 5), pull), 1),
        (diffusion(plane(12, 5), pull), 2),
    ];
    for relaxation in SMOOTHERS {
        for (whole, block_size) in &wholes {
            on_ranks(3, |ranks| {
                let matrix = share(whole, ranks, *block_size);
                let (block_size, cycle) = (*block_size, CycleShape::W);
                let recipe = Recipe {
                    block_size,
                    cycle,
                    coarsest_size: 4,
                    ..smoothed(relaxation, true, [2, 1])
                };
                assert_transposes(&mut hierarchy(&matrix, recipe).unwrap(), &matrix, TOLERANCE);
            });
        }
    }
}

#[test]
fn coarse_levels_that_several_ranks_hold() {
    let whole = fields(200, 200, 1);
    on_ranks(2, |ranks| {
        let matrix = share(&whole, ranks, 1);
        let mut cycle = hierarchy(&matrix, smoothed(GAUSS_SEIDEL, true, [1, 1])).unwrap();
        assert!(
            cycle.sizes()[1].unknowns > 2 * FEWEST_UNKNOWNS_PER_RANK,
            "one rank holds the second level"
        );
        assert_transposes(&mut cycle, &matrix, TOLERANCE);
    });
}

#[test]
fn a_k_cycle_is_the_same_method_on_the_transposes() {
    let k_cycle = |matrix: &Matrix, symmetric: bool| {
        let recipe =
            Recipe { cycle: CycleShape::K, coarsest_size: 4, ..recipe(GAUSS_SEIDEL, symmetric) };
        hierarchy(matrix, recipe).unwrap()
    };
    // Here each part is its own transpose.
    let matrix = transport(0.0, 1.0);
    let (b, mut cycle) = (samples::vector(matrix.rows(), 1), k_cycle(&matrix, true));
    let [mut forward, mut transposed] = [b.clone(), b.clone()];
    cycle.apply(&b, &mut forward);
    Transposed(&mut cycle).apply(&b, &mut transposed);
    assert_abs_diff_eq!(transposed[..], forward[..], epsilon = 1e-10);

    let matrix = transport(2.0, 1.0);
    let mut cycle = k_cycle(&matrix, false);
    let iterations = |a: &dyn Operator, m: &mut dyn Preconditioner| {
        let (mut x, go_on) = (vec![0.0; b.len()], &mut |_| ControlFlow::Continue(()));
        let outcome =
            Gmres::new(b.len(), 50).solve(a, m, &b, &mut x, &Stop::new(1e-10, 200), go_on);
        (outcome.status == Status::Converged).then_some(outcome.iterations)
    };
    let most = iterations(&matrix, &mut cycle).unwrap() * 13 / 10 + 2;
    assert!(iterations(&matrix.transpose(), &mut Transposed(&mut cycle)).unwrap() <= most);
    assert!(iterations(&matrix.transpose(), &mut cycle).is_none_or(|count| count > most));
}

fn on_grid(by_lines: bool, orders: [Order; 2], sweeps: [usize; 2]) -> GridRecipe {
    GridRecipe { by_lines, orders, common: smoothed(GAUSS_SEIDEL, true, sweeps) }
}

#[test]
fn points_and_lines_on_every_grid() {
    let variants = [
        ([Order::Forward, Order::Backward], [1, 1], CycleShape::V, 9),
        ([Order::Symmetric, Order::Forward], [2, 0], CycleShape::F, 9),
        ([Order::Forward, Order::Backward], [0, 1], CycleShape::W, 9),
        ([Order::Backward, Order::Backward], [1, 2], CycleShape::V, 1),
    ];
    // On a long line, random couplings make the matrix so ill-conditioned that rounding hides the rest.
    for (matrix, stencils) in cases().filter(|(_, stencils)| stencils.grid().shape[0] < 100) {
        for (by_lines, (orders, sweeps, cycle, max_levels)) in
            [false, true].into_iter().flat_map(|lines| variants.map(|variant| (lines, variant)))
        {
            let mut recipe = on_grid(by_lines, orders, sweeps);
            recipe.common = Recipe { cycle, max_levels, ..recipe.common };
            let mut cycle = Structured::<f64>::new(&stencils, matrix.entries(), recipe).unwrap();
            let asymmetry = check_transpose(&mut cycle, &matrix, TOLERANCE);
            assert!(stencils.is_symmetric() || asymmetry > 1e-6, "{:?}", stencils.grid());
        }
    }
}

#[test]
fn algebraic_levels_below_the_grids() {
    // Islands of three by seven points, which the third grid misses. They lie along both axes.
    let inside = |[x, y, _]: Point| {
        let [across, along] = if x < 16 { [x, y] } else { [y, x] };
        across.rem_euclid(4) > 0 && along.rem_euclid(8) > 0
    };
    let matrix = diffusion(plane(33, 33), |point, step| {
        let conductivity = if inside(point) && inside(add(point, step)) { 1e4 } else { 1.0 };
        f64::from(length(step) == 1) * (conductivity + 0.3 * step[0] as f64)
    });
    let stencils = GridMatrix::new(&matrix, GridShape::new([33, 33, 1]).unwrap()).unwrap();
    let recipe = on_grid(false, [Order::Forward; 2], [1, 1]);
    let mut double = Structured::<f64>::new(&stencils, matrix.entries(), recipe).unwrap();
    assert!(double.timings().iter().any(|timing| timing.phase == "algebraic levels"));
    assert_transposes(&mut double, &matrix, TOLERANCE);
    let mut single = Structured::<f32>::new(&stencils, matrix.entries(), recipe).unwrap();
    assert_transposes(&mut single, &matrix, 1e-5);
}
