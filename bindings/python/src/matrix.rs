//! A matrix from SciPy's arrays.

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;
use vcycle::{Complex64, ComplexMatrix, Index};

use crate::errors::{guarded, matrix_refusal};

/// The row starts and the column indices.
#[derive(FromPyObject)]
pub enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

#[derive(FromPyObject)]
pub enum Values<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
}

/// A complex matrix is held as the solver takes it.
#[pyclass(frozen, module = "vcycle._native")]
pub struct Matrix(pub vcycle::Matrix);

fn copy<I: Element + Index + Sync>(
    [rows, columns]: [usize; 2],
    [starts, indices]: [PyReadonlyArray1<'_, I>; 2],
    values: &Values<'_>,
    transpose: bool,
) -> PyResult<vcycle::Matrix> {
    // The GIL stays held, so that no other thread changes the arrays meanwhile.
    let (py, starts, indices) = (starts.py(), starts.as_slice()?, indices.as_slice()?);
    match values {
        Values::Real(values) => {
            let matrix =
                vcycle::Matrix::from_csr(rows, columns, starts, indices, values.as_slice()?)
                    .map_err(matrix_refusal)?;
            if transpose { py.detach(|| guarded(|| matrix.transpose())) } else { Ok(matrix) }
        }
        Values::Complex(values) => {
            let mut matrix =
                ComplexMatrix::from_csr(rows, columns, starts, indices, values.as_slice()?)
                    .map_err(matrix_refusal)?;
            if transpose {
                let mirrored = || matrix.triplets().map(|(i, j, value)| (j, i, value));
                let transposed =
                    py.detach(|| ComplexMatrix::from_triplets(columns, rows, mirrored()));
                matrix = transposed.map_err(matrix_refusal)?;
            }
            Ok(matrix.real_form().clone())
        }
    }
}

#[pymethods]
impl Matrix {
    #[new]
    fn new(
        shape: [usize; 2],
        indices: Indices<'_>,
        values: Values<'_>,
        transpose: bool,
    ) -> PyResult<Self> {
        Ok(Self(match indices {
            Indices::Narrow(starts, indices) => copy(shape, [starts, indices], &values, transpose),
            Indices::Wide(starts, indices) => copy(shape, [starts, indices], &values, transpose),
        }?))
    }

    fn columns(&self) -> usize {
        self.0.columns() / self.0.parts()
    }
}
