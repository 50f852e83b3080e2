//! Why a method is given up.

use std::fmt;

use super::monitor::Forecast;
use crate::krylov::Outcome;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Trouble {
    /// It goes well enough, but a direct solve may finish sooner.
    Slow(Forecast),
    /// It would take too many iterations.
    Stall(Forecast),
    /// CG has met curvatures of both signs.
    Indefinite,
    /// The Krylov method has ended without converging.
    Failure(Outcome),
    /// The set-up has failed, with this message.
    Setup(String),
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stall(forecast) | Self::Slow(forecast) if forecast.is_hopeless() => {
                let done = forecast.done;
                write!(f, "the residual had all but stopped falling after {done} iterations")
            }
            Self::Stall(Forecast { done, left, .. }) | Self::Slow(Forecast { done, left, .. }) => {
                write!(f, "after {done} iterations, about {left:.0} more were needed")
            }
            Self::Indefinite => {
                f.write_str("conjugate gradients found the matrix to be indefinite")
            }
            Self::Failure(Outcome { status, iterations, relative_residual }) => write!(
                f,
                "{iterations} iterations ended in {status}, at a residual of {relative_residual:.1e}"
            ),
            Self::Setup(error) => f.write_str(error),
        }
    }
}
