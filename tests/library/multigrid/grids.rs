//! Every kind of grid, and levels that are no grid.

use std::f64::consts::TAU;

use vcycle::Matrix;
use vcycle::nonlinear::Boundary::{self, *};
use vcycle::nonlinear::{Grid, Levels, Residual, Transfer};
use vcycle_gallery::random_vector;

use super::{FAS, MNM, solve};
use crate::common::product;

/// −Δuₖ + 5uₖ + uₖ³ + 2 (the next field) = a wave, for each field.
#[derive(Clone, Copy)]
struct Reaction {
    centred: bool,
    ends: [Boundary; 2],
    fields: usize,
    integrated: bool,
}

impl Reaction {
    fn levels(self, shape: &[usize]) -> Levels<'static> {
        let grid = if self.centred { Grid::cells(shape) } else { Grid::vertices(shape) };
        let grid = (0..shape.len()).fold(grid, |grid, axis| grid.with_boundary(axis, self.ends));
        let grid =
            if self.integrated { grid.integrated() } else { grid }.with_block_size(self.fields);
        let discretise = |&grid: &Grid| {
            Residual::new(grid.size(), move |u, f| {
                f.iter_mut().enumerate().for_each(|(row, f)| *f = self.equation(&grid, u, row));
            })
        };
        Levels::on_grid(&grid, discretise).unwrap()
    }

    fn equation(&self, grid: &Grid, u: &[f64], row: usize) -> f64 {
        let (node, field, own) = (row / self.fields, row % self.fields, u[row]);
        let next = u[node * self.fields + (field + 1) % self.fields];
        let wave = 40.0 * (0.5 + (TAU * grid.position(node)[0] + field as f64).sin());
        let (mut f, mut volume) = (5.0 * own + own.powi(3) + 2.0 * next - wave, 1.0);
        for axis in 0..grid.intervals().len() {
            let values = grid.neighbours(node, axis).map(|k| k.map(|k| u[k * self.fields + field]));
            volume *= grid.spacing(axis);
            for side in 0..2 {
                let value = match (values[side], self.centred, self.ends[side]) {
                    (Some(value), ..) => value,
                    (None, true, Neumann) => own,
                    (None, true, _) => 2.0 - own,
                    (None, false, Held) => return own - 1.0,
                    (None, false, Neumann) => {
                        volume *= 0.5;
                        values[1 - side].unwrap()
                    }
                    (None, false, _) => 1.0,
                };
                f += (own - value) / grid.spacing(axis).powi(2);
            }
        }
        if self.integrated { volume * f } else { f }
    }
}

#[test]
fn every_kind_of_grid_converges_at_the_rate_of_multigrid() {
    let shapes: [&[usize]; 5] = [&[64], &[50], &[16, 16], &[13, 10], &[6, 6, 6]];
    let ends = [[Dirichlet; 2], [Held, Neumann], [Neumann, Dirichlet], [Neumann; 2], [Periodic; 2]];
    for (case, (shape, ends)) in shapes.iter().flat_map(|s| ends.map(|e| (s, e))).enumerate() {
        for centred in [false, true] {
            let (fields, integrated) = (1 + case % 2, case % 3 == 0);
            let levels = Reaction { centred, ends, fields, integrated }.levels(shape);
            for method in [FAS, MNM] {
                let report = solve(method, &levels, "", &mut vec![0.0; levels.equations(0).size()]);
                assert!(report.factor(99) < 0.35, "{:?}: {}", levels.grid(0), report.factor(99));
            }
        }
    }
}

#[test]
fn transfers_of_states_keep_polynomials() {
    let grids = [Grid::vertices(&[12, 11]), Grid::cells(&[9, 8, 10]), Grid::cells(&[15])];
    for grid in grids.into_iter().flat_map(|grid| [grid, grid.with_boundaries(Neumann)]) {
        let (coarse, transfer) = (grid.coarser().unwrap(), grid.transfer().unwrap());
        let on = |grid: &Grid, f: fn([f64; 3]) -> f64| -> Vec<f64> {
            (0..grid.size()).map(|node| f(grid.position(node))).collect()
        };
        let close = |x: &[f64], y: &[f64]| crate::common::distance(x, y) < 1e-13;
        let cubic = |[x, y, z]: [f64; 3]| 1.0 + x.powi(3) * y * y - y.powi(3) * z + x * z.powi(3);
        assert!(close(
            &product(transfer.state_prolongation(), &on(&coarse, cubic)),
            &on(&grid, cubic)
        ));
        for restriction in [transfer.restriction(), transfer.state_restriction()] {
            assert!(close(&product(restriction, &on(&grid, |_| 1.0)), &on(&coarse, |_| 1.0)));
        }
    }
}

/// Linear elements for −(eᵘ u′)′ = 0, with u = 0 and 2 at the ends. Unknown k stands at the inner
/// point `order[k]`.
fn elements(points: Vec<f64>, order: Vec<usize>) -> Residual<'static> {
    Residual::new(order.len(), move |u, f| {
        let mut values = vec![0.0; points.len()];
        values[points.len() - 1] = 2.0;
        order.iter().zip(u).for_each(|(&point, &u)| values[point] = u);
        let flux = |k: usize| (values[k + 1].exp() - values[k].exp()) / (points[k + 1] - points[k]);
        order.iter().zip(f).for_each(|(&point, f)| *f = flux(point - 1) - flux(point));
    })
}

#[test]
fn levels_of_an_uneven_mesh_in_any_numbering() {
    let points = |n: usize| (0..=n).map(|k| (k as f64 / n as f64).powf(1.5)).collect::<Vec<_>>();
    let order = |n: usize| {
        let (mut order, keys): (Vec<_>, _) = ((1..n).collect(), random_vector(n, 3));
        order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        order
    };
    let mut levels = Levels::new(elements(points(64), order(64)));
    for n in [32, 16, 8, 4] {
        let (x, fine, mut entries) = (points(2 * n), order(2 * n), Vec::new());
        for (column, centre) in order(n).into_iter().map(|point| 2 * point).enumerate() {
            for (point, foot) in [(centre - 1, centre - 2), (centre, 0), (centre + 1, centre + 2)] {
                let row = fine.iter().position(|&other| other == point).unwrap();
                entries.push((row, column, (x[point] - x[foot]) / (x[centre] - x[foot])));
            }
        }
        let hats = Matrix::from_triplets(2 * n - 1, n - 1, entries).unwrap();
        levels.push(Transfer::new(hats), elements(points(n), order(n))).unwrap();
    }
    let exact = |point: usize| (1.0 + points(64)[point] * 2f64.exp_m1()).ln();
    let exact: Vec<f64> = order(64).into_iter().map(exact).collect();
    for method in [FAS, MNM] {
        let mut u = vec![1.0; 63];
        assert!(solve(method, &levels, "", &mut u).iterations <= 15);
        assert!(crate::common::distance(&u, &exact) < 1e-5);
    }
}
