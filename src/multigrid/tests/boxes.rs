//! Black-box multigrid across ranks, which must be the cycle of one process however the grid is cut.

use super::recipe;
use crate::comm::{Ranks, on_ranks};
use crate::component::Component;
use crate::component::testing::check_transpose;
use crate::krylov::{Operator, Preconditioner};
use crate::multigrid::smoother::grid::Order;
use crate::multigrid::smoother::{Relaxation, SweepOrder};
use crate::multigrid::structured::{GridRecipe, Structured};
use crate::multigrid::{CycleShape, Recipe};
use crate::sparse::grid::boxes::points_in;
use crate::sparse::grid::testing::{diffusion, error, length, product, random_vector, rough};
use crate::sparse::grid::{Contradiction, Grid, GridMatrix, GridShape, Point, add};
use crate::sparse::{Matrix, inverse_order};

/// How the rows are dealt: the natural numbering, cut at these shares of it, or boxes, cut at these points of each axis.
#[derive(Clone, Copy, Debug)]
enum Cut {
    Rows(&'static [f64]),
    Boxes([&'static [isize]; 3]),
}

impl Cut {
    /// The natural numbers of each rank's rows.
    fn rows(self, grid: &Grid) -> Vec<Vec<u32>> {
        match self {
            Self::Rows(shares) => {
                let ends = Vec::from_iter(
                    [&[0.0], shares, &[1.0]]
                        .concat()
                        .iter()
                        .map(|it| (it * grid.points() as f64) as u32),
                );
                ends.windows(2).map(|ends| (ends[0]..ends[1]).collect()).collect()
            }
            Self::Boxes(cuts) => {
                let [xs, ys, zs] =
                    [0, 1, 2].map(|axis| [&[0], cuts[axis], &[grid.shape[axis] as isize]].concat());
                let counts = Grid { shape: [&xs, &ys, &zs].map(|ends| ends.len() - 1), ..*grid };
                let rows = |rank: usize| {
                    let [x, y, z] = counts.point(rank).map(|k| k as usize);
                    let points = points_in([xs[x]..xs[x + 1], ys[y]..ys[y + 1], zs[z]..zs[z + 1]]);
                    points.map(|point| grid.number(point).unwrap() as u32).collect()
                };
                (0..counts.points()).map(rows).collect()
            }
        }
    }
}

fn own_rows(whole: &Matrix, rows: &[Vec<u32>], ranks: &Ranks) -> Matrix {
    let (numbers, mut starts, mut columns, mut values) =
        (inverse_order(&rows.concat()), vec![0], Vec::new(), Vec::new());
    for &i in &rows[ranks.rank()] {
        columns.extend(whole.row(i as usize).0.iter().map(|&j| numbers[j as usize]));
        values.extend_from_slice(whole.row(i as usize).1);
        starts.push(values.len());
    }
    Matrix::from_rows(ranks, &starts, &columns, &values).unwrap()
}

fn on_grid(by_lines: bool, cycle: CycleShape) -> GridRecipe {
    let mut common =
        Recipe { cycle, ..recipe(Relaxation::GaussSeidel(SweepOrder::ForwardBackward), false) };
    common.smoothing.sweeps = if cycle == CycleShape::V { [1, 1] } else { [2, 1] };
    GridRecipe { by_lines, orders: [Order::Forward, Order::Backward], common }
}

/// Compares the product and the cycle with those of one process, before and after a refresh. Returns the phases of set-up.
fn compare(
    whole: &Matrix,
    grid: &Grid,
    cut: Cut,
    recipe: GridRecipe,
    tolerance: f64,
) -> Vec<String> {
    let stencils = GridMatrix::new(whole, GridShape::new(grid.shape).unwrap()).unwrap();
    let (r, mut z) = (random_vector(grid.points(), 1), vec![0.0; grid.points()]);
    let mut alone = Structured::<f64>::new(&stencils, whole.entries(), recipe).unwrap();
    alone.apply(&r, &mut z);
    let (rows, sizes, ar) = (cut.rows(grid), alone.sizes(), product(whole, &r));
    let on_each = on_ranks(rows.len(), |ranks| {
        let part =
            |whole: &[f64]| Vec::from_iter(rows[ranks.rank()].iter().map(|&i| whole[i as usize]));
        let mut matrix = own_rows(whole, &rows, ranks);
        let found = GridMatrix::find(&matrix).unwrap();
        assert_eq!(
            (found.whole_grid(), found.is_symmetric()),
            (grid, stencils.is_symmetric()),
            "{cut:?}"
        );
        let mut cycle = Structured::<f64>::new(&found, whole.entries(), recipe).unwrap();
        assert_eq!(cycle.sizes()[..2], sizes[..2]);
        let phases = Vec::from_iter(cycle.timings().into_iter().map(|timing| timing.phase));
        let mut images = [(); 3].map(|()| vec![f64::NAN; matrix.rows()]);
        found.apply(&part(&r), &mut images[0]);
        cycle.apply(&part(&r), &mut images[1]);
        check_transpose(&mut cycle, &matrix, 1e-10);
        matrix.values_mut().iter_mut().for_each(|value| *value *= 0.5);
        cycle.refresh(&matrix).unwrap();
        cycle.apply(&part(&r).iter().map(|r| 0.5 * r).collect::<Vec<_>>(), &mut images[2]);
        (images, phases)
    });
    for (k, (expected, tolerance)) in
        [(&ar, 1e-14), (&z, tolerance), (&z, tolerance)].into_iter().enumerate()
    {
        let found = Vec::from_iter(on_each.iter().flat_map(|own| own.0[k].clone()));
        let error =
            error(&found, &Vec::from_iter(rows.concat().into_iter().map(|i| expected[i as usize])));
        assert!(
            error <= tolerance,
            "{grid:?}, {cut:?}, lines {}, image {k}: {error:e}",
            recipe.by_lines
        );
    }
    on_each[0].1.clone()
}

#[test]
fn every_cut_gives_the_cycle_of_one_process() {
    let grid = |shape, periodic: [u8; 3]| Grid { shape, periodic: periodic.map(|flag| flag == 1) };
    for (grid, cut) in [
        (grid([90, 1, 1], [0; 3]), Cut::Rows(&[0.3, 0.71])),
        (grid([37, 70, 1], [0; 3]), Cut::Rows(&[0.27, 0.5, 0.77])),
        (grid([20, 41, 1], [1, 0, 0]), Cut::Rows(&[0.0, 0.9])),
        (grid([30, 5, 1], [0; 3]), Cut::Rows(&[0.1, 0.2, 0.4, 0.5, 0.6, 0.8])),
        (grid([9, 8, 37], [0, 1, 0]), Cut::Rows(&[0.52])),
        (grid([55, 38, 1], [0; 3]), Cut::Boxes([&[17, 36], &[19], &[]])),
        (grid([40, 12, 1], [0, 1, 0]), Cut::Boxes([&[20], &[], &[]])),
        (grid([17, 20, 18], [0; 3]), Cut::Boxes([&[9], &[10], &[7]])),
    ] {
        for (reach, symmetric) in [(1, true), (3, true), (3, false)] {
            let whole = rough(grid, reach, symmetric);
            for (by_lines, cycle) in
                [(false, CycleShape::V), (true, CycleShape::V), (symmetric, CycleShape::W)]
            {
                compare(&whole, &grid, cut, on_grid(by_lines, cycle), 1e-9);
            }
        }
    }
}

#[test]
fn strong_lines_are_solved_through_all_ranks() {
    let grid = Grid { shape: [48, 64, 1], periodic: [false; 3] };
    for (axis, cut) in
        [(1, Cut::Rows(&[0.25, 0.5, 0.75])), (0, Cut::Boxes([&[11, 24, 35], &[32], &[]]))]
    {
        let whole = diffusion(grid, |_, step| {
            f64::from(length(step) == 1) * if step[axis] != 0 { 1e5 } else { 1.0 }
        });
        compare(&whole, &grid, cut, on_grid(true, CycleShape::V), 1e-9);
    }
}

#[test]
fn algebraic_levels_take_over_where_the_grid_would_miss_islands() {
    let inside = |[x, y, _]: Point| {
        let [across, along] = if x < 16 { [x, y] } else { [y, x] };
        across.rem_euclid(4) > 0 && along.rem_euclid(8) > 0
    };
    let grid = Grid { shape: [33, 65, 1], periodic: [false; 3] };
    let whole = diffusion(grid, |point, step| {
        f64::from(length(step) == 1)
            * if inside(point) && inside(add(point, step)) { 1e4 } else { 1.0 }
    });
    // The classical levels depend on the cut, so the cycles are only alike.
    let phases = compare(&whole, &grid, Cut::Rows(&[0.5]), on_grid(false, CycleShape::V), 0.5);
    assert!(phases.iter().any(|phase| phase == "algebraic levels"));
}

#[test]
fn a_contradiction_on_one_rank_is_that_of_all() {
    let grid = Grid { shape: [12, 30, 1], periodic: [false; 3] };
    let far = Matrix::from_triplets(
        360,
        360,
        Vec::from_iter(rough(grid, 1, true).triplets().chain([(301, 5, 1.0)])),
    )
    .unwrap();
    let (round, shape) = (
        rough(Grid { periodic: [false, true, false], ..grid }, 1, true),
        GridShape::new(grid.shape).unwrap(),
    );
    on_ranks(3, |ranks| {
        let read = |whole| {
            GridMatrix::new(&own_rows(whole, &Cut::Rows(&[0.3, 0.6]).rows(&grid), ranks), shape)
                .err()
        };
        assert_eq!(
            read(&far),
            Some(Contradiction::Entry { shape, row: 301, column: 5, points: [301, 5] })
        );
        assert_eq!(read(&round), Some(Contradiction::PeriodicCut { shape }));
    });
}
