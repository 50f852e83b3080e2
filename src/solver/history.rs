//! A first guess from the span of the last solutions.

use super::report::Decision;
use crate::exec::{memory, vector};
use crate::krylov::Operator;
use crate::sparse::Matrix;

/// The solutions that `auto` keeps.
const KEPT: usize = 3;

#[derive(Default)]
pub(super) struct History {
    /// Whether the matrix has been updated. Until then, `auto` keeps nothing.
    pub is_sequence: bool,
    /// The products that a digit cost in the last solve.
    pub price: f64,
    /// They span the last solutions, and the first k span the last k.
    solutions: Vec<Vec<f64>>,
    images: Vec<Vec<f64>>,
    residual: Vec<f64>,
    /// The solves that `auto` lets pass before it tries again, and how many that was last time.
    wait: usize,
    waited: usize,
}

impl History {
    /// Adds to `x` the combination of the last solutions that leaves the least residual.
    ///
    /// With `depth` left to `auto`, it rests for longer and longer while the digits gained are worth
    /// less than the products spent.
    pub fn improve(
        &mut self,
        a: &Matrix,
        (b, x): (&[f64], &mut [f64]),
        depth: Option<usize>,
    ) -> Option<Decision> {
        if self.wait > 0 || self.solutions.is_empty() {
            return None;
        }
        if self.residual.len() != b.len() {
            (self.residual, self.images) = (memory::zeros(b.len()), Vec::new());
        }
        let (count, r, ranks) = (self.solutions.len(), &mut self.residual, a.ranks());
        self.images.resize_with(count.max(self.images.len()), || memory::zeros(b.len()));
        a.residual(b, x, r);
        let before = ranks.norm(r);
        if !before.is_normal() {
            return None;
        }
        // Gram–Schmidt on the images, with the same steps on the solutions.
        for k in 0..count {
            let (newer, [solution, ..]) = self.solutions.split_at_mut(k) else { break };
            let (done, [image, ..]) = self.images.split_at_mut(k) else { break };
            a.apply(solution, image);
            let whole = ranks.norm(image);
            for (other, unit) in newer.iter().zip(&*done) {
                let along = ranks.dot(unit, image);
                vector::axpy(-along, unit, image);
                vector::axpy(-along, other, solution);
            }
            let rest = ranks.norm(image);
            if !(rest.is_normal() && rest > 1e-10 * whole) {
                vector::clear(solution);
                vector::clear(image);
                continue;
            }
            vector::scale(1.0 / rest, solution);
            vector::scale(1.0 / rest, image);
            let along = ranks.dot(image, r);
            vector::axpy(-along, image, r);
            vector::axpy(along, solution, x);
        }
        let digits = (before / ranks.norm(r)).log10().min(16.0);
        if depth.is_some() {
            return None;
        }
        if digits * self.price < 2.0 * count as f64 + 2.0 {
            self.waited = 2 * self.waited + 1;
            self.wait = self.waited + 1;
            return None;
        }
        self.waited = 0;
        let reason = format!("that gains {digits:.1} digits");
        Some(Decision::new(format!("start from the span of the last {count} solutions"), reason))
    }

    pub fn forget(&mut self) {
        (self.solutions, self.images, self.residual) = Default::default();
    }

    /// Keeps a solution, if it will be used.
    pub fn remember(&mut self, x: &[f64], depth: Option<usize>) {
        let depth = depth.unwrap_or(if self.is_sequence { KEPT } else { 0 });
        self.wait = self.wait.saturating_sub(1);
        if self.wait >= depth {
            return self.forget();
        }
        if self.solutions.len() < depth {
            self.solutions.push(memory::zeros(x.len()));
        }
        self.solutions.rotate_right(1);
        vector::copy(x, &mut self.solutions[0]);
    }
}
