//! How far a matrix has moved from an earlier one with the same pattern, judged on a sample of rows.

use std::fmt;

use crate::exec::{memory, parallel};
use crate::sparse::{Matrix, Scaling, spread};

const SAMPLED_ROWS: usize = 500;

fn sampled_rows(matrix: &Matrix) -> impl Iterator<Item = usize> + use<> {
    spread(matrix.rows(), SAMPLED_ROWS)
}

/// The value that one row in ten exceeds, on the rank where that is highest.
fn high(matrix: &Matrix, changes: impl Iterator<Item = f64>) -> f64 {
    let mut changes: Vec<f64> = changes.map(|change| change.min(1e3)).collect();
    changes.sort_unstable_by(f64::total_cmp);
    matrix.ranks().max([changes.get(changes.len() * 9 / 10).copied().unwrap_or(0.0)])[0]
}

fn norm(row: impl Iterator<Item = f64>) -> f64 {
    row.map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE)
}

/// The sampled rows, each scaled to unit size. That is all that transfers depend on.
#[derive(Default)]
pub(super) struct Shapes(Vec<Vec<f64>>);

impl Shapes {
    pub fn of(matrix: &Matrix) -> Self {
        let shape = |i: usize| {
            let (values, size) = (matrix.row(i).1, norm(matrix.row(i).1.iter().copied()));
            values.iter().map(|value| value / size).collect()
        };
        Self(sampled_rows(matrix).map(shape).collect())
    }

    pub fn change(&self, matrix: &Matrix) -> f64 {
        let distance = |(old, new): (&Vec<f64>, Vec<f64>)| {
            norm(old.iter().zip(new).map(|(old, new)| old - new))
        };
        high(matrix, self.0.iter().zip(Self::of(matrix).0).map(distance))
    }
}

/// Which side of the old matrix is scaled so that its diagonal becomes the new one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Neither,
    Rows,
    Columns,
    Both,
}

/// The factor by which each diagonal entry has grown, or 1 where that is no positive number.
fn diagonal_growth(old: &Matrix, new: &Matrix) -> Vec<f64> {
    let mut growths = memory::zeros(old.rows());
    parallel::chunks_mut(&mut growths, old.rows_per_task(), |rows, growths| {
        let mut hint = 0;
        for (i, growth) in rows.zip(growths) {
            let at = old.pattern().find_diagonal(i, &mut hint);
            let ratio = at.map_or(1.0, |at| new.row(i).1[at] / old.row(i).1[at]);
            *growth = if (1e-30..1e30).contains(&ratio) { ratio } else { 1.0 };
        }
    });
    new.with_ghosts(growths)
}

impl Side {
    /// The relative change of the rows that is left after scaling.
    fn change(self, old: &Matrix, new: &Matrix, growths: &[f64]) -> f64 {
        let change = |i: usize| {
            let scale = |j: u32| match self {
                Self::Neither => 1.0,
                Self::Rows => growths[i],
                Self::Columns => growths[j as usize],
                Self::Both => (growths[i] * growths[j as usize]).sqrt(),
            };
            let ((columns, before), after) = (old.row(i), new.row(i).1.iter().copied());
            let before = columns.iter().zip(before).map(|(&j, a)| a * scale(j));
            let difference = before.clone().zip(after.clone()).map(|(old, new)| (old - new).abs());
            difference.sum::<f64>() / norm(after).min(norm(before))
        };
        high(new, sampled_rows(old).map(change))
    }
}

/// The relative change of the rows, after the scaling that explains most of it.
pub(super) struct Drift {
    pub change: f64,
    side: Side,
    /// Of the diagonal, unless no side is scaled.
    growths: Vec<f64>,
}

impl Drift {
    /// A symmetric matrix is scaled on both sides or neither, which keeps the cycle symmetric.
    pub fn between(old: &Matrix, new: &Matrix, symmetric: bool) -> Self {
        let plain = Side::Neither.change(old, new, &[]);
        // A small change is not worth following, nor one that scaling does not clearly explain.
        let is_large = plain > 0.02;
        let mut growths = if is_large { diagonal_growth(old, new) } else { Vec::new() };
        let sides: &[Side] =
            if symmetric { &[Side::Both] } else { &[Side::Both, Side::Rows, Side::Columns] };
        let (change, side) = (sides.iter().filter(|_| is_large))
            .map(|&side| (side.change(old, new, &growths), side))
            .filter(|scaled| scaled.0 < 0.3 * plain)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((plain, Side::Neither));
        growths.truncate(new.rows());
        Self { change, side, growths }
    }

    /// The scales for all of the matrix.
    pub fn scaling(self) -> Scaling {
        let mut scales = self.growths;
        match self.side {
            Side::Neither => Scaling::default(),
            Side::Rows => Scaling { rows: scales, columns: Vec::new() },
            Side::Columns => Scaling { rows: Vec::new(), columns: scales },
            Side::Both => {
                scales.iter_mut().for_each(|scale| *scale = scale.sqrt());
                Scaling { rows: scales.clone(), columns: scales }
            }
        }
    }
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.side {
            Side::Neither => "",
            Side::Rows => "apart from their scale, ",
            Side::Columns => "apart from the scale of the columns, ",
            Side::Both => "apart from a symmetric scaling, ",
        })?;
        write!(f, "the rows have changed by {:.2} %", 100.0 * self.change)
    }
}
