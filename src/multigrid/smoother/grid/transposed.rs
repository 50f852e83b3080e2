//! The transposes of the sweeps on a grid: the transpose of each step, from the last to the first.

use super::{GridSmoother, Operation, Phase};
use crate::exec::Real;
use crate::sparse::grid::{self, Cells, Point, Stencils};

impl<T: Real> GridSmoother<T> {
    /// The transpose of a phase, on Aᵀ x = b. It is given the residual r, with zeros for ghosts, in
    /// place of b and keeps that up to date. `step` is scratch with a number for each cell.
    pub fn run_transposed(
        &self,
        phase: &Phase,
        operator: &Stencils<T>,
        [r, x]: [&mut [f64]; 2],
        step: &mut [f64],
    ) {
        let cells = operator.cells();
        for operation in phase.steps.iter().rev() {
            match *operation {
                Operation::Relax { ref rows, axis } => {
                    let inverse = axis.map_or(&self.inverse[..], |axis| self.lines(axis).inverse());
                    let own = cells.run_mut(r, rows.base).iter_mut().zip(&mut x[rows.base..]);
                    for (((r, x), step), &inverse) in own.zip(&mut *step).zip(&inverse[rows.base..])
                    {
                        *step = std::mem::take(r) * inverse.into();
                        *x += *step;
                    }
                    rows.scatter(&operator.values, -1.0, step, r);
                }
                Operation::Substitute { class, axis } => {
                    let [_, factors @ ..] = self.lines(axis).arrays();
                    substitute_transposed(cells, (class, axis), factors, r);
                }
            }
        }
    }
}

/// The transpose of the substitutions in the lines along an axis through a class.
fn substitute_transposed<T: Real>(
    cells: &Cells,
    (class, axis): (Point, usize),
    [lower, upper, spike]: [&[T]; 3],
    x: &mut [f64],
) {
    let shape = cells.grid().shape;
    let (periodic, last) = (!spike.is_empty(), shape[axis] - 1);
    let end = last - usize::from(periodic);
    let across = |a: usize| (class[a]..if a == axis { 1 } else { shape[a] as isize }).step_by(2);
    let starts =
        across(2).flat_map(|z| across(1).flat_map(move |y| across(0).map(move |x| [x, y, z])));
    for start in starts {
        let at = |i: usize| cells.at(grid::add(start, grid::along(axis, i as isize)));
        // The transpose of x[to] −= factor[to] · x[from].
        let mut eliminate = |factor: &[T], to: usize, from: usize| {
            x[at(from)] -= factor[at(to)].into() * x[at(to)];
        };
        if periodic {
            (0..=end).for_each(|i| eliminate(spike, i, last));
            eliminate(upper, last, 0);
            eliminate(lower, last, end);
        }
        (0..end).for_each(|i| eliminate(upper, i, i + 1));
        (0..end).rev().for_each(|i| eliminate(lower, i + 1, i));
    }
}
