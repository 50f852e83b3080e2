//! The residual of each field that the user has labelled.
//!
//! The rows are first grouped by their scale, as they are without labels. The rows of one label in one
//! such group are a *cell*, and each cell has its own backward error. So labels only refine the test.
//! A label's rows also have a backward error in the user's own units, with no row divided by its norm.

use std::array::from_fn;
use std::ops::Range;

use super::fields::{Group, Sums, Units, backward_error, groups, row_sums};
use super::labels::Labels;
use super::report::Field;
use crate::exec::memory::Grow;
use crate::exec::parallel;
use crate::sparse::{Matrix, ScaleBins};
use crate::tuning::fields::{BINS, LABEL_SLACK, LEAST_UNFORCED_SHARE, ROUNDING_SHARE};

/// What is summed over the rows of one label in one bin. The [`Sums`] come first, and then the squares
/// of the right-hand side in the same units. The squares of the residuals, the terms and the row norms
/// follow, with every row divided by the same number.
type Cell = [f64; 9];

/// The storage of such measurements, and the weights that follow from the last.
#[derive(Default)]
pub(super) struct ByLabel {
    /// Each row's norm, its residual, the size of its terms, and 1 if it has several entries.
    rows: Vec<[f64; 4]>,
    cells: Vec<[Cell; BINS]>,
    /// For each label and bin, the least weight of a row times its norm.
    factors: Vec<[f64; BINS]>,
    /// For each label, the least weight of a row.
    least_weights: Vec<f64>,
}

impl ByLabel {
    /// Looks at every row, in one pass over the matrix. `x` has its ghosts. If a `residual` is given,
    /// it takes the place of b − A x.
    pub fn look(&mut self, matrix: &Matrix, [b, x]: [&[f64]; 2], residual: Option<&[f64]>) {
        self.rows.set_length(b.len(), [0.0; 4]);
        parallel::chunks_mut(&mut self.rows, matrix.rows_per_task(), |range, rows| {
            for (i, row) in range.zip(rows) {
                let [norm, product, terms] = row_sums(matrix.row(i), x);
                let residual = residual.map_or(b[i] - product, |residual| residual[i]);
                *row = [norm, residual, b[i].abs() + terms, f64::from(matrix.is_coupled(i))];
            }
        });
    }

    /// Adds those rows up. It returns the sums of each bin over all labels and ranks, and this rank's
    /// squares of the plain residual relative to `b`. It is collective.
    pub fn add_up(
        &mut self,
        (matrix, labels): (&Matrix, &Labels),
        b: &[f64],
        (bins, units): (ScaleBins, Units),
    ) -> ([Sums; BINS], f64) {
        self.cells.clear();
        self.cells.resize(labels.fields.len(), [[0.0; 9]; BINS]);
        let [per_x, per_rhs, per_largest] = [units.x, units.rhs, units.row].map(f64::recip);
        let mut plain_squares = 0.0;
        for ((&[norm, residual, terms, coupled], &label), &b) in
            self.rows.iter().zip(&labels.of_row).zip(b)
        {
            plain_squares += (residual * per_rhs).powi(2);
            if norm > 0.0 {
                let per_norm = norm.recip();
                let own = |value: f64| (value * per_norm * per_x).powi(2);
                let common = |value: f64| (value * per_largest * per_x).powi(2);
                let add = [
                    1.0,
                    f64::from(b != 0.0),
                    coupled,
                    own(residual),
                    own(terms),
                    own(b),
                    common(residual),
                    common(terms),
                    (norm * per_largest).powi(2),
                ];
                let cell = &mut self.cells[usize::from(label)][bins.of(norm)];
                *cell = from_fn(|k| cell[k] + add[k]);
            }
        }
        matrix.ranks().sum(self.cells.as_flattened_mut().as_flattened_mut());
        let of_bin = |bin: usize| from_fn(|k| self.cells.iter().map(|cells| cells[bin][k]).sum());
        (from_fn(of_bin), plain_squares)
    }

    /// Sets the residual of each of the `fields`, and returns the number that must meet the tolerance.
    /// A cell may exceed the tolerance by the factor `slack`.
    pub fn judge(
        &mut self,
        fields: &mut [Field],
        (bins, sums, units): (ScaleBins, &[Sums; BINS], Units),
        [tolerance, slack]: [f64; 2],
    ) -> f64 {
        self.factors.clear();
        self.factors.resize(fields.len(), [0.0; BINS]);
        self.least_weights.clear();
        let (rhs, mut worst) = (units.rhs / units.x, 0.0f64);
        let weight = |size: f64| if size > 0.0 { rhs / size } else { 0.0 };
        for ((field, cells), factors) in fields.iter_mut().zip(&self.cells).zip(&mut self.factors) {
            let (mut of_cells, mut residuals, mut sizes) = (0.0f64, 0.0, 0.0);
            for group in groups(bins, sums) {
                let cell = total(cells, group.bins.clone());
                let [rows, _, _, residual, terms, _, common_residual, common_terms, norms] = cell;
                let least = least_mean_size(&cell, &group, tolerance);
                let size = terms.sqrt().max(least * rows.sqrt());
                of_cells = of_cells.max(backward_error(residual, size));
                factors[group.bins.start..].fill(weight(slack * size));
                residuals += common_residual;
                sizes += common_terms.max(least.powi(2) * norms);
            }
            let in_own_units = backward_error(residuals, sizes.sqrt());
            self.least_weights.push(weight(LABEL_SLACK * sizes.sqrt()) / units.row);
            field.residual = of_cells.max(in_own_units);
            worst = worst.max(of_cells / slack).max(in_own_units / LABEL_SLACK);
        }
        worst
    }

    /// The least weight of a row with this label and norm, which lies in this bin.
    pub fn weight(&self, label: u8, bin: usize, norm: f64) -> f64 {
        let label = usize::from(label);
        (self.factors[label][bin] / norm).max(self.least_weights[label])
    }
}

fn total(cells: &[Cell; BINS], bins: Range<usize>) -> Cell {
    from_fn(|k| cells[bins.clone()].iter().map(|cell| cell[k]).sum())
}

/// The least root mean square that a cell's terms are taken to have.
///
/// A cell with no right-hand side may have the solution zero, as the third velocity has in a plane
/// flow. Its own terms are then only error, so it is measured against the other rows of its scale.
fn least_mean_size(cell: &Cell, group: &Group, tolerance: f64) -> f64 {
    let [rows, _, coupled, _, _, rhs, ..] = *cell;
    let per_row = group.sums[0].sqrt().recip();
    let of_group = group.size() * per_row;
    if rhs.sqrt() > ROUNDING_SHARE * of_group * rows.sqrt() {
        return 0.0;
    }
    let above_rounding = LEAST_UNFORCED_SHARE.max(ROUNDING_SHARE / tolerance).min(1.0);
    let share = if coupled > 0.0 { above_rounding } else { 1.0 };
    (share * of_group).max(group.least_size * per_row)
}
