//! The residual of each field of equations, whatever its units.
//!
//! Each row is first divided by its norm. A field's residual is then ‖r‖₂ / ‖ |b| + |A| |x| ‖₂ over
//! its rows: a backward error, which no scaling of the rows changes.

use std::array::from_fn;
use std::ops::Range;

use super::Properties;
use super::by_label::ByLabel;
use super::problem::Problem;
use super::report::Field;
use crate::exec::{memory, parallel};
use crate::krylov::power_of_two_above;
use crate::sparse::{Matrix, ScaleBins, spread};
use crate::tuning::fields::{
    BALANCED_WEIGHT, BINS, LABEL_SLACK, LEAST_HOMOGENEOUS_SHARE, MAX_WEIGHT, ROWS_PER_HISTOGRAM,
    SAMPLED_ROWS_BY_FIELD, TESTED_SPREAD,
};

/// What is summed over the rows of each bin: their number, the number of those with a right-hand
/// side, the number of those with several entries, and the squares of their residuals and terms.
pub(super) type Sums = [f64; 5];

/// The units in which squares are taken, so that they do not overflow.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub x: f64,
    /// ‖b‖₂.
    pub rhs: f64,
    /// The largest row norm.
    pub row: f64,
}

/// The rows of one scale.
pub(super) struct Group {
    pub bins: Range<usize>,
    pub sums: Sums,
    /// The least norm that its terms are taken to have.
    pub least_size: f64,
}

impl Group {
    /// The norm of its terms.
    pub fn size(&self) -> f64 {
        self.sums[4].sqrt().max(self.least_size)
    }

    /// Whether its rows are coupled, but the iterate is all but zero in their columns.
    fn is_unreached(&self) -> bool {
        self.sums[2] > 0.0 && self.sums[4].sqrt() < self.least_size
    }
}

/// Joins the bins into groups, the smallest rows first.
pub(super) fn groups(bins: ScaleBins, sums: &[Sums; BINS]) -> impl Iterator<Item = Group> {
    let ranges = move || bins.fields(move |bin| sums[bin][0] > 0.0);
    let total = move |bins: Range<usize>| -> Sums {
        from_fn(|k| sums[bins.clone()].iter().map(|sums| sums[k]).sum())
    };
    let forced = ranges().map(total).filter(|[_, forced, ..]| *forced > 0.0);
    let least_mean_square = forced.map(|[rows, .., terms]| terms / rows).reduce(f64::min);
    ranges().map(move |bins| {
        let sums @ [rows, forced, coupled, ..] = total(bins.clone());
        // Rows that only hold their unknowns at zero have no terms of their own to go by.
        let share = if coupled > 0.0 { LEAST_HOMOGENEOUS_SHARE } else { 1.0 };
        let least = least_mean_square.filter(|_| forced == 0.0).unwrap_or(0.0) * rows;
        Group { bins, sums, least_size: share * least.sqrt() }
    })
}

/// A residual, given by the sum of its `squares`, relative to the `size` of its terms.
pub(super) fn backward_error(squares: f64, size: f64) -> f64 {
    if squares == 0.0 { 0.0 } else { (squares.sqrt() / size).min(f64::MAX) }
}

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
}

/// A row's norm, its product with x, and the sum of the magnitudes of that product's terms.
#[inline(always)]
pub(super) fn row_sums((columns, values): (&[u32], &[f64]), x: &[f64]) -> [f64; 3] {
    let add = |[norm, product, terms]: [f64; 3], (&j, &a): (&u32, &f64)| {
        let term = a * x[j as usize];
        [norm + a.abs(), product + term, terms + term.abs()]
    };
    columns.iter().zip(values).fold([0.0; 3], add)
}

