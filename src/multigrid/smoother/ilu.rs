//! ILU(0) as a smoother: x += (LU)⁻¹ (b − A x).

use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::exec::Real;
use crate::sparse::packed::{Factors, Split};

/// Incomplete factors of a level's matrix.
pub(crate) trait IluFactors<T: Real>: Send {
    /// Prepares for the matrix's values, which are new.
    fn prepare(&mut self, a: &dyn Split<T>);

    /// x = (LU)⁻¹ x.
    fn solve(&mut self, x: &mut [T]);
}

impl<T: Real> IluFactors<T> for Option<Factors<T>> {
    fn prepare(&mut self, a: &dyn Split<T>) {
        *self = a.factor(self.take());
    }

    fn solve(&mut self, x: &mut [T]) {
        self.as_ref().expect("a level smoothed by ILU is stored in blocks").solve(x);
    }
}

pub(crate) struct Ilu<F>(pub F);

impl<T: Real, F: IluFactors<T>> Smoother<T> for Ilu<F> {
    fn prepare(&mut self, a: &dyn Split<T>, _: usize) {
        self.0.prepare(a);
    }

    fn start(&mut self, _: &dyn Split<T>, b: &[T], x: &mut [T], _: &mut [T]) {
        combine(x, b, |_, b| b);
        self.0.solve(x);
    }

    fn sweep(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T], _: Stage) {
        a.residual(b, x, r);
        self.0.solve(r);
        combine(x, r, |x, step| x + step);
    }

    fn passes(&self) -> Passes {
        Passes { prepare: 5.0, start: 2.2, sweep: 2.2 }
    }
}
