//! Copies of what a solver holds, as NumPy's arrays.

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use vcycle::{Complex64, Matrix, Options, host};

use crate::errors::guarded;

/// The row starts, the columns and the values. Of a complex matrix they are those of the even rows of its real form.
pub fn compressed(matrix: &Matrix) -> (Vec<i64>, Vec<i32>, Vec<f64>) {
    let (rows, entries) = (matrix.rows() / matrix.parts(), matrix.entries() / matrix.parts());
    let (mut starts, mut columns, mut values) =
        (host::with_capacity(rows + 1), host::with_capacity(entries), host::with_capacity(entries));
    starts.push(0);
    for (indices, row) in (0..rows).map(|i| matrix.row(i * matrix.parts())) {
        columns.extend(indices.iter().map(|&column| column as i32));
        values.extend_from_slice(row);
        starts.push(columns.len() as i64);
    }
    (starts, columns, values)
}

/// The tuple `(values, columns, row_starts, shape)`.
pub fn sparse<'py>(py: Python<'py>, matrix: &Matrix) -> PyResult<Bound<'py, PyAny>> {
    let (mut starts, mut columns, values) = guarded(|| compressed(matrix))?;
    let shape = (matrix.rows() / matrix.parts(), matrix.columns() / matrix.parts());
    let values = if matrix.is_complex() {
        starts.iter_mut().for_each(|start| *start /= 2);
        columns = guarded(|| host::collect(columns.iter().step_by(2).map(|column| column / 2)))?;
        let numbers = values.chunks_exact(2).map(|pair| Complex64::new(pair[0], -pair[1]));
        guarded(|| host::collect(numbers))?.into_pyarray(py).into_any()
    } else {
        values.into_pyarray(py).into_any()
    };
    (values, columns.into_pyarray(py), starts.into_pyarray(py), shape).into_bound_py_any(py)
}

/// An array with these columns, which come one after another.
fn table<'py, T: numpy::Element + Copy>(
    py: Python<'py>,
    values: &[T],
    shape: [usize; 2],
) -> PyResult<Bound<'py, PyAny>> {
    guarded(|| host::copy(values))?.into_pyarray(py).reshape([shape[1], shape[0]])?.getattr("T")
}

/// Adds the vectors and matrices of some options and of their blocks, each under its dotted key.
pub fn add_data(keys: &Bound<'_, PyDict>, prefix: &str, options: &Options) -> PyResult<()> {
    let (py, key) = (keys.py(), |name: &str| format!("{prefix}{name}"));
    for (name, given) in [("nullspace", &options.nullspace), ("coordinates", &options.coordinates)]
    {
        if let Some(it) = given {
            keys.set_item(key(name), table(py, it.values(), [it.rows(), it.columns()])?)?;
        }
    }
    if let Some(it) = &options.complex_nullspace {
        keys.set_item(key("nullspace"), table(py, it.values(), [it.rows(), it.columns()])?)?;
    }
    if let Some(labels) = &options.fields {
        keys.set_item(key("fields"), table(py, labels, [labels.len(), 1])?)?;
    }
    if let Some(mass) = &options.mass {
        keys.set_item(key("mass"), table(py, mass, [mass.len(), 1])?)?;
    }
    let matrices = [
        ("gradient", &options.gradient),
        ("prolongation", &options.prolongation),
        ("preconditioner_matrix", &options.preconditioner_matrix),
    ];
    for (name, matrix) in matrices {
        matrix.iter().try_for_each(|matrix| keys.set_item(key(name), sparse(py, matrix)?))?;
    }
    let mut blocks = options.split.blocks.iter().enumerate();
    blocks.try_for_each(|(number, block)| {
        add_data(keys, &key(&format!("split.blocks.{number}.")), block)
    })
}
