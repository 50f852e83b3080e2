//! A level as the cycle sees it.

use crate::exec::Real;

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
pub(crate) trait Level<T: Real>: Send {
    fn layout(&self) -> &dyn Layout<T>;

    /// Smooths A x = b from zero, whatever `x` held, and restricts the residual.
    fn descend(&mut self, b: &[T], x: &mut [T], coarse_b: &mut [T]);

    /// Adds the prolonged correction to `x`, and smooths.
    fn ascend(&mut self, b: &[T], x: &mut [T], coarse_x: &[T]);

    /// r = b − A x.
    fn residual(&self, b: &[T], x: &[T], r: &mut [T]);

    /// The bytes that `descend` and `ascend` move together: the unit in which cost is counted.
    fn work(&self) -> f64;

    /// Has `time(name, bytes, kernel)` time its kernels, on vectors that may be overwritten.
    fn time(&mut self, b: &[T], [x, coarse]: [&mut [T]; 2], time: &Timer) {
        time("smoothing and transfers", self.work(), &mut || {
            self.descend(b, x, coarse);
            self.ascend(b, x, coarse);
        });
    }
}

/// Times a named kernel that moves so many bytes.
pub(crate) type Timer<'a> = dyn Fn(&str, f64, &mut dyn FnMut()) + 'a;

/// The solve below the last level.
pub(crate) trait Coarsest<T: Real>: Send {
    /// The length of a vector, padding included.
    fn len(&self) -> usize;

    /// x = A⁻¹ b.
    fn solve(&mut self, b: &[T], x: &mut [T]);

    /// The bytes that `solve` moves.
    fn work(&self) -> f64;
}
