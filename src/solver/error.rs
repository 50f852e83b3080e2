//! Why there is no solution to give.

use std::fmt;

use super::report::Report;
use crate::component::SetupError;
use crate::exec::out_of_memory::OutOfMemory;
use crate::options::OptionError;

/// A solve that did not converge, or input that cannot be used.
///
/// The fields `row` and `column` count from 0, as indices do. Messages count from 1, as files do.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The tolerance was not met. The best iterate is in place.
    #[error("{}", not_converged_message(.0))]
    NotConverged(Box<Report>),
    /// The matrix is not square, or has no rows.
    #[error("the matrix is {rows} × {columns}, and must be square with at least one row")]
    #[non_exhaustive]
    Shape {
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
    },
    /// A value is NaN or infinite.
    #[error("{}", not_finite(name, *row, *column, 1))]
    #[non_exhaustive]
    NotFinite {
        /// What holds it, in words.
        name: &'static str,
        /// Its row.
        row: usize,
        /// Its column, in a matrix.
        column: Option<usize>,
    },
    /// The right-hand side is finite, but its norm is not.
    #[error(
        "the norm of the right-hand side is too large for double precision; scale the system down"
    )]
    Overflow,
    /// A vector does not have one element for each row.
    #[error("the {name} has {found} rows, but the matrix has {expected}")]
    #[non_exhaustive]
    Length {
        /// Which vector, in words.
        name: &'static str,
        /// The matrix's rows.
        expected: usize,
        /// The vector's.
        found: usize,
    },
    /// An equation reads 0 = b with b ≠ 0.
    #[error("{}", empty_row(row + 1, *transposed))]
    #[non_exhaustive]
    EmptyRow {
        /// The row.
        row: usize,
        /// Whether it is a row of the transpose, and so a column of the matrix.
        transposed: bool,
    },
    /// An option is out of range, or does not fit the matrix or the other options.
    #[error(transparent)]
    Option(#[from] OptionError),
    /// One of the ranks that share the matrix has met an error, which all of them return.
    #[error("rank {rank}: {cause}")]
    #[non_exhaustive]
    OnRank {
        /// The lowest such rank.
        rank: usize,
        /// Its error, in words.
        cause: String,
    },
    /// The method could not be set up.
    #[error("set-up failed: {cause}")]
    #[non_exhaustive]
    Setup {
        /// Why, in words.
        cause: String,
    },
    /// An allocation has failed, on any rank. A solver frees its hierarchy, and sets up again when
    /// it is next used. Factors that exceed `max_memory` are [`Setup`](Self::Setup) instead.
    #[error("{}", OutOfMemory { bytes: *bytes })]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes that were asked for.
        bytes: usize,
    },
    /// A cycle has turned a finite vector into one that is not.
    #[error(
        "the cycle has overflowed, as it does where the smoother is unstable on the matrix; \
         name another smoother, or let `solve` choose the method"
    )]
    CycleOverflow,
}

impl From<OutOfMemory> for Error {
    fn from(OutOfMemory { bytes }: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes }
    }
}

impl From<SetupError> for Error {
    fn from(error: SetupError) -> Self {
        Self::setup(error)
    }
}

/// The message, since that is what `unwrap` and a `main` that fails print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error {
    /// The message with rows and columns that count from 0, to show to those who count so.
    pub fn zero_based_message(&self) -> String {
        match self {
            Self::NotFinite { name, row, column } => not_finite(name, *row, *column, 0),
            Self::EmptyRow { row, transposed } => empty_row(*row, *transposed),
            _ => self.to_string(),
        }
    }

    pub(crate) fn setup(cause: impl ToString) -> Self {
        Self::Setup { cause: cause.to_string() }
    }
}

/// `base` is the number of the first row.
pub(crate) fn not_finite(name: &str, row: usize, column: Option<usize>, base: usize) -> String {
    let column = column.map_or(String::new(), |column| format!(", column {}", column + base));
    format!("the {name} is not finite in row {}{column}", row + base)
}

fn empty_row(number: usize, is_transposed: bool) -> String {
    let matrix = if is_transposed { "transposed matrix" } else { "matrix" };
    format!("row {number} of the {matrix} is empty, but its right-hand side is not zero")
}

fn not_converged_message(report: &Report) -> String {
    let Report { status, iterations, relative_residual, .. } = report;
    let advice = report.advice.as_ref().map_or(String::new(), |advice| format!(". {advice}"));
    format!(
        "not converged ({status}): the residual is {relative_residual:.1e} after {iterations} iterations{advice}"
    )
}
