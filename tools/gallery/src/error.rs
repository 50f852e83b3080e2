//! Why a problem was not generated.

/// A request that the gallery cannot meet.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The catalogue has no such problem.
    #[error("there is no problem `{name}`; the gallery has {known}")]
    UnknownProblem {
        /// The name asked for.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// The problem has no such parameter.
    #[error("`{problem}` has no parameter `{name}`; it has {known}")]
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
    /// The size is too small or too large, or has the wrong number of extents.
    #[error("the size {size} does not suit `{problem}`: {reason}")]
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
    Newton {
        /// The steps taken.
        steps: usize,
    },
    /// The linear system of a Newton step has no solution.
    #[error("Newton step {step} failed: {source}")]
    Step {
        /// The step, counted from 1.
        step: usize,
        /// What the solver reported.
        source: vcycle::Error,
    },
}
