//! A smoother as a level sees it.

use super::LevelRows;
use crate::component::SetupError;
use crate::exec::parallel::GRAIN;
use crate::exec::{Real, parallel};
use crate::sparse::packed::Split;

/// Where in the cycle a sweep stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Before the coarse correction.
    Before,
    /// After it.
    After,
}

/// Sweeps on A x = b. Each method is given the level's matrix, and `scratch` as long as x.
pub(crate) trait Smoother<T: Real>: Send {
    /// Takes a level's new values, in the pattern that it was set up for. It is collective.
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError>;

    /// The first sweep, from zero whatever `x` holds.
    fn start(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], scratch: &mut [T]);

    /// r = b − A x, for the x that `start` gave.
    fn residual_after_start(&self, a: &dyn Split<T>, b: &[T], x: &[T], r: &mut [T]) {
        a.residual(b, x, r);
    }

    fn sweep(&mut self, a: &dyn Split<T>, b: &[T], x: &mut [T], scratch: &mut [T], stage: Stage);

    /// What the steps cost.
    fn passes(&self) -> Passes;
}

/// Sets up the smoother of a level, from the level's rows and its packed operator.
pub(crate) type SmootherFactory<'a, T> =
    dyn FnMut(&LevelRows, &dyn Split<T>) -> Result<Box<dyn Smoother<T>>, SetupError> + Send + 'a;

/// Costs, in passes over the packed operator.
#[derive(Clone, Copy)]
pub(crate) struct Passes {
    pub refresh: f64,
    /// `start` and `residual_after_start` together.
    pub start: f64,
    pub sweep: f64,
}

/// y = f(y, x), element by element.
pub(super) fn combine<T: Real>(y: &mut [T], x: &[T], f: impl Fn(T, T) -> T + Sync) {
    parallel::chunks_mut(y, GRAIN, |range, y| {
        y.iter_mut().zip(&x[range]).for_each(|(y, &x)| *y = f(*y, x));
    });
}
