//! Any preconditioner as a smoother, such as SIMPLE. It is made outside this folder.

use super::LevelRows;
use super::stationary::{ApproximateInverse, Stationary};
use super::sweeps::{Passes, Smoother};
use super::unpacked::Unpacked;
use crate::component::{Component, SetupError, Transposed};
use crate::exec::Real;
use crate::krylov::Preconditioner;
use crate::sparse::packed::Split;

/// Makes the preconditioner of a level's [matrix](LevelRows::matrix).
pub(crate) type ComponentFactory<'a> =
    dyn FnMut(&LevelRows) -> Result<Box<dyn Component>, SetupError> + Send + 'a;

struct External {
    component: Box<dyn Component>,
    vectors: Unpacked,
}

/// The smoother that applies `component` on a level whose packed operator is `a`.
pub(crate) fn smoother<T: Real>(
    component: Box<dyn Component>,
    level: &LevelRows,
    a: &dyn Split<T>,
) -> Box<dyn Smoother<T>> {
    Box::new(Stationary(External { component, vectors: Unpacked::new(level, a) }))
}

impl<T: Real> ApproximateInverse<T> for External {
    fn refresh(&mut self, level: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        self.vectors.refresh(level);
        self.component.refresh(&level.matrix())
    }

    fn solve(&mut self, x: &mut [T]) {
        self.vectors.apply(x, |r, z| self.component.apply(r, z));
    }

    fn solve_transposed(&mut self, x: &mut [T]) {
        self.vectors.apply(x, |r, z| Transposed(&mut *self.component).apply(r, z));
    }

    fn passes(&self) -> Passes {
        let work = self.component.work();
        self.vectors.passes(work.refresh, work.apply)
    }
}
