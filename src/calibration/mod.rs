//! Fits the prices of the cost model to measured times, for `benches/costs.rs`.
//!
//! Each [experiment](experiments) times one operation on a range of matrices, and names the prices
//! in its cost. It has no formula of its own: how often the model pays a price is found by changing
//! that price a little and asking the model again. The experiments run in turn, and each builds on
//! the prices that those before it have fitted.

mod experiments;
mod fit;
mod meshes;

use std::hint::black_box;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use self::experiments::{EXPERIMENTS, Experiment};
use self::fit::Sample;
use crate::exec::{memory, parallel, vector};
use crate::tuning::cost;
use crate::tuning::kernels::STREAMED;
use crate::tuning::price::{Price, trial};

/// Given an operation and the model of its time, returns the time that it takes in bytes streamed.
type Clock<'a> = dyn Fn(&mut dyn FnMut(), &dyn Fn() -> f64) -> f64 + 'a;

/// Collects the samples of one experiment.
struct Recorder<'a> {
    prices: &'a [Price],
    clock: &'a Clock<'a>,
    samples: Vec<Sample>,
}

impl Recorder<'_> {
    /// Times an operation. `model` returns what the cost model says of it, at the prices then in force.
    fn record(&mut self, operation: &mut dyn FnMut(), model: &dyn Fn() -> f64) {
        let (measured, total) = ((self.clock)(operation, model), model());
        let count = |&price: &Price| {
            // The step is so small that no decision changes with it, such as the choice of an ordering.
            let (value, step) = (price.get(), 1e-6 * price.value);
            trial::set(price, value + step);
            let change = model() - total;
            trial::set(price, value);
            change / step
        };
        let counts = Vec::from_iter(self.prices.iter().map(count));
        let priced: f64 =
            self.prices.iter().zip(&counts).map(|(&price, &count)| price * count).sum();
        self.samples.push(Sample { measured, counts, rest: total - priced });
    }
}

/// What an experiment has found.
struct Outcome {
    prices: Vec<f64>,
    /// The relative error of the model at the prices in the code, and at the fitted ones.
    errors: [f64; 2],
}

impl Experiment {
    /// Fits its prices on matrices of up to `unknowns`, and leaves them in force on this thread.
    fn run(&self, unknowns: usize, clock: &Clock) -> Outcome {
        let mut recorder = Recorder { prices: self.prices, clock, samples: Vec::new() };
        for mesh in (self.meshes)(unknowns) {
            (self.measure)(&mesh, &mut recorder);
        }
        let present = Vec::from_iter(self.prices.iter().map(|price| price.value));
        let prices = fit::fit(&recorder.samples, present.len());
        self.prices.iter().zip(&prices).for_each(|(&price, &value)| trial::set(price, value));
        Outcome { errors: [&present, &prices].map(|at| fit::error(&recorder.samples, at)), prices }
    }
}

/// The least time of a few runs of an operation, in seconds. A short one is run more often.
fn seconds(operation: &mut dyn FnMut()) -> f64 {
    let (begun, mut runs, mut least) = (Instant::now(), 0, Duration::MAX);
    while runs < 3 || begun.elapsed() < Duration::from_millis(50) {
        let start = Instant::now();
        operation();
        (runs, least) = (runs + 1, least.min(start.elapsed()));
    }
    least.as_secs_f64()
}

/// The bytes that this thread reads from memory in a second, which is the model's unit.
fn bandwidth() -> f64 {
    let [a, b, c] = [(); 3].map(|()| memory::filled(1.0, STREAMED));
    let stream = &mut || _ = black_box(vector::pass([], [&a, &b, &c], |_, [a, b, c]| [a * b + c]));
    (3 * size_of_val(&a[..])) as f64 / seconds(stream)
}

/// Fits the prices on one thread, with matrices of up to `unknowns`, and writes them as a table.
pub fn fit_costs(unknowns: usize, out: &mut dyn Write) -> io::Result<()> {
    let written = parallel::serially(|| {
        let bandwidth = bandwidth();
        writeln!(out, "One thread streams {:.1} GB/s.", bandwidth / 1e9)?;
        writeln!(out, "An error is the root mean square of the model's relative errors.\n")?;
        writeln!(out, "{:<44} {:>9} {:>9}", "", "present", "fitted")?;
        for experiment in EXPERIMENTS {
            let outcome = experiment.run(unknowns, &|operation, _| bandwidth * seconds(operation));
            let [before, after] = outcome.errors.map(|error| 100.0 * error);
            writeln!(out, "{:<38} error {before:>7.0} % {after:>7.0} %", experiment.name)?;
            for (Price { name, value }, fitted) in experiment.prices.iter().zip(outcome.prices) {
                writeln!(out, "  {name:<42} {value:>9.2} {fitted:>9.2}")?;
            }
        }
        writeln!(out, "\nNot fitted")?;
        let is_left = |price: &&Price| EXPERIMENTS.iter().all(|each| !each.prices.contains(price));
        let mut left = cost::PRICES.iter().filter(is_left);
        left.try_for_each(|Price { name, value }| writeln!(out, "  {name:<42} {value:>9.2}"))
    });
    trial::clear();
    written
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    /// This fails if an experiment's matrices cannot tell its prices apart, or if its cost depends
    /// on a price that only a later experiment fits.
    #[test]
    fn finds_the_prices_of_a_machine_that_obeys_the_model() {
        let truth = |price: &Price| price.value * (1.0 + 0.01 * price.name.len() as f64);
        let fitted = || EXPERIMENTS.iter().flat_map(|experiment| experiment.prices);
        let clock = |operation: &mut dyn FnMut(), model: &dyn Fn() -> f64| {
            operation();
            let in_force = Vec::from_iter(fitted().map(|&price| (price, price.get())));
            fitted().for_each(|price| trial::set(*price, truth(price)));
            let bytes = model();
            in_force.into_iter().for_each(|(price, value)| trial::set(price, value));
            bytes
        };
        for experiment in EXPERIMENTS {
            let outcome = parallel::serially(|| experiment.run(2000, &clock));
            let expected = Vec::from_iter(experiment.prices.iter().map(truth));
            assert_relative_eq!(outcome.prices[..], expected[..], max_relative = 1e-4);
            assert!(outcome.errors[1] < 1e-6, "{}", experiment.name);
        }
        trial::clear();
    }
}
