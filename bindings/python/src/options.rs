//! Options from a file and from keywords.

use std::path::PathBuf;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use vcycle::{Complex64, ComplexDenseMatrix, DenseMatrix, Options, host, nonlinear};

use crate::errors::{bad_input, guarded};
use crate::matrix::Matrix;

/// An option file, dotted keys that override it, the near-null vectors as rows, and the mesh.
#[derive(FromPyObject)]
pub struct Settings<'py>(Option<PathBuf>, Vec<(String, String)>, Option<NearNull<'py>>, Mesh<'py>);

/// The coordinates with a row for each axis, the gradient and the prolongation.
#[derive(FromPyObject)]
pub struct Mesh<'py>(
    Option<PyReadonlyArray2<'py, f64>>,
    Option<Bound<'py, Matrix>>,
    Option<Bound<'py, Matrix>>,
);

impl Mesh<'_> {
    /// The options `coordinates`, `gradient` and `prolongation`.
    pub fn copied(&self) -> PyResult<(Option<DenseMatrix>, [Option<vcycle::Matrix>; 2])> {
        let matrices = [&self.1, &self.2].map(|given| given.as_ref().map(|it| it.get().0.clone()));
        Ok((self.0.as_ref().map(vectors).transpose()?, matrices))
    }
}

/// Near-null vectors as rows.
#[derive(FromPyObject)]
pub enum NearNull<'py> {
    Real(PyReadonlyArray2<'py, f64>),
    Complex(PyReadonlyArray2<'py, Complex64>),
}

/// The options `nullspace` and `complex_nullspace`.
type Copied = (Option<DenseMatrix>, Option<ComplexDenseMatrix>);

impl NearNull<'_> {
    pub fn copied(&self) -> PyResult<Copied> {
        let rows = match self {
            Self::Real(rows) => return Ok((Some(vectors(rows)?), None)),
            Self::Complex(rows) => rows.as_array(),
        };
        let values = guarded(|| host::collect(rows.iter().copied()))?;
        let vectors = ComplexDenseMatrix::from_columns(rows.ncols(), rows.nrows(), values);
        Ok((None, Some(vectors.map_err(bad_input)?)))
    }
}

/// The matrix whose columns are the array's rows.
pub fn vectors(rows: &PyReadonlyArray2<'_, f64>) -> PyResult<DenseMatrix> {
    let rows = rows.as_array();
    let values = guarded(|| host::collect(rows.iter().copied()))?;
    DenseMatrix::from_columns(rows.ncols(), rows.nrows(), values).map_err(bad_input)
}

impl Settings<'_> {
    pub fn linear(&self) -> PyResult<Options> {
        let Self(file, keys, nullspace, mesh) = self;
        let options = file.as_ref().map(Options::from_file).transpose().map_err(bad_input)?;
        let mut options = options.unwrap_or_default();
        keys.iter().try_for_each(|(key, value)| options.set(key, value)).map_err(bad_input)?;
        (options.coordinates, [options.gradient, options.prolongation]) = mesh.copied()?;
        (options.nullspace, options.complex_nullspace) =
            nullspace.as_ref().map(NearNull::copied).transpose()?.unwrap_or_default();
        Ok(options)
    }

    /// A file of linear options takes the place of the group `linear` in the other file.
    pub fn nonlinear(&self, linear_file: Option<PathBuf>) -> PyResult<nonlinear::Options> {
        let Self(file, keys, nullspace, mesh) = self;
        let options = file.as_ref().map(nonlinear::Options::from_file).transpose();
        let mut options = options.map_err(bad_input)?.unwrap_or_default();
        if let Some(file) = linear_file {
            options.linear = Options::from_file(file).map_err(bad_input)?;
        }
        keys.iter().try_for_each(|(key, value)| options.set(key, value)).map_err(bad_input)?;
        let linear = &mut options.linear;
        (linear.coordinates, [linear.gradient, linear.prolongation]) = mesh.copied()?;
        (linear.nullspace, linear.complex_nullspace) =
            nullspace.as_ref().map(NearNull::copied).transpose()?.unwrap_or_default();
        Ok(options)
    }
}
