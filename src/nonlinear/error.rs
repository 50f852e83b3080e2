//! Why there is no solution to give.

use std::fmt;

use super::{Report, Status};
use crate::comm::Ranks;
use crate::exec::out_of_memory::OutOfMemory;
use crate::options::OptionError;
use crate::solver::not_finite;

/// A solve that did not converge, or input that cannot be used.
///
/// The field `row` counts from 0, as indices do. Messages count from 1, as files do.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The tolerance was not met. The best iterate is in place.
    #[error("{}", not_converged_message(.0))]
    NotConverged(Box<Report>),
    /// A [`Step`](super::Step) cannot go on. [`iterate`](super::iterate) makes that the status of
    /// its report.
    #[error("the step failed ({0})")]
    Stuck(Status),
    /// A vector does not have one element for each equation.
    #[error("the {name} has {found} elements, but there are {expected} equations")]
    #[non_exhaustive]
    Length {
        /// Which vector, in words.
        name: &'static str,
        /// The number of equations.
        expected: usize,
        /// The vector's length.
        found: usize,
    },
    /// A matrix does not fit the equations.
    #[error("the {name} is {} × {}, and must be {} × {}", found[0], found[1], expected[0], expected[1])]
    #[non_exhaustive]
    Shape {
        /// Which matrix, in words.
        name: &'static str,
        /// The rows and columns that it must have.
        expected: [usize; 2],
        /// The rows and columns that it has.
        found: [usize; 2],
    },
    /// A value is NaN or infinite where no shorter step can help.
    #[error("{}", not_finite(name, *row, None, 1))]
    #[non_exhaustive]
    NotFinite {
        /// What holds it, in words.
        name: &'static str,
        /// Its row.
        row: usize,
    },
    /// The equations or the levels do not suit the method.
    #[error("{cause}")]
    #[non_exhaustive]
    Unsuitable {
        /// Why, in words.
        cause: String,
    },
    /// An option is out of range, or does not fit the equations or the other options.
    #[error(transparent)]
    Option(#[from] OptionError),
    /// The linear solver refused a matrix, or memory has run out in it or beside it.
    #[error("the linear solver: {0}")]
    Linear(#[from] crate::Error),
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Self::Linear(error.into())
    }
}

/// The message, since that is what `unwrap` and a `main` that fails print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error {
    /// The error for equations that a [`Step`](super::Step) cannot work on.
    pub fn unsuitable(cause: impl ToString) -> Self {
        Self::Unsuitable { cause: cause.to_string() }
    }

    /// The message with rows and columns that count from 0, to show to those who count so.
    pub fn zero_based_message(&self) -> String {
        match self {
            Self::NotFinite { name, row } => not_finite(name, *row, None, 0),
            Self::Linear(error) => format!("the linear solver: {}", error.zero_based_message()),
            _ => self.to_string(),
        }
    }

    /// The cause, if the input was sound and only the iteration failed.
    pub fn status(&self) -> Option<Status> {
        match self {
            Self::NotConverged(report) => Some(report.status),
            Self::Stuck(status) => Some(*status),
            _ => None,
        }
    }
}

impl Report {
    /// Not converging is an error.
    pub(super) fn into_result(self) -> Result<Self, Error> {
        if self.converged { Ok(self) } else { Err(Error::NotConverged(Box::new(self))) }
    }
}

/// If any rank has an error, returns it on every rank, with the number of that rank.
pub(crate) fn agreed<T>(ranks: &Ranks, result: Result<T, Error>) -> Result<T, Error> {
    ranks.agreed(result, |rank, cause| Error::unsuitable(format!("rank {rank}: {cause}")))
}

/// Fails on every rank if some ranks give the input `name` and others do not.
pub(crate) fn check_given(ranks: &Ranks, name: &str, is_given: bool) -> Result<(), Error> {
    let is_lacking = ranks.any(is_given) && !is_given;
    let error = || Error::unsuitable(format!("it gives no {name}, and other ranks do"));
    agreed(ranks, if is_lacking { Err(error()) } else { Ok(()) })
}

/// Each rank may name one of its `rows` as not finite. If any does, every rank fails with the
/// global number of the first such row.
pub(crate) fn refuse_row(
    ranks: &Ranks,
    name: &'static str,
    rows: usize,
    own: Option<usize>,
) -> Result<(), Error> {
    ranks.first_row(rows, own).map_or(Ok(()), |row| Err(Error::NotFinite { name, row }))
}

/// Refuses NaN and infinity.
pub(crate) fn check_finite(ranks: &Ranks, name: &'static str, values: &[f64]) -> Result<(), Error> {
    refuse_row(ranks, name, values.len(), values.iter().position(|value| !value.is_finite()))
}

fn not_converged_message(report: &Report) -> String {
    let Report { status, iterations, relative_residual, .. } = report;
    let advice = status.advice().map_or(String::new(), |advice| format!(". {advice}"));
    format!(
        "not converged ({status}): the relative residual is {relative_residual:.1e} after {iterations} iterations{advice}"
    )
}
