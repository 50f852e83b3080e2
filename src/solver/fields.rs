//! The residual of each field of equations, whatever its units.
//!
//! Each row is first divided by its norm. A field's residual is then ‖r‖₂ / ‖ |b| + |A| |x| ‖₂ over
//! its rows: a backward error, which no scaling of the rows changes.

use std::array::from_fn;
use std::ops::Range;

use super::Properties;
use super::report::Field;
use crate::exec::{memory, parallel};
use crate::krylov::power_of_two_above;
use crate::sparse::{Matrix, ScaleBins};
use crate::tuning::fields::{BINS, LEAST_HOMOGENEOUS_SHARE, MAX_WEIGHT, ROWS_PER_HISTOGRAM};

/// What is summed over the rows of each bin: their number, the number of those with a right-hand
/// side, the number of those with several entries, and the squares of their residuals and terms.
type Sums = [f64; 5];

/// One pass over some rows.
struct Histogram {
    sums: [Sums; BINS],
    /// Minus the first row of each bin, so that the first of all is a maximum.
    first_rows: [f64; BINS],
    /// The squares of the plain residual, relative to the right-hand side.
    plain_squares: f64,
}

impl Histogram {
    const EMPTY: Self =
        Self { sums: [[0.0; 5]; BINS], first_rows: [f64::MIN; BINS], plain_squares: 0.0 };

    fn merge(self, other: Self) -> Self {
        Self {
            sums: from_fn(|bin| from_fn(|k| self.sums[bin][k] + other.sums[bin][k])),
            first_rows: from_fn(|bin| self.first_rows[bin].max(other.first_rows[bin])),
            plain_squares: self.plain_squares + other.plain_squares,
        }
    }

    fn total(&self, bins: Range<usize>) -> Sums {
        from_fn(|k| self.sums[bins.clone()].iter().map(|sums| sums[k]).sum())
    }
}

/// A row's norm, its product with x, and the sum of the magnitudes of that product's terms.
#[inline(always)]
fn row_sums((columns, values): (&[u32], &[f64]), x: &[f64]) -> [f64; 3] {
    let add = |[norm, product, terms]: [f64; 3], (&j, &a): (&u32, &f64)| {
        let term = a * x[j as usize];
        [norm + a.abs(), product + term, terms + term.abs()]
    };
    columns.iter().zip(values).fold([0.0; 3], add)
}

/// The fields of a system, as measured at an iterate.
pub(super) struct Fields {
    /// The fields, the smallest rows first. There are none unless the last solve has measured them.
    pub list: Vec<Field>,
    /// ‖b − Ax‖₂ / ‖b‖₂.
    pub plain_residual: f64,
    bins: ScaleBins,
    /// The field of each bin.
    fields: [u8; BINS],
    /// For each bin, ‖b‖₂ over the size of its field's terms.
    factors: [f64; BINS],
}

impl Default for Fields {
    fn default() -> Self {
        let bins = ScaleBins::default();
        Self {
            list: Vec::new(),
            plain_residual: 1.0,
            bins,
            fields: [0; BINS],
            factors: [0.0; BINS],
        }
    }
}

impl Fields {
    /// Finds the fields and their residuals at `x`, in one pass over the matrix. It is collective.
    pub fn measure(&mut self, (matrix, properties): (&Matrix, &Properties), b: &[f64], x: &[f64]) {
        let (ranks, first_row) = (matrix.ranks(), matrix.first_row());
        let Properties { smallest_row_norm, largest_row_norm, .. } = *properties;
        let bins = ScaleBins::covering(smallest_row_norm, largest_row_norm);
        // Squares are taken in this unit of x, so that they do not overflow.
        let rhs = ranks.norm(b).max(f64::MIN_POSITIVE);
        let unit = ranks.norm(x).max(rhs / largest_row_norm).clamp(f64::MIN_POSITIVE, f64::MAX);
        let with_ghosts = ranks.are_several().then(|| matrix.with_ghosts(memory::copy(x)));
        let x = with_ghosts.as_deref().unwrap_or(x);
        let (per_unit, per_rhs) = (unit.recip(), rhs.recip());
        let task = |rows: Range<usize>| {
            let mut own = Histogram::EMPTY;
            for i in rows.rev() {
                let row = matrix.row(i);
                let [norm, product, terms] = row_sums(row, x);
                let residual = b[i] - product;
                own.plain_squares += (residual * per_rhs).powi(2);
                if norm > 0.0 {
                    let (bin, per_norm) = (bins.of(norm), norm.recip());
                    let [residual, size] = [residual, b[i].abs() + terms]
                        .map(|value| (value * per_norm * per_unit).powi(2));
                    let is_coupled = matrix.is_coupled(i);
                    let add = [1.0, f64::from(b[i] != 0.0), f64::from(is_coupled), residual, size];
                    own.sums[bin] = from_fn(|k| own.sums[bin][k] + add[k]);
                    own.first_rows[bin] = -((first_row + i as u64) as f64);
                }
            }
            own
        };
        let grain = ROWS_PER_HISTOGRAM.max(matrix.rows_per_task());
        let mut all = parallel::reduce(matrix.rows(), grain, task, Histogram::merge);
        ranks.sum(all.sums.as_flattened_mut());
        all.first_rows = ranks.max(all.first_rows);
        (self.bins, self.plain_residual) = (bins, ranks.summed([all.plain_squares])[0].sqrt());
        self.collect(&all, rhs / unit);
        for field in &mut self.list {
            field.rows = field.rows.div_ceil(matrix.parts());
            field.first_row /= matrix.parts();
        }
    }