/// The fields of a system, as measured at an iterate.
pub(super) struct Fields {
    /// The fields by their labels, or else the smallest rows first. There are none unless the last solve has measured them.
    pub list: Vec<Field>,
    /// ‖b − Ax‖₂ / ‖b‖₂.
    pub plain_residual: f64,
    /// Whether the iterate says nothing of the size of some group's terms.
    pub has_unreached_rows: bool,
    /// The number that must meet the tolerance for all of them to count as solved.
    worst: f64,
    by_label: ByLabel,
    bins: ScaleBins,
    /// The group of each bin.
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
            has_unreached_rows: false,
            worst: 0.0,
            by_label: ByLabel::default(),
            bins,
            fields: [0; BINS],
            factors: [0.0; BINS],
        }
    }
}

impl Fields {
    /// Finds the fields and their residuals at `x`, in one pass over the matrix. It is collective.
    pub fn measure(&mut self, problem: &Problem, b: &[f64], x: &[f64]) {
        self.measure_with(problem, [b, x], None);
    }

    /// The same, but for labelled fields a given `residual` takes the place of b − A x.
    pub fn measure_with(
        &mut self,
        problem: &Problem,
        [b, x]: [&[f64]; 2],
        residual: Option<&[f64]>,
    ) {
        let (matrix, properties) = problem.system();
        let ranks = matrix.ranks();
        let Properties { smallest_row_norm, largest_row_norm, .. } = *properties;
        let bins = ScaleBins::covering(smallest_row_norm, largest_row_norm);
        // Squares are taken in this unit of x, so that they do not overflow.
        let rhs = ranks.norm(b).max(f64::MIN_POSITIVE);
        let unit = ranks.norm(x).max(rhs / largest_row_norm).clamp(f64::MIN_POSITIVE, f64::MAX);
        let with_ghosts = ranks.are_several().then(|| matrix.with_ghosts(memory::copy(x)));
        let x = with_ghosts.as_deref().unwrap_or(x);
        if let Some(labels) = &problem.labels {
            let units = Units { x: unit, rhs, row: largest_row_norm };
            self.by_label.look(matrix, [b, x], residual);
            let (sums, plain_squares) = self.by_label.add_up((matrix, labels), b, (bins, units));
            (self.bins, self.plain_residual) = (bins, ranks.summed([plain_squares])[0].sqrt());
            for (place, group) in groups(bins, &sums).enumerate() {
                self.fields[group.bins.start..].fill(place as u8);
            }
            self.has_unreached_rows = groups(bins, &sums).any(|group| group.is_unreached());
            let is_of_one_scale = largest_row_norm / smallest_row_norm <= TESTED_SPREAD;
            let bounds = [problem.named.tolerance, if is_of_one_scale { LABEL_SLACK } else { 1.0 }];
            self.list.clone_from(&labels.fields);
            self.worst = self.by_label.judge(&mut self.list, (bins, &sums, units), bounds);
            return;
        }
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
                    own.first_rows[bin] = -(matrix.users_number(i) as f64);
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
        self.list.clear();
        self.has_unreached_rows = groups(self.bins, &all.sums).any(|group| group.is_unreached());
        for group in groups(self.bins, &all.sums) {
            let ([rows, _, _, residual, _], size) = (group.sums, group.size());
            self.fields[group.bins.start..].fill(self.list.len() as u8);
            self.factors[group.bins.start..].fill(if size > 0.0 { rhs / size } else { 0.0 });
            let first_row = -all.first_rows[group.bins].iter().fold(f64::MIN, |a, &b| a.max(b));
            self.list.push(Field {
                label: None,
                rows: rows as usize,
                first_row: first_row as usize,
                residual: backward_error(residual, size),
            });
        }
        self.worst = self.list.iter().fold(0.0, |worst, field| field.residual.max(worst));
    }

    /// The largest residual of a field, divided by any slack that a labelled one has.
    pub fn worst_residual(&self) -> f64 {
        if self.list.is_empty() { 0.0 } else { self.worst }
    }

    /// Takes in an `earlier` measurement on the same matrix, with its `worst` residual. Each label
    /// keeps its larger residual, and without labels the worse list stays.
    pub fn take_worse(&mut self, earlier: &[Field], worst: f64) {
        let own = self.worst_residual();
        if earlier.first().is_some_and(|field| field.label.is_some()) {
            for (field, earlier) in self.list.iter_mut().zip(earlier) {
                field.residual = field.residual.max(earlier.residual);
            }
        } else if worst > own {
            earlier.clone_into(&mut self.list);
        }
        self.worst = own.max(worst);
    }

