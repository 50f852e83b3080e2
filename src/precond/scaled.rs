//! A preconditioner behind a row order, row scales and column scales.
//!
//! The inner preconditioner M belongs to D Π A C, where Π orders the rows and D and C are diagonal.
//! So A⁻¹ ≈ C M D Π. This has two uses:
//!
//! - To balance a matrix. D and C give it a unit diagonal, and each refresh fits them again.
//! - To follow a sequence. When a coefficient depends on the solution, the Jacobians of a Newton
//!   loop differ mostly by such scales, which cost two passes over a vector in place of a refresh.

use std::sync::Arc;

use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut, memory, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::{Matching, Matrix, Scaling, inverse_order};
use crate::tuning::composites::WEAK_DIAGONAL;

/// Where the diagonal is divided out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Balance {
    /// From the rows, which leaves the near-null vectors as they were.
    Rows,
    /// From the rows, after ordering them for the largest diagonal.
    MatchedRows,
    /// From the columns.
    Columns,
    /// Its square root from both, which keeps a matrix symmetric.
    Both,
}

/// The map from A to D Π A C.
#[derive(Default)]
pub(crate) struct Balanced {
    /// How D and C are fitted to a matrix. Without it they are given, and `scaling` holds their inverses.
    balance: Option<Balance>,
    /// The row that goes to each place, unless the rows keep their order.
    order: Option<Vec<u32>>,
    /// D and C. Either is empty if it is the identity.
    scaling: Scaling,
    /// The ranks that share a balanced matrix.
    ranks: usize,
}

impl Balanced {
    /// Returns the map that balances a matrix, and the balanced matrix.
    pub fn new(matrix: &Matrix, balance: Balance) -> (Self, Matrix) {
        let order = (balance == Balance::MatchedRows).then(|| Matching::if_needed(matrix).rows);
        let mut map = Self {
            balance: Some(balance),
            order,
            scaling: Scaling::default(),
            ranks: matrix.ranks().count(),
        };
        let mapped = map.fit(matrix, balance);
        (map, mapped)
    }

    /// Π A.
    fn ordered(&self, matrix: &Matrix) -> Matrix {
        self.order.as_ref().map_or_else(|| matrix.clone(), |order| matrix.select_rows(order))
    }

    /// Takes D and C from the diagonal of a matrix, and returns D Π A C. It is collective.
    fn fit(&mut self, matrix: &Matrix, balance: Balance) -> Matrix {
        let ordered = self.ordered(matrix);
        let by_rows = matches!(balance, Balance::Rows | Balance::MatchedRows);
        let factor = |i: usize| {
            let diagonal = ordered.get(i, i);
            let size = diagonal.abs().max(if by_rows {
                WEAK_DIAGONAL * ordered.largest_in_row(i)
            } else {
                0.0
            });
            match balance {
                _ if !size.is_normal() => 1.0,
                Balance::Both => size.sqrt().recip(),
                _ => size.recip().copysign(diagonal),
            }
        };
        let factors = memory::collect((0..ordered.rows()).map(factor));
        let other = if balance == Balance::Both {
            memory::copy(&factors)
        } else {
            memory::filled(1.0, factors.len())
        };
        let (rows, columns) = if by_rows { (factors, other) } else { (other, factors) };
        self.scaling = Scaling { rows, columns };
        self.scaling.apply_across(&ordered)
    }

    /// Multiplies x by D or by C, given its part of `scaling`.
    fn scale(&self, scales: &[f64], x: &mut [f64]) {
        match self.balance {
            _ if scales.is_empty() => {}
            Some(_) => vector::update([x], [scales], |[x], [scale]| *x *= scale),
            None => vector::update([x], [scales], |[x], [scale]| *x /= scale),
        }
    }

    /// As [`scale`](Self::scale), from x into y, for a diagonal that is not empty.
    fn scale_into(&self, scales: &[f64], x: &[f64], y: &mut [f64]) {
        match self.balance {
            Some(_) => vector::update([y], [x, scales], |[y], [x, scale]| *y = x * scale),
            None => vector::update([y], [x, scales], |[y], [x, scale]| *y = x / scale),
        }
    }

    /// y = D Π x.
    fn map_rows(&self, x: &[f64], y: &mut [f64]) {
        let scales = &self.scaling.rows;
        let Some(order) = &self.order else { return self.scale_into(scales, x, y) };
        for ((y, &i), scale) in y.iter_mut().zip(order).zip(scales) {
            *y = scale * x[i as usize];
        }
    }
}

/// The preconditioner C M D Π.
pub(crate) struct Scaled {
    map: Balanced,
    inner: Box<dyn Component>,
    scratch: MultiVectorBuffer,
}

