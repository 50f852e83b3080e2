//! The preconditioner on its own.

use super::operator::summed;
use super::refinement::{End, Recurrence, Run, Vectors, repeat, zeros};
use super::{Operator, Preconditioner};
use crate::exec::vector;
use crate::tuning::cost;

/// The stationary iteration x += M⁻¹(b − Ax): cycles alone, or iterative refinement.
///
/// It converges if every eigenvalue of I − M⁻¹A lies inside the unit circle. An iteration takes one
/// product and one application of the preconditioner.
#[derive(Debug)]
pub struct Richardson {
    vectors: Vectors,
    own: [Vec<f64>; 2],
}

impl Richardson {
    /// A workspace for so many unknowns.
    pub fn new(size: usize) -> Self {
        Self { vectors: Vectors::new(size), own: zeros(size) }
    }
}

impl Recurrence for Richardson {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        let [step, next] = &mut self.own;
        repeat(|| {
            m.apply(run.residual, step);
            let norm = summed(a, [a.residual(run.residual, step, next)])[0].sqrt();
            std::mem::swap(run.residual, next);
            run.announce(norm);
            vector::axpy(1.0, step, run.correction);
            run.count(norm)
        })
    }

    fn cost(&self, _: usize) -> (f64, f64) {
        (1.0, cost::RICHARDSON_VECTORS.get())
    }

    fn vectors(&mut self) -> &mut Vectors {
        &mut self.vectors
    }

    fn size(&self) -> usize {
        self.own[0].len()
    }
}
