//! The linear solver.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use bytemuck::{cast_slice, cast_slice_mut};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;
use vcycle::diagnosis::{Analyser, Request, advise};
use vcycle::{Error, Options, Report, host};

use crate::calls::Calls;
use crate::errors::{bad_input, guarded, json, refusal};
use crate::matrix::Matrix;
use crate::options::{Settings, vectors};
use crate::task::{Task, works_by_parts};
use crate::turns::{Ticket, Turns};
use crate::update::update;
use crate::{export, interruptible};

type Vector<'py> = Bound<'py, PyArray1<f64>>;

/// The number of axes, and the coordinates along one after another.
type Axes<'py> = (usize, Vector<'py>);

struct State {
    solver: vcycle::Solver,
    /// As the user gave them.
    options: Options,
    report: Option<Report>,
    /// Whether the solver's matrix is the preconditioner matrix of an operator.
    stands_in: bool,
}

#[pyclass(frozen, module = "vcycle._native")]
pub struct Solver {
    state: Turns<State>,
    entries: AtomicUsize,
    calls: Arc<Calls>,
}

pub fn owned(vector: &PyReadonlyArray1<'_, f64>) -> PyResult<Vec<f64>> {
    guarded(|| match vector.as_slice() {
        Ok(values) => host::copy(values),
        Err(_) => host::collect(vector.as_array().iter().copied()),
    })
}

/// The rows as the user counts them.
pub fn rows_of(matrix: &vcycle::Matrix) -> usize {
    matrix.rows() / matrix.parts()
}

/// The entries by which a job is judged to need a thread of its own. Ranks communicate only on the caller's.
fn workload<'a>(matrices: impl Iterator<Item = &'a vcycle::Matrix>) -> Option<usize> {
    matrices.map(|matrix| if matrix.ranks().count() > 1 { 0 } else { matrix.entries() }).max()
}

impl Solver {
    fn ticket(&self, py: Python<'_>) -> PyResult<Ticket<State>> {
        self.calls.check_outside()?;
        self.state.ticket(py)
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut State, &AtomicBool) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let (state, entries) = (self.ticket(py)?, self.entries.load(Ordering::Relaxed));
        let calls = self.calls.clone();
        interruptible::run(py, entries, move |cancelled| {
            let state = &mut *state.wait()?;
            calls.conclude(job(state, cancelled))
        })
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(
        py: Python<'_>,
        matrix: &Matrix,
        settings: Settings<'_>,
        stands_in: bool,
    ) -> PyResult<Self> {
        let calls = Arc::new(Calls::default());
        let (matrix, options) = (matrix.0.clone(), settings.linear(&calls)?);
        let other = options.preconditioner_matrix.as_ref();
        let entries = workload([&matrix].into_iter().chain(other)).unwrap_or(0);
        interruptible::run(py, entries, move |_| {
            let solver =
                calls.conclude(vcycle::Solver::new(&matrix, options.clone()).map_err(refusal))?;
            let state = Turns::new(State { solver, options, report: None, stands_in });
            Ok(Self { state, entries: entries.into(), calls })
        })
    }

    /// Takes the next matrix, which may be one that `stands_in` for an operator. With no matrix, the
    /// one that the preconditioner was built from stays. `is_new_split` says that the keys name one.
    fn update(
        &self,
        py: Python<'_>,
        matrix: Option<&Matrix>,
        settings: Settings<'_>,
        is_new_split: bool,
        stands_in: bool,
    ) -> PyResult<()> {
        let (matrix, mut given) = (matrix.map(|it| it.0.clone()), settings.linear(&self.calls)?);
        let matrices = matrix.iter().chain(&given.preconditioner_matrix);
        if let Some(entries) = workload(matrices) {
            self.entries.store(entries, Ordering::Relaxed);
        }
        self.run(py, move |state, _| {
            let State { solver, options, .. } = state;
            let last = options.preconditioner_matrix.as_ref().unwrap_or(solver.matrix()).clone();
            let matrix = matrix.unwrap_or_else(|| last.clone());
            // The matrix that stood in for an operator was given as the preconditioner matrix, and stays so.
            if state.stands_in && !stands_in && rows_of(&last) == rows_of(&matrix) {
                given.preconditioner_matrix.get_or_insert(last);
            }
            update((solver, options), (&matrix, stands_in), (given, is_new_split))?;
            state.stands_in = stands_in;
            Ok(())
        })
    }

