//! One tree of options for every nonlinear method.

use serde::{Deserialize, Serialize};

use super::{
    AccelerationOptions, Error, HybridOptions, JacobianKind, MultigridOptions, NewtonOptions,
};
use crate::choice::auto;
use crate::comm::Ranks;
use crate::options::OptionError;
use crate::options::text::{self, Tree};
use crate::options::validate::{MANY, count, number, positive};
use crate::solver::check_alike;
use crate::tuning::nonlinear::{DEFAULT_MAX_ITERATIONS, DEFAULT_PATIENCE, DEFAULT_TOLERANCE};
use crate::version::Version;

/// Everything that can be chosen about a nonlinear solve. For a number, `auto` is `None`.
///
/// ```
/// let mut options = vcycle::nonlinear::Options::default();
/// options.tolerance = 1e-6;
/// options.set("linear.smoother.kind", "ilu")?;
/// # Ok::<(), vcycle::options::OptionError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    pub(crate) format_version: Version,
    /// The solve ends when ‖F(u)‖₂ has fallen to this share of its value at the first guess.
    pub tolerance: f64,
    /// It also ends when ‖F(u)‖₂ is this small. `auto` is the change in F when u moves by its last
    /// bits, measured once the residual stops falling, unless F jumps there; the report then has
    /// `at_rounding_level`. 0 turns it off.
    #[serde(with = "auto")]
    pub absolute_tolerance: Option<f64>,
    /// The most steps or cycles.
    pub max_iterations: usize,
    /// The solve has stagnated after so many iterations without a residual 1 % below the best.
    pub patience: usize,
    /// Krylov acceleration of any method.
    pub acceleration: AccelerationOptions,
    /// FAS and MNM.
    pub multigrid: MultigridOptions,
    /// The hybrid solver for flows.
    pub hybrid: HybridOptions,
    /// Newton's method.
    pub newton: NewtonOptions,
    /// The linear solves of Newton's method. Their `tolerance` gives way to `newton.forcing`.
    pub linear: crate::Options,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format_version: Version,
            tolerance: DEFAULT_TOLERANCE,
            absolute_tolerance: None,
            max_iterations: DEFAULT_MAX_ITERATIONS,
            patience: DEFAULT_PATIENCE,
            acceleration: AccelerationOptions::default(),
            multigrid: MultigridOptions::default(),
            hybrid: HybridOptions::default(),
            newton: NewtonOptions::default(),
            linear: crate::Options::default(),
        }
    }
}

impl Options {
    /// Reads the text of an option file. Keys that it leaves out take their defaults.
    pub fn from_toml(text: &str) -> Result<Self, OptionError> {
        text::read(text)
    }

    /// Reads an option file.
    pub fn from_file(path: impl AsRef<std::path::Path>) -> Result<Self, OptionError> {
        text::read_file(path.as_ref())
    }

    /// The text of an option file that holds every key.
    pub fn to_toml(&self) -> String {
        text::write(self)
    }

    /// Refuses what differs between the ranks, and the keys that have no form across them.
    pub(super) fn check_distributed(&self, ranks: &Ranks) -> Result<(), Error> {
        let mut shared = self.clone();
        (shared.linear.threads, shared.linear.max_memory) = (None, None);
        check_alike(ranks, &shared.to_toml()).map_err(Error::unsuitable)?;
        let (key, value) = match (self.acceleration.window, self.newton.jacobian) {
            (window @ 1.., _) => ("acceleration.window", window.to_string()),
            (_, kind @ JacobianKind::Coloured) => ("newton.jacobian", kind.to_string()),
            _ => return Ok(()),
        };
        Err(OptionError::not_across_ranks(key, &value).into())
    }

    /// Sets the option with a dotted key, such as `newton.forcing`, from text.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), OptionError> {
        text::assign_text(self, key.trim(), value)
    }

    /// Checks each option on its own.
    pub(crate) fn check_ranges(&self) -> Result<(), OptionError> {
        let not_negative = |value: f64| value == 0.0 || positive(value);
        number("tolerance", Some(self.tolerance), not_negative, "0 or a positive number")?;
        let absolute = self.absolute_tolerance;
        number("absolute_tolerance", absolute, not_negative, "0 or a positive number")?;
        count("max_iterations", Some(self.max_iterations), 0..=MANY)?;
        count("patience", Some(self.patience), 1..=MANY)?;
        self.acceleration.check_ranges()?;
        self.multigrid.check_ranges()?;
        self.hybrid.check_ranges()?;
        self.newton.check_ranges()?;
        self.linear.check_ranges().map_err(|error| error.under("linear"))
    }
}

impl Tree for Options {
    fn succeed(&mut self, old: &Self) -> Result<(), OptionError> {
        self.linear.take_data_of(&old.linear);
        self.check_ranges()
    }
}
