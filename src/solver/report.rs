//! What a solve did, and why.

use serde::{Deserialize, Serialize};

pub use crate::component::{LevelSize, Timing};
pub use crate::direct::{FactorForm, Factorisation, OrderingMethod};
use crate::krylov::Status;
use crate::options::{Method, Options, Reuse};
pub use crate::policy::Decision;
use crate::version::Version;

/// What a solve did, and why. As JSON, it has these fields under these names, and a
/// [`format_version`](crate::FORMAT_VERSION).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    pub(crate) format_version: Version,
    /// Whether `relative_residual` meets the tolerance.
    pub converged: bool,
    /// How the solve ended.
    pub status: Status,
    /// What to try next, if it did not converge.
    pub advice: Option<String>,
    /// The iterations of all attempts.
    pub iterations: usize,
    /// ‖b − Ax‖₂ / ‖b‖₂, recomputed in `f64` with the matrix as it was given.
    pub relative_residual: f64,
    /// The fields of equations with their own residuals. With [`Options::fields`] there is one for each
    /// label, in rising order. Otherwise the smallest rows come first, and there are none if all rows
    /// are of about one scale, or under `stopping_test=plain`.
    #[serde(default)]
    pub fields: Vec<Field>,
    /// The time spent preparing since the solve before, and between this solve's attempts.
    pub setup_seconds: f64,
    /// The time spent iterating.
    pub solve_seconds: f64,
    /// The method that gave the answer.
    pub method: Method,
    /// What was done with the hierarchy or the factors since the solve before. The first one is a `rebuild`.
    pub reuse: Reuse,
    /// The levels, finest first.
    pub levels: Vec<LevelSize>,
    /// The factors, if the method is direct. After a `keep` they belong to an earlier matrix.
    #[serde(default)]
    pub factors: Option<Factorisation>,
    /// The eigenproblems solved for a filter.
    pub eigensolves: usize,
    /// The relative residual at the start and after each iteration, as the Krylov method saw it.
    pub residuals: Vec<f64>,
    /// What the solver saw and chose since the solve before, in order.
    pub decisions: Vec<Decision>,
    /// What looks wrong with the input, though it could be used.
    pub warnings: Vec<String>,
    /// The options as resolved. Feeding them back repeats the run, or after a change of method its last attempt.
    pub options: Options,
}

impl Report {
    /// One to fill in. It holds no memory.
    pub(crate) fn empty() -> Self {
        Self {
            format_version: Version,
            converged: false,
            status: Status::Cancelled,
            advice: None,
            iterations: 0,
            relative_residual: 1.0,
            fields: Vec::new(),
            setup_seconds: 0.0,
            solve_seconds: 0.0,
            method: Method::Auto,
            reuse: Reuse::Auto,
            levels: Vec::new(),
            factors: None,
            eigensolves: 0,
            residuals: Vec::new(),
            decisions: Vec::new(),
            warnings: Vec::new(),
            options: Options::default(),
        }
    }
}

/// A field of equations: the rows with one label, or without labels the rows of one scale, as the
/// equations of one quantity in its own units are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Field {
    /// Its label, if [`Options::fields`] gives labels.
    #[serde(default)]
    pub label: Option<i32>,
    /// The number of its rows.
    pub rows: usize,
    /// The first of them, counted from 0.
    pub first_row: usize,
    /// Its backward error ‖b − Ax‖₂ / ‖ |b| + |A| |x| ‖₂, after each row is divided by its norm.
    /// For a label it is the largest of that over the label's rows of each scale, and of the same
    /// quotient with the rows as they were given.
    pub residual: f64,
}

/// The method that a solver has set up, and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Description {
    /// The kind of solver.
    pub method: Method,
    /// The levels, finest first.
    pub levels: Vec<LevelSize>,
    /// The factors, if the method is direct.
    #[serde(default)]
    pub factors: Option<Factorisation>,
    /// What the solver saw and chose.
    pub decisions: Vec<Decision>,
    /// What looks wrong with the input, though it can be used.
    pub warnings: Vec<String>,
    /// The options as resolved.
    pub options: Options,
}
