//! Watching CG for a sign that the matrix is indefinite.

use std::cell::Cell;

use crate::krylov::Operator;

/// An operator that notes the signs of the curvatures p · A p that CG computes.
pub(super) struct Curvatures<'a> {
    operator: &'a dyn Operator,
    /// Whether a positive one has appeared, and a negative one.
    signs: Cell<[bool; 2]>,
    /// Whether the next sum begins with a curvature.
    is_due: Cell<bool>,
}

impl<'a> Curvatures<'a> {
    pub fn new(operator: &'a dyn Operator) -> Self {
        Self { operator, signs: Cell::new([false; 2]), is_due: Cell::new(false) }
    }

    /// Whether both signs have appeared, which proves the matrix indefinite.
    pub fn are_mixed(&self) -> bool {
        self.signs.get() == [true; 2]
    }
}

impl Operator for Curvatures<'_> {
    fn size(&self) -> usize {
        self.operator.size()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.operator.apply(x, y);
    }

    fn apply_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        self.is_due.set(true);
        self.operator.apply_dot(x, y)
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.operator.sum_shares(shares);
        if let (true, &mut [curvature, ..]) = (self.is_due.take(), shares) {
            let [positive, negative] = self.signs.get();
            self.signs.set([positive || curvature > 0.0, negative || curvature < 0.0]);
        }
    }

    fn first_row(&self) -> u64 {
        self.operator.first_row()
    }

    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> f64 {
        self.operator.residual(b, x, r)
    }
}
