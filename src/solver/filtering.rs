//! The filter in a solve: when its vectors are renewed, and whether it is worth its cost.

use std::any::Any;
use std::ops::ControlFlow;
use std::time::Instant;

use super::report::Decision;
use crate::comm::Ranks;
use crate::krylov::{Gmres, Krylov, Operator, Outcome, Preconditioner, Progress, Status, Stop};
use crate::options::{FilterKind, FilterOptions, KrylovKind, Options, Precision};
use crate::spectral::{Action, Ggb, SpectralError, Update};

/// `auto` harvests from a run of at least so many iterations: shorter ones have too little to lose.
/// The bar is lower when matrices follow one another, as that shows that more solves will come.
const WORTH_A_HARVEST: [usize; 2] = [30, 16];

/// What a solve iterates with, and the bytes that a product and a cycle move.
pub(super) struct Parts<'a> {
    pub a: &'a dyn Operator,
    pub m: &'a mut dyn Preconditioner,
    pub krylov: &'a mut dyn Krylov,
    pub product: f64,
    pub cycle: f64,
    pub plan: &'a Options,
    pub decisions: &'a mut Vec<Decision>,
    pub ranks: &'a Ranks,
}

/// One run of the Krylov method.
#[derive(Clone, Copy, Default)]
struct Run {
    iterations: usize,
    digits: f64,
    /// The bytes of its iterations and of the filter's upkeep before them.
    work: f64,
}

#[derive(Default)]
pub(super) struct Filtering {
    ggb: Option<Ggb>,
    /// The plan that all of this was learnt under.
    plan: Option<Options>,
    /// Whether the filter fits the present matrix and hierarchy.
    fitted: bool,
    /// Whether its vectors were found for an earlier matrix.
    inherited: bool,
    /// The run whose directions GMRES still holds, unless they have been harvested.
    ripe: Option<Run>,
    /// The iterations of the run before the last, and of the last.
    lengths: [Option<usize>; 2],
    upkeep: f64,
    /// For an eigensolve: its cycles, the iterations a digit just after it, and the iterations
    /// lost against that pace since.
    price: f64,
    iterations_per_digit: Option<f64>,
    lost: f64,
    /// For `auto`: the last run without a filter, the bytes that the filter has saved against that,
    /// the runs that it took, and how long a run must be for another try.
    plain: Run,
    saved: f64,
    runs: usize,
    bar: usize,
    /// Since the last report.
    pub eigensolves: usize,
    pub seconds: f64,
    /// The bytes of all runs, with their upkeep.
    pub spent: f64,
}

fn harvests(plan: &Options) -> bool {
    plan.krylov.kind == KrylovKind::Gmres
        && matches!(plan.filter.kind, FilterKind::Auto | FilterKind::Harvested)
}

impl Filtering {
    /// Notes that the matrix or the hierarchy has changed.
    pub fn outdate(&mut self) {
        (self.fitted, self.inherited) = (false, self.plan.is_some());
    }

