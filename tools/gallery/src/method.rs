//! A named method for a problem of the catalogue, and its outcome.

use std::ops::ControlFlow;

use vcycle::nonlinear::{self, Options, Record, Report};

use crate::{Error, Picture};

/// One way to solve a [`Problem`](crate::Problem).
#[derive(Debug)]
pub struct Method {
    /// The name by which it is found.
    pub name: &'static str,
    /// What it is, in one line.
    pub summary: &'static str,
    /// The options that make the method, as `key=value` between spaces.
    pub(crate) settings: &'static str,
    pub(crate) solve: fn(Request) -> Result<Solved, Error>,
}

/// What a method is given.
pub(crate) struct Request<'a> {
    /// A checked shape.
    pub shape: &'a [usize],
    /// A value for each parameter.
    pub values: &'a [f64],
    /// The method's settings, overridden by the user's.
    pub options: Options,
    pub observe: &'a mut dyn FnMut(&Record) -> ControlFlow<()>,
}

/// The outcome of a [`Method`], whether or not it has converged.
#[non_exhaustive]
pub struct Solved {
    /// How the iteration went.
    pub report: Report,
    /// The solution, or else the best iterate.
    pub state: Vec<f64>,
    /// Quantities of interest by name, such as an error or a Nusselt number.
    pub figures: Vec<(&'static str, f64)>,
    /// The fields of the state, for drawing. There are none in one dimension.
    #[doc(hidden)]
    pub pictures: Vec<Picture>,
}

impl Solved {
    /// Not converging is an outcome too. Any other error is passed on.
    pub(crate) fn new(
        outcome: Result<Report, nonlinear::Error>,
        state: Vec<f64>,
    ) -> Result<Self, Error> {
        let report = match outcome {
            Ok(report) => report,
            Err(nonlinear::Error::NotConverged(report)) => *report,
            Err(error) => return Err(error.into()),
        };
        Ok(Self { report, state, figures: Vec::new(), pictures: Vec::new() })
    }
}

impl Method {
    /// The options that make the method, to be changed and handed to
    /// [`Problem::solve`](crate::Problem::solve).
    pub fn options(&self) -> Result<Options, Error> {
        let mut options = Options::default();
        for setting in self.settings.split_whitespace() {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            options.set(key, value)?;
        }
        Ok(options)
    }
}
