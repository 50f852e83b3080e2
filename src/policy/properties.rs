//! What the solver sees in a matrix.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::ComplexFacts;
use crate::precond::Balance;
use crate::sparse::grid::{GridMatrix, GridShape};
use crate::sparse::{FreePart, Matrix, MatrixKind, NodeMap};

/// Facts about a matrix, on which the solver bases its choices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Properties {
    /// The rows.
    pub rows: usize,
    /// The columns.
    pub columns: usize,
    /// The stored entries, stored zeros included.
    pub entries: usize,
    /// Whether it equals its transpose, to within rounding errors.
    pub symmetric: bool,
    /// Whether it is complex and equals its conjugate transpose, to within rounding errors.
    #[serde(default)]
    pub hermitian: bool,
    /// The unknowns of a node, as the pattern shows them.
    pub block_size: usize,
    /// The grid that the numbering follows, if every entry joins neighbours on one.
    pub grid: Option<GridShape>,
    /// The matrix as it was read to verify its grid.
    #[serde(skip)]
    pub(crate) stencils: Attached<GridMatrix>,
    /// If these are the properties of a real form, what is known of its complex matrix.
    #[serde(skip)]
    pub(crate) complex: Attached<ComplexFacts>,
    /// The nodes of a solid, if the numbering does not keep the unknowns of each together.
    #[serde(skip)]
    pub(crate) hidden_nodes: Attached<HiddenNodes>,
    /// The matrix without the couplings to its fixed unknowns, if only those keep it from being symmetric.
    #[serde(skip)]
    pub(crate) free: Attached<Free>,
    /// The rows whose diagonal entry is positive.
    pub positive_diagonals: usize,
    /// The rows whose diagonal entry is negative.
    pub negative_diagonals: usize,
    /// The rows whose diagonal entry is zero or absent.
    pub zero_diagonals: usize,
    /// The rows whose diagonal entry is, in magnitude, at least the sum of the others.
    pub dominant_rows: usize,
    /// The rows whose only nonzero entry is on the diagonal.
    pub diagonal_rows: usize,
    /// The rows with no nonzero entry.
    pub empty_rows: usize,
    /// The rows that hold a NaN or an infinity. No other count of rows includes them.
    pub non_finite_rows: usize,
    /// The most entries stored in a row.
    pub longest_row: usize,
    /// The farthest that an entry lies from the diagonal.
    pub bandwidth: usize,
    /// The smallest sum of magnitudes in a row that is not empty, or 0 if all are.
    pub smallest_row_norm: f64,
    /// The largest sum of magnitudes in a row.
    pub largest_row_norm: f64,
}

/// The nodes that a numbering hides, and the matrix with the unknowns of each together.
pub(crate) struct HiddenNodes {
    pub map: Arc<NodeMap>,
    pub matrix: Matrix,
    pub properties: Properties,
}

/// The symmetric free part of a matrix.
pub(crate) struct Free {
    pub part: FreePart,
    pub properties: Properties,
}

/// What the solver keeps beside the properties for its own use. Comparisons pass over it.
pub(crate) struct Attached<T>(pub Option<Arc<T>>);

impl<T> Clone for Attached<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for Attached<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> PartialEq for Attached<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> fmt::Debug for Attached<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Properties {
    /// The matrix on its grid, if it has one.
    pub(crate) fn on_grid(&self) -> Option<&Arc<GridMatrix>> {
        self.stencils.0.as_ref()
    }

    pub(crate) fn hidden_nodes(&self) -> Option<&HiddenNodes> {
        self.hidden_nodes.0.as_deref()
    }

    pub(crate) fn free(&self) -> Option<&Free> {
        self.free.0.as_deref()
    }

    /// The matrix in which to look for a discretisation, with its properties: the combination of a
    /// complex matrix's parts, the free part, or else the `matrix` itself.
    pub(crate) fn stand_in<'a>(&'a self, matrix: &'a Matrix) -> (&'a Matrix, &'a Self) {
        let combined = self.combined().map(|it| (&it.matrix, &it.properties));
        let free = self.free().map(|it| (&it.part.matrix, &it.properties));
        combined.or(free).unwrap_or((matrix, self))
    }

    /// The kind of factorisation that suits the matrix.
    pub(crate) fn kind(&self) -> MatrixKind {
        self.complex().map_or(MatrixKind::real(self.symmetric), |facts| facts.kind)
    }

    /// What is known of the complex matrix, if these are the properties of a real form.
    pub(crate) fn complex(&self) -> Option<&ComplexFacts> {
        self.complex.0.as_deref()
    }

    /// Whether the matrix is symmetric with a diagonal of one sign, as a definite one is.
    pub(crate) fn looks_definite(&self) -> bool {
        self.symmetric && self.has_diagonal_of_one_sign()
    }

    /// Whether all diagonal entries are positive, or all negative. Empty rows do not count.
    pub(super) fn has_diagonal_of_one_sign(&self) -> bool {
        let one_sign = self.positive_diagonals.min(self.negative_diagonals) == 0;
        one_sign && self.zero_diagonals == self.empty_rows
    }

    /// The properties as a hierarchy sees them behind a scaling.
    pub(crate) fn after_scaling(&self, scaling: Option<Balance>) -> Self {
        let mut seen = self.clone();
        let Some(scaling) = scaling else { return seen };
        (seen.smallest_row_norm, seen.largest_row_norm) = (1.0, 2.0);
        if scaling != Balance::Both {
            seen.symmetric = false;
            seen.positive_diagonals += std::mem::take(&mut seen.negative_diagonals);
        }
        if scaling == Balance::MatchedRows {
            seen.block_size = 1;
        }
        // The grid's planner reads the stencils, and only scaled rows leave their shape as it was.
        if scaling != Balance::Rows {
            (seen.grid, seen.stencils) = (None, Attached(None));
        }
        seen
    }
}
