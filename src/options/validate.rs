//! The range of each option.

use std::ops::RangeInclusive;

use super::{OptionError, Options};

/// The bound of a count that has no natural one.
pub(crate) const MANY: usize = i32::MAX as usize;

pub(crate) fn positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

pub(crate) fn count(
    key: &str,
    value: Option<usize>,
    range: RangeInclusive<usize>,
) -> Result<(), OptionError> {
    match value {
        Some(value) if !range.contains(&value) => Err(OptionError::new(
            key,
            format!("{value} is not between {} and {}", range.start(), range.end()),
        )),
        _ => Ok(()),
    }
}

pub(crate) fn number(
    key: &str,
    value: Option<f64>,
    holds: fn(f64) -> bool,
    wanted: &str,
) -> Result<(), OptionError> {
    match value {
        Some(value) if !holds(value) => {
            Err(OptionError::new(key, format!("{value} is not {wanted}")))
        }
        _ => Ok(()),
    }
}

impl Options {
    /// Checks each option on its own.
    pub(crate) fn check_ranges(&self) -> Result<(), OptionError> {
        let share = |value: f64| (0.0..=1.0).contains(&value);
        number("tolerance", Some(self.tolerance), positive, "a positive number")?;
        count("max_iterations", Some(self.max_iterations), 0..=MANY)?;
        count("threads", self.threads, 1..=1024)?;
        count("block_size", self.block_size, 1..=64)?;
        number("coarsening.strength", self.coarsening.strength, share, "between 0 and 1")?;
        count("coarsening.max_levels", self.coarsening.max_levels, 1..=64)?;
        count("coarsening.coarsest_size", self.coarsening.coarsest_size, 1..=MANY)?;
        count("coarsening.candidates", self.coarsening.candidates, 0..=20)?;
        count("coarsening.energy_steps", self.coarsening.energy_steps, 0..=20)?;
        count("smoother.pre_sweeps", self.smoother.pre_sweeps, 0..=100)?;
        count("smoother.post_sweeps", self.smoother.post_sweeps, 0..=100)?;
        number("smoother.damping", self.smoother.damping, positive, "a positive number")?;
        count("smoother.degree", self.smoother.degree, 1..=100)?;
        number("smoother.drop_tolerance", self.smoother.drop_tolerance, share, "between 0 and 1")?;
        let filter = &self.filter;
        count("filter.vectors", filter.vectors, 1..=200)?;
        number("filter.threshold", filter.threshold, positive, "a positive number")?;
        count("filter.max_vectors", filter.max_vectors, 1..=600)?;
        count("filter.probes", filter.probes, 1..=200)?;
        let acute = |value: f64| (0.0..=90.0).contains(&value);
        number("filter.angle", filter.angle, acute, "between 0 and 90")?;
        count("filter.space", filter.space, 4..=1000)?;
        number("filter.tolerance", filter.tolerance, positive, "a positive number")?;
        if filter.eigensolver == super::Eigensolver::Arpack && !cfg!(feature = "arpack") {
            let cause = crate::spectral::SpectralError::NoArpack.to_string();
            return Err(OptionError::new("filter.eigensolver", cause));
        }
        count("krylov.history", self.krylov.history, 0..=50)?;
        count("krylov.restart", self.krylov.restart, 1..=10_000)
    }
}
