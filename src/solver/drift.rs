//! How far a matrix has moved from an earlier one with the same pattern, judged on a sample of rows.

use super::fields::Fields;
use crate::exec::{memory, parallel};
use crate::options::Reuse;
use crate::policy::{Drift, ScaledSide};
use crate::sparse::{Matrix, Scaling, spread};
use crate::tuning::fields::SAMPLED_ROWS_BY_FIELD;
use crate::tuning::ranks::MOST_SHARES_OF_A_SAMPLE;
use crate::tuning::reuse::{
    CHANGE_PERCENTILE, GROWTH_RANGE, MAX_CHANGE, NEGLIGIBLE_CHANGE, SAMPLED_ROWS,
    UNEXPLAINED_CHANGE,
};

/// This rank's share of a sample of so many rows.
fn share_of(matrix: &Matrix, count: usize) -> usize {
    count / matrix.ranks().count().min(MOST_SHARES_OF_A_SAMPLE)
}

fn sampled_rows(matrix: &Matrix) -> impl Iterator<Item = usize> + use<> {
    spread(matrix.rows(), share_of(matrix, SAMPLED_ROWS))
}

/// The change at a high percentile of some rows.
fn high_percentile(changes: impl Iterator<Item = f64>) -> f64 {
    let mut changes: Vec<f64> = changes.map(|change| change.min(MAX_CHANGE)).collect();
    changes.sort_unstable_by(f64::total_cmp);
    changes.get(changes.len() * CHANGE_PERCENTILE / 100).copied().unwrap_or(0.0)
}

/// Some rows whose change is judged together, and the columns that count, if not all do.
struct Sample<'a> {
    rows: Vec<usize>,
    columns: Option<&'a [bool]>,
}

/// The sampled rows of each field, or all of them as one. Each of some `blocks` is sampled too, since its
/// entries may be far smaller than the couplings in the same rows.
fn samples<'a>(
    matrix: &Matrix,
    fields: Option<&Fields>,
    blocks: &'a [Vec<bool>],
) -> Vec<Sample<'a>> {
    let (many, whole) = (
        || spread(matrix.rows(), share_of(matrix, SAMPLED_ROWS_BY_FIELD)),
        |rows| Sample { rows, columns: None },
    );
    let of_block = |block: &'a Vec<bool>| {
        let all = Vec::from_iter(many().filter(|&row| block[row]));
        Sample {
            rows: spread(all.len(), share_of(matrix, SAMPLED_ROWS)).map(|k| all[k]).collect(),
            columns: Some(block),
        }
    };
    let mut samples = Vec::from_iter(blocks.iter().map(of_block));
    let Some(fields) = fields else {
        samples.push(whole(sampled_rows(matrix).collect()));
        return samples;
    };
    let mut rows = Vec::from_iter(many().map(|row| (fields.of_row(matrix, row), row)));
    rows.sort_unstable();
    let by_field = rows.chunk_by(|a, b| a.0 == b.0);
    samples.extend(by_field.map(|field| whole(field.iter().map(|it| it.1).collect())));
    samples
}