    /// The solution, or else the best iterate with the message and the report.
    fn solve<'py>(
        &self,
        b: PyReadonlyArray1<'py, f64>,
        guess: Option<PyReadonlyArray1<'py, f64>>,
        task: Task,
    ) -> PyResult<(Vector<'py>, Option<[String; 2]>, Option<String>)> {
        let (py, b, calls) = (b.py(), owned(&b)?, self.calls.clone());
        let mut x = guess.as_ref().map_or_else(|| guarded(|| host::zeros(b.len())), owned)?;
        let (x, failure, warning) =
            self.run(py, move |State { solver, report, .. }, cancelled| {
                let result = task.run(solver, (&b, &mut x), (&calls, cancelled))?;
                let (failure, warning) = match result {
                    Ok(converged) => {
                        let is_of_fields = |it: &&String| it.starts_with(host::UNSOLVED_FIELDS);
                        (None, report.insert(converged).warnings.iter().find(is_of_fields).cloned())
                    }
                    Err(ref error @ Error::NotConverged(ref failed)) => {
                        *report = Some(Report::clone(failed));
                        (Some([error.to_string(), json(failed)?]), None)
                    }
                    Err(error) => return Err(refusal(error)),
                };
                Ok((x, failure, warning))
            })?;
        Ok((x.into_pyarray(py), failure, warning))
    }

    fn rows(&self, py: Python<'_>) -> PyResult<usize> {
        self.run(py, |state, _| Ok(rows_of(state.solver.matrix())))
    }

    fn is_complex(&self, py: Python<'_>) -> PyResult<bool> {
        let ticket = self.ticket(py)?;
        py.detach(|| Ok(ticket.wait()?.solver.matrix().is_complex()))
    }

    fn report(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.run(py, |state, _| state.report.as_ref().map(json).transpose())
    }

    fn description(&self, py: Python<'_>) -> PyResult<String> {
        self.run(py, |state, _| json(&state.solver.description()))
    }

    fn make_preconditioner_linear(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, |state, _| state.solver.make_preconditioner_linear().map_err(refusal))
    }

    /// The operator, the prolongation and the restriction of each level.
    fn levels<'py>(&self, py: Python<'py>) -> PyResult<Vec<Vec<Option<Bound<'py, PyAny>>>>> {
        let levels = self.run(py, |state, _| Ok(state.solver.operators()))?;
        let copy =
            |matrix: Option<vcycle::Matrix>| matrix.map(|it| export::sparse(py, &it)).transpose();
        let copies = levels.into_iter().map(|it| {
            [Some(it.operator), it.prolongation, it.restriction].into_iter().map(copy).collect()
        });
        copies.collect()
    }

    /// What the user has given: the matrix, the keys as JSON, and the data under their keys.
    fn inputs<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyAny>, String, Bound<'py, PyDict>)> {
        let (matrix, options) =
            self.run(py, |state, _| Ok((state.solver.matrix().clone(), state.options.clone())))?;
        let data = PyDict::new(py);
        export::add_data(&data, "", &options)?;
        Ok((export::sparse(py, &matrix)?, json(&options)?, data))
    }

    fn apply<'py>(
        &self,
        r: PyReadonlyArray1<'py, f64>,
        is_complex: bool,
        is_transposed: bool,
    ) -> PyResult<Vector<'py>> {
        let (py, r) = (r.py(), owned(&r)?);
        let ticket = self.ticket(py)?;
        let z = py.detach(|| {
            let solver = &mut ticket.wait()?.solver;
            let (found, rows) = (r.len() / (1 + usize::from(is_complex)), rows_of(solver.matrix()));
            if found != rows {
                return Err(bad_input(format!(
                    "the vector has {found} rows, but the matrix now has {rows}"
                )));
            }
            self.calls.conclude(solver.make_preconditioner_linear().map_err(refusal))?;
            let mut z = guarded(|| host::zeros(r.len()))?;
            let by_parts = works_by_parts(solver, is_complex)?;
            let apply = |solver: &mut vcycle::Solver| match by_parts {
                true => solver.precondition_complex(cast_slice(&r), cast_slice_mut(&mut z)),
                false => solver.precondition(&r, &mut z),
            };
            let applied = host::with_cycle(solver, is_transposed, apply);
            self.calls.conclude(applied.map(|()| z).map_err(refusal))
        })?;
        Ok(z.into_pyarray(py))
    }

    /// The findings, the eigenvectors one after another, and their points. Advice is tried on b = A x.
    fn spectrum<'py>(
        &self,
        count: usize,
        x: PyReadonlyArray1<'py, f64>,
        vtk: Option<PathBuf>,
    ) -> PyResult<(String, Vector<'py>, Option<Axes<'py>>)> {
        let (py, x) = (x.py(), owned(&x)?);
        let (matrix, options) =
            self.run(py, |state, _| Ok((state.solver.matrix().clone(), state.options.clone())))?;
        if x.len() != matrix.rows() {
            return Err(bad_input("the matrix has changed its size meanwhile"));
        }
        if vtk.is_some() && options.coordinates.is_none() {
            return Err(bad_input("`vtk` needs the solver's `coordinates`"));
        }
        let analyse = move || {
            let mut b = host::zeros(x.len());
            matrix.multiply(&x, &mut b);
            let spectrum = Analyser::new(&options, Request::new(count))
                .examine(&matrix, &b)
                .map_err(refusal)?;
            if let Some(path) = vtk {
                spectrum.write_vtk(path).map_err(|error| PyOSError::new_err(error.to_string()))?;
            }
            let points = spectrum.points().map(|it| (it.columns(), host::copy(it.values())));
            let values = spectrum.eigenvalues.iter();
            let found = json!({
                "format_version": vcycle::FORMAT_VERSION,
                "eigenvalues": values.clone().map(|value| [value.re, value.im]).collect::<Vec<_>>(),
                "residuals": values.map(|value| value.residual).collect::<Vec<_>>(),
                "converged": spectrum.converged,
                "modes": spectrum.modes,
                "predictions": spectrum.predictions,
                "findings": advise(&matrix, &b, &options, &spectrum),
            });
            Ok((found.to_string(), host::copy(spectrum.vectors.values()), points))
        };
        let calls = self.calls.clone();
        let (found, vectors, points) =
            interruptible::run(py, usize::MAX, move |_| calls.conclude(analyse()))?;
        let points = points.map(|(axes, values)| (axes, values.into_pyarray(py)));
        Ok((found, vectors.into_pyarray(py), points))
    }
}

/// The modes one after another, from a row of coordinates for each axis.
#[pyfunction]
pub fn rigid_body_modes<'py>(axes: PyReadonlyArray2<'py, f64>) -> PyResult<Vector<'py>> {
    let coordinates = vectors(&axes)?;
    let modes = guarded(|| vcycle::rigid_body_modes(&coordinates))?.map_err(bad_input)?;
    Ok(guarded(|| host::copy(modes.values()))?.into_pyarray(axes.py()))
}
