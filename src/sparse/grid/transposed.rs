//! The transposes of the kernels on a grid, on the same coefficients.
//!
//! Each scatters where its counterpart gathers, on one thread. A transposed stencil has no row sum
//! of its own to spare it from cancellation, so the vectors are in `f64` whatever the coefficients are.

use super::kernels::Rows;
use super::{Cells, Stencils};
use crate::exec::Real;

impl Cells {
    /// The numbers of one class for all cells, given where its cell 0 stands.
    pub fn run<'a, T>(&self, vector: &'a [T], base: usize) -> &'a [T] {
        &vector[base..][..self.count()]
    }

    /// As [`run`](Self::run), to be written.
    pub fn run_mut<'a, T>(&self, vector: &'a mut [T], base: usize) -> &'a mut [T] {
        &mut vector[base..][..self.count()]
    }

    /// Runs a task with the place in a vector of each point of the grid.
    pub fn for_places(&self, mut task: impl FnMut(usize)) {
        for line in 0..self.grid().lines() {
            let [_, y, z] = self.grid().line_start(line);
            (0..self.grid().shape[0] as isize).for_each(|x| task(self.at([x, y, z])));
        }
    }
}

/// y += `sign` · `factors` · x, element by element.
fn add_products<T: Real>(y: &mut [f64], sign: f64, factors: &[T], x: &[f64]) {
    y.iter_mut().zip(factors).zip(x).for_each(|((y, &factor), x)| *y += sign * factor.into() * x);
}

impl Rows {
    /// The transpose of the sums Σ coefficient · value: adds `sign` · coefficient · x to each
    /// value's place in y. `x` has a number for each cell.
    pub fn scatter<T: Real>(&self, coefficients: &[T], sign: f64, x: &[f64], y: &mut [f64]) {
        for term in &self.terms {
            add_products(&mut y[term.value..], sign, &coefficients[term.coefficient..], x);
        }
    }
}

impl<T: Real> Stencils<T> {
    /// r −= Aᵀ x, where A has only the rows of some classes. The ghosts of `x` are zero, and those
    /// of `r` are left with terms that belong to their originals.
    pub fn subtract_transposed(&self, classes: &[Rows], x: &[f64], r: &mut [f64]) {
        for rows in classes {
            let x = self.cells().run(x, rows.base);
            // The diagonal is the row's sum less its other entries.
            add_products(&mut r[rows.base..], -1.0, &self.sums[rows.base..], x);
            for term in &rows.terms {
                add_products(&mut r[rows.base..], 1.0, &self.values[term.coefficient..], x);
            }
            rows.scatter(&self.values, -1.0, x, r);
        }
    }
}