    /// Joins the bins into fields. `rhs` is ‖b‖₂ in the unit of the histogram.
    fn collect(&mut self, all: &Histogram, rhs: f64) {
        let bins = self.bins;
        let fields = || bins.fields(|bin| all.sums[bin][0] > 0.0);
        let forced = fields().map(|field| all.total(field)).filter(|[_, forced, ..]| *forced > 0.0);
        let least_mean_square = forced.map(|[rows, .., terms]| terms / rows).reduce(f64::min);
        self.list.clear();
        for field in fields() {
            let [rows, forced, coupled, residual, terms] = all.total(field.clone());
            // Rows that only hold their unknowns at zero have no terms of their own to go by.
            let share = if coupled > 0.0 { LEAST_HOMOGENEOUS_SHARE } else { 1.0 };
            let least = least_mean_square.filter(|_| forced == 0.0).unwrap_or(0.0) * rows;
            let size = terms.sqrt().max(share * least.sqrt());
            let first_row = -all.first_rows[field.clone()].iter().fold(f64::MIN, |a, &b| a.max(b));
            self.fields[field.start..].fill(self.list.len() as u8);
            self.factors[field.start..].fill(if size > 0.0 { rhs / size } else { 0.0 });
            self.list.push(Field {
                rows: rows as usize,
                first_row: first_row as usize,
                residual: if residual == 0.0 {
                    0.0
                } else {
                    (residual.sqrt() / size).min(f64::MAX)
                },
            });
        }
    }

    /// The largest residual of a field.
    pub fn worst_residual(&self) -> f64 {
        self.list.iter().fold(0.0, |worst, field| field.residual.max(worst))
    }

    /// The place in the list of the field that a row belongs to.
    pub fn of_row(&self, matrix: &Matrix, row: usize) -> usize {
        self.fields[self.bins.of(row_norm(matrix, row))].into()
    }

    /// Gives each row a weight w ≥ 1, such that ‖w ∘ r‖₂ ≤ ε ‖b‖₂ bounds the plain residual and that of
    /// every field by ε.
    pub fn weigh(&self, matrix: &Matrix, weights: &mut [f64]) {
        parallel::chunks_mut(weights, matrix.rows_per_task(), |rows, weights| {
            for (row, weight) in rows.zip(weights) {
                let norm = row_norm(matrix, row);
                let least = if norm > 0.0 { self.factors[self.bins.of(norm)] / norm } else { 1.0 };
                // Unlike `clamp`, this order turns NaN into a number.
                *weight = power_of_two_above(f64::min(least.max(1.0), MAX_WEIGHT));
            }
        });
    }

    /// Names the fields whose residual is above the tolerance.
    pub fn warning(&self, tolerance: f64) -> String {
        let unsolved = self.list.iter().filter(|field| field.residual > tolerance);
        let words =
            unsolved.map(|field| unsolved_rows(field.rows, field.first_row, field.residual));
        unsolved_warning(&Vec::from_iter(words))
    }
}

/// A field in words, with its rows counted from 1.
pub(crate) fn unsolved_rows(rows: usize, first_row: usize, residual: f64) -> String {
    format!("{rows} rows of one scale from row {} on (residual {residual:.1e})", first_row + 1)
}

/// The warning that only the plain test is met, for some fields in words.
pub(crate) fn unsolved_warning(fields: &[String]) -> String {
    format!(
        "The whole residual meets the tolerance, but these equations on their own do not, so their \
         unknowns may be wrong: {}.",
        fields.join("; ")
    )
}

/// Both rows of a complex one get the same bits, so that their weights keep the system complex.
fn row_norm(matrix: &Matrix, row: usize) -> f64 {
    matrix.row(if matrix.is_complex() { row & !1 } else { row }).1.iter().map(|a| a.abs()).sum()
}
