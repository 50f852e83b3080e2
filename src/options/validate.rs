//! The range of each option.

use std::ops::RangeInclusive;

use super::{OptionError, Options, SplitOptions};

/// The bound of a count that has no natural one.
pub(crate) const MANY: usize = i32::MAX as usize;

/// The most blocks of one splitting, and the most splittings within each other.
pub(crate) const MOST_BLOCKS: usize = 64;
pub(crate) const MOST_NESTED: usize = 8;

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
        count("krylov.restart", self.krylov.restart, 1..=10_000)?;
        self.split.check_ranges()
    }
}

impl SplitOptions {
    /// The splittings within each other that the blocks have options for.
    fn depth(&self) -> usize {
        self.blocks.iter().map(|block| 1 + block.split.depth()).max().unwrap_or(0)
    }

    fn check_ranges(&self) -> Result<(), OptionError> {
        if self.blocks.len() > MOST_BLOCKS || self.depth() > MOST_NESTED {
            let cause =
                format!("there are at most {MOST_BLOCKS}, nested at most {MOST_NESTED} deep");
            return Err(OptionError::new("split.blocks", cause));
        }
        if let Some(lists) = &self.fields
            && (!(1..=MOST_BLOCKS).contains(&lists.len()) || lists.iter().any(Vec::is_empty))
        {
            let cause = format!("it needs 1 to {MOST_BLOCKS} lists, each of at least one label");
            return Err(OptionError::new("split.fields", cause));
        }
        self.blocks.iter().enumerate().try_for_each(|(k, block)| {
            block.check_ranges().map_err(|error| error.under(&format!("split.blocks.{k}")))
        })
    }
}
