//! Choices that the finite-volume problems of Knoll and Rider share.

use vcycle::nonlinear::{self, Equations, Grid, Levels};

/// The value that convection carries through a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaceValue {
    /// The value of the cell upwind: first order.
    Upwind,
    /// The mean of the two cells: second order.
    Central,
    /// The parabola through those and the next cell upwind (QUICK): second order.
    Quadratic,
}

impl FaceValue {
    /// The cells and their weights at the face between cells `face − 1` and `face` of a line of
    /// `count`, if the flow there is `forward`. Next to a wall the parabola gives way to the mean.
    pub(crate) fn weights(self, face: usize, count: usize, forward: bool) -> [(usize, f64); 3] {
        let (up, down) = if forward { (face - 1, face) } else { (face, face - 1) };
        let far = (2 * up).checked_sub(down).filter(|&cell| cell < count);
        match (self, far) {
            (Self::Upwind, _) => [(up, 1.0), (down, 0.0), (up, 0.0)],
            (Self::Quadratic, Some(far)) => [(up, 0.75), (down, 0.375), (far, -0.125)],
            _ => [(up, 0.5), (down, 0.5), (up, 0.0)],
        }
    }
}

/// The matrix that a problem offers for preconditioning, in place of its Jacobian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simplified {
    /// None: the Jacobian itself preconditions.
    No,
    /// The Jacobian of the first-order upwind scheme.
    Upwind,
    /// The linear terms alone, without convection.
    Diffusion,
}

/// A problem on halved grids of cells, down to the last that has `coarsest` cells along each axis.
pub(crate) fn cell_levels<E: Equations + 'static>(
    shape: &[usize],
    fields: usize,
    coarsest: usize,
    problem: impl Fn(&[usize]) -> E,
) -> Result<Levels<'static>, nonlinear::Error> {
    let grid = Grid::cells(shape).with_block_size(fields).integrated();
    let mut levels = Levels::on_grid(&grid, |grid: &Grid| problem(grid.intervals()))?;
    let is_fine = |grid: &Grid| grid.intervals().iter().all(|&cells| cells >= coarsest);
    levels.truncate(
        std::iter::successors(Some(grid), Grid::coarser).take_while(is_fine).count().max(1),
    );
    Ok(levels)
}

/// The root of the mean square of the difference.
pub(crate) fn rms_distance(left: &[f64], right: &[f64]) -> f64 {
    let squares: f64 = left.iter().zip(right).map(|(a, b)| (a - b).powi(2)).sum();
    (squares / left.len() as f64).sqrt()
}
