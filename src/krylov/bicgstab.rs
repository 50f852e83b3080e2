//! The stabilised biconjugate gradient method.

use std::ops::ControlFlow::Continue;

use super::operator::summed;
use super::refinement::{End, Recurrence, Run, Vectors, quotient, repeat, zeros};
use super::{Operator, Preconditioner};
use crate::exec::vector;
use crate::tuning::cost;
use crate::tuning::krylov::MIN_COSINE;

/// BiCGStab with right preconditioning, for any nonsingular system in fixed memory.
///
/// An iteration takes two products and two applications of the preconditioner. After a breakdown
/// it starts again from its best iterate, as long as that gains something.
#[derive(Debug)]
pub struct BiCgStab {
    vectors: Vectors,
    own: [Vec<f64>; 5],
}

impl BiCgStab {
    /// A workspace for so many unknowns.
    pub fn new(size: usize) -> Self {
        Self { vectors: Vectors::new(size), own: zeros(size) }
    }
}

/// The step along t that minimises ‖r − ωt‖, lengthened if t is nearly orthogonal to r: a tiny ω
/// would leave the next ρ with no correct digits.
fn stabilised(tr: f64, tt: f64, norm: f64) -> f64 {
    tr.abs().max(MIN_COSINE * norm * tt.sqrt()).copysign(tr)
}

impl Recurrence for BiCgStab {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        // p is the direction, v = A M⁻¹ p, t = A M⁻¹ r and ρ = shadow · r.
        let [shadow, p, v, t, z] = &mut self.own;
        vector::copy(run.residual, shadow);
        vector::copy(run.residual, p);
        let mut rho = run.norm * run.norm;
        repeat(|| {
            m.apply(p, z);
            a.apply(z, v);
            let alpha = quotient(rho, summed(a, [vector::dot(shadow, v)])[0])?;
            let norm = summed(a, [vector::axpy(-alpha, v, run.residual)])[0].sqrt();
            run.announce(norm);
            vector::axpy(alpha, z, run.correction);
            if norm <= run.target {
                return run.count(norm);
            }

            m.apply(run.residual, z);
            a.apply(z, t);
            let [tr, tt] =
                summed(a, vector::pass([], [t, run.residual], |_, [t, r]| [t * r, t * t]));
            let omega = quotient(stabilised(tr, tt, norm), tt)?;
            let sums = vector::pass([run.residual], [t, shadow], move |[r], [t, shadow]| {
                *r -= omega * t;
                [*r * *r, *r * shadow]
            });
            let [squares, next_rho] = summed(a, sums);
            run.announce(squares.sqrt());
            vector::axpy(omega, z, run.correction);
            run.count(squares.sqrt())?;

            let beta = quotient(next_rho, rho)? * (alpha / omega);
            vector::update([p], [run.residual, v], move |[p], [r, v]| {
                *p = r + beta * (*p - omega * v);
            });
            rho = next_rho;
            Continue(())
        })
    }

    fn cost(&self, _: usize) -> (f64, f64) {
        (2.0, cost::BICGSTAB_VECTORS.get())
    }

    fn vectors(&mut self) -> &mut Vectors {
        &mut self.vectors
    }

    fn size(&self) -> usize {
        self.own[0].len()
    }
}
