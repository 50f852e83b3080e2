//! When a filter's vectors are harvested, computed again or dropped.

use super::account::{Account, Renewal};
use crate::krylov::Progress;
use crate::tuning::reuse::{
    DIGITS_FOR_A_RATE, FILTER_MARGIN, HARVEST_BACKOFF, HARVEST_ITERATIONS,
    HARVEST_ITERATIONS_IN_A_SEQUENCE, LEAST_DIGITS, WORN_PERCENTAGE,
};

/// One run of the Krylov method. Costs are the bytes streamed by the busiest rank.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Run {
    pub iterations: usize,
    pub digits: f64,
    /// The cost of its iterations, and of `upkeep`.
    pub cost: f64,
    /// The cost of finding and fitting the filter's vectors before it.
    pub upkeep: f64,
}

/// What to do with the directions that the Krylov method holds from its last run.
#[derive(Debug, PartialEq)]
pub(crate) enum Harvest {
    Skip,
    /// Adds their slow modes to the filter.
    Take(Run),
    /// Drops the filter, which has cost more than it saved.
    DropFilter,
}

/// What a filter has cost and saved.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FilterLedger {
    /// The run whose directions the Krylov method still holds, unless they have been looked at.
    unharvested: Option<Run>,
    /// The iterations of the run before the last, and of the last.
    lengths: [Option<usize>; 2],
    /// The last run without a filter.
    unfiltered: Run,
    /// The cost that a harvested filter has saved against that run, once it has been used.
    saved: Option<f64>,
    /// The iterations that a run must have for another try, after a harvest that did not pay.
    least_iterations: usize,
    /// The iterations lost since the last eigensolve.
    eigenvectors: Account,
    /// The cycles that this eigensolve took.
    eigensolve_cycles: f64,
}

impl FilterLedger {
    /// Notes a run without a filter.
    pub fn record_unfiltered(&mut self, run: Run) {
        self.record(run);
        self.unfiltered = run;
    }

    /// Notes a run with a filter of harvested vectors.
    pub fn record_harvested(&mut self, run: Run) {
        self.record(run);
        let without = self.unfiltered.cost * run.digits / self.unfiltered.digits.max(LEAST_DIGITS);
        // What the first harvest cost is spent either way.
        self.saved = Some(without - run.cost + self.saved.unwrap_or(run.upkeep));
    }

    /// Notes a run with a filter from an eigensolve.
    pub fn record_computed(&mut self, run: Run) {
        self.record(run);
        if run.digits >= DIGITS_FOR_A_RATE {
            self.eigenvectors.record(run.iterations as f64, run.digits, 1.0);
        }
    }

    fn record(&mut self, run: Run) {
        self.unharvested = Some(run);
        self.lengths = [self.lengths[1], Some(run.iterations)];
    }

    /// Gives up the last run, if the Krylov method now holds the directions of a run in the `other` ledger.
    pub fn yield_directions_to(&mut self, other: &Self) {
        self.unharvested.take_if(|_| other.unharvested.is_some());
    }

    /// Notes an eigensolve of so many cycles.
    pub fn note_eigensolve(&mut self, cycles: usize) {
        (self.eigenvectors, self.eigensolve_cycles) = (Account::default(), cycles as f64);
    }

    /// Notes that the filter is gone.
    pub fn note_dropped(&mut self) {
        self.saved = None;
    }

    /// Notes that its vectors could not be found, so that there is no rate to keep up with.
    pub fn note_failure(&mut self) {
        self.eigenvectors.iterations_per_digit = None;
    }

    /// Notes a harvest of `auto` that found no vectors in a run.
    pub fn note_barren(&mut self, run: Run) {
        self.least_iterations = HARVEST_BACKOFF * run.iterations;
    }

    /// The iterations that the last run must have had for `auto` to harvest it before the next solve.
    pub fn worth_a_harvest(&self, has_filter: bool, has_new_matrix: bool) -> usize {
        let least = self.least_length(has_filter, has_new_matrix);
        if !has_filter && self.lengths[0].is_some_and(|before| before < least) {
            // One slow solve after a quick one points to a stale hierarchy, and not to its modes.
            usize::MAX
        } else {
            least
        }
    }

    /// Whether the run on a new matrix is likely to be worth a harvest, judging by the last. CG keeps
    /// its directions only then, so that solves with one matrix allocate nothing.
    pub fn expects_a_harvest(&self, has_filter: bool) -> bool {
        let least = self.least_length(has_filter, true).max(self.least_iterations);
        self.lengths[1].is_some_and(|last| last >= least)
    }

    fn least_length(&self, has_filter: bool, has_new_matrix: bool) -> usize {
        let least =
            if has_new_matrix { HARVEST_ITERATIONS_IN_A_SEQUENCE } else { HARVEST_ITERATIONS };
        if has_filter {
            least.max(WORN_PERCENTAGE * self.unfiltered.iterations / 100)
        } else {
            least
        }
    }

    /// What to do with the last run, which counts if it had `least` iterations. Only a filter that
    /// `is_optional` is dropped. Each run is offered once.
    pub fn harvest(&mut self, least: usize, is_optional: bool) -> Harvest {
        let Some(run) = self.unharvested.take() else { return Harvest::Skip };
        if is_optional && self.saved.is_some_and(|saved| saved < 0.0) {
            self.least_iterations =
                HARVEST_BACKOFF * run.iterations.max(self.unfiltered.iterations);
            Harvest::DropFilter
        } else if run.iterations < least.max(self.least_iterations) {
            Harvest::Skip
        } else {
            Harvest::Take(run)
        }
    }

    /// The iterations that old eigenvectors have cost, if new ones would cost less.
    pub fn overdue(&self) -> Option<f64> {
        Some(self.eigenvectors.lost).filter(|&lost| lost > self.eigensolve_cycles)
    }

    /// Whether a run with old eigenvectors, which began at the residual `first`, pays for new ones.
    pub fn is_stale(&self, first: f64, now: Progress, tolerance: f64) -> bool {
        let renewal =
            Renewal { price: self.eigensolve_cycles, margin: FILTER_MARGIN, usual_lag: 0.0 };
        self.eigenvectors.pays(renewal, first, now, tolerance)
    }
}