    /// The group of rows of one scale that a row belongs to.
    pub fn of_row(&self, matrix: &Matrix, row: usize) -> usize {
        self.fields[self.bins.of(row_norm(matrix, row))].into()
    }

    /// Gives each row a weight w ≥ 1, such that ‖w ∘ r‖₂ ≤ ε ‖b‖₂ bounds the plain residual and that of
    /// every field by ε.
    ///
    /// If the preconditioner `is_split`, the plain test may outweigh the fields only so far.
    pub fn weigh(&self, problem: &Problem, weights: &mut [f64], is_split: bool) {
        let (matrix, labels) = (problem.system().0, problem.labels.as_deref());
        parallel::chunks_mut(weights, matrix.rows_per_task(), |rows, weights| {
            for (row, weight) in rows.zip(weights) {
                let norm = row_norm(matrix, row);
                let bin = self.bins.of(norm);
                *weight = match labels {
                    _ if norm == 0.0 => 1.0,
                    Some(labels) => self.by_label.weight(labels.of_row[row], bin, norm),
                    None => self.factors[bin] / norm,
                };
            }
        });
        let factor = if is_split { balancing_factor(matrix, weights) } else { 1.0 };
        parallel::chunks_mut(weights, parallel::GRAIN, |_, weights| {
            for weight in weights {
                // Unlike `clamp`, this order turns NaN into a number.
                *weight = power_of_two_above(f64::min((factor * *weight).max(1.0), MAX_WEIGHT));
            }
        });
    }

    /// Names the fields whose residual is above the tolerance.
    pub fn warning(&self, tolerance: f64) -> String {
        let unsolved = self.list.iter().filter(|field| field.residual > tolerance);
        let words = unsolved.map(|field| match field.label {
            Some(label) => {
                format!("the field with label {label} (residual {:.1e})", field.residual)
            }
            None => unsolved_rows(field.rows, field.first_row, field.residual),
        });
        unsolved_warning(&Vec::from_iter(words))
    }
}

/// The factor that brings the typical one of the fields' `weights` up to [`BALANCED_WEIGHT`], if most are
/// below that. It is collective.
fn balancing_factor(matrix: &Matrix, weights: &[f64]) -> f64 {
    let mut sums = [0.0; 3];
    for weight in spread(weights.len(), SAMPLED_ROWS_BY_FIELD).map(|row| weights[row]) {
        let is_low = (f64::MIN_POSITIVE..BALANCED_WEIGHT).contains(&weight);
        sums = [
            sums[0] + 1.0,
            sums[1] + f64::from(is_low),
            sums[2] + if is_low { weight.ln() } else { 0.0 },
        ];
    }
    let [all, low, logarithms] = matrix.ranks().summed(sums);
    if 2.0 * low > all { BALANCED_WEIGHT / (logarithms / low).exp() } else { 1.0 }
}

/// A field in words, with its rows counted from 1.
pub(crate) fn unsolved_rows(rows: usize, first_row: usize, residual: f64) -> String {
    format!("{rows} rows of one scale from row {} on (residual {residual:.1e})", first_row + 1)
}

/// The words with which the warning of unsolved fields begins.
pub const UNSOLVED_FIELDS: &str = "The whole residual meets the tolerance, but";

/// The warning that only the plain test is met, for some fields in words.
pub(crate) fn unsolved_warning(fields: &[String]) -> String {
    format!(
        "{UNSOLVED_FIELDS} these equations on their own do not, so their \
         unknowns may be wrong: {}.",
        fields.join("; ")
    )
}

/// Both rows of a complex one get the same bits, so that their weights keep the system complex.
fn row_norm(matrix: &Matrix, row: usize) -> f64 {
    matrix.row(if matrix.is_complex() { row & !1 } else { row }).1.iter().map(|a| a.abs()).sum()
}
