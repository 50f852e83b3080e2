//! Matrices on a logically rectangular grid, stored without indices.
//!
//! [`GridMatrix`] is the user's matrix, exact and in its own numbering. [`Stencils`] is one level
//! of a hierarchy, in the precision of that hierarchy and the order that [`Cells`] describes.

pub(crate) mod boxes;
mod cells;
mod detect;
mod joints;
pub(crate) mod kernels;
pub(crate) mod lines;
mod matrix;
mod overlay;
mod placing;
mod read;
mod repeats;
mod shape;
mod shared;
mod stencils;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod transposed;
mod window;

use super::Matrix;
pub(crate) use crate::tuning::structure::FEWEST_POINTS;
pub(crate) use cells::Cells;
pub(crate) use joints::Joints;
pub(crate) use matrix::GridMatrix;
pub(crate) use overlay::Overlay;
pub(crate) use placing::Placing;
pub(crate) use repeats::Repeats;
pub(crate) use shape::Contradiction;
pub use shape::{GridError, GridShape};
pub(crate) use stencils::Stencils;
pub(crate) use window::{Passes, Subgrid, Window};

/// The coordinates of a point, or the step from one point to another.
pub(crate) type Point = [isize; 3];

/// The step from a point to itself.
pub(crate) const CENTRE: Point = [0; 3];

/// The names of the axes, fastest first.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

pub(crate) fn add(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

pub(crate) fn negate(step: Point) -> Point {
    step.map(|component| -component)
}

/// A step of `length` along one axis.
pub(crate) fn along(axis: usize, length: isize) -> Point {
    std::array::from_fn(|a| if a == axis { length } else { 0 })
}

/// The 27 steps within a box of three points a side, in the order of the numbering.
pub(crate) fn steps() -> impl DoubleEndedIterator<Item = Point> + Clone {
    (0..27).map(|k| [k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1])
}

/// The place of a step among [`steps`].
pub(crate) fn rank(step: Point) -> usize {
    (13 + step[0] + 3 * step[1] + 9 * step[2]) as usize
}

/// A point's coordinates modulo 2, as the bits of a number below 8.
pub(crate) fn parity(point: Point) -> usize {
    (point[0] & 1 | (point[1] & 1) << 1 | (point[2] & 1) << 2) as usize
}

/// A box of points, numbered with x fastest. An axis that is not used has one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grid {
    pub shape: [usize; 3],
    pub periodic: [bool; 3],
}

impl Grid {
    pub fn points(&self) -> usize {
        self.shape.iter().product()
    }

    /// The number of lines along x.
    pub fn lines(&self) -> usize {
        self.shape[1] * self.shape[2]
    }

    /// The axes with more than one point.
    pub fn axes(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let shape = self.shape;
        (0..3).filter(move |&axis| shape[axis] > 1)
    }

    pub fn is_periodic(&self) -> bool {
        self.periodic.contains(&true)
    }

    /// The point with a given number.
    #[inline]
    pub fn point(&self, number: usize) -> Point {
        let [nx, ny, _] = self.shape;
        [number % nx, number / nx % ny, number / (nx * ny)].map(|i| i as isize)
    }

    /// The first point of a line along x.
    #[inline]
    pub fn line_start(&self, line: usize) -> Point {
        [0, (line % self.shape[1]) as isize, (line / self.shape[1]) as isize]
    }

    /// The line along x on which a point of the grid lies.
    #[inline]
    pub fn line_of(&self, point: Point) -> usize {
        point[1] as usize + point[2] as usize * self.shape[1]
    }

    /// The point of the grid that `point` stands for, going round periodic axes.
    #[inline]
    pub fn wrap(&self, mut point: Point) -> Option<Point> {
        for (axis, i) in point.iter_mut().enumerate() {
            let n = self.shape[axis] as isize;
            if !(0..n).contains(i) {
                *i = self.periodic[axis].then(|| i.rem_euclid(n))?;
            }
        }
        Some(point)
    }

    /// The number of the point that `point` stands for.
    #[inline]
    pub fn number(&self, point: Point) -> Option<usize> {
        let [x, y, z] = self.wrap(point)?.map(|i| i as usize);
        Some(x + self.shape[0] * (y + self.shape[1] * z))
    }

    /// The points that have one coordinate along an axis. There are none if that lies outside.
    pub fn plane(&self, axis: usize, at: isize) -> impl Iterator<Item = Point> + use<> {
        let mut region = self.shape.map(|points| 0..points as isize);
        region[axis] = at.max(0)..region[axis].end.min(at + 1);
        boxes::points_in(region)
    }

    /// The grid of every second point along the given axes, starting with the first.
    pub fn coarsened(&self, axes: [bool; 3]) -> Self {
        let shape = std::array::from_fn(|a| self.shape[a].div_ceil(1 + usize::from(axes[a])));
        Self { shape, periodic: std::array::from_fn(|a| self.periodic[a] && shape[a] > 1) }
    }
}

/// A matrix from (row, column, value) entries that are known to lie within it.
pub(crate) fn assemble(rows: usize, columns: usize, entries: &[(usize, usize, f64)]) -> Matrix {
    let row_indices: Vec<_> = entries.iter().map(|entry| entry.0 as u32).collect();
    let (indices, values) = entries.iter().map(|entry| (entry.1 as u32, entry.2)).unzip();
    Matrix::from_coordinates(rows, columns, &row_indices, indices, values)
}
