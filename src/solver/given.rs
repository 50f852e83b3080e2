//! What the user gives beside the matrix and the mesh: the fields, the mass, a preconditioner matrix
//! and a splitting.

use std::sync::Arc;

use super::distributed::agreed;
use super::labels::Labels;
use super::problem::{Problem, Solved};
use super::{Error, input};
use crate::options::{Method, OptionError, Options, SplitOptions};
use crate::sparse::{ComplexMatrix, Matrix};

/// What the user has set of these for the next update.
#[derive(Default)]
pub(super) struct NextGiven {
    pub fields: Option<Option<Arc<[i32]>>>,
    pub mass: Option<Option<Arc<[f64]>>>,
    pub preconditioner_matrix: Option<Option<Matrix>>,
    pub split: Option<SplitOptions>,
}

impl NextGiven {
    /// Puts what is set into the options. If the matrix `is_resized`, the rest is dropped, and a
    /// warning is returned for each loss. A splitting loses only its blocks' vectors and matrices.
    pub fn apply(&self, options: &mut Options, is_resized: bool) -> Vec<String> {
        let drops_block_data = match &self.split {
            Some(split) => {
                options.split.clone_from(split);
                false
            }
            None => is_resized && drop_block_data(&mut options.split),
        };
        let (next, matrix) = (&self.preconditioner_matrix, &mut options.preconditioner_matrix);
        let dropped = [
            (renew(&mut options.fields, &self.fields, is_resized), "fields were"),
            (renew(&mut options.mass, &self.mass, is_resized), "mass was"),
            (renew(matrix, next, is_resized), "preconditioner matrix was"),
            (drops_block_data, "vectors and matrices of the blocks were"),
        ];
        let warning = |(_, what)| format!("The {what} dropped, since the size has changed.");
        dropped.into_iter().filter(|loss| loss.0).map(warning).collect()
    }
}

/// Takes the `next` value if one is set. It returns whether the old one is dropped for its size.
fn renew<T: Clone>(place: &mut Option<T>, next: &Option<Option<T>>, is_resized: bool) -> bool {
    next.iter().for_each(|next| place.clone_from(next));
    next.is_none() && is_resized && place.take().is_some()
}

/// Drops all that has the size of a block, and returns whether there was any.
pub fn drop_block_data(split: &mut SplitOptions) -> bool {
    split.blocks.iter_mut().fold(false, |had_any, block| {
        let held = [
            block.nullspace.take().is_some(),
            block.complex_nullspace.take().is_some(),
            block.coordinates.take().is_some(),
            block.gradient.take().is_some(),
            block.prolongation.take().is_some(),
            block.fields.take().is_some(),
            block.mass.take().is_some(),
            block.preconditioner_matrix.take().is_some(),
            drop_block_data(&mut block.split),
        ];
        had_any || held.contains(&true)
    })
}

/// Those inputs, once they have passed their checks.
pub(super) struct Given {
    /// The matrix that the preconditioner is built from. It is complex if the system is.
    pub matrix: Matrix,
    /// The matrix of the system, if that is another.
    pub solved: Option<Solved>,
    pub labels: Option<Arc<Labels>>,
    /// Whether a preconditioner matrix is in force, and is that of the last problem.
    pub has_same_matrix: bool,
    /// Which of the fields, the mass and the splitting differs from the last problem's, in words.
    pub change: Option<&'static str>,
}

impl Given {
    /// Checks what the options give for a matrix. What has not changed since the `last` problem, which
    /// has the same size, is taken from there. It is collective.
    pub fn new(matrix: &Matrix, named: &Options, last: Option<&Problem>) -> Result<Self, Error> {
        let ranks = matrix.ranks();
        let if_same = |is_same: &dyn Fn(&Options) -> bool| {
            last.filter(|last| !ranks.any(!is_same(&last.named)))
        };
        let has_own_matrix = ranks.any(named.preconditioner_matrix.is_some());
        let solved = has_own_matrix.then(|| look_at_solved(matrix)).transpose()?;

        let same_fields = if_same(&|last| last.fields == named.fields);
        let labels = match same_fields {
            Some(last) => last.labels.clone(),
            None => labels(named, matrix)?.map(Arc::new),
        };
        let is_same_mass = if_same(&|last| is_same_mass(&last.mass, &named.mass)).is_some();
        if !is_same_mass {
            check_mass(named, matrix)?;
        }
        let is_same_split = if_same(&|last| last.split == named.split).is_some();
        if !is_same_split {
            agreed(ranks, check_keys(named).map_err(Error::from))?;
        }
        let same_matrix = if_same(&|last| {
            has_own_matrix && last.preconditioner_matrix == named.preconditioner_matrix
        });
        let built_from = match same_matrix {
            Some(last) => last.matrix.clone(),
            None => preconditioner_matrix(named, matrix)?.unwrap_or_else(|| matrix.clone()),
        };
        let changes = [
            (same_fields.is_some(), "the fields have changed"),
            (is_same_mass, "the mass has changed"),
            (is_same_split, "the options of the splitting have changed"),
        ];
        let change = last.and(changes.into_iter().find(|(is_same, _)| !is_same)).map(|it| it.1);
        let has_same_matrix = same_matrix.is_some();
        Ok(Self { matrix: built_from, solved, labels, has_same_matrix, change })
    }
}

