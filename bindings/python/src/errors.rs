//! The library's errors and reports, as Python takes them.

use pyo3::exceptions::{PyFloatingPointError, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use serde::Serialize;
use vcycle::{Error, MatrixError, host, nonlinear};

pub fn bad_input(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn out_of_memory(cause: impl ToString) -> PyErr {
    PyMemoryError::new_err(cause.to_string())
}

/// Runs a job in which a failed allocation becomes `MemoryError`.
pub fn guarded<T>(job: impl FnOnce() -> T) -> PyResult<T> {
    host::guarded(0, job).map_err(out_of_memory)
}

pub fn refusal(error: Error) -> PyErr {
    match error {
        Error::OutOfMemory { .. } => out_of_memory(error),
        Error::CycleOverflow => PyFloatingPointError::new_err(error.to_string()),
        _ => bad_input(error.zero_based_message()),
    }
}

pub fn matrix_refusal(error: MatrixError) -> PyErr {
    match error {
        MatrixError::OutOfMemory { .. } => out_of_memory(error),
        _ => bad_input(error),
    }
}

pub fn nonlinear_refusal(error: nonlinear::Error) -> PyErr {
    match error {
        nonlinear::Error::Linear(error @ Error::OutOfMemory { .. }) => out_of_memory(error),
        _ => bad_input(error.zero_based_message()),
    }
}

pub fn json(report: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(report).map_err(|error| PyRuntimeError::new_err(error.to_string()))
}
