//! A level as the cycle sees it.

use crate::component::Orientation;
use crate::exec::{MultiVector, MultiVectorMut, Real};

/// How a level lays out its vectors: in its own order and precision, perhaps with padding.
/// Padding starts as zero, and every operation leaves it so.
pub(crate) trait Layout<T: Real>: Send {
    /// The length of a vector, padding included.
    fn len(&self) -> usize;

    /// `vector` = `scale` · `values`, which are in the matrix's numbering.
    /// Returns the largest magnitude in `values`.
    fn load(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64;

    /// `values` = `scale` · `vector`.
    fn store(&self, vector: &[T], scale: f64, values: &mut [f64]);
}

/// An operator with its smoother and its transfers to the next coarser level.
/// On a last level that is only smoothed, the coarse vectors are empty.
pub(crate) trait Level<T: Real>: TransposedLevel<T> + Send {
    /// How its vectors are laid out.
    fn layout(&self) -> &dyn Layout<T>;

    /// Smooths A x = b from zero, whatever `x` held, and restricts the residual.
    fn descend(&mut self, b: MultiVector<T>, x: MultiVectorMut<T>, coarse_b: MultiVectorMut<T>);

    /// Adds the prolonged correction to `x`, and smooths.
    fn ascend(&mut self, b: MultiVector<T>, x: MultiVectorMut<T>, coarse_x: MultiVector<T>);

    /// r = b − A x.
    fn residual(&self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>);

    /// The bytes that `descend` and `ascend` move together, for one vector.
    fn work(&self) -> f64;

    /// Has `time(name, bytes, kernel)` time its kernels, on a fine and a coarse vector that may
    /// be overwritten.
    fn time(&mut self, b: &[T], vectors: [&mut [T]; 2], time: &Timer);
}

/// The steps of a [`Level`] in the transpose of a cycle, which is a cycle on Aᵀ x = b.
///
/// The smoothers change places and are transposed, Pᵀ restricts, and Rᵀ prolongs. The level keeps
/// the residual from the way down for the way up.
pub(crate) trait TransposedLevel<T: Real> {
    /// The transpose of [`Level::ascend`]: smooths from zero, whatever `x` held, and restricts
    /// the residual.
    fn descend_transposed(
        &mut self,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        coarse_b: MultiVectorMut<T>,
    );

    /// The transpose of [`Level::descend`]: adds the prolonged correction to `x`, and smooths.
    fn ascend_transposed(&mut self, x: MultiVectorMut<T>, coarse_x: MultiVector<T>);

    /// r = b − Aᵀ x.
    fn residual_transposed(&mut self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>);
}

/// Times a named kernel that moves so many bytes.
pub(crate) type Timer<'a> = dyn Fn(&str, f64, &mut dyn FnMut()) + 'a;

/// The solve below the last level.
pub(crate) trait Coarsest<T: Real>: Send {
    /// The length of a vector, padding included.
    fn len(&self) -> usize;

    /// x = A⁻¹ b, or x = A⁻ᵀ b.
    fn solve(&mut self, orientation: Orientation, b: &[T], x: &mut [T]);

    /// The bytes that `solve` moves.
    fn work(&self) -> f64;
}
