//! The way from the solver into the user's Python functions: operators, preconditioners and callbacks.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use vcycle::options::OwnPreconditioner;
use vcycle::{Matrix, Operator, Preconditioner, host};

use crate::errors::{bad_input, guarded};
use crate::export::compressed;

/// The calls of one solver. After an exception nothing more is called, until that has been taken.
#[derive(Default)]
pub struct Calls {
    /// Users' functions need not be safe to call side by side.
    turn: Mutex<()>,
    /// The thread that is in such a function.
    caller: Mutex<Option<ThreadId>>,
    raised: Mutex<Option<PyErr>>,
}

fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Calls {
    /// Makes a call, from a thread that does not hold the GIL. It gives nothing if the call raises, or
    /// if the interpreter is ending, as it may be while a cancelled job runs out.
    pub fn make<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        let _turn = locked(&self.turn);
        if self.has_raised() {
            return None;
        }
        *locked(&self.caller) = Some(thread::current().id());
        let result = Python::try_attach(call);
        *locked(&self.caller) = None;
        result?.map_err(|error| *locked(&self.raised) = Some(error)).ok()
    }

    /// Sets `output` to a function of `input`, and returns whether that went well.
    pub fn map(&self, function: &Py<PyAny>, input: &[f64], output: &mut [f64]) -> bool {
        let done = self.make(|py| {
            let value =
                function.bind(py).call1((guarded(|| host::copy(input))?.into_pyarray(py),))?;
            let value: PyReadonlyArray1<'_, f64> = value.extract()?;
            let value = Some(value.as_slice()?).filter(|value| value.len() == output.len());
            output
                .copy_from_slice(value.ok_or_else(|| bad_input("the result has the wrong size"))?);
            Ok(())
        });
        done.is_some()
    }

    pub fn has_raised(&self) -> bool {
        locked(&self.raised).is_some()
    }

    /// The `result` of a job, unless one of its calls has raised an exception, which then takes its place.
    pub fn conclude<T>(&self, result: PyResult<T>) -> PyResult<T> {
        let raised = locked(&self.raised).take();
        raised.map_or(result, Err)
    }

    /// Refuses a function that uses the solver which is calling it, since that would wait for ever.
    pub fn check_outside(&self) -> PyResult<()> {
        if *locked(&self.caller) == Some(thread::current().id()) {
            let cause =
                "an operator, a preconditioner or a callback must not use the solver that calls it";
            return Err(PyRuntimeError::new_err(cause));
        }
        Ok(())
    }
}

/// A function x → A x. After an exception its products are NaN, which ends the solve.
pub struct Product<'a> {
    pub function: &'a Py<PyAny>,
    pub size: usize,
    pub calls: &'a Calls,
}

impl Operator for Product<'_> {
    fn size(&self) -> usize {
        self.size
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        if !self.calls.map(self.function, x, y) {
            y.fill(f64::NAN);
        }
    }
}

/// A function r → z.
struct Inverse(Py<PyAny>, Arc<Calls>);

impl Preconditioner for Inverse {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        // The solve is cancelled after this iteration. NaN would make it change its method first.
        if !self.1.map(&self.0, r, z) {
            z.copy_from_slice(r);
        }
    }
}

/// The preconditioner of a block. `maker` takes the block's compressed rows, and returns a function.
pub fn own_preconditioner(maker: Py<PyAny>, calls: Arc<Calls>) -> OwnPreconditioner {
    OwnPreconditioner::new(move |block: &Matrix| {
        let function = calls.make(|py| {
            let (starts, columns, values) = guarded(|| compressed(block))?;
            let rows = (values.into_pyarray(py), columns.into_pyarray(py), starts.into_pyarray(py));
            maker.call1(py, rows)
        });
        Ok(Inverse(function.ok_or("your function has raised an exception")?, calls.clone()))
    })
}
