//! The transfers between two levels.

use std::sync::OnceLock;

use super::Grid;
use crate::sparse::Matrix;

/// How corrections, residuals and states pass between a level and the next coarser one.
///
/// The restriction of a fine residual must have the scale of the coarse equations: it sums
/// residuals that are integrated over cells, and averages those that are not.
///
/// ```
/// use vcycle::Matrix;
/// use vcycle::nonlinear::Transfer;
///
/// // Three inner vertices of a line, and the middle one.
/// let linear = Matrix::from_triplets(3, 1, [(0, 0, 0.5), (1, 0, 1.0), (2, 0, 0.5)])?;
/// let injection = Matrix::from_triplets(1, 3, [(0, 1, 1.0)])?;
/// let transfer = Transfer::new(linear).with_state_restriction(injection);
/// assert_eq!(transfer.restriction().values(), [0.5, 1.0, 0.5]);
/// # Ok::<(), vcycle::MatrixError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Transfer {
    prolongation: Matrix,
    restriction: Matrix,
    state_restriction: Matrix,
    /// Few solves use it, so it is made when it is first asked for.
    state_prolongation: OnceLock<Matrix>,
    /// The fine and the coarse grid, if the prolongation is theirs.
    grids: Option<[Grid; 2]>,
}

impl Transfer {
    /// From the interpolation P of corrections, which has a row for each fine unknown.
    ///
    /// Residuals are restricted by Pᵀ, which suits finite elements and volumes. A coarse state is
    /// the mean of the fine one, weighted by a column of P.
    pub fn new(prolongation: Matrix) -> Self {
        let restriction = prolongation.transpose();
        let mut state_restriction = restriction.clone();
        let means = state_restriction.values_mut();
        for row in 0..restriction.rows() {
            let weights = &mut means[restriction.pattern().span(row)];
            let sum: f64 = weights.iter().sum();
            if sum != 0.0 {
                weights.iter_mut().for_each(|weight| *weight /= sum);
            }
        }
        let state_prolongation = OnceLock::new();
        Self { prolongation, restriction, state_restriction, state_prolongation, grids: None }
    }

    pub(super) fn between_grids(
        grids: [Grid; 2],
        prolongation: Matrix,
        restriction: Matrix,
        state_restriction: Matrix,
    ) -> Self {
        let (state_prolongation, grids) = (OnceLock::new(), Some(grids));
        Self { prolongation, restriction, state_restriction, state_prolongation, grids }
    }

    /// With another restriction of residuals.
    #[must_use]
    pub fn with_restriction(self, restriction: Matrix) -> Self {
        Self { restriction, ..self }
    }

    /// With another restriction of states.
    #[must_use]
    pub fn with_state_restriction(self, state_restriction: Matrix) -> Self {
        Self { state_restriction, ..self }
    }

    /// With another interpolation of states, for full multigrid and mesh sequencing.
    #[must_use]
    pub fn with_state_prolongation(self, state_prolongation: Matrix) -> Self {
        Self { state_prolongation: state_prolongation.into(), ..self }
    }

    /// The interpolation of corrections.
    pub fn prolongation(&self) -> &Matrix {
        &self.prolongation
    }

    /// The restriction of residuals.
    pub fn restriction(&self) -> &Matrix {
        &self.restriction
    }

    /// The restriction of states.
    pub fn state_restriction(&self) -> &Matrix {
        &self.state_restriction
    }

    /// The interpolation of states. Between grids it is cubic; elsewhere it is that of corrections.
    pub fn state_prolongation(&self) -> &Matrix {
        self.state_prolongation.get_or_init(|| match &self.grids {
            Some([fine, coarse]) => fine.state_prolongation(coarse),
            None => self.prolongation.clone(),
        })
    }

    /// The fine grid, if the prolongation is that of a grid.
    pub(super) fn grid(&self) -> Option<&Grid> {
        self.grids.as_ref().map(|[fine, _]| fine)
    }

    /// Returns the reason why the transfer does not fit levels of these sizes, if there is one.
    pub(super) fn flaw(&self, fine: usize, coarse: usize) -> Option<String> {
        let matrices = [
            ("prolongation", Some(&self.prolongation), [fine, coarse]),
            ("restriction", Some(&self.restriction), [coarse, fine]),
            ("state restriction", Some(&self.state_restriction), [coarse, fine]),
            ("state prolongation", self.state_prolongation.get(), [fine, coarse]),
        ];
        matrices.into_iter().find_map(|(name, matrix, [rows, columns])| {
            let matrix = matrix?;
            if [matrix.rows(), matrix.columns()] != [rows, columns] {
                let given = format!("{} × {}", matrix.rows(), matrix.columns());
                return Some(format!("the {name} is {given}, and must be {rows} × {columns}"));
            }
            let (row, column, value) = matrix.triplets().find(|entry| !entry.2.is_finite())?;
            Some(format!("the {name} has {value} in row {}, column {}", row + 1, column + 1))
        })
    }
}
