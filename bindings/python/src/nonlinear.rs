//! Nonlinear solvers on equations that are Python's callables.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use vcycle::host;
use vcycle::nonlinear::{
    Boundary, Equations, Error, Grid, Levels, Multigrid, Newton, Options, Record, Report, Transfer,
    iterate_with,
};

use crate::calls::Calls;
use crate::errors::{bad_input, guarded, json, nonlinear_refusal};
use crate::linear::owned;
use crate::matrix::Matrix;
use crate::options::Settings;

/// The last iterate, the report, and the message if it did not converge.
type Outcome<'py> = (Bound<'py, PyArray1<f64>>, String, Option<String>);
type Observer<'a> = &'a mut dyn FnMut(&Record) -> ControlFlow<()>;

/// The size, the residual, the Jacobian and its pattern.
#[derive(FromPyObject)]
pub struct Functions(usize, Py<PyAny>, Option<Py<PyAny>>, Option<Py<Matrix>>);

struct Callables<'a>(&'a Functions, &'a Calls);

impl Equations for Callables<'_> {
    fn size(&self) -> usize {
        self.0.0
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        if !self.1.map(&self.0.1, u, f) {
            f.fill(f64::NAN);
        }
    }

    fn jacobian(&self, u: &[f64]) -> Option<vcycle::Matrix> {
        let jacobian = self.0.2.as_ref()?;
        self.1.make(|py| {
            let value = jacobian.bind(py).call1((guarded(|| host::copy(u))?.into_pyarray(py),))?;
            Ok(value.cast::<Matrix>()?.get().0.clone())
        })
    }

    fn pattern(&self) -> Option<vcycle::Matrix> {
        self.0.3.as_ref().map(|pattern| pattern.get().0.clone())
    }
}

/// The first guess, the options, a file of linear options, and the callback.
#[derive(FromPyObject)]
pub struct Job<'py>(PyReadonlyArray1<'py, f64>, Settings<'py>, Option<PathBuf>, Option<Py<PyAny>>);

type Method<'a> =
    dyn Fn(&Calls, &Options, &mut [f64], Observer) -> Result<Report, Error> + Sync + 'a;

impl<'py> Job<'py> {
    fn run(&self, method: &Method) -> PyResult<Outcome<'py>> {
        let Self(guess, settings, linear_file, callback) = self;
        let (py, mut u) = (guess.py(), owned(guess)?);
        let calls = Arc::new(Calls::default());
        let options = settings.nonlinear(linear_file.clone(), &calls)?;
        let result = py.detach(|| {
            guarded(|| {
                method(&calls, &options, &mut u, &mut |record| {
                    let went_well = calls.make(|py| {
                        py.check_signals()?;
                        callback
                            .iter()
                            .try_for_each(|callback| callback.call1(py, (json(record)?,)).map(drop))
                    });
                    went_well.map_or(ControlFlow::Break(()), ControlFlow::Continue)
                })
            })
        })?;
        let result = calls.conclude(Ok(result))?;
        let (report, failure) = match result {
            Ok(report) => (json(&report)?, None),
            Err(ref error @ Error::NotConverged(ref report)) => {
                (json(report)?, Some(error.to_string()))
            }
            Err(error) => return Err(nonlinear_refusal(error)),
        };
        Ok((u.into_pyarray(py), report, failure))
    }
}

#[pyfunction]
pub fn newton(functions: Functions, job: Job<'_>) -> PyResult<Outcome<'_>> {
    job.run(&|calls, options, u, observe| {
        iterate_with(&mut Newton::new(options)?, &Callables(&functions, calls), u, options, observe)
    })
}

fn cycle(
    is_mnm: bool,
    levels: &Levels,
    options: &Options,
    u: &mut [f64],
    observe: Observer,
) -> Result<Report, Error> {
    if is_mnm { Multigrid::mnm(levels, options) } else { Multigrid::fas(levels, options) }?
        .solve_with(u, observe)
}

/// `coarser` holds each coarser level with the interpolation from it.
#[pyfunction]
pub fn multigrid_on_levels(
    is_mnm: bool,
    finest: Functions,
    coarser: Vec<(Py<Matrix>, Functions)>,
    job: Job<'_>,
) -> PyResult<Outcome<'_>> {
    job.run(&|calls, options, u, observe| {
        let mut levels = Levels::new(Callables(&finest, calls));
        for (prolongation, functions) in &coarser {
            levels
                .push(Transfer::new(prolongation.get().0.clone()), Callables(functions, calls))?;
        }
        cycle(is_mnm, &levels, options, u, observe)
    })
}

/// Each axis's nodes and ends, x first; the fields; and whether it is of cells, and integrated.
#[derive(FromPyObject)]
pub struct Layout(Vec<(usize, [String; 2])>, usize, bool, bool);

fn boundary(name: &str) -> PyResult<Boundary> {
    match name {
        "dirichlet" => Ok(Boundary::Dirichlet),
        "held" => Ok(Boundary::Held),
        "neumann" => Ok(Boundary::Neumann),
        "periodic" => Ok(Boundary::Periodic),
        _ => Err(bad_input(format!(
            "the boundary {name:?} is none of dirichlet, held, neumann and periodic"
        ))),
    }
}

impl Layout {
    fn grid(&self) -> PyResult<Grid> {
        let &Self(ref axes, fields, of_cells, is_integrated) = self;
        let (mut intervals, mut boundaries) = (Vec::new(), Vec::new());
        for (nodes, [start, end]) in axes {
            let ends = [boundary(start)?, boundary(end)?];
            let left_out = ends.iter().filter(|&&end| end == Boundary::Dirichlet).count();
            let one_each = of_cells || ends[0] == Boundary::Periodic;
            intervals.push(if one_each { *nodes } else { (nodes + left_out).saturating_sub(1) });
            boundaries.push(ends);
        }
        let grid = if of_cells { Grid::cells(&intervals) } else { Grid::vertices(&intervals) };
        let grid = if is_integrated { grid.integrated() } else { grid }.with_block_size(fields);
        Ok(boundaries
            .into_iter()
            .zip(0..)
            .fold(grid, |grid, (ends, axis)| grid.with_boundary(axis, ends)))
    }
}

/// `discretise` gives the functions for the nodes along each axis, x first.
#[pyfunction]
pub fn multigrid_on_grid<'py>(
    is_mnm: bool,
    discretise: &Bound<'py, PyAny>,
    layout: Layout,
    job: Job<'py>,
) -> PyResult<Outcome<'py>> {
    let finest = layout.grid()?;
    let mut all: Vec<(Grid, Functions)> = Vec::new();
    for grid in std::iter::successors(Some(finest), Grid::coarser) {
        let nodes = grid.nodes()[..grid.intervals().len()].to_vec();
        all.push((grid, discretise.call1((nodes,))?.extract()?));
    }
    job.run(&|calls, options, u, observe| {
        let on = |grid: &Grid| all.iter().find(|(own, _)| own == grid).unwrap_or(&all[0]);
        let levels = Levels::on_grid(&finest, |grid| Callables(&on(grid).1, calls))?;
        cycle(is_mnm, &levels, options, u, observe)
    })
}
