//! Cutting a whole problem, which every rank has, and checking the pieces against it.

use std::ops::Range;
use std::sync::Arc;

use vcycle::{DenseMatrix, Matrix, Options, Ranks, Report, Solver};
use vcycle_gallery::random_vector;

use super::common::{distance, product};

#[derive(Clone, Copy, Debug)]
pub enum Cut {
    Even,
    /// Of several ranks the first has no rows, nor has the fifth, and the others ever more.
    Ragged,
}

pub struct Spread<'a> {
    pub ranks: &'a Ranks,
    pub own: Range<usize>,
    size: usize,
}

impl<'a> Spread<'a> {
    pub fn new(ranks: &'a Ranks, size: usize, node: usize, cut: Cut) -> Self {
        let share = |rank: usize| match cut {
            Cut::Ragged if ranks.count() > 1 => rank * usize::from(rank != 4),
            _ => 1,
        };
        let before = |rank: usize| (0..rank).map(share).sum::<usize>();
        let start = |rank: usize| size / node * before(rank) / before(ranks.count()) * node;
        Self { ranks, own: start(ranks.rank())..start(ranks.rank() + 1), size }
    }

    pub fn rows(&self, whole: &Matrix) -> Matrix {
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for (row, entries) in self.own.clone().map(|i| whole.row(i)) {
            columns.extend(row.iter().rev().map(|&j| i64::from(j)));
            values.extend(entries.iter().rev());
            starts.push(values.len());
        }
        Matrix::from_rows(self.ranks, &starts, &columns, &values).unwrap()
    }

    pub fn part(&self, whole: &[f64]) -> Vec<f64> {
        whole[self.own.clone()].to_vec()
    }

    pub fn columns(&self, whole: &DenseMatrix) -> DenseMatrix {
        let values = (0..whole.columns()).flat_map(|c| self.part(whole.column(c))).collect();
        DenseMatrix::from_columns(self.own.len(), whole.columns(), values).unwrap()
    }

    pub fn whole(&self, part: &[f64]) -> Vec<f64> {
        let mut whole = vec![0.0; self.size];
        whole[self.own.clone()].copy_from_slice(part);
        self.ranks.sum(&mut whole);
        whole
    }

    /// The options with this rank's part of what they hold for the whole matrix.
    pub fn options(&self, mut options: Options) -> Options {
        options.nullspace = options.nullspace.map(|vectors| self.columns(&vectors));
        options.coordinates = options.coordinates.map(|points| match options.gradient {
            Some(_) => Self::new(self.ranks, points.rows(), 1, Cut::Even).columns(&points),
            None => {
                let (node, size) = (self.size / points.rows(), points.rows());
                Self { ranks: self.ranks, own: self.own.start / node..self.own.end / node, size }
                    .columns(&points)
            }
        });
        [options.gradient, options.prolongation] =
            [options.gradient, options.prolongation].map(|whole| {
                let whole = whole?;
                let own = whole.triplets().filter(|entry| self.own.contains(&entry.0));
                Matrix::from_triplets(
                    self.own.len(),
                    whole.columns(),
                    own.map(|(i, j, a)| (i - self.own.start, j, a)),
                )
                .ok()
            });
        options.fields = options.fields.map(|labels| self.own_of(&labels));
        options.mass = options.mass.map(|mass| self.own_of(&mass));
        options
    }

    fn own_of<T: Copy>(&self, values: &[T]) -> Arc<[T]> {
        values[self.own.clone()].into()
    }

    pub fn solver(&self, a: &Matrix, options: Options) -> Solver {
        Solver::new(&self.rows(a), self.options(options)).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Solves for a random solution from zero, and checks the residual on the whole matrix.
    #[track_caller]
    pub fn solve(&self, solver: &mut Solver, a: &Matrix) -> Report {
        let (b, mut x) = (product(a, &random_vector(a.rows(), 1)), vec![0.0; self.own.len()]);
        let report = solver.solve(&self.part(&b), &mut x).unwrap_or_else(|e| panic!("{e}")).clone();
        let residual = distance(&product(a, &self.whole(&x)), &b);
        assert!(residual <= 1.01 * report.options.tolerance, "{residual:e}");
        self.assert_alike(&format!("{:?}", (&report.residuals, &report.decisions, &report.levels)));
        report
    }

    #[track_caller]
    pub fn assert_alike(&self, text: &str) {
        assert_eq!(self.ranks.first_message(Some(text.into())).unwrap().1, text);
    }
}
