//! MNM's coarse equations (Yavneh and Dardyk, 2006):
//!
//! a K + b N + (1 − a − b) N′,
//!
//! where N is the coarse level's own discretisation, N′ its linearisation at the restricted state,
//! and K = R A P the Galerkin operator of the finer level's linearisation A.

use super::dendy::Dendy;
use super::{Linearisation, MnmTransfers, MultigridOptions, Transfer};
use crate::exec::parallel;
use crate::multigrid::Galerkin;
use crate::nonlinear::equations::check_shape;
use crate::nonlinear::jacobian::Jacobian;
use crate::nonlinear::{Equations, Error};
use crate::sparse::rows::Rows;
use crate::sparse::{BlockMatrix, Matrix};

/// b N(u) + L u.
pub(super) struct Corrected<'a> {
    own: &'a dyn Equations,
    weight: f64,
    linear: Matrix,
}

impl Corrected<'_> {
    /// b M + L, for a matrix M of N.
    fn with(&self, matrix: Matrix) -> Matrix {
        // One of the wrong shape is passed on, to be refused by name.
        let fits = [matrix.rows(), matrix.columns()] == [self.size(); 2];
        if fits { sum([self.weight, 1.0], [&matrix, &self.linear]) } else { matrix }
    }

    #[inline]
    fn linear_row(&self, u: &[f64], row: usize) -> [f64; 2] {
        let (columns, values) = self.linear.row(row);
        columns.iter().zip(values).fold([0.0; 2], |[sum, diagonal], (&j, &value)| {
            [sum + value * u[j as usize], if j as usize == row { value } else { diagonal }]
        })
    }
}

impl Equations for Corrected<'_> {
    fn size(&self) -> usize {
        self.own.size()
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        if self.weight == 0.0 {
            return self.linear.multiply(u, f);
        }
        self.own.residual(u, f);
        parallel::chunks_mut(f, self.linear.rows_per_task(), |rows, f| {
            rows.zip(f).for_each(|(row, f)| *f = self.weight * *f + self.linear_row(u, row)[0]);
        });
    }

    fn jacobian(&self, u: &[f64]) -> Option<Matrix> {
        if self.weight == 0.0 {
            return Some(self.linear.clone());
        }
        Some(self.with(self.own.jacobian(u)?))
    }

    fn pattern(&self) -> Option<Matrix> {
        Some(self.own.pattern().map_or_else(|| self.linear.clone(), |pattern| self.with(pattern)))
    }

    fn preconditioner_matrix(&self, u: &[f64]) -> Option<Matrix> {
        Some(self.with(self.own.preconditioner_matrix(u)?))
    }

    fn fixed_point_matrix(&self, u: &[f64]) -> Option<Matrix> {
        Some(self.with(self.own.fixed_point_matrix(u)?))
    }

    fn point(&self, u: &[f64], row: usize) -> Option<[f64; 2]> {
        let own = if self.weight == 0.0 { [0.0; 2] } else { self.own.point(u, row)? };
        let linear = self.linear_row(u, row);
        Some([0, 1].map(|k| self.weight * own[k] + linear[k]))
    }

    fn block_size(&self) -> usize {
        self.own.block_size()
    }
}

/// x X + y Y, on the union of the two patterns.
fn sum([x, y]: [f64; 2], [left, right]: [&Matrix; 2]) -> Matrix {
    let room = left.entries() + right.entries();
    let (pattern, values) = Rows::build([left.rows(); 2], room, 1, &|range, rows| {
        for row in range {
            let ((lefts, left), (rights, right)) = (left.row(row), right.row(row));
            let (mut l, mut r) = (0, 0);
            while l < lefts.len() || r < rights.len() {
                let [i, j] = [lefts.get(l), rights.get(r)].map(|j| j.copied().unwrap_or(u32::MAX));
                let from_left = if i <= j { x * left[l] } else { 0.0 };
                let from_right = if j <= i { y * right[r] } else { 0.0 };
                rows.indices.push(i.min(j));
                rows.values.push(from_left + from_right);
                (l, r) = (l + usize::from(i <= j), r + usize::from(j <= i));
            }
            rows.end_row();
        }
    });
    Matrix::new(pattern, values)
}

