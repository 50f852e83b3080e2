//! Sorting rows into fields by their scale, as equations in different units fall apart.

use std::ops::Range;

use crate::tuning::fields::{BINS, FIELD_GAP, LEAST_BIN_WIDTH};

/// The bins of a histogram of positive numbers, each a few powers of two wide.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ScaleBins {
    /// The exponent at which the first bin begins.
    first: u32,
    /// The logarithm to base 2 of a bin's width in exponents.
    shift: u32,
}

fn exponent(value: f64) -> u32 {
    (value.to_bits() >> 52) as u32 & 0x7ff
}

impl ScaleBins {
    /// The narrowest bins that cover the numbers from `smallest` to `largest`.
    pub fn covering(smallest: f64, largest: f64) -> Self {
        let first = exponent(smallest);
        let width = (exponent(largest).saturating_sub(first) + 1).div_ceil(BINS as u32);
        Self { first, shift: width.max(LEAST_BIN_WIDTH).next_power_of_two().ilog2() }
    }

    /// The bin of a number. One outside the range counts to the nearest.
    #[inline(always)]
    pub fn of(self, value: f64) -> usize {
        ((exponent(value).saturating_sub(self.first) >> self.shift) as usize).min(BINS - 1)
    }

    /// The bins of each field, the smallest numbers first: runs of bins that no wide gap parts.
    pub fn fields(self, is_occupied: impl Fn(usize) -> bool) -> impl Iterator<Item = Range<usize>> {
        let gap = FIELD_GAP.div_ceil(1 << self.shift) as usize;
        let mut occupied = (0..BINS).filter(move |&bin| is_occupied(bin)).peekable();
        std::iter::from_fn(move || {
            let first = occupied.next()?;
            let mut end = first + 1;
            while let Some(next) = occupied.next_if(|&next| next < end + gap) {
                end = next + 1;
            }
            Some(first..end)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_wide_gaps_part_fields() {
        let gradual = Vec::from_iter((0..40).map(|k| 3f64.powi(k)));
        for (values, count) in [
            (&[1.0, 2.0, 9.0][..], 1),
            (&[1.0, 2.0, 300.0], 2),
            (&[1e-300, 1e-12, 2e-12, 1.0, 1e300], 4),
            (&gradual, 1),
        ] {
            let bins = ScaleBins::covering(values[0], values[values.len() - 1]);
            let fields =
                Vec::from_iter(bins.fields(|bin| values.iter().any(|&v| bins.of(v) == bin)));
            assert_eq!(fields.len(), count, "{values:?}");
            assert!(values.iter().all(|&v| fields.iter().any(|field| field.contains(&bins.of(v)))));
        }
    }
}
