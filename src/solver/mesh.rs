//! What the user tells of the mesh: the coordinates, the discrete gradient and a prolongation.

use super::Error;
use super::distributed::agreed;
use super::given::on_all_ranks;
use crate::multigrid::Recipe;
use crate::options::{OptionError, Options};
use crate::sparse::small::MAX_BLOCK;
use crate::sparse::{DenseMatrix, Matrix};
use crate::tuning::coarsening::STALLED_COARSENING;

/// The parts of the mesh that the user has set for the next update.
#[derive(Default)]
pub(super) struct NextMesh {
    pub coordinates: Option<Option<DenseMatrix>>,
    pub gradient: Option<Option<Matrix>>,
    pub prolongation: Option<Option<Matrix>>,
}

impl NextMesh {
    pub fn is_set(&self) -> bool {
        self.coordinates.is_some() || self.gradient.is_some() || self.prolongation.is_some()
    }

    /// Puts what is set into the options. If the matrix `is_resized`, the rest is dropped, and a
    /// warning is returned for each loss.
    pub fn apply(&self, options: &mut Options, is_resized: bool) -> Vec<String> {
        let mut dropped = Vec::new();
        let loses_gradient = options.gradient.is_some() && self.gradient == Some(None);
        match &self.gradient {
            Some(gradient) => options.gradient = gradient.clone(),
            None if is_resized => dropped.extend(options.gradient.take().map(|_| "gradient was")),
            None => {}
        }
        match &self.coordinates {
            Some(coordinates) => options.coordinates = coordinates.clone(),
            // Without their gradient, the coordinates of vertices would pass for those of nodes.
            None if is_resized || loses_gradient => {
                let lost = options.coordinates.take().filter(|_| is_resized);
                dropped.extend(lost.map(|_| "coordinates were"));
            }
            None => {}
        }
        match &self.prolongation {
            Some(prolongation) => options.prolongation = prolongation.clone(),
            None if is_resized => {
                dropped.extend(options.prolongation.take().map(|_| "prolongation was"));
            }
            None => {}
        }
        let warning = |what| format!("The {what} dropped, since the size has changed.");
        dropped.into_iter().map(warning).collect()
    }
}

/// Whether two sets of options differ in what they tell of the mesh.
pub(super) fn differs(one: &Options, other: &Options) -> bool {
    one.coordinates != other.coordinates
        || one.gradient != other.gradient
        || one.prolongation != other.prolongation
}

/// Checks the coordinates, the gradient and the prolongation of the options, if they have any.
/// It is collective.
pub fn check(options: &Options, matrix: &Matrix) -> Result<(), Error> {
    let (unknowns, ranks) = (matrix.rows() / matrix.parts(), matrix.ranks());
    let refuse = |key, cause: String| Error::from(OptionError::new(key, cause));
    if let Some(gradient) = on_all_ranks("gradient", options.gradient.as_ref(), matrix)? {
        let own = check_columns(gradient, matrix).and_then(|()| check_gradient(gradient, matrix));
        agreed(ranks, own.map_err(|cause| refuse("gradient", cause)))?;
    }
    if let Some(prolongation) = on_all_ranks("prolongation", options.prolongation.as_ref(), matrix)?
    {
        let own = check_columns(prolongation, matrix)
            .and_then(|()| check_prolongation(prolongation, matrix, options));
        agreed(ranks, own.map_err(|cause| refuse("prolongation", cause)))?;
    }
    if !ranks.any(options.coordinates.is_some()) {
        return Ok(());
    }
    let [rows] = ranks.counted([options.coordinates.as_ref().map_or(0, DenseMatrix::rows)]);
    let vertices = options.gradient.as_ref().map(|gradient| [rows, gradient.columns()]);
    let own = options.coordinates.as_ref().ok_or_else(|| "only other ranks have them".into());
    let own = own.and_then(|own| check_coordinates(own, unknowns, vertices).map(|()| own));
    let own = agreed(ranks, own.map_err(|cause| refuse("coordinates", cause)))?;
    let shape = [own.columns(), unknowns.checked_div(own.rows()).unwrap_or(0)];
    let most = ranks.max(shape.map(|count| count as f64)).map(|count| count as usize);
    if ranks.any(shape[0] != most[0] || vertices.is_none() && unknowns > 0 && shape[1] != most[1]) {
        let cause = "their columns, or the unknowns to a row, differ between the ranks";
        return Err(refuse("coordinates", cause.into()));
    }
    let bad = own.values().iter().position(|x| !x.is_finite()).map(|at| at % own.rows());
    let not_finite = |row| Error::NotFinite { name: "table of coordinates", row, column: None };
    ranks.first_row(own.rows(), bad).map_or(Ok(()), |row| Err(not_finite(row)))
}

