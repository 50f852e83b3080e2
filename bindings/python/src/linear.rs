//! The linear solver.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use bytemuck::{cast_slice, cast_slice_mut};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use serde_json::json;
use vcycle::diagnosis::{Analyser, Request, advise};
use vcycle::{Error, Options, Report, host};

use crate::errors::{bad_input, guarded, json, refusal};
use crate::interruptible;
use crate::matrix::Matrix;
use crate::options::{Mesh, NearNull, Settings, vectors};
use crate::turns::Turns;

type Vector<'py> = Bound<'py, PyArray1<f64>>;

/// The number of axes, and the coordinates along one after another.
type Axes<'py> = (usize, Vector<'py>);

struct State {
    solver: vcycle::Solver,
    /// As the user gave them.
    options: Options,
    report: Option<Report>,
}

#[pyclass(frozen, module = "vcycle._native")]
pub struct Solver {
    state: Turns<State>,
    entries: AtomicUsize,
}

pub fn owned(vector: &PyReadonlyArray1<'_, f64>) -> PyResult<Vec<f64>> {
    guarded(|| match vector.as_slice() {
        Ok(values) => host::copy(values),
        Err(_) => host::collect(vector.as_array().iter().copied()),
    })
}

/// The rows as the user counts them.
fn rows_of(matrix: &vcycle::Matrix) -> usize {
    matrix.rows() / matrix.parts()
}

/// Whether a real matrix is to work on both parts of complex vectors, which come as pairs of doubles.
fn works_by_parts(solver: &vcycle::Solver, is_complex: bool) -> PyResult<bool> {
    match (solver.matrix().is_complex(), is_complex) {
        (true, false) => Err(bad_input("the matrix has become complex meanwhile")),
        (of_matrix, of_vectors) => Ok(of_vectors && !of_matrix),
    }
}