/// Makes the coarse equations below one level, anew for each visit.
pub(super) struct Corrector {
    level: usize,
    linearisation: Linearisation,
    transfers: MnmTransfers,
    dendy: Option<Dendy>,
    /// These make the Jacobians of this level and of the next coarser one.
    jacobians: [Jacobian; 2],
    /// Whether the last linear operator was the Jacobian.
    pub by_jacobian: bool,
}

impl Corrector {
    pub fn new(level: usize, transfer: &Transfer, options: &MultigridOptions) -> Self {
        let &MultigridOptions { linearisation, transfers, .. } = options;
        let dendy = (transfers != MnmTransfers::Levels).then(|| Dendy::new(transfer)).flatten();
        let jacobians = Default::default();
        Self { level, linearisation, transfers, dendy, jacobians, by_jacobian: false }
    }

    /// Takes each level's equations with its state, and returns the coarse equations with P and R.
    /// Returns `None` if the coarse level's linearisation is not finite.
    pub fn coarsen<'a>(
        &mut self,
        (fine, u): (&dyn Equations, &[f64]),
        (coarse, restricted): (&'a dyn Equations, &[f64]),
        given: &Transfer,
        [a, b]: [f64; 2],
    ) -> Result<Option<(Corrected<'a>, [Matrix; 2])>, Error> {
        let operator = self.linearise(0, fine, u)?;
        let own = match self.linearise(1, coarse, restricted) {
            Err(Error::NotFinite { .. }) => return Ok(None),
            own => own?,
        };
        let transfers = match self.dendy.as_mut().and_then(|d| d.transfers(&operator, given)) {
            Some(transfers) => transfers,
            None if self.transfers == MnmTransfers::BlackBox => {
                return Err(Error::unsuitable(format_args!(
                    "level {} does not allow `multigrid.transfers=black-box`, which needs a grid of \
                     vertices, even numbers of intervals, and stencils within 3, 9 or 27 points",
                    self.level
                )));
            }
            None => [given.prolongation(), given.restriction()].map(Matrix::clone),
        };
        let [p, r, operator] = [&transfers[0], &transfers[1], &operator].map(BlockMatrix::from);
        let galerkin = Galerkin::new(&r, &operator, &p).product().to_matrix();
        let linear = sum([a, 1.0 - a - b], [&galerkin, &own]);
        Ok(Some((Corrected { own: coarse, weight: b, linear }, transfers)))
    }

    fn linearise(
        &mut self,
        below: usize,
        equations: &dyn Equations,
        u: &[f64],
    ) -> Result<Matrix, Error> {
        self.by_jacobian = false;
        if self.linearisation != Linearisation::Newton {
            if let Some(matrix) = equations.fixed_point_matrix(u) {
                check_shape("fixed-point matrix", &matrix, [u.len(); 2])?;
                return finite("fixed-point matrix", matrix);
            } else if self.linearisation == Linearisation::FixedPoint {
                return Err(Error::unsuitable(format_args!(
                    "`multigrid.linearisation=fixed-point`, but level {} gives no fixed-point matrix",
                    self.level + below
                )));
            }
        }
        self.by_jacobian = true;
        finite("Jacobian", self.jacobians[below].at(equations, u)?)
    }
}

fn finite(name: &'static str, matrix: Matrix) -> Result<Matrix, Error> {
    let Some(at) = matrix.values().iter().position(|value| !value.is_finite()) else {
        return Ok(matrix);
    };
    Err(Error::NotFinite { name, row: matrix.pattern().starts().partition_point(|&s| s <= at) - 1 })
}
