//! Conversions from the matrices of sprs and faer.

use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use sprs::{CsMat, CsMatViewI, SpIndex};

use super::{Matrix, MatrixError};

impl<I: SpIndex, S: SpIndex> TryFrom<CsMatViewI<'_, f64, I, S>> for Matrix {
    type Error = MatrixError;

    fn try_from(matrix: CsMatViewI<'_, f64, I, S>) -> Result<Self, MatrixError> {
        let triplets = matrix.iter().map(|(&value, (i, j))| (i.index(), j.index(), value));
        Self::from_triplets(matrix.rows(), matrix.cols(), triplets)
    }
}

impl TryFrom<&CsMat<f64>> for Matrix {
    type Error = MatrixError;

    fn try_from(matrix: &CsMat<f64>) -> Result<Self, MatrixError> {
        matrix.view().try_into()
    }
}

impl<I: faer::Index> TryFrom<SparseRowMatRef<'_, I, f64>> for Matrix {
    type Error = MatrixError;

    fn try_from(matrix: SparseRowMatRef<'_, I, f64>) -> Result<Self, MatrixError> {
        let triplets = matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val));
        Self::from_triplets(matrix.nrows(), matrix.ncols(), triplets)
    }
}

impl<I: faer::Index> TryFrom<SparseColMatRef<'_, I, f64>> for Matrix {
    type Error = MatrixError;

    fn try_from(matrix: SparseColMatRef<'_, I, f64>) -> Result<Self, MatrixError> {
        Ok(Self::try_from(matrix.transpose())?.transpose())
    }
}

impl<I: faer::Index> TryFrom<&SparseRowMat<I, f64>> for Matrix {
    type Error = MatrixError;

    fn try_from(matrix: &SparseRowMat<I, f64>) -> Result<Self, MatrixError> {
        matrix.as_ref().try_into()
    }
}

impl<I: faer::Index> TryFrom<&SparseColMat<I, f64>> for Matrix {
    type Error = MatrixError;

    fn try_from(matrix: &SparseColMat<I, f64>) -> Result<Self, MatrixError> {
        matrix.as_ref().try_into()
    }
}
