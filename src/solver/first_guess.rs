//! A first guess from the span of the last solutions.

use crate::exec::{memory, vector};
use crate::krylov::Operator;
use crate::krylov::weighted::multiply;
use crate::policy::{Backoff, Decision};
use crate::sparse::Matrix;
use crate::tuning::reuse::{INDEPENDENT_SHARE, LEAST_RESIDUAL};

#[derive(Default)]
pub(super) struct FirstGuess {
    pub backoff: Backoff,
    /// They span the last solutions, and the first k span the last k.
    solutions: Vec<Vec<f64>>,
    /// The matrix times each of them.
    images: Vec<Vec<f64>>,
    residual: Vec<f64>,
}

impl FirstGuess {
    /// Adds to `x` the combination of the last solutions that leaves the least residual, with the rows
    /// weighted if `weights` are given.
    ///
    /// With `depth` left to `auto`, it pauses after a try that has not paid, and reports one that has.
    pub fn improve(
        &mut self,
        a: &Matrix,
        (b, x): (&[f64], &mut [f64]),
        depth: Option<usize>,
        weights: Option<&[f64]>,
    ) -> Option<Decision> {
        if !self.backoff.is_due() || self.solutions.is_empty() {
            return None;
        }
        if self.residual.len() != b.len() {
            (self.residual, self.images) = (memory::zeros(b.len()), Vec::new());
        }
        let (count, r, ranks) = (self.solutions.len(), &mut self.residual, a.ranks());
        self.images.resize_with(count.max(self.images.len()), || memory::zeros(b.len()));
        let weigh = |x: &mut [f64]| weights.iter().for_each(|weights| multiply(x, weights));
        a.residual(b, x, r);
        weigh(r);
        let before = ranks.norm(r);
        if !before.is_normal() {
            return None;
        }
        // Gram–Schmidt on the images, with the same steps on the solutions.
        for k in 0..count {
            let (newer, [solution, ..]) = self.solutions.split_at_mut(k) else { break };
            let (done, [image, ..]) = self.images.split_at_mut(k) else { break };
            a.apply(solution, image);
            weigh(image);
            let whole = ranks.norm(image);
            for (other, unit) in newer.iter().zip(&*done) {
                let along = ranks.dot(unit, image);
                vector::axpy(-along, unit, image);
                vector::axpy(-along, other, solution);
            }
            let rest = ranks.norm(image);
            if !(rest.is_normal() && rest > INDEPENDENT_SHARE * whole) {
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
        let digits = (before / ranks.norm(r)).log10().min(-LEAST_RESIDUAL.log10());
        (depth.is_none() && self.backoff.record(count, digits)).then(|| {
            let choice = format!("start from the span of the last {count} solutions");
            Decision::new(choice, format!("that gains {digits:.1} digits"))
        })
    }

    /// Notes that the matrix has been updated. Solutions of another size are of no use.
    pub fn note_update(&mut self, is_resized: bool) {
        self.backoff.is_sequence = true;
        if is_resized {
            self.forget();
        }
    }

    fn forget(&mut self) {
        (self.solutions, self.images, self.residual) = Default::default();
    }

    /// Keeps a solution, if it will be used.
    pub fn remember(&mut self, x: &[f64], depth: Option<usize>) {
        let depth = self.backoff.end_solve(depth);
        if depth == 0 {
            return self.forget();
        }
        if self.solutions.len() < depth {
            self.solutions.push(memory::zeros(x.len()));
        }
        self.solutions.rotate_right(1);
        vector::copy(x, &mut self.solutions[0]);
    }
}
