//! A matrix from SciPy's arrays.

use numpy::{Element, IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use vcycle::{Complex64, ComplexMatrix, Index, host};

use crate::errors::{bad_input, guarded, matrix_refusal};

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

/// The processes of an MPI communicator.
#[pyclass(frozen, module = "vcycle._native")]
pub struct Ranks(vcycle::Ranks);

#[pymethods]
impl Ranks {
    #[new]
    fn new(handle: std::ffi::c_int) -> PyResult<Self> {
        let absent = "this build of vcycle has no MPI; install it with the feature `mpi`";
        host::ranks_of(handle).unwrap_or(Err(absent)).map(Self).map_err(bad_input)
    }
}

/// A rank's rows. It is collective.
fn share<I: Element + Index + Sync>(
    ranks: &vcycle::Ranks,
    [starts, indices]: [PyReadonlyArray1<'_, I>; 2],
    values: &Values<'_>,
) -> PyResult<vcycle::Matrix> {
    let (starts, indices) = (starts.as_slice()?, indices.as_slice()?);
    let made = match values {
        Values::Real(values) => {
            vcycle::Matrix::from_rows(ranks, starts, indices, values.as_slice()?)
        }
        Values::Complex(values) => {
            ComplexMatrix::from_rows(ranks, starts, indices, values.as_slice()?)
                .map(|it| it.real_form().clone())
        }
    };
    made.map_err(matrix_refusal)
}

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

    #[staticmethod]
    fn of_rows(ranks: &Ranks, indices: Indices<'_>, values: Values<'_>) -> PyResult<Self> {
        Ok(Self(match indices {
            Indices::Narrow(starts, indices) => share(&ranks.0, [starts, indices], &values),
            Indices::Wide(starts, indices) => share(&ranks.0, [starts, indices], &values),
        }?))
    }

    /// Groups of columns, of which no two in a group have an entry in the same row.
    fn colours<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyArray1<u32>>>> {
        let groups = guarded(|| vcycle::nonlinear::colours(&self.0))?;
        Ok(groups.into_iter().map(|group| group.into_pyarray(py)).collect())
    }

    fn columns(&self) -> usize {
        self.0.columns() / self.0.parts()
    }
}
