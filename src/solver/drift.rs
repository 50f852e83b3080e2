//! How far a matrix has moved from an earlier one with the same pattern, judged on a sample of rows.

use std::fmt;

use crate::sparse::{Matrix, Scaling, memory, parallel};

const SAMPLED_ROWS: usize = 500;

fn sampled_rows(matrix: &Matrix) -> impl Iterator<Item = usize> + use<> {
    // An irrational stride meets every field and every side of a grid.
    let rows = matrix.rows();
    let row = move |k: usize| ((k as f64 * 0.618_033_988_749_895).fract() * rows as f64) as usize;
    (0..SAMPLED_ROWS.min(2 * rows)).map(row)
}

/// The value that one row in ten exceeds.
fn high(changes: impl Iterator<Item = f64>) -> f64 {
    let mut changes: Vec<f64> = changes.map(|change| change.min(1e3)).collect();
    changes.sort_unstable_by(f64::total_cmp);
    changes[changes.len() * 9 / 10]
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
        high(self.0.iter().zip(Self::of(matrix).0).map(distance))
    }
}

/// Which side of the old matrix is scaled so that its diagonal becomes the new one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Neither,
    Rows,
    Columns,
    Both,
}

/// The factor by which the entry at a position has grown, or 1 if that is no positive number.
fn growth_at(old: &Matrix, new: &Matrix, position: Option<usize>) -> f64 {
    let growth = position.map_or(1.0, |at| new.values()[at] / old.values()[at]);
    if (1e-30..1e30).contains(&growth) { growth } else { 1.0 }
}

/// The same for a diagonal entry.
fn growth(old: &Matrix, new: &Matrix, i: usize) -> f64 {
    growth_at(old, new, old.position(i, i))
}

impl Side {
    /// The scales for all of the matrix.
    pub fn scaling(self, old: &Matrix, new: &Matrix) -> Scaling {
        if self == Self::Neither {
            return Scaling::default();
        }
        let mut scales = memory::zeros(old.rows());
        parallel::chunks_mut(&mut scales, old.rows_per_task(), |rows, scales| {
            // Most rows hold their diagonal where the last did, which spares a search.
            let mut offset = 0;
            for (i, scale) in rows.zip(scales) {
                let (columns, start) = (old.row(i).0, old.pattern().starts()[i]);
                let found = |offset: usize| columns.get(offset) == Some(&(i as u32));
                if !found(offset) {
                    offset = columns.partition_point(|&j| (j as usize) < i);
                }
                let growth = growth_at(old, new, found(offset).then_some(start + offset));
                *scale = if self == Self::Both { growth.sqrt() } else { growth };
            }
        });
        match self {
            Self::Rows => Scaling { rows: scales, columns: Vec::new() },
            Self::Columns => Scaling { rows: Vec::new(), columns: scales },
            _ => Scaling { rows: scales.clone(), columns: scales },
        }
    }

    /// The relative change of the rows that is left after scaling.
    fn change(self, old: &Matrix, new: &Matrix) -> f64 {
        let change = |i: usize| {
            let own = growth(old, new, i);
            let scale = |j: u32| match self {
                Self::Neither => 1.0,
                Self::Rows => own,
                Self::Columns => growth(old, new, j as usize),
                Self::Both => (own * growth(old, new, j as usize)).sqrt(),
            };
            let ((columns, before), after) = (old.row(i), new.row(i).1.iter().copied());
            let before: Vec<f64> = columns.iter().zip(before).map(|(&j, a)| a * scale(j)).collect();
            let difference = before.iter().zip(after.clone()).map(|(old, new)| (old - new).abs());
            difference.sum::<f64>() / norm(after).min(norm(before.iter().copied()))
        };
        high(sampled_rows(old).map(change))
    }
}

/// The relative change of the rows, after the scaling that explains most of it.
#[derive(Clone, Copy)]
pub(super) struct Drift {
    pub change: f64,
    pub side: Side,
}

impl Drift {
    /// A symmetric matrix is scaled on both sides or neither, which keeps the cycle symmetric.
    pub fn between(old: &Matrix, new: &Matrix, symmetric: bool) -> Self {
        let after = |side: Side| Self { change: side.change(old, new), side };
        let plain = after(Side::Neither);
        let sides: &[Side] =
            if symmetric { &[Side::Both] } else { &[Side::Both, Side::Rows, Side::Columns] };
        // A small change is not worth following, nor one that scaling does not clearly explain.
        (sides.iter().filter(|_| plain.change > 0.02).map(|&side| after(side)))
            .filter(|scaled| scaled.change < 0.3 * plain.change)
            .min_by(|a, b| a.change.total_cmp(&b.change))
            .unwrap_or(plain)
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
