//! Options from a file and from keywords.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use vcycle::{Complex64, ComplexDenseMatrix, DenseMatrix, Options, host, nonlinear};

use crate::calls::{Calls, own_preconditioner};
use crate::errors::{bad_input, guarded};
use crate::matrix::Matrix;

/// An option file, dotted keys that override it, and the data of the whole and of each block.
#[derive(FromPyObject)]
pub struct Settings<'py>(Option<PathBuf>, Vec<(String, String)>, Vec<Data<'py>>);

/// The options that are no text.
#[derive(FromPyObject)]
struct Data<'py> {
    /// The numbers of the blocks that lead to the one that these are for.
    block: Vec<usize>,
    nullspace: Option<NearNull<'py>>,
    /// They have a row for each axis.
    coordinates: Option<PyReadonlyArray2<'py, f64>>,
    gradient: Option<Bound<'py, Matrix>>,
    prolongation: Option<Bound<'py, Matrix>>,
    fields: Option<PyReadonlyArray1<'py, i32>>,
    mass: Option<PyReadonlyArray1<'py, f64>>,
    preconditioner_matrix: Option<Bound<'py, Matrix>>,
    preconditioner: Option<Bound<'py, PyAny>>,
}

impl Data<'_> {
    /// Copies these into their place among the options of the `whole`.
    fn put(&self, whole: &mut Options, calls: &Arc<Calls>) -> PyResult<()> {
        let options = self.block.iter().fold(whole, |options, &block| options.split.block(block));
        let matrix = |given: &Option<Bound<Matrix>>| given.as_ref().map(|it| it.get().0.clone());
        (options.nullspace, options.complex_nullspace) =
            self.nullspace.as_ref().map(NearNull::copied).transpose()?.unwrap_or_default();
        options.coordinates = self.coordinates.as_ref().map(vectors).transpose()?;
        (options.gradient, options.prolongation) =
            (matrix(&self.gradient), matrix(&self.prolongation));
        options.fields = self.fields.as_ref().map(shared).transpose()?;
        options.mass = self.mass.as_ref().map(shared).transpose()?;
        options.preconditioner_matrix = matrix(&self.preconditioner_matrix);
        let maker = self.preconditioner.clone().map(Bound::unbind);
        options.preconditioner = maker.map(|maker| own_preconditioner(maker, calls.clone()));
        Ok(())
    }
}

/// Near-null vectors as rows.
#[derive(FromPyObject)]
enum NearNull<'py> {
    Real(PyReadonlyArray2<'py, f64>),
    Complex(PyReadonlyArray2<'py, Complex64>),
}

/// The options `nullspace` and `complex_nullspace`.
type Copied = (Option<DenseMatrix>, Option<ComplexDenseMatrix>);

impl NearNull<'_> {
    fn copied(&self) -> PyResult<Copied> {
        let rows = match self {
            Self::Real(rows) => return Ok((Some(vectors(rows)?), None)),
            Self::Complex(rows) => rows.as_array(),
        };
        let values = guarded(|| host::collect(rows.iter().copied()))?;
        let vectors = ComplexDenseMatrix::from_columns(rows.ncols(), rows.nrows(), values);
        Ok((None, Some(vectors.map_err(bad_input)?)))
    }
}

fn shared<T: Element + Copy>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Arc<[T]>> {
    let values = array.as_slice()?;
    guarded(|| host::shared(values))
}

/// The matrix whose columns are the array's rows.
pub fn vectors(rows: &PyReadonlyArray2<'_, f64>) -> PyResult<DenseMatrix> {
    let rows = rows.as_array();
    let values = guarded(|| host::collect(rows.iter().copied()))?;
    DenseMatrix::from_columns(rows.ncols(), rows.nrows(), values).map_err(bad_input)
}

impl Settings<'_> {
    /// The options, whose own preconditioners make their calls through `calls`.
    pub fn linear(&self, calls: &Arc<Calls>) -> PyResult<Options> {
        let Self(file, keys, data) = self;
        let options = file.as_ref().map(Options::from_file).transpose().map_err(bad_input)?;
        let mut options = options.unwrap_or_default();
        keys.iter().try_for_each(|(key, value)| options.set(key, value)).map_err(bad_input)?;
        data.iter().try_for_each(|data| data.put(&mut options, calls))?;
        Ok(options)
    }

    /// A file of linear options takes the place of the group `linear` in the other file.
    pub fn nonlinear(
        &self,
        linear_file: Option<PathBuf>,
        calls: &Arc<Calls>,
    ) -> PyResult<nonlinear::Options> {
        let Self(file, keys, data) = self;
        let options = file.as_ref().map(nonlinear::Options::from_file).transpose();
        let mut options = options.map_err(bad_input)?.unwrap_or_default();
        if let Some(file) = linear_file {
            options.linear = Options::from_file(file).map_err(bad_input)?;
        }
        keys.iter().try_for_each(|(key, value)| options.set(key, value)).map_err(bad_input)?;
        data.iter().try_for_each(|data| data.put(&mut options.linear, calls))?;
        Ok(options)
    }
}