impl Solver {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut State, &AtomicBool) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let (state, entries) = (self.state.ticket(py)?, self.entries.load(Ordering::Relaxed));
        interruptible::run(py, entries, move |cancelled| job(&mut *state.wait()?, cancelled))
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python<'_>, matrix: &Matrix, settings: Settings<'_>) -> PyResult<Self> {
        let (matrix, options) = (matrix.0.clone(), settings.linear()?);
        let entries = matrix.entries();
        interruptible::run(py, entries, move |_| {
            let solver = vcycle::Solver::new(&matrix, options.clone()).map_err(refusal)?;
            let state = Turns::new(State { solver, options, report: None });
            Ok(Self { state, entries: entries.into() })
        })
    }

    fn update(
        &self,
        py: Python<'_>,
        matrix: &Matrix,
        nullspace: Option<NearNull<'_>>,
        mesh: Mesh<'_>,
    ) -> PyResult<()> {
        let (coordinates, [gradient, prolongation]) = mesh.copied()?;
        let (matrix, given) =
            (matrix.0.clone(), nullspace.as_ref().map(NearNull::copied).transpose()?);
        self.entries.store(matrix.entries(), Ordering::Relaxed);
        self.run(py, move |State { solver, options, .. }, _| {
            let (mut next, rows, is_given) = (options.clone(), rows_of(&matrix), given.is_some());
            next.nullspace.take_if(|vectors| vectors.rows() != rows);
            next.complex_nullspace.take_if(|vectors| vectors.rows() != rows);
            if let Some(vectors) = given {
                (next.nullspace, next.complex_nullspace) = vectors;
            }
            if rows != rows_of(solver.matrix()) {
                (next.coordinates, next.gradient, next.prolongation) = (None, None, None);
            }
            next.coordinates = coordinates.clone().or(next.coordinates);
            next.gradient = gradient.clone().or(next.gradient);
            next.prolongation = prolongation.clone().or(next.prolongation);
            if matrix.is_complex() != solver.matrix().is_complex() {
                *solver = vcycle::Solver::new(&matrix, next.clone()).map_err(refusal)?;
            } else {
                if is_given {
                    solver.set_nullspace_of(&next).map_err(refusal)?;
                }
                if coordinates.is_some() {
                    solver.set_coordinates(coordinates);
                }
                if gradient.is_some() {
                    solver.set_gradient(gradient);
                }
                if prolongation.is_some() {
                    solver.set_prolongation(prolongation);
                }
                if let Err(error) = solver.update(&matrix) {
                    host::unset_mesh(solver);
                    if is_given {
                        solver.set_nullspace_of(options).map_err(refusal)?;
                    }
                    return Err(refusal(error));
                }
            }
            *options = next;
            Ok(())
        })
    }

    /// The solution, or else the best iterate with the message and the report.
    fn solve<'py>(
        &self,
        b: PyReadonlyArray1<'py, f64>,
        guess: Option<PyReadonlyArray1<'py, f64>>,
        tolerance: Option<f64>,
        is_complex: bool,
    ) -> PyResult<(Vector<'py>, Option<[String; 2]>, Option<String>)> {
        let (py, b) = (b.py(), owned(&b)?);
        let mut x = guess.as_ref().map_or_else(|| guarded(|| host::zeros(b.len())), owned)?;
        let (x, failure, warning) =
            self.run(py, move |State { solver, options, report }, cancelled| {
                solver.set_tolerance(tolerance.unwrap_or(options.tolerance)).map_err(refusal)?;
                let observe = |_| match cancelled.load(Ordering::Relaxed) {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                };
                let result = match works_by_parts(solver, is_complex)? {
                    true => {
                        solver.solve_complex_with(cast_slice(&b), cast_slice_mut(&mut x), observe)
                    }
                    false => solver.solve_with(&b, &mut x, observe),
                };
                let (failure, warning) = match result {
                    Ok(converged) => {
                        *report = Some(converged.clone());
                        // The warning that names the unsolved fields comes last.
                        let tolerance = converged.options.tolerance;
                        let is_unsolved = converged.fields.iter().any(|it| it.residual > tolerance);
                        (None, converged.warnings.last().filter(|_| is_unsolved).cloned())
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
        let ticket = self.state.ticket(py)?;
        py.detach(|| Ok(ticket.wait()?.solver.matrix().is_complex()))
    }

    fn report(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.run(py, |state, _| state.report.as_ref().map(json).transpose())
    }

    fn description(&self, py: Python<'_>) -> PyResult<String> {
        self.run(py, |state, _| json(&state.solver.description()))
    }

    /// Says whether the cycle is symmetric, or for a complex matrix Hermitian.
    fn make_preconditioner_linear(&self, py: Python<'_>) -> PyResult<bool> {
        self.run(py, |State { solver, .. }, _| {
            solver.make_preconditioner_linear().map_err(refusal)?;
            Ok(solver.preconditioner_is_symmetric())
        })
    }

    fn apply<'py>(&self, r: PyReadonlyArray1<'py, f64>, is_complex: bool) -> PyResult<Vector<'py>> {
        let (py, r) = (r.py(), owned(&r)?);
        let ticket = self.state.ticket(py)?;
        let z = py.detach(|| {
            let solver = &mut ticket.wait()?.solver;
            let (found, rows) = (r.len() / (1 + usize::from(is_complex)), rows_of(solver.matrix()));
            if found != rows {
                return Err(bad_input(format!(
                    "the vector has {found} rows, but the matrix now has {rows}"
                )));
            }
            solver.make_preconditioner_linear().map_err(refusal)?;
            let mut z = guarded(|| host::zeros(r.len()))?;
            match works_by_parts(solver, is_complex)? {
                true => solver.precondition_complex(cast_slice(&r), cast_slice_mut(&mut z)),
                false => solver.precondition(&r, &mut z),
            }
            .map_err(refusal)?;
            Ok(z)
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
        let (found, vectors, points) = interruptible::run(py, usize::MAX, move |_| {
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
        })?;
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