impl Scaled {
    /// `inner` was built for the balanced matrix that came with `map`.
    pub fn new(map: Balanced, inner: Box<dyn Component>) -> Self {
        Self { scratch: MultiVectorBuffer::new(map.scaling.rows.len(), 1), map, inner }
    }

    /// `inner` as it is, until it is given scales by [`rescale`](Self::rescale).
    pub fn identity(inner: Box<dyn Component>) -> Self {
        Self::new(Balanced::default(), inner)
    }

    /// Makes it serve until the next refresh for R A C, where A is the inner preconditioner's matrix.
    /// Either diagonal may be empty, for the identity. A balanced preconditioner takes no scales.
    pub fn rescale(&mut self, scaling: Scaling) {
        assert!(self.map.balance.is_none(), "a balanced preconditioner fits its own scales");
        let len = scaling.rows.len().max(scaling.columns.len());
        if len > 0 && len != self.scratch.len() {
            self.scratch = MultiVectorBuffer::new(len, usize::from(!scaling.rows.is_empty()));
        }
        self.map.scaling = scaling;
    }

    /// Whether the inner preconditioner was built for another matrix than this one was.
    fn is_balanced(&self) -> bool {
        self.map.balance.is_some()
    }
}

impl Preconditioner for Scaled {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl Component for Scaled {
    fn apply_block(&mut self, r: MultiVector, mut z: MultiVectorMut) {
        let Self { map, inner, scratch } = self;
        if map.scaling.rows.is_empty() {
            inner.apply_block(r, z.reborrow());
        } else {
            let mut mapped = scratch.block(r.count());
            r.zip(mapped.reborrow()).for_each(|(r, mapped)| map.map_rows(r, mapped));
            inner.apply_block(mapped.as_ref(), z.reborrow());
        }
        z.columns().for_each(|z| map.scale(&map.scaling.columns, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, mut z: MultiVectorMut) {
        let Self { map, inner, scratch } = self;
        if map.scaling.columns.is_empty() {
            inner.apply_transposed(r, z.reborrow());
        } else {
            let mut scaled = scratch.block(r.count());
            r.zip(scaled.reborrow()).for_each(|(r, y)| map.scale_into(&map.scaling.columns, r, y));
            inner.apply_transposed(scaled.as_ref(), z.reborrow());
        }
        for z in z.columns() {
            map.scale(&map.scaling.rows, z);
            if let Some(order) = &map.order {
                let ordered = scratch.vector();
                ordered.copy_from_slice(z);
                ordered.iter().zip(order).for_each(|(&value, &i)| z[i as usize] = value);
            }
        }
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        if let Some(balance) = self.map.balance {
            return self.inner.refresh(&self.map.fit(matrix, balance));
        }
        self.rescale(Scaling::default());
        self.inner.refresh(matrix)
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.inner.sizes()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        if !self.is_balanced() || matrix.ranks().are_several() {
            return self.inner.operators(matrix);
        }
        let Balanced { order, scaling, .. } = &self.map;
        let mut levels = self.inner.operators(&scaling.apply(&self.map.ordered(matrix)));
        // The map moves into the first transfers: R (D Π A C) P = (R D Π) A (C P).
        let scale = |tall: Matrix, rows: &[f64]| {
            Scaling { rows: memory::copy(rows), columns: memory::filled(1.0, tall.columns()) }
                .apply(&tall)
        };
        let unordered = |tall: Matrix| match order {
            Some(order) => tall.select_rows(&inverse_order(order)),
            None => tall,
        };
        let fold = |r: Matrix| unordered(scale(r.transpose(), &scaling.rows)).transpose();
        let first = &mut levels[0];
        first.restriction = first.restriction.take().map(fold);
        first.prolongation = first.prolongation.take().map(|p| scale(p, &scaling.columns));
        first.operator = matrix.clone();
        levels
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        self.inner.coarse_operator(depth)
    }

    fn truncate(&mut self, levels: usize) -> bool {
        self.inner.truncate(levels)
    }

    fn work(&self) -> Work {
        let inner = self.inner.work();
        if self.is_balanced() {
            inner.behind_a_copy(self.inner.sizes()[0], self.map.ranks)
        } else {
            inner
        }
    }

    fn factorisation(&self) -> Option<Factorisation> {
        self.inner.factorisation()
    }

    /// Balancing changes both the range and the norm, so then nothing is known.
    fn outside_range(&mut self, b: &[f64]) -> f64 {
        if self.is_balanced() { 0.0 } else { self.inner.outside_range(b) }
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.inner.timings()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        self.inner.operator().filter(|_| !self.is_balanced())
    }
}
