//! A hierarchy for D Π A C: the matrix with its rows reordered, and scaled to a unit diagonal.

use crate::component::{Component, LevelOperators, LevelSize, Timing, Work};
use crate::direct::DirectError;
use crate::exec::memory;
use crate::krylov::Preconditioner;
use crate::sparse::{Matching, Matrix, Scaling, inverse_order};

/// A diagonal below this share of its row's largest entry does not set the row's scale.
const WEAK: f64 = 1e-3;

/// Where the diagonal is divided out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Balance {
    /// This leaves the near-null vectors as they were.
    Rows,
    /// As `Rows`, after ordering them for the largest diagonal.
    MatchedRows,
    Columns,
    Both,
}

/// D, Π and C.
pub(crate) struct Balanced {
    balance: Balance,
    /// The row that goes to each place.
    order: Vec<u32>,
    scaling: Scaling,
}

impl Balanced {
    /// Also gives D Π A C.
    pub fn new(matrix: &Matrix, balance: Balance) -> (Self, Matrix) {
        let order = match balance {
            Balance::MatchedRows => Matching::if_needed(matrix).rows,
            _ => (0..matrix.rows() as u32).collect(),
        };
        let mut map = Self { balance, order, scaling: Scaling::default() };
        let mapped = map.fit(matrix);
        (map, mapped)
    }

    /// Takes the factors from a matrix, and maps it.
    fn fit(&mut self, matrix: &Matrix) -> Matrix {
        let ordered = matrix.select_rows(&self.order);
        let by_rows = matches!(self.balance, Balance::Rows | Balance::MatchedRows);
        let factor = |i: usize| {
            let diagonal = ordered.get(i, i);
            let size =
                diagonal.abs().max(if by_rows { WEAK * ordered.largest_in_row(i) } else { 0.0 });
            match self.balance {
                _ if !size.is_normal() => 1.0,
                Balance::Both => size.sqrt().recip(),
                _ => size.recip().copysign(diagonal),
            }
        };
        let factors = memory::collect((0..ordered.rows()).map(factor));
        let other =
            if self.balance == Balance::Both { factors.clone() } else { vec![1.0; factors.len()] };
        let (rows, columns) = if by_rows { (factors, other) } else { (other, factors) };
        self.scaling = Scaling { rows, columns };
        self.scaling.apply(&ordered)
    }
}

pub(crate) struct Scaled {
    map: Balanced,
    inner: Box<dyn Component>,
    vector: Vec<f64>,
}

impl Scaled {
    /// `inner` was built for the matrix that came with `map`.
    pub fn new(map: Balanced, inner: Box<dyn Component>) -> Self {
        Self { vector: memory::zeros(map.order.len()), map, inner }
    }
}

impl Preconditioner for Scaled {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        let Balanced { order, scaling, .. } = &self.map;
        for ((value, &i), factor) in self.vector.iter_mut().zip(order).zip(&scaling.rows) {
            *value = factor * r[i as usize];
        }
        self.inner.apply(&self.vector, z);
        z.iter_mut().zip(&scaling.columns).for_each(|(z, factor)| *z *= factor);
    }
}

impl Component for Scaled {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        self.inner.refresh(&self.map.fit(matrix))
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.inner.sizes()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let Balanced { order, scaling, .. } = &self.map;
        let mut levels = self.inner.operators(&scaling.apply(&matrix.select_rows(order)));
        // R (D Π A C) P = (R D Π) A (C P).
        let scale = |tall: Matrix, rows: &[f64]| {
            Scaling { rows: rows.to_vec(), columns: vec![1.0; tall.columns()] }.apply(&tall)
        };
        let fold =
            |r: Matrix| scale(r.transpose(), &scaling.rows).select_rows(&inverse_order(order));
        let first = &mut levels[0];
        first.restriction = first.restriction.take().map(|r| fold(r).transpose());
        first.prolongation = first.prolongation.take().map(|p| scale(p, &scaling.columns));
        first.operator = matrix.clone();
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
            apply: inner.apply + 52.0 * self.vector.len() as f64,
        }
    }
}