/// Checks that a rank's rows of a gradient or a prolongation have the columns of the whole. It is collective.
fn check_columns(own: &Matrix, matrix: &Matrix) -> Result<(), String> {
    let [most] = matrix.ranks().max([own.columns() as f64]);
    match own.ranks().are_several() || own.columns() != most as usize {
        true => Err(
            "each rank must give its own rows as a plain matrix, with all the columns of the whole"
                .into(),
        ),
        false => Ok(()),
    }
}

fn check_prolongation(
    prolongation: &Matrix,
    matrix: &Matrix,
    options: &Options,
) -> Result<(), String> {
    let (rows, columns, size) =
        (prolongation.rows(), prolongation.columns(), options.block_size.unwrap_or(1));
    let cause = if matrix.is_complex() {
        return Err("it serves only a real matrix".into());
    } else if options.gradient.is_some() || options.given.is_some() {
        return Err(
            "it goes neither with a `gradient` nor with the transfers of a problem's grids".into(),
        );
    } else if rows != matrix.rows() {
        format!("a row for each of the matrix's {} unknowns", matrix.rows())
    } else if !Recipe::shrinks(matrix.global_rows() as usize, columns) {
        format!("at least one column, and at most {STALLED_COARSENING} for each row")
    } else if !columns.is_multiple_of(size) {
        format!("columns for whole nodes of {size} unknowns")
    } else if let Some((i, j, _)) = prolongation.triplets().find(|entry| !entry.2.is_finite()) {
        format!(
            "a finite entry in row {}, column {} (counted from 1)",
            matrix.users_number(i) + 1,
            j + 1
        )
    } else {
        return Ok(());
    };
    Err(format!("it is {rows} × {columns}, and needs {cause}"))
}

fn check_gradient(gradient: &Matrix, matrix: &Matrix) -> Result<(), String> {
    let [edges, all_edges] =
        [matrix.rows(), matrix.global_rows() as usize].map(|rows| rows / matrix.parts());
    if gradient.rows() != edges {
        let (rows, columns) = (gradient.rows(), gradient.columns());
        return Err(format!(
            "it is {rows} × {columns}, and needs a row for each of the matrix's {edges} edges"
        ));
    }
    if gradient.columns() > 2 * all_edges.max(1) * MAX_BLOCK {
        let vertices = gradient.columns();
        return Err(format!("it has {vertices} columns, and so few edges leave most unused"));
    }
    for edge in 0..edges {
        let mut values = gradient.row(edge).1.iter().filter(|&&value| value != 0.0);
        let ends = [values.next(), values.next(), values.next()];
        if !matches!(ends, [Some(a), Some(b), None] if a.abs() == 1.0 && *b == -a) {
            let found = gradient.row(edge).1;
            let shown = match found.len() {
                0 => "no entry".into(),
                1..=4 => format!("{found:?}"),
                count => format!("{count} entries"),
            };
            return Err(format!(
                "row {} (counted from 1) has {shown}, and needs one −1 and one +1; keep the \
                 columns of boundary vertices",
                matrix.users_number(edge * matrix.parts()) / matrix.parts() as u64 + 1
            ));
        }
    }
    Ok(())
}

/// If there is a gradient, `vertices` are the rows of all ranks' coordinates, and its columns.
fn check_coordinates(
    coordinates: &DenseMatrix,
    unknowns: usize,
    vertices: Option<[usize; 2]>,
) -> Result<(), String> {
    let (rows, columns) = (coordinates.rows(), coordinates.columns());
    if !(1..=3).contains(&columns) {
        return Err(format!(
            "they are {rows} × {columns}, and need a column for each of 1 to 3 axes"
        ));
    }
    match vertices {
        Some([rows, vertices]) if rows != vertices => Err(format!(
            "they have {rows} rows, and need one for each of the gradient's {vertices} columns"
        )),
        None if !unknowns.is_multiple_of(rows)
            || rows > unknowns
            || unknowns > rows * MAX_BLOCK =>
        {
            Err(format!(
                "they have {rows} rows, and need one for each of the {unknowns} unknowns, or for \
                 each node of up to {MAX_BLOCK} of them; those of vertices need the gradient too"
            ))
        }
        _ => Ok(()),
    }
}
