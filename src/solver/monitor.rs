//! Reading a solve as it runs: how many iterations it still needs, and whether CG is misled.

use std::cell::Cell;

use crate::krylov::Operator;

/// The digits gained in one iteration, lately, and the iterations that leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Forecast {
    pub done: usize,
    pub digits_per_iteration: f64,
    pub left: f64,
}

impl Forecast {
    /// From the residuals of an attempt, after every fifth iteration from the tenth on.
    pub fn new(residuals: &[f64], tolerance: f64) -> Option<Self> {
        let done = residuals.len().checked_sub(1).filter(|done| *done >= 10 && done % 5 == 0)?;
        // CG's residual swings, so the lowest of two stretches are compared.
        let (span, stretch) = ((done / 2).min(100), (done / 4).min(50));
        let lowest =
            |end: usize| residuals[end - stretch..=end].iter().copied().fold(f64::MAX, f64::min);
        let digits_per_iteration =
            ((lowest(done - span) / lowest(done)).log10() / span as f64).max(1e-9);
        Some(Self {
            done,
            digits_per_iteration,
            left: (lowest(done) / tolerance).log10().max(0.0) / digits_per_iteration,
        })
    }

    /// Whether the attempt is worth giving up. The slower it is, the sooner that is clear.
    pub fn is_stall(&self, iterations_allowed: usize) -> bool {
        self.done >= 30 && self.left > iterations_allowed.min(150) as f64
            || self.done >= 20 && self.is_hopeless()
    }

    pub fn is_hopeless(&self) -> bool {
        self.left > 1000.0
    }
}

/// An operator that notes the signs of the curvatures p · A p that CG computes.
pub(super) struct Curvatures<'a> {
    operator: &'a dyn Operator,
    signs: Cell<[bool; 2]>,
    /// Whether the next sum begins with a curvature.
    is_due: Cell<bool>,
}

impl<'a> Curvatures<'a> {
    pub fn new(operator: &'a dyn Operator) -> Self {
        Self { operator, signs: Cell::new([false; 2]), is_due: Cell::new(false) }
    }

    /// Whether both signs have appeared, which proves the matrix indefinite.
    pub fn differ(&self) -> bool {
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
