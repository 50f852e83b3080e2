//! A hierarchy for D Π A: the matrix with its rows reordered, and divided by their diagonal.
//!
//! Columns are left alone, so the near-null vectors stay what they were.

use super::direct::DirectError;
use super::interface::{Hierarchy, LevelOperators, LevelSize, Work};
use super::timing::Timing;
use crate::krylov::Preconditioner;
use crate::sparse::{Matching, Matrix, memory};

/// A diagonal below this share of its row's largest entry does not set the row's scale.
const WEAK: f64 = 1e-3;

/// D Π.
pub(crate) struct RowMap {
    /// The row that goes to each place, and its factor.
    rows: Vec<u32>,
    factors: Vec<f64>,
}

impl RowMap {
    /// With `matched`, rows are ordered for the largest diagonal. Also gives D Π A.
    pub fn new(matrix: &Matrix, matched: bool) -> (Self, Matrix) {
        let rows =
            if matched { Matching::new(matrix).rows } else { (0..matrix.rows() as u32).collect() };
        let mut map = Self { rows, factors: Vec::new() };
        let mapped = map.fit(matrix);
        (map, mapped)
    }

    /// Takes the factors from a matrix, and maps it.
    fn fit(&mut self, matrix: &Matrix) -> Matrix {
        let ordered = matrix.select_rows(&self.rows);
        let factor = |i: usize| {
            let diagonal = ordered.get(i, i);
            let size = diagonal.abs().max(WEAK * ordered.largest_in_row(i));
            if size.is_normal() { size.recip().copysign(diagonal) } else { 1.0 }
        };
        self.factors = memory::collect((0..ordered.rows()).map(factor));
        self.scale(ordered)
    }

    fn scale(&self, mut ordered: Matrix) -> Matrix {
        let (pattern, values) = (ordered.pattern().clone(), ordered.values_mut());
        for (i, factor) in self.factors.iter().enumerate() {
            values[pattern.span(i)].iter_mut().for_each(|value| *value *= factor);
        }
        ordered
    }
}

pub(crate) struct Scaled {
    map: RowMap,
    inner: Box<dyn Hierarchy>,
    vector: Vec<f64>,
}

impl Scaled {
    /// `inner` was built for the matrix that came with `map`.
    pub fn new(map: RowMap, inner: Box<dyn Hierarchy>) -> Self {
        Self { vector: memory::zeros(map.rows.len()), map, inner }
    }
}

impl Preconditioner for Scaled {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        for ((value, &i), factor) in
            self.vector.iter_mut().zip(&self.map.rows).zip(&self.map.factors)
        {
            *value = factor * r[i as usize];
        }
        self.inner.apply(&self.vector, z);
    }
}

impl Hierarchy for Scaled {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.inner.refresh(&self.map.fit(matrix))
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.inner.sizes()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let mut levels = self.inner.operators(&self.map.scale(matrix.select_rows(&self.map.rows)));
        // R (D Π A) P = (R D Π) A P.
        let places = crate::sparse::inverse_order(&self.map.rows);
        let fold = |r: Matrix| self.map.scale(r.transpose()).select_rows(&places).transpose();
        levels[0].restriction = levels[0].restriction.take().map(fold);
        levels[0].operator = matrix.clone();
        levels
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.inner.timings()
    }

    fn work(&self) -> Work {
        let (inner, copy) = (self.inner.work(), 60.0 * self.inner.sizes()[0].entries as f64);
        Work {
            build: inner.build + 3.0 * copy,
            refresh: inner.refresh + copy,
            apply: inner.apply + 28.0 * self.vector.len() as f64,
        }
    }
}