    /// What has been learnt holds for any tolerance.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.plan.iter_mut().for_each(|plan| plan.tolerance = tolerance);
    }

    /// The bytes of one application of the cycle with the filter.
    pub fn work(&self, product: f64, cycle: f64) -> f64 {
        self.ggb.as_ref().map_or(cycle, |ggb| ggb.work(product, cycle))
    }

    /// One cycle with the filter, which is first brought up to date.
    pub fn precondition(&mut self, mut parts: Parts, r: &[f64], z: &mut [f64]) {
        self.prepare(&mut parts);
        match &mut self.ggb {
            Some(ggb) => ggb.around(parts.a, parts.m).apply(r, z),
            None => parts.m.apply(r, z),
        }
    }

    /// As [`Krylov::solve`]. `observe` sees one run, however often the filter is renewed.
    pub fn solve(
        &mut self,
        mut parts: Parts,
        (b, x): (&[f64], &mut [f64]),
        stop: &Stop,
        observe: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        self.prepare(&mut parts);
        let (mut done, mut harvesting) = (0, harvests(parts.plan));
        loop {
            let stop = Stop { max_iterations: stop.max_iterations - done, ..*stop };
            let restart = parts.plan.krylov.restart.filter(|_| harvesting);
            let (mut first, mut paused, mut cancelled) = (1.0, false, false);
            let stale = self.staleness(stop.tolerance);
            let mut watch = |now: Progress| {
                if now.iteration == 0 {
                    first = now.relative_residual;
                }
                if now.iteration > 0 || done == 0 {
                    cancelled =
                        observe(Progress { iteration: done + now.iteration, ..now }).is_break();
                }
                let unfinished =
                    now.relative_residual > stop.tolerance && now.iteration < stop.max_iterations;
                paused = unfinished
                    && !cancelled
                    && (restart == Some(now.iteration) || stale(first, now));
                if paused || cancelled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let Parts { a, m, krylov, .. } = &mut parts;
            let outcome = match &mut self.ggb {
                Some(ggb) => krylov.solve(*a, &mut ggb.around(*a, *m), b, x, &stop, &mut watch),
                None => krylov.solve(*a, *m, b, x, &stop, &mut watch),
            };
            done += outcome.iterations;
            let digits = (first / outcome.relative_residual.max(1e-16)).log10().max(0.0);
            self.record(&parts, outcome.iterations, digits);

            let failed = matches!(
                outcome.status,
                Status::Stagnation | Status::Divergence | Status::Breakdown
            );
            let doubtful = failed
                && self.inherited
                && self.ggb.is_some()
                && outcome.iterations < stop.max_iterations;
            if outcome.status == Status::Converged || !(paused || doubtful) {
                return Outcome { iterations: done, ..outcome };
            }
            let seen =
                format!("{done} iterations left a residual of {:.1e}", outcome.relative_residual);
            if !harvests(parts.plan) {
                self.recompute(&mut parts, format!("it is stale: {seen}"));
            } else if doubtful {
                self.drop_filter(&mut parts, format!("it is stale: {seen}"));
            } else {
                // Without progress there is nothing to learn, and GMRES should judge its restarts.
                harvesting = self.harvest(&mut parts, 0) && digits > 0.01;
            }
            self.inherited = false;
        }
    }

    /// Whether a run with old eigenvectors has lost, and will lose, enough to pay for new ones.
    fn staleness(&self, tolerance: f64) -> impl Fn(f64, Progress) -> bool + use<> {
        let (iterations_per_digit, price) =
            (self.iterations_per_digit.filter(|_| self.inherited), self.price);
        move |first, now| {
            let gained = (first / now.relative_residual).log10().max(1e-3);
            let (done, left) = (now.iteration as f64, (now.relative_residual / tolerance).log10());
            iterations_per_digit.is_some_and(|iterations_per_digit| {
                done - iterations_per_digit * gained > 0.5 * price + iterations_per_digit
                    && (done / gained - iterations_per_digit) * left > price
            })
        }
    }

    fn record(&mut self, parts: &Parts, iterations: usize, digits: f64) {
        if iterations == 0 {
            return;
        }
        let applied = self.work(parts.product, parts.cycle);
        let work = iterations as f64 * parts.krylov.work(parts.product, applied, iterations);
        let [work, upkeep] = parts.ranks.max([work, std::mem::take(&mut self.upkeep)]);
        let run = Run { iterations, digits, work: work + upkeep };
        self.ripe = Some(run);
        self.lengths = [self.lengths[1], Some(iterations)];
        self.spent += run.work;
        if self.ggb.is_none() {
            self.plain = run;
        } else if harvests(parts.plan) {
            // What the first harvest cost is spent either way.
            let sunk = if self.runs == 0 { upkeep } else { 0.0 };
            self.saved += self.plain.work * digits / self.plain.digits.max(1e-3) - run.work + sunk;
            self.runs += 1;
        } else if digits >= 1.0 {
            let iterations_per_digit =
                *self.iterations_per_digit.get_or_insert(iterations as f64 / digits);
            self.lost = (self.lost + iterations as f64 - iterations_per_digit * digits).max(0.0);
        }
    }

    /// Brings the filter up to date before a solve.
    fn prepare(&mut self, parts: &mut Parts) {
        if parts.ranks.any(self.plan.as_ref() != Some(parts.plan)) {
            let Self { eigensolves, seconds, spent, .. } = *self;
            let plan = Some(parts.plan.clone());
            *self = Self { plan, eigensolves, seconds, spent, ..Self::default() };
        }
        let kind = parts.plan.filter.kind;
        if harvests(parts.plan) {
            // A filter is added to only once it has lost much of its effect.
            let worn = self.ggb.as_ref().map_or(0, |_| 7 * self.plain.iterations / 10);
            let least = WORTH_A_HARVEST[usize::from(!self.fitted)].max(worn);
            // One slow solve after a quick one points to a stale hierarchy, and not to its modes.
            let passing =
                self.ggb.is_none() && self.lengths[0].is_some_and(|before| before < least);
            let least = if passing { usize::MAX } else { least };
            self.harvest(parts, if kind == FilterKind::Auto { least } else { 0 });
        }
        let wanted = self.ggb.is_some() || kind.solves_eigenproblems();
        if self.fitted || !wanted {
            self.fitted = true;
        } else if kind != FilterKind::Ggb && self.lost > self.price {
            let reason = format!(
                "the old vectors have cost {:.0} iterations, more than new ones do",
                self.lost
            );
            self.recompute(parts, reason);
        } else {
            let update = self.renew(parts, |ggb, parts| ggb.prepare(parts.a, parts.m));
            let limit = parts.plan.filter.angle.unwrap_or(0.0);
            let reason = match update.and_then(|update| update.angle) {
                Some(angle) => format!(
                    "the slow modes have turned by {angle:.1}°, against a limit of {limit}°"
                ),
                None if kind == FilterKind::Ggb || !self.inherited => {
                    format!("`filter.kind` is `{kind}`")
                }
                None => "no run since has been slow enough to learn from".into(),
            };
            self.tell(parts, update, reason);
        }
    }

    /// Learns from the last run if it had `least` iterations, unless the filter has not paid.
    /// Returns whether that gave new vectors.
    fn harvest(&mut self, parts: &mut Parts, least: usize) -> bool {
        let Some(run) = self.ripe.take() else { return false };
        let automatic = parts.plan.filter.kind == FilterKind::Auto;
        if automatic && self.ggb.is_some() && self.saved < 0.0 {
            self.bar = 2 * run.iterations.max(self.plain.iterations);
            self.drop_filter(parts, "it has cost more than the iterations that it saved".into());
            return false;
        }
        if run.iterations < least.max(self.bar) {
            return false;
        }
        let update = self.renew(parts, |ggb, parts| {
            match (&*parts.krylov as &dyn Any).downcast_ref::<Gmres>() {
                Some(gmres) => ggb.harvest(gmres, parts.a, parts.m),
                None => ggb.prepare(parts.a, parts.m),
            }
        });
        let reason = format!(
            "GMRES met slow modes in {} iterations for {:.1} digits",
            run.iterations, run.digits
        );
        let enriched = update.is_some_and(|update| update.action == Action::Enriched);
        if enriched {
            self.tell(parts, update, reason);
        } else if self.ggb.as_ref().is_some_and(|ggb| ggb.vectors() == 0) {
            (self.ggb, self.bar) = (None, if automatic { 2 * run.iterations } else { 0 });
        }
        enriched
    }

    fn recompute(&mut self, parts: &mut Parts, reason: String) {
        let update = self.renew(parts, |ggb, parts| ggb.recompute(parts.a, parts.m));
        self.tell(parts, update, reason);
    }

    fn drop_filter(&mut self, parts: &mut Parts, reason: String) {
        (self.ggb, self.saved, self.runs) = (None, 0.0, 0);
        parts.decisions.push(Decision::new("drop the filter", reason));
    }

    /// Changes the filter, and keeps the accounts. If that fails, the solve goes on without one.
    fn renew(
        &mut self,
        parts: &mut Parts,
        change: fn(&mut Ggb, &mut Parts) -> Result<Update, SpectralError>,
    ) -> Option<Update> {
        let start = Instant::now();
        let ggb = self.ggb.get_or_insert_with(|| {
            let kind =
                if harvests(parts.plan) { FilterKind::Harvested } else { parts.plan.filter.kind };
            let mut ggb = Ggb::new(&FilterOptions { kind, ..parts.plan.filter.clone() });
            if kind == FilterKind::Harvested && parts.plan.precision == Precision::Mixed {
                ggb.round_basis();
            }
            ggb
        });
        let result = change(ggb, parts);
        self.seconds += start.elapsed().as_secs_f64();
        self.fitted = true;
        match result {
            Ok(update) => {
                self.upkeep += ggb.upkeep(&update, parts.product, parts.cycle);
                self.eigensolves += update.eigensolves;
                if update.action == Action::Computed {
                    (self.price, self.iterations_per_digit, self.lost) =
                        (update.cycles as f64, None, 0.0);
                    self.inherited = false;
                }
                Some(update)
            }
            Err(error) => {
                self.iterations_per_digit = None;
                self.drop_filter(parts, error.to_string());
                None
            }
        }
    }

    fn tell(&self, parts: &mut Parts, update: Option<Update>, reason: String) {
        let (Some(update), Some(ggb)) = (update, &self.ggb) else { return };
        let Update { new_vectors, cycles, .. } = update;
        let choice = match update.action {
            Action::Kept => format!("keep the filter of {} vectors", ggb.vectors()),
            Action::Computed => {
                format!("compute a filter of {new_vectors} vectors, in {cycles} cycles")
            }
            Action::Enriched => {
                format!("add {new_vectors} vectors to the filter, which keeps {}", ggb.vectors())
            }
        };
        parts.decisions.push(Decision::new(choice, reason));
        if update.singular {
            parts.decisions.push(Decision::new("a filter of least residual", "QᵀAQ is singular"));
        }
    }
}