fn norm(row: impl Iterator<Item = f64>) -> f64 {
    row.map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// The sampled rows, each scaled to unit size. That is all that transfers depend on.
#[derive(Default)]
struct Shapes(Vec<Vec<f64>>);

impl Shapes {
    fn of(matrix: &Matrix) -> Self {
        let shape = |i: usize| {
            let (values, size) = (matrix.row(i).1, norm(matrix.row(i).1.iter().copied()));
            values.iter().map(|value| value / size).collect()
        };
        Self(sampled_rows(matrix).map(shape).collect())
    }

    fn change(&self, matrix: &Matrix) -> f64 {
        let distance = |(old, new): (&Vec<f64>, Vec<f64>)| {
            norm(old.iter().zip(new).map(|(old, new)| old - new))
        };
        let own = high_percentile(self.0.iter().zip(Self::of(matrix).0).map(distance));
        matrix.ranks().max([own])[0]
    }
}

/// The factor by which each diagonal entry has grown, or 1 where that is no positive number.
fn diagonal_growth(old: &Matrix, new: &Matrix) -> Vec<f64> {
    let mut growths = memory::zeros(old.rows());
    parallel::chunks_mut(&mut growths, old.rows_per_task(), |rows, growths| {
        let mut hint = 0;
        for (i, growth) in rows.zip(growths) {
            let at = old.pattern().find_diagonal(i, &mut hint);
            let ratio = at.map_or(1.0, |at| new.row(i).1[at] / old.row(i).1[at]);
            *growth = if GROWTH_RANGE.contains(&ratio) { ratio } else { 1.0 };
        }
    });
    new.with_ghosts(growths)
}

/// The relative change of the rows that is left after scaling one side by the `growths`, in the
/// sample and on the rank where it is largest. It is collective.
fn change_after(
    side: ScaledSide,
    [old, new]: [&Matrix; 2],
    growths: &[f64],
    samples: &[Sample],
) -> f64 {
    let change = |i: usize, counted: Option<&[bool]>| {
        let scale = |j: u32| match side {
            ScaledSide::Neither => 1.0,
            ScaledSide::Rows => growths[i],
            ScaledSide::Columns => growths[j as usize],
            ScaledSide::Both => (growths[i] * growths[j as usize]).sqrt(),
        };
        let share = |j: u32| f64::from(counted.is_none_or(|it| it.get(j as usize) == Some(&true)));
        let (columns, before) = old.row(i);
        let before = columns.iter().zip(before).map(|(&j, a)| a * scale(j) * share(j));
        let after = columns.iter().zip(new.row(i).1).map(|(&j, a)| a * share(j));
        let difference = before.clone().zip(after.clone()).map(|(old, new)| (old - new).abs());
        difference.sum::<f64>() / norm(after).min(norm(before))
    };
    let of_fields =
        samples.iter().map(|it| high_percentile(it.rows.iter().map(|&i| change(i, it.columns))));
    new.ranks().max([of_fields.fold(0.0, f64::max)])[0]
}

/// The matrices that a hierarchy was made for.
#[derive(Default)]
pub(super) struct Baseline {
    /// The matrix that its values came from.
    origin: Option<Matrix>,
    /// The rows that its transfers were made for.
    shapes: Shapes,
}

/// A matrix beside the baseline.
pub(super) struct Comparison {
    pub drift: Drift,
    /// The growth of each diagonal entry, unless no side is scaled.
    growths: Vec<f64>,
}

impl Baseline {
    /// Notes what was done with the hierarchy for a matrix.
    pub fn note(&mut self, action: Reuse, matrix: &Matrix) {
        if action != Reuse::Keep {
            self.origin = Some(matrix.clone());
        }
        if action == Reuse::Rebuild {
            self.shapes = Shapes::of(matrix);
        }
    }

    /// Measures the drift of a matrix with the same pattern, as the worst of any `fields` and of any
    /// `blocks` of a splitting. It is collective.
    ///
    /// A symmetric matrix is scaled on both sides or neither, which keeps the cycle symmetric.
    pub fn compare(
        &self,
        new: &Matrix,
        symmetric: bool,
        (fields, blocks): (Option<&Fields>, &[Vec<bool>]),
    ) -> Comparison {
        use ScaledSide::{Both, Columns, Neither, Rows};
        let old = self.origin.as_ref().unwrap_or(new);
        let samples = samples(old, fields, blocks);
        let plain = change_after(Neither, [old, new], &[], &samples);
        let is_large = plain > NEGLIGIBLE_CHANGE;
        let mut growths = if is_large { diagonal_growth(old, new) } else { Vec::new() };
        let sides: &[ScaledSide] = if symmetric { &[Both] } else { &[Both, Rows, Columns] };
        let (change, side) = (sides.iter().filter(|_| is_large))
            .map(|&side| (change_after(side, [old, new], &growths, &samples), side))
            .filter(|scaled| scaled.0 < UNEXPLAINED_CHANGE * plain)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((plain, Neither));
        growths.truncate(new.rows());
        // The shape of a whole row says little of the transfers of any block, so iterations decide there.
        let reshaping = if blocks.is_empty() { self.shapes.change(new) } else { 0.0 };
        Comparison { drift: Drift { change, side, reshaping }, growths }
    }
}

impl Comparison {
    /// The scales that take the baseline's matrix nearest to the new one.
    pub fn scaling(self) -> Scaling {
        let mut scales = self.growths;
        match self.drift.side {
            ScaledSide::Neither => Scaling::default(),
            ScaledSide::Rows => Scaling { rows: scales, columns: Vec::new() },
            ScaledSide::Columns => Scaling { rows: Vec::new(), columns: scales },
            ScaledSide::Both => {
                scales.iter_mut().for_each(|scale| *scale = scale.sqrt());
                Scaling { rows: memory::copy(&scales), columns: scales }
            }
        }
    }
}
