//! ILU(0) as a smoother: x += (LU)⁻¹ (b − A x).

use super::sweeps::{Passes, Smoother, Stage, combine};
use crate::sparse::Real;
use crate::sparse::packed::{Factors, Split};

#[derive(Default)]
pub(crate) struct Ilu<T>(Option<Factors<T>>);

impl<T: Real> Ilu<T> {
    fn solve(&self, x: &mut [T]) {
        self.0.as_ref().expect("a level smoothed by ILU is stored in blocks").solve(x);
    }
}

impl<T: Real> Smoother<T> for Ilu<T> {
    fn prepare(&mut self, a: &dyn Split<T>, _: usize) {
        self.0 = a.factor(self.0.take());
    }

    fn start(&mut self, _: &dyn Split<T>, b: &[T], x: &mut [T], _: &mut [T]) {
        combine(x, b, |_, b| b);
        self.solve(x);
    }

    fn sweep(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], r: &mut [T], _: Stage) {
        a.residual(b, x, r);
        self.solve(r);
        combine(x, r, |x, step| x + step);
    }

    fn passes(&self) -> Passes {
        Passes { prepare: 5.0, start: 2.2, sweep: 2.2 }
    }
}
