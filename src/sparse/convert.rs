//! Conversions from and to the matrices of sprs and faer.

use faer::sparse::{
    SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef, SymbolicSparseRowMat,
};
use sprs::{CsMat, CsMatViewI, SpIndex};

use super::{Matrix, MatrixError};
use crate::exec::memory;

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

/// The row starts and the column indices, as both crates take them.
fn compressed_rows(matrix: &Matrix) -> (Vec<usize>, Vec<usize>) {
    let (mut starts, mut indices) = (vec![0], memory::with_capacity(matrix.entries()));
    for row in 0..matrix.rows() {
        indices.extend(matrix.row(row).0.iter().map(|&column| column as usize));
        starts.push(indices.len());
    }
    (starts, indices)
}

impl From<&Matrix> for CsMat<f64> {
    fn from(matrix: &Matrix) -> Self {
        let (starts, indices) = compressed_rows(matrix);
        Self::new((matrix.rows(), matrix.columns()), starts, indices, memory::copy(matrix.values()))
    }
}

impl From<&Matrix> for SparseRowMat<usize, f64> {
    fn from(matrix: &Matrix) -> Self {
        let (starts, indices) = compressed_rows(matrix);
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let pattern = SymbolicSparseRowMat::new_checked(rows, columns, starts, None, indices);
        Self::new(pattern, memory::copy(matrix.values()))
    }
}

impl From<&Matrix> for SparseColMat<usize, f64> {
    fn from(matrix: &Matrix) -> Self {
        SparseRowMat::from(&matrix.transpose()).into_transpose()
    }
}

#[cfg(test)]
mod tests {
    use faer::sparse::SymbolicSparseColMat;

    use super::*;

    #[test]
    fn empty_matrices_keep_their_shape() {
        for [rows, columns] in [[0, 0], [0, 3], [3, 0], [2, 3]] {
            let a = Matrix::from_triplets::<u32>(rows, columns, []).unwrap();
            assert_eq!(Matrix::try_from(&CsMat::from(&a)).unwrap(), a);
            assert_eq!(Matrix::try_from(&SparseRowMat::from(&a)).unwrap(), a);
            assert_eq!(Matrix::try_from(&SparseColMat::from(&a)).unwrap(), a);
        }
    }

    #[test]
    fn faers_columns_may_be_unsorted_and_have_gaps() {
        let (starts, lengths, rows) = (vec![0u32, 3, 4], vec![2, 1], vec![1, 0, 0, 1]);
        let pattern = SymbolicSparseColMat::new_unsorted_checked(2, 2, starts, Some(lengths), rows);
        let a = Matrix::try_from(&SparseColMat::new(pattern, vec![1.0, 2.0, 9.0, 3.0])).unwrap();
        assert_eq!(Vec::from_iter(a.triplets()), [(0, 0, 2.0), (1, 0, 1.0), (1, 1, 3.0)]);
    }
}
