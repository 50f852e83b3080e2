//! The small problem of GMRES: minimise ‖β e₁ − H y‖ for a Hessenberg H that grows by columns.

use super::scalar::Scalar;
use crate::exec::memory::Grow;
use crate::tuning::krylov::DEPENDENT_COLUMN;

/// H, reduced to a triangle by Givens rotations [c̄ s; −s c]. The subdiagonal of H is real, and so are
/// s, the triangle's diagonal and the last element of `rhs`.
#[derive(Debug, Default)]
pub(super) struct LeastSquares<S> {
    /// Column j has j + 1 elements.
    triangle: Vec<S>,
    rotations: Vec<(S, f64)>,
    rhs: Vec<S>,
    solution: Vec<S>,
}

impl<S: Scalar> LeastSquares<S> {
    pub fn reset(&mut self, beta: f64) {
        self.triangle.clear();
        self.rotations.clear();
        self.rhs.clear();
        self.rhs.push(beta.into());
    }

    /// Makes room for so many columns.
    pub fn reserve(&mut self, columns: usize) {
        reserve(&mut self.triangle, columns * (columns + 1) / 2);
        reserve(&mut self.rotations, columns);
        reserve(&mut self.rhs, columns + 1);
        reserve(&mut self.solution, columns);
    }

    /// Adds a column, given down to its diagonal and below it, and returns the new minimum.
    /// Refuses a column that depends on the others to working precision.
    pub fn push(&mut self, column: &[S], below: f64) -> Option<f64> {
        let (at, last) = (self.triangle.len(), self.rotations.len());
        let largest = column.iter().fold(below, |largest, h| largest.max(h.modulus()));
        self.triangle.extend_from_slice(column);
        let column = &mut self.triangle[at..];
        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (c.conjugate() * column[i] + column[i + 1] * s, c * column[i + 1] - column[i] * s);
        }
        let pivot = column[last].modulus().hypot(below);
        if pivot <= DEPENDENT_COLUMN * largest {
            self.triangle.truncate(at);
            return None;
        }
        let (c, s) = (column[last] / pivot, below / pivot);
        column[last] = pivot.into();
        self.rotations.push((c, s));
        self.rhs.push(self.rhs[last] * -s);
        self.rhs[last] = self.rhs[last] * c.conjugate();
        Some(self.rhs[last + 1].modulus())
    }

    /// The factors by which the residual before the last column, and the newest normalised basis
    /// vector, add up to the residual now.
    pub fn residual_step(&self) -> (f64, S) {
        let (c, s) = self.rotations[self.rotations.len() - 1];
        (s * s, c.conjugate() * self.rhs[self.rotations.len()])
    }

    /// The minimiser over the first so many columns.
    pub fn solve(&mut self, columns: usize) -> &mut [S] {
        let y = &mut self.solution;
        y.clear();
        y.extend_from_slice(&self.rhs[..columns]);
        for j in (0..columns).rev() {
            let column = &self.triangle[j * (j + 1) / 2..][..=j];
            y[j] /= column[j].real_part();
            let (above, known) = y.split_at_mut(j);
            above.iter_mut().zip(column).for_each(|(y, &r)| *y -= r * known[0]);
        }
        y
    }
}

/// Makes room for so many elements in all.
pub(super) fn reserve<T>(vector: &mut Vec<T>, total: usize) {
    vector.make_room(total.saturating_sub(vector.len()));
}
