//! A matrix from SciPy's arrays.

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;
use vcycle::Index;

use crate::errors::{guarded, matrix_refusal};

/// The row starts and the column indices.
#[derive(FromPyObject)]
pub enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

#[pyclass(frozen, module = "vcycle._native")]
pub struct Matrix(pub vcycle::Matrix);

fn copy<I: Element + Index + Sync>(
    [rows, columns]: [usize; 2],
    [starts, indices]: [PyReadonlyArray1<'_, I>; 2],
    values: &PyReadonlyArray1<'_, f64>,
) -> PyResult<vcycle::Matrix> {
    // The GIL stays held, so that no other thread changes the arrays meanwhile.
    let (starts, indices) = (starts.as_slice()?, indices.as_slice()?);
    vcycle::Matrix::from_csr(rows, columns, starts, indices, values.as_slice()?)
        .map_err(matrix_refusal)
}

#[pymethods]
impl Matrix {
    #[new]
    fn new(
        shape: [usize; 2],
        indices: Indices<'_>,
        values: PyReadonlyArray1<'_, f64>,
        transpose: bool,
    ) -> PyResult<Self> {
        let matrix = match indices {
            Indices::Narrow(starts, indices) => copy(shape, [starts, indices], &values),
            Indices::Wide(starts, indices) => copy(shape, [starts, indices], &values),
        }?;
        Ok(Self(if transpose {
            values.py().detach(|| guarded(|| matrix.transpose()))?
        } else {
            matrix
        }))
    }

    fn columns(&self) -> usize {
        self.0.columns()
    }
}
