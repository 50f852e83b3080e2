//! Conjugate gradients.

use std::ops::ControlFlow::Continue;

use super::gmres::Arnoldi;
use super::lanczos::Lanczos;
use super::operator::summed;
use super::refinement::{End, Recurrence, Run, Vectors, quotient, repeat, zeros};
use super::{Operator, Preconditioner};
use crate::exec::vector;
use crate::tuning::cost;
use crate::tuning::krylov::LOST_CONJUGACY;

/// Flexible conjugate gradients, for symmetric definite systems of either sign.
///
/// The preconditioner should be symmetric and definite too. It may vary a little from one
/// application to the next, as a cycle in `f32` does, because each direction is made conjugate to
/// the last explicitly. An iteration takes one product and one application.
#[derive(Debug)]
pub struct Cg {
    vectors: Vectors,
    own: [Vec<f64>; 3],
    lanczos: Lanczos,
}

impl Cg {
    /// A workspace for so many unknowns.
    pub fn new(size: usize) -> Self {
        Self { vectors: Vectors::new(size), own: zeros(size), lanczos: Lanczos::default() }
    }

    /// Says whether the next solves keep their first directions, for [`arnoldi`](Self::arnoldi).
    pub(crate) fn keep_directions(&mut self, is_wanted: bool) {
        self.lanczos.is_wanted = is_wanted;
    }

    /// What the last solve has learnt of M⁻¹A. It has no directions unless they were kept.
    pub(crate) fn arnoldi(&self) -> Arnoldi<'_> {
        self.lanczos.arnoldi()
    }
}

impl Recurrence for Cg {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        // p is the direction, q = A p, z = M⁻¹ r and ρ = z · r.
        let [p, q, z] = &mut self.own;
        m.apply(run.residual, p);
        let [mut rho] = summed(a, [vector::dot(p, run.residual)]);
        let (lanczos, mut is_positive) = (&mut self.lanczos, None);
        lanczos.begin(run.previous.is_none());
        lanczos.note_direction(p, rho);
        repeat(|| {
            let [curvature] = summed(a, [a.apply_dot(p, q)]);
            let alpha = quotient(rho, curvature)?;
            lanczos.note_length(alpha);
            let norm = summed(a, [vector::axpy(-alpha, q, run.residual)])[0].sqrt();
            run.announce(norm);
            let flow = run.count(norm);
            if flow.is_break() {
                vector::axpy(alpha, p, run.correction);
                return flow;
            }
            m.apply(run.residual, z);
            let sums = vector::pass([], [z, run.residual, q], |_, [z, r, q]| [z * r, z * q]);
            let [next_rho, coupling] = summed(a, sums);
            lanczos.note_direction(z, next_rho);
            let beta = -coupling / curvature;
            // With a symmetric operator and preconditioner, z is orthogonal to the residual before.
            // While the curvature also keeps its sign, each step lowers the error's energy by α ρ.
            let is_conjugate =
                (next_rho + alpha * coupling).abs() <= LOST_CONJUGACY * next_rho.abs();
            let is_definite = *is_positive.get_or_insert(curvature > 0.0) == (curvature > 0.0);
            run.lowers_energy = is_conjugate && is_definite;
            vector::update([run.correction, p], [z], move |[x, p], [z]| {
                *x += alpha * *p;
                *p = z + beta * *p;
            });
            rho = next_rho;
            Continue(())
        })
    }

    fn cost(&self, _: usize) -> (f64, f64) {
        (1.0, cost::CG_VECTORS.get())
    }

    fn vectors(&mut self) -> &mut Vectors {
        &mut self.vectors
    }

    fn size(&self) -> usize {
        self.own[0].len()
    }
}
