//! The transpose-free quasi-minimal residual method.

use std::ops::ControlFlow::Continue;

use super::operator::summed;
use super::refinement::{End, Recurrence, Run, Vectors, quotient, repeat, zeros};
use super::{Operator, Preconditioner};
use crate::exec::vector;
use crate::tuning::cost;

/// Transpose-free QMR with right preconditioning, for any nonsingular system in fixed memory.
///
/// It converges more smoothly than [`BiCgStab`](super::BiCgStab). It follows the residual itself
/// and not the usual bound on it, so it stops no later than it must. An iteration takes two
/// products and two applications of the preconditioner.
#[derive(Debug)]
pub struct Qmr {
    vectors: Vectors,
    own: [Vec<f64>; 7],
}

impl Qmr {
    /// A workspace for so many unknowns.
    pub fn new(size: usize) -> Self {
        Self { vectors: Vectors::new(size), own: zeros(size) }
    }
}

/// Averages the iterates of the squared method, weighting each by 1 / ‖its residual‖².
struct Smoothing {
    /// The squared quasi-residual, τ².
    quasi: f64,
    /// The share of `lag` that the last step left over.
    left: f64,
}

impl Smoothing {
    /// Follows a step of `alpha` · `z`, which left the residual `w` with w · w = `squares`.
    /// `lag` is how far the average is behind. Returns the norm of the average's residual.
    fn step(
        &mut self,
        a: &dyn Operator,
        run: &mut Run,
        (alpha, z): (f64, &[f64]),
        (w, squares): (&[f64], f64),
        lag: &mut [f64],
    ) -> f64 {
        let (take, keep) = (self.quasi / (self.quasi + squares), squares / (self.quasi + squares));
        let sums = vector::pass([run.residual], [w], move |[r], [w]| {
            *r = keep * *r + take * w;
            [*r * *r]
        });
        let (norm, left) = (summed(a, sums)[0].sqrt(), self.left);
        run.announce(norm);
        vector::update([run.correction, lag], [z], move |[x, lag], [z]| {
            *lag = left * *lag + alpha * z;
            *x += take * *lag;
        });
        *self = Self { quasi: self.quasi * keep, left: keep };
        norm
    }
}

impl Recurrence for Qmr {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        // w is the residual of the squared method, z = M⁻¹ y, u = A z and ρ = shadow · w.
        let [shadow, w, y, z, u, v, lag] = &mut self.own;
        for copy in [&mut *shadow, w, y] {
            vector::copy(run.residual, copy);
        }
        vector::clear(v);
        vector::clear(lag);
        let (mut rho, mut beta) = (run.norm * run.norm, 0.0);
        let mut smoothing = Smoothing { quasi: rho, left: 0.0 };
        repeat(|| {
            m.apply(y, z);
            a.apply(z, u);
            let sums = vector::pass([v], [u, shadow], move |[v], [u, shadow]| {
                *v = u + beta * *v;
                [*v * shadow]
            });
            let alpha = quotient(rho, summed(a, sums)[0])?;
            let sums = vector::pass([w, y], [u, v], move |[w, y], [u, v]| {
                *w -= alpha * u;
                *y -= alpha * v;
                [*w * *w]
            });
            let norm = smoothing.step(a, run, (alpha, z), (w, summed(a, sums)[0]), lag);
            if norm <= run.target {
                return run.count(norm);
            }

            m.apply(y, z);
            a.apply(z, u);
            let sums = vector::pass([w], [u, shadow], move |[w], [u, shadow]| {
                *w -= alpha * u;
                [*w * *w, *w * shadow]
            });
            let [squares, next_rho] = summed(a, sums);
            let norm = smoothing.step(a, run, (alpha, z), (w, squares), lag);
            run.count(norm)?;

            (beta, rho) = (quotient(next_rho, rho)?, next_rho);
            vector::update([y, v], [w, u], move |[y, v], [w, u]| {
                *y = w + beta * *y;
                *v = u + beta * *v;
            });
            Continue(())
        })
    }

    fn cost(&self, _: usize) -> (f64, f64) {
        (2.0, cost::QMR_VECTORS.get())
    }

    fn vectors(&mut self) -> &mut Vectors {
        &mut self.vectors
    }

    fn size(&self) -> usize {
        self.own[0].len()
    }
}
