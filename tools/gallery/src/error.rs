//! Why a problem was not generated or solved.

/// A request that the gallery cannot meet.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The catalogue has no such problem.
    #[error("there is no problem `{name}`; the gallery has {known}")]
    #[non_exhaustive]
    UnknownProblem {
        /// The name asked for.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// The problem is not solved by such a method.
    #[error("`{problem}` has no method `{name}`; it has {known}")]
    #[non_exhaustive]
    UnknownMethod {
        /// The problem's name.
        problem: &'static str,
        /// The name asked for.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// The problem only gives linear systems.
    #[error("`{problem}` has no method of its own; write its systems out, and solve those")]
    #[non_exhaustive]
    NoMethod {
        /// The problem's name.
        problem: &'static str,
    },
    /// An option does not exist, or cannot take the value.
    #[error(transparent)]
    Option(#[from] vcycle::options::OptionError),
    /// The problem has no such parameter.
    #[error("`{problem}` has no parameter `{name}`; it has {known}")]
    #[non_exhaustive]
    UnknownParameter {
        /// The problem's name.
        problem: &'static str,
        /// The name asked for.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// A parameter lies outside its range.
    #[error("`{name}` must lie between {least:?} and {most:?}, and {value:?} does not")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter's name.
        name: &'static str,
        /// The value asked for.
        value: f64,
        /// The least value allowed.
        least: f64,
        /// The greatest value allowed.
        most: f64,
    },
    /// A parameter that counts, or that chooses a case, has a fraction.
    #[error("`{name}` must be a whole number, unlike {value:?}")]
    #[non_exhaustive]
    NotWhole {
        /// The parameter's name.
        name: &'static str,
        /// The value asked for.
        value: f64,
    },
    /// The size is too small or too large, or has the wrong number of extents.
    #[error("the size {size} does not suit `{problem}`: {reason}")]
    #[non_exhaustive]
    Size {
        /// The problem's name.
        problem: &'static str,
        /// The size asked for.
        size: String,
        /// What is wrong with it.
        reason: String,
    },
    /// Newton's method diverged or wandered.
    #[error("Newton's method did not converge in {steps} steps; there may be no steady solution")]
    #[non_exhaustive]
    Newton {
        /// The steps taken.
        steps: usize,
    },
    /// A nonlinear solver refused its input.
    #[error(transparent)]
    Nonlinear(#[from] vcycle::nonlinear::Error),
    /// The linear system of a Newton step has no solution.
    #[error("Newton step {step} failed: {source}")]
    #[non_exhaustive]
    Step {
        /// The step, counted from 1.
        step: usize,
        /// What the solver reported.
        source: vcycle::Error,
    },
    /// The linear system of a time step has no solution.
    #[error("time step {step} failed: {source}")]
    #[non_exhaustive]
    TimeStep {
        /// The step, counted from 1.
        step: usize,
        /// What the solver reported.
        source: vcycle::Error,
    },
}
