//! Non-negative least squares on relative errors.

use crate::sparse::small;

/// One timed operation, beside what the cost model says of it.
pub(super) struct Sample {
    /// The time that it took, in bytes streamed.
    pub measured: f64,
    /// The model's count of the items that each of the fitted prices is paid for.
    pub counts: Vec<f64>,
    /// The rest of the model's time, which does not depend on those prices.
    pub rest: f64,
}

impl Sample {
    fn relative_error(&self, prices: &[f64]) -> f64 {
        let priced: f64 = self.counts.iter().zip(prices).map(|(count, price)| count * price).sum();
        (self.rest + priced) / self.measured - 1.0
    }
}

/// The root mean square of the model's relative errors at the given prices.
pub(super) fn error(samples: &[Sample], prices: &[f64]) -> f64 {
    let squares = samples.iter().map(|sample| sample.relative_error(prices).powi(2));
    (squares.sum::<f64>() / samples.len() as f64).sqrt()
}

/// The `count` prices, none of them negative, with the least [`error`].
///
/// At the best prices some are zero, and the others solve an unconstrained problem. An operation
/// has so few prices that each such choice is tried.
pub(super) fn fit(samples: &[Sample], count: usize) -> Vec<f64> {
    let solve = |set: usize| {
        let free = Vec::from_iter((0..count).filter(|k| set >> k & 1 == 1));
        let mut prices = vec![0.0; count];
        free.iter().zip(unconstrained(samples, &free)?).for_each(|(&k, price)| prices[k] = price);
        prices.iter().all(|&price| price >= 0.0).then_some(prices)
    };
    let best = (1..1 << count).filter_map(solve).chain([vec![0.0; count]]);
    best.min_by(|a, b| error(samples, a).total_cmp(&error(samples, b))).expect("zeros are allowed")
}

/// The best values of the `free` prices while the others are zero, unless the samples cannot tell
/// them apart.
fn unconstrained(samples: &[Sample], free: &[usize]) -> Option<Vec<f64>> {
    // The normal equations, with each column scaled to unit length.
    let column = |k: usize| samples.iter().map(move |sample| sample.counts[k] / sample.measured);
    let length = |k: usize| column(k).map(|value| value * value).sum::<f64>().sqrt();
    let unit = |k: usize| Vec::from_iter(column(k).map(|value| value / length(k)));
    let columns = Vec::from_iter(free.iter().map(|&k| unit(k)));
    let targets = Vec::from_iter(samples.iter().map(|sample| 1.0 - sample.rest / sample.measured));
    let dots = |x: &[f64]| {
        Vec::from_iter(columns.iter().map(|y| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>()))
    };
    let mut inverse = Vec::from_iter(columns.iter().flat_map(|x| dots(x)));
    small::invert(&mut inverse, free.len()).then(|| {
        let mut prices = vec![0.0; free.len()];
        small::add_image(&mut prices, &inverse, &dots(&targets), free.len(), free.len());
        prices.iter().zip(free).map(|(price, &k)| price / length(k)).collect()
    })
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::exec::vector::uniform;

    /// Operations whose sizes span eight orders of magnitude, timed with a relative `noise`.
    fn timed(prices: [f64; 3], noise: f64) -> Vec<Sample> {
        let sample = |i: u64| {
            let size = 1e8f64.powf(uniform(9, i));
            let counts = [0, 1, 2].map(|k| size * 30f64.powi(k as i32) * uniform(k, i));
            let priced: f64 = counts.iter().zip(prices).map(|(count, price)| count * price).sum();
            let rest = 500.0 * size;
            let measured = (rest + priced) * (1.0 + noise * (2.0 * uniform(7, i) - 1.0));
            Sample { measured, counts: counts.to_vec(), rest }
        };
        (0..400).map(sample).collect()
    }

    #[test]
    fn finds_the_prices_that_made_the_times() {
        let prices = [1000.0, 40.0, 1.0];
        for (noise, tolerance) in [(0.0, 1e-10), (0.1, 0.05)] {
            let samples = timed(prices, noise);
            let fitted = fit(&samples, 3);
            assert_relative_eq!(fitted[..], prices[..], max_relative = tolerance);
            // That is the standard deviation of uniform noise.
            let expected = noise / 3f64.sqrt();
            assert_relative_eq!(
                error(&samples, &fitted),
                expected,
                max_relative = 0.1,
                epsilon = 1e-10
            );
        }
    }

    #[test]
    fn holds_a_price_at_zero_and_fits_the_others_again() {
        let samples = timed([1000.0, -10.0, 1.0], 0.0);
        let fitted = fit(&samples, 3);
        assert!(fitted[0] > 0.0 && fitted[1] == 0.0 && fitted[2] > 0.0);
        for (k, step) in [(0, 1.0), (0, -1.0), (1, 0.1), (2, 1e-3), (2, -1e-3)] {
            let mut moved = fitted.clone();
            moved[k] += step;
            assert!(error(&samples, &moved) > error(&samples, &fitted));
        }
    }

    #[test]
    fn a_price_that_nothing_counts_stays_zero() {
        let mut samples = timed([1000.0, 0.0, 1.0], 0.0);
        samples.iter_mut().for_each(|sample| sample.counts[1] = 0.0);
        assert_relative_eq!(fit(&samples, 3)[..], [1000.0, 0.0, 1.0][..], max_relative = 1e-10);
    }
}
