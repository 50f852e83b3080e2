//! Whether a first guess from the last solutions is worth the products that it takes.

use crate::tuning::reuse::{KEPT_SOLUTIONS, PRODUCTS_PER_SOLUTION};

/// Under `krylov.history=auto`, each try that does not pay is followed by a longer pause: of one
/// solve, then three, then seven, and so on.
#[derive(Debug, Default)]
pub(crate) struct Backoff {
    /// Whether the matrix has been updated. Until then, no solutions are kept.
    pub is_sequence: bool,
    /// The products that a digit cost in the last solve.
    pub products_per_digit: f64,
    /// The solves that have yet to end before the next try.
    remaining: usize,
    /// The length of the last pause, in solves.
    pause: usize,
}

impl Backoff {
    /// Whether this solve tries a first guess.
    pub fn is_due(&self) -> bool {
        self.remaining == 0
    }

    /// Notes that so many solutions gained so many digits, and says whether that has paid.
    pub fn record(&mut self, solutions: usize, digits: f64) -> bool {
        let cost = PRODUCTS_PER_SOLUTION * (solutions + 1) as f64;
        let is_a_loss = digits * self.products_per_digit < cost;
        self.pause = if is_a_loss { 2 * self.pause + 1 } else { 0 };
        self.remaining = if is_a_loss { self.pause + 1 } else { 0 };
        !is_a_loss
    }

    /// Notes the end of a solve, and returns how many solutions to keep for the `named` depth. None
    /// are kept that would be replaced before the pause is over.
    pub fn end_solve(&mut self, named: Option<usize>) -> usize {
        let depth = named.unwrap_or(if self.is_sequence { KEPT_SOLUTIONS } else { 0 });
        self.remaining = self.remaining.saturating_sub(1);
        if self.remaining >= depth { 0 } else { depth }
    }
}
