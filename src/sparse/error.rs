//! Why some data is not a matrix.

use crate::exec::out_of_memory::OutOfMemory;

/// Data that does not describe a matrix. Rows, columns and positions count from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MatrixError {
    /// A dimension exceeds [`Matrix::MAX_DIMENSION`](crate::Matrix::MAX_DIMENSION).
    #[error("a dimension of {dimension} is above the limit of {}", super::Matrix::MAX_DIMENSION)]
    #[non_exhaustive]
    TooLarge {
        /// The dimension asked for.
        dimension: usize,
    },
    /// A slice is longer or shorter than the others require.
    #[error("`{name}` has {found} elements where {expected} are needed")]
    #[non_exhaustive]
    Length {
        /// The argument's name.
        name: &'static str,
        /// The length that it must have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// The row starts do not rise from 0 to the number of entries.
    #[error(
        "`row_starts` must rise from 0 to the number of entries, and does not at position {position}"
    )]
    #[non_exhaustive]
    RowStarts {
        /// The first element that is wrong.
        position: usize,
    },
    /// A block does not fit those beside it or above it.
    #[error(
        "block ({row}, {column}) is {} × {}, where the blocks before it need {} × {}",
        found[0], found[1], expected[0], expected[1]
    )]
    #[non_exhaustive]
    Block {
        /// Its row among the blocks.
        row: usize,
        /// Its column among the blocks.
        column: usize,
        /// The rows and columns that it must have.
        expected: [usize; 2],
        /// The rows and columns that it has.
        found: [usize; 2],
    },
    /// One of the ranks that share the matrix has met an error, which all of them return.
    #[error("rank {rank}: {cause}")]
    #[non_exhaustive]
    OnRank {
        /// The lowest such rank.
        rank: usize,
        /// Its error, in words.
        cause: String,
    },
    /// An index is negative or lies past the last row or column.
    #[error(
        "the entry at position {position} lies outside the {rows} × {columns} matrix (indices count from 0)"
    )]
    #[non_exhaustive]
    OutOfRange {
        /// Where the entry stands in the data.
        position: usize,
        /// The matrix's rows.
        rows: usize,
        /// The matrix's columns.
        columns: usize,
    },
    /// A column that should belong to another rank does not.
    #[error(
        "element {position} of the other block's columns (counted from 0) is no column of another rank"
    )]
    #[non_exhaustive]
    OtherColumn {
        /// Where it stands in the list.
        position: usize,
    },
    /// An allocation has failed, on any rank.
    #[error("{}", OutOfMemory { bytes: *bytes })]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes that were asked for.
        bytes: usize,
    },
    /// A dimension exceeds [`ComplexMatrix::MAX_DIMENSION`](crate::ComplexMatrix::MAX_DIMENSION).
    #[error(
        "a dimension of {dimension} is above the limit of {} for a complex matrix",
        super::ComplexMatrix::MAX_DIMENSION
    )]
    #[non_exhaustive]
    TooLargeForComplex {
        /// The dimension asked for.
        dimension: usize,
    },
    /// The real and the imaginary part of a matrix differ in size.
    #[error(
        "the real part is {} × {}, and the imaginary part {} × {}",
        real[0], real[1], imaginary[0], imaginary[1]
    )]
    #[non_exhaustive]
    Parts {
        /// The rows and columns of the real part.
        real: [usize; 2],
        /// Those of the imaginary part.
        imaginary: [usize; 2],
    },
    /// What is marked as the real form of complex values has an odd number of rows or columns.
    #[error("the real form of complex values cannot have the odd size {size}")]
    #[non_exhaustive]
    OddSize {
        /// That number.
        size: usize,
    },
    /// Ranks share only one part of a complex matrix, or a real matrix that is to be read as its real form.
    #[error("ranks share this matrix, and it cannot be taken as complex in this way")]
    ComplexAcrossRanks,
}

impl From<OutOfMemory> for MatrixError {
    fn from(OutOfMemory { bytes }: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes }
    }
}
