//! Checks on what the user hands over.

use std::sync::Arc;

use super::distributed::{self, agreed};
use super::problem::Problem;
use super::{Error, Properties, complex_facts, nodes};
use crate::exec::vector;
use crate::options::{Method, OptionError, Options, SmootherKind};
use crate::policy::planner::may_lift;
use crate::policy::{Attached, Free};
use crate::sparse::grid::{Contradiction, GridMatrix};
use crate::sparse::small::MAX_BLOCK;
use crate::sparse::{ComplexDenseMatrix, FreePart, Matrix, looks_symmetric_where_free};

/// The properties of a matrix that can be solved with these options. Errors count the rows of a
/// complex matrix, and not those of its real form.
pub(crate) fn examine(matrix: &Matrix, options: &Options) -> Result<Properties, Error> {
    let (parts, ranks) = (matrix.parts(), matrix.ranks());
    let (rows, columns) = (matrix.rows() / parts, matrix.own_columns() / parts);
    if rows != columns || matrix.global_rows() == 0 {
        return Err(Error::Shape { rows, columns });
    }
    if ranks.are_several() {
        distributed::check_options(matrix, options)?;
    }
    let misfit = options.block_size.filter(|&size| !rows.is_multiple_of(size)).map(|size| {
        OptionError::new("block_size", format!("{size} does not divide the matrix's {rows} rows"))
    });
    agreed(ranks, misfit.map_or(Ok(()), |error| Err(error.into())))?;
    if let Some(size) = options.block_size.filter(|size| size * parts > MAX_BLOCK) {
        let cause = format!("{size} is above the limit of {} for a complex matrix", MAX_BLOCK / 2);
        return Err(OptionError::new("block_size", cause).into());
    }
    let look = |matrix: &Matrix| match options.grid {
        Some(shape) => {
            let refuse = |error: Contradiction| OptionError::new("grid", error.to_string());
            Ok(Properties::with_grid(matrix, Some(GridMatrix::new(matrix, shape).map_err(refuse)?)))
        }
        None => Ok::<_, OptionError>(Properties::of(matrix)),
    };
    let mut properties =
        if matrix.is_complex() { Properties::with_grid(matrix, None) } else { look(matrix)? };
    if properties.non_finite_rows > 0 {
        let own = matrix.triplets().find(|entry| !entry.2.is_finite());
        let place = own.map(|(i, j, _)| vec![matrix.users_number(i), matrix.users_number(j)]);
        if let Some((_, place)) = ranks.first(place) {
            let [row, column] = [place[0], place[1]].map(|number| number as usize / parts);
            return Err(Error::NotFinite { name: "matrix", row, column: Some(column) });
        }
    }
    if matrix.is_complex() {
        let facts = complex_facts::find((matrix, properties.symmetric), options, look)?;
        properties.complex = Attached(Some(Arc::new(facts)));
    } else {
        properties.hidden_nodes = nodes::hidden(matrix, &properties, options);
        properties.free = free_part(matrix, &properties, options);
    }
    Ok(properties)
}

/// The matrix without the couplings to its fixed unknowns, if that alone is symmetric.
fn free_part(matrix: &Matrix, properties: &Properties, options: &Options) -> Attached<Free> {
    let is_likely = may_lift(options, properties) && looks_symmetric_where_free(matrix);
    Attached(is_likely.then(|| FreePart::of(matrix)).and_then(|part| {
        let mut properties = Properties::with_grid(&part.matrix, None);
        properties.hidden_nodes = nodes::hidden(&part.matrix, &properties, options);
        properties.symmetric.then(|| Arc::new(Free { part, properties }))
    }))
}

/// The options with what their keys imply: a parameter of one smoother names that smoother. The
/// near-null vectors move to `nullspace`, as real or complex as the matrix is.
pub(super) fn implied(mut options: Options, matrix: &Matrix) -> Result<Options, Error> {
    options.nullspace = match (options.nullspace.take(), options.complex_nullspace.take()) {
        (Some(_), Some(_)) => {
            let cause = "`complex_nullspace` is given too, and only one of the two may be";
            return Err(OptionError::new("nullspace", cause).into());
        }
        (real, complex) if matrix.is_complex() => {
            let vectors = complex.or(real.as_ref().map(ComplexDenseMatrix::from));
            vectors.map(ComplexDenseMatrix::into_real_form)
        }
        (real, complex) => real.or(complex.map(|vectors| vectors.real_span())),
    };
    let smoother = &mut options.smoother;
    if smoother.kind == SmootherKind::Auto {
        let parameters = [
            (smoother.damping.is_some(), SmootherKind::Jacobi),
            (smoother.degree.is_some(), SmootherKind::Chebyshev),
            (smoother.drop_tolerance.is_some(), SmootherKind::ThresholdIlu),
        ];
        smoother.kind =
            parameters.iter().find(|named| named.0).map_or(smoother.kind, |named| named.1);
    }
    let after = smoother.post_sweeps.unwrap_or(usize::from(options.method != Method::SingleLevel));
    if smoother.pre_sweeps == Some(0) && after == 0 {
        let cause =
            "with no sweep before or after the coarse correction, nothing smooths the error";
        return Err(OptionError::new("smoother.pre_sweeps", cause).into());
    }
    Ok(options)
}

/// Checks the near-null vectors of the options, if they have any.
pub(super) fn check_nullspace(options: &Options, matrix: &Matrix) -> Result<(), Error> {
    let Some(vectors) = &options.nullspace else { return Ok(()) };
    let most = MAX_BLOCK / matrix.parts();
    if !(1..=most).contains(&vectors.columns()) {
        let cause = format!("it has {} vectors, and may have 1 to {most}", vectors.columns());
        return Err(OptionError::new("nullspace", cause).into());
    }
    (0..vectors.columns())
        .try_for_each(|c| check_vector("near-null space", vectors.column(c), matrix))
}

fn check_vector(name: &'static str, values: &[f64], matrix: &Matrix) -> Result<(), Error> {
    let (expected, found) = (matrix.rows() / matrix.parts(), values.len() / matrix.parts());
    let misfit = (found != expected).then_some(Error::Length { name, expected, found });
    agreed(matrix.ranks(), misfit.map_or(Ok(()), Err))?;
    let [poison] = vector::pass([], [values], |_, [value]| [value * 0.0]);
    let own = (poison != 0.0).then(|| values.iter().position(|value| !value.is_finite()));
    matrix
        .first_named(own.flatten())
        .map_or(Ok(()), |row| Err(Error::NotFinite { name, row, column: None }))
}

/// Checks a right-hand side and a first guess.
pub(super) fn check_vectors(matrix: &Matrix, b: &[f64], x: &[f64]) -> Result<(), Error> {
    check_vector("right-hand side", b, matrix)?;
    if !matrix.ranks().norm(b).is_finite() {
        return Err(Error::Overflow);
    }
    check_vector("first guess", x, matrix)
}

/// The same, and that no equation of the present solve is empty unless its right-hand side is zero.
pub(super) fn check_system(problem: &Problem, b: &[f64], x: &[f64]) -> Result<(), Error> {
    let ((matrix, properties), transposed) = (problem.system(), problem.transpose.is_solved);
    check_vectors(matrix, b, x)?;
    let unsolvable = |&i: &usize| b[i] != 0.0 && matrix.row(i).1.iter().all(|&a| a == 0.0);
    let row =
        (properties.empty_rows > 0).then(|| matrix.first_named((0..b.len()).find(unsolvable)));
    row.flatten().map_or(Ok(()), |row| Err(Error::EmptyRow { row, transposed }))
}
