//! A smoother as a level sees it.

use super::LevelRows;
use crate::component::SetupError;
use crate::exec::parallel::GRAIN;
use crate::exec::{MultiVector, MultiVectorMut, Real, parallel};
use crate::sparse::packed::Split;

/// Where in the cycle a sweep stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Before the coarse correction.
    Before,
    /// After it.
    After,
}

/// Sweeps x += M⁻¹ (b − A x) on a block of vectors. Each method is given the level's packed
/// operator, and a block of `scratch` like x.
pub(crate) trait Smoother<T: Real>: Send {
    /// Takes a level's new values, in the pattern that it was set up for. It is collective.
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError>;

    /// The first sweep, from zero whatever `x` holds.
    fn start(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
    );

    /// r = b − A x, for the x that `start` gave.
    fn residual_after_start(
        &self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVector<T>,
        r: MultiVectorMut<T>,
    ) {
        a.residuals(b, x, r);
    }

    /// One sweep from the given x.
    fn sweep(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        stage: Stage,
    );

    /// The transpose of `sweep`, which is x += M⁻ᵀ r. It is given the residual r = b − Aᵀ x in
    /// place of b, and keeps that up to date.
    fn sweep_transposed(
        &mut self,
        a: &dyn Split<T>,
        r: MultiVectorMut<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        stage: Stage,
    );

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