/// Checks the fields, the mass and the preconditioner matrix of the options, if they have any.
/// It is collective.
pub fn check(options: &Options, matrix: &Matrix) -> Result<(), Error> {
    labels(options, matrix)?;
    check_mass(options, matrix)?;
    preconditioner_matrix(options, matrix).map(drop)
}

fn is_same_mass(one: &Option<Arc<[f64]>>, other: &Option<Arc<[f64]>>) -> bool {
    one.as_ref().zip(other.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b)) || one == other
}

fn check_keys(named: &Options) -> Result<(), OptionError> {
    if named.preconditioner.is_some() {
        let cause = "only a block of a splitting takes one, under `split.blocks`";
        return Err(OptionError::new("preconditioner", cause));
    }
    named.check_ranges()
}

/// Checks a matrix from which nothing is built, with no search for what only a hierarchy needs.
pub(super) fn look_at_solved(matrix: &Matrix) -> Result<Solved, Error> {
    let properties =
        input::examine(matrix, &Options { method: Method::Direct, ..Options::default() })?;
    Ok(Solved { matrix: matrix.clone(), properties })
}

/// This rank's part of an input that all ranks have, or nothing if none has it.
pub(super) fn on_all_ranks<'a, T: ?Sized>(
    key: &str,
    own: Option<&'a T>,
    matrix: &Matrix,
) -> Result<Option<&'a T>, Error> {
    if !matrix.ranks().any(own.is_some()) {
        return Ok(None);
    }
    let missing = || OptionError::new(key, "only other ranks have given it").into();
    agreed(matrix.ranks(), own.ok_or_else(missing)).map(Some)
}

fn check_length(name: &'static str, found: usize, matrix: &Matrix) -> Result<(), Error> {
    let expected = matrix.rows() / matrix.parts();
    let misfit = (found != expected).then_some(Error::Length { name, expected, found });
    agreed(matrix.ranks(), misfit.map_or(Ok(()), Err))
}

fn labels(named: &Options, matrix: &Matrix) -> Result<Option<Labels>, Error> {
    let Some(own) = on_all_ranks("fields", named.fields.as_deref(), matrix)? else {
        return Ok(None);
    };
    check_length("list of fields", own.len(), matrix)?;
    Labels::new(own, matrix).map(Some)
}

fn check_mass(named: &Options, matrix: &Matrix) -> Result<(), Error> {
    let Some(own) = on_all_ranks("mass", named.mass.as_deref(), matrix)? else { return Ok(()) };
    check_length("mass", own.len(), matrix)?;
    let first =
        |is_bad: fn(&f64) -> bool| matrix.ranks().first_row(own.len(), own.iter().position(is_bad));
    if let Some(row) = first(|mass| !mass.is_finite()) {
        return Err(Error::NotFinite { name: "mass", row, column: None });
    }
    first(|&mass| mass < 0.0).map_or(Ok(()), |row| {
        let cause = format!(
            "it is negative in row {} (counted from 1); give the diagonal of the mass matrix, not \
             its row sums, and 0 where it is not known",
            row + 1
        );
        Err(OptionError::new("mass", cause).into())
    })
}

/// The preconditioner matrix of the options, made complex if the `matrix` is.
fn preconditioner_matrix(named: &Options, matrix: &Matrix) -> Result<Option<Matrix>, Error> {
    const KEY: &str = "preconditioner_matrix";
    let Some(own) = on_all_ranks(KEY, named.preconditioner_matrix.as_ref(), matrix)? else {
        return Ok(None);
    };
    let ranks = matrix.ranks();
    let refusal = misfit(own, matrix).map(|cause| OptionError::new(KEY, cause).into());
    agreed(ranks, refusal.map_or(Ok(()), Err))?;
    let is_finite = own.values().iter().all(|value| value.is_finite());
    let bad = (!is_finite).then(|| own.triplets().find(|entry| !entry.2.is_finite())).flatten();
    let place = bad.map(|(i, j, _)| vec![own.first_row() + i as u64, own.global_column(j)]);
    if let Some((_, place)) = ranks.first(place) {
        let [row, column] = [place[0], place[1]].map(|number| number as usize / own.parts());
        return Err(Error::NotFinite { name: "preconditioner matrix", row, column: Some(column) });
    }
    if own.is_complex() == matrix.is_complex() {
        return Ok(Some(own.clone()));
    }
    Ok(Some(ComplexMatrix::try_from(own).map_err(Error::setup)?.real_form().clone()))
}

/// Why a preconditioner matrix does not go with this rank's rows of the matrix, if it does not.
fn misfit(own: &Matrix, matrix: &Matrix) -> Option<String> {
    let place = |matrix: &Matrix| (matrix.ranks().rank(), matrix.ranks().count());
    let [rows, columns] = [own.rows(), own.own_columns()].map(|count| count / own.parts());
    let unknowns = matrix.rows() / matrix.parts();
    if own.is_complex() && !matrix.is_complex() {
        Some("it is complex, and the matrix real".into())
    } else if place(own) != place(matrix) {
        Some("it is on other ranks than the matrix".into())
    } else if [rows, columns] == [unknowns; 2] {
        None
    } else if matrix.ranks().are_several() {
        Some(format!("it has {rows} rows on this rank, where the matrix has {unknowns}"))
    } else {
        Some(format!("it is {rows} × {columns}, and the matrix has {unknowns} unknowns"))
    }
}
