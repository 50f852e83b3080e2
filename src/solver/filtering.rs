//! The Krylov method with a filter around its cycle, and the upkeep of that filter.

use std::any::Any;
use std::ops::ControlFlow;
use std::time::Instant;

use crate::comm::Ranks;
use crate::krylov::{
    Arnoldi, Cg, Gmres, Krylov, Operator, Outcome, Preconditioner, Progress, Status, Stop,
    Unweighted,
};
use crate::options::{FilterKind, FilterOptions, Order};
use crate::policy::plan::{Float, KrylovMethod, Strategy};
use crate::policy::{Decision, FilterLedger, Harvest, Run, digits_gained};
use crate::spectral::{Action, Ggb, SpectralError, Update};
use crate::tuning::reuse::HARVEST_PROGRESS;

/// What a solve iterates with.
pub(super) struct Context<'a> {
    pub a: &'a dyn Operator,
    pub m: &'a mut dyn Preconditioner,
    pub krylov: &'a mut dyn Krylov,
    /// The bytes that a product with `a` moves.
    pub product: f64,
    /// The bytes that an application of `m` moves.
    pub cycle: f64,
    pub strategy: &'a Strategy,
    pub decisions: &'a mut Vec<Decision>,
    pub ranks: &'a Ranks,
    /// What follows the plain residual, if the rows are weighted.
    pub unweighted: Option<&'a Unweighted<'a>>,
}

#[derive(Default)]
pub(super) struct Filtering {
    ggb: Option<Ggb>,
    /// The strategy that the filter and its ledger belong to.
    strategy: Option<Strategy>,
    ledger: FilterLedger,
    /// Whether the filter fits the present matrix and hierarchy.
    fitted: bool,
    /// Whether its vectors were found for an earlier matrix.
    inherited: bool,
    /// The bytes that this rank has spent on the filter since the last run.
    upkeep: f64,
    /// The eigensolves since the last report.
    pub eigensolves: usize,
    /// The time spent on the filter since the last report.
    pub seconds: f64,
    /// The bytes of all runs, with their upkeep.
    pub spent: f64,
}

/// The iterations after which GMRES restarts, if the filter is harvested from its basis.
fn harvest_interval(strategy: &Strategy) -> Option<usize> {
    match (strategy.krylov, strategy.filter.kind) {
        (KrylovMethod::Gmres { restart }, FilterKind::Auto | FilterKind::Harvested) => {
            Some(restart)
        }
        _ => None,
    }
}

/// Whether the filter's vectors come from the runs of the Krylov method.
fn harvests(strategy: &Strategy) -> bool {
    let Strategy { krylov, filter, .. } = strategy;
    let is_open = matches!(filter.kind, FilterKind::Auto | FilterKind::Harvested);
    harvest_interval(strategy).is_some()
        || *krylov == KrylovMethod::Cg && is_open && filter.can_be_symmetric()
}

/// What the last run has learnt, if the Krylov method has kept any of it.
fn learnt(krylov: &dyn Krylov) -> Option<Arnoldi<'_>> {
    let any = krylov as &dyn Any;
    let of_cg = || any.downcast_ref().map(Cg::arnoldi).filter(|it| !it.directions.is_empty());
    any.downcast_ref().map(Gmres::arnoldi).or_else(of_cg)
}

impl Filtering {
    /// Notes that the matrix or the hierarchy has changed.
    pub fn outdate(&mut self) {
        (self.fitted, self.inherited) = (false, self.strategy.is_some());
    }

    /// Takes over from that of the `other` system, whose solves share the Krylov method and may have changed the hierarchy.
    pub fn resume_after(&mut self, other: &Self) {
        self.fitted = false;
        self.ledger.yield_directions_to(&other.ledger);
    }

    /// Notes that the cycle will be another one, so that nothing learnt so far holds.
    pub fn forget(&mut self) {
        self.strategy = None;
    }

    /// The bytes of one application of the cycle with the filter.
    pub fn work(&self, product: f64, cycle: f64) -> f64 {
        self.ggb.as_ref().map_or(cycle, |ggb| ggb.work(product, cycle))
    }

    /// One cycle with the filter, which is first brought up to date.
    pub fn precondition(&mut self, mut context: Context, r: &[f64], z: &mut [f64]) {
        self.prepare(&mut context);
        match &mut self.ggb {
            Some(ggb) => ggb.around(context.a, context.m).apply(r, z),
            None => context.m.apply(r, z),
        }
    }

    /// As [`Krylov::solve`]. `observe` sees one run, however often the filter is renewed.
    pub fn solve(
        &mut self,
        mut context: Context,
        (b, x): (&[f64], &mut [f64]),
        stop: &Stop,
        observe: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome {
        self.prepare(&mut context);
        let (mut done, mut harvesting) = (0, harvests(context.strategy));
        loop {
            let stop = Stop { max_iterations: stop.max_iterations - done, ..*stop };
            let restart = harvest_interval(context.strategy).filter(|_| harvesting);
            let (mut first, mut paused, mut cancelled) = (1.0, false, false);
            let (ledger, inherited) = (&self.ledger, self.inherited);
            let stale = |first, now| inherited && ledger.is_stale(first, now, stop.tolerance);
            let mut monitor = |now: Progress| {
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
            let Context { a, m, krylov, unweighted, .. } = &mut context;
            let (system, observers) = ((b, &mut *x), (&mut monitor as _, *unweighted));
            let outcome = match &mut self.ggb {
                Some(ggb) => {
                    krylov.solve_weighted((*a, &mut ggb.around(*a, *m)), system, &stop, observers)
                }
                None => krylov.solve_weighted((*a, *m), system, &stop, observers),
            };
            done += outcome.iterations;
            let digits = digits_gained(first, outcome.relative_residual).max(0.0);
            self.record(&context, outcome.iterations, digits);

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
            if !harvests(context.strategy) {
                self.recompute(&mut context, format!("it is stale: {seen}"));
            } else if doubtful {
                self.drop_filter(&mut context, format!("it is stale: {seen}"));
            } else {
                // Without progress there is nothing to learn, and GMRES should judge its restarts.
                harvesting = self.harvest(&mut context, 0) && digits > HARVEST_PROGRESS;
            }
            self.inherited = false;
        }
    }

    /// Enters a run in the ledger, at the cost of the busiest rank. It is collective.
    fn record(&mut self, context: &Context, iterations: usize, digits: f64) {
        if iterations == 0 {
            return;
        }
        let applied = self.work(context.product, context.cycle);
        let own = iterations as f64 * context.krylov.work(context.product, applied, iterations);
        let [iterating, upkeep] = context.ranks.max([own, std::mem::take(&mut self.upkeep)]);
        let run = Run { iterations, digits, cost: iterating + upkeep, upkeep };
        self.spent += run.cost;
        match self.ggb {
            None => self.ledger.record_unfiltered(run),
            Some(_) if harvests(context.strategy) => self.ledger.record_harvested(run),
            Some(_) => self.ledger.record_computed(run),
        }
    }

    /// Brings the filter up to date before a solve.
    fn prepare(&mut self, context: &mut Context) {
        if self.strategy.as_ref() != Some(context.strategy) {
            let Self { eigensolves, seconds, spent, .. } = *self;
            let strategy = Some(context.strategy.clone());
            *self = Self { strategy, eigensolves, seconds, spent, ..Self::default() };
        }
        let kind = context.strategy.filter.kind;
        let (is_new, mut keeps_directions) = (!self.fitted, false);
        if harvests(context.strategy) {
            let least = match learnt(context.krylov) {
                None => usize::MAX,
                Some(_) if kind == FilterKind::Auto => {
                    self.ledger.worth_a_harvest(self.ggb.is_some(), is_new)
                }
                Some(_) => 0,
            };
            self.harvest(context, least);
            keeps_directions = kind == FilterKind::Harvested
                || is_new && self.ledger.expects_a_harvest(self.ggb.is_some());
        }
        if let Some(cg) = (&mut *context.krylov as &mut dyn Any).downcast_mut::<Cg>() {
            cg.keep_directions(keeps_directions);
        }
        let wanted = self.ggb.is_some() || kind.solves_eigenproblems();
        if self.fitted || !wanted {
            self.fitted = true;
        } else if let Some(lost) = self.ledger.overdue().filter(|_| kind != FilterKind::Ggb) {
            let reason =
                format!("the old vectors have cost {lost:.0} iterations, more than new ones do");
            self.recompute(context, reason);
        } else {
            let update = self.renew(context, |ggb, context| ggb.prepare(context.a, context.m));
            let limit = context.strategy.filter.angle.unwrap_or(0.0);
            let reason = match update.and_then(|update| update.angle) {
                Some(angle) => format!(
                    "the slow modes have turned by {angle:.1}°, against a limit of {limit}°"
                ),
                None if kind == FilterKind::Ggb || !self.inherited => {
                    format!("`filter.kind` is `{kind}`")
                }
                None => "no run since has been slow enough to learn from".into(),
            };
            self.tell(context, update, reason);
        }
    }

    /// Learns from the last run if it had `least` iterations, unless the filter has not paid.
    /// Returns whether that gave new vectors.
    fn harvest(&mut self, context: &mut Context, least: usize) -> bool {
        let automatic = context.strategy.filter.kind == FilterKind::Auto;
        let run = match self.ledger.harvest(least, automatic && self.ggb.is_some()) {
            Harvest::Take(run) => run,
            Harvest::Skip => return false,
            Harvest::DropFilter => {
                self.drop_filter(
                    context,
                    "it has cost more than the iterations that it saved".into(),
                );
                return false;
            }
        };
        let update = self.renew(context, |ggb, context| match learnt(context.krylov) {
            Some(arnoldi) => ggb.harvest_from(&arnoldi, context.a, context.m),
            None => ggb.prepare(context.a, context.m),
        });
        let method = if context.strategy.krylov == KrylovMethod::Cg { "CG" } else { "GMRES" };
        let reason = format!(
            "{method} met slow modes in {} iterations for {:.1} digits",
            run.iterations, run.digits
        );
        let enriched = update.is_some_and(|update| update.action == Action::Enriched);
        if enriched {
            self.tell(context, update, reason);
        } else if self.ggb.as_ref().is_some_and(|ggb| ggb.vectors() == 0) {
            self.ggb = None;
            if automatic {
                self.ledger.note_barren(run);
            }
        }
        enriched
    }

    fn recompute(&mut self, context: &mut Context, reason: String) {
        let update = self.renew(context, |ggb, context| ggb.recompute(context.a, context.m));
        self.tell(context, update, reason);
    }

    fn drop_filter(&mut self, context: &mut Context, reason: String) {
        self.ggb = None;
        self.ledger.note_dropped();
        context.decisions.push(Decision::new("drop the filter", reason));
    }

    /// Changes the filter, and keeps the accounts. If that fails, the solve goes on without one.
    fn renew(
        &mut self,
        context: &mut Context,
        change: fn(&mut Ggb, &mut Context) -> Result<Update, SpectralError>,
    ) -> Option<Update> {
        let start = Instant::now();
        let ggb = self.ggb.get_or_insert_with(|| {
            let kind = if harvests(context.strategy) {
                FilterKind::Harvested
            } else {
                context.strategy.filter.kind
            };
            let mut options = FilterOptions { kind, ..context.strategy.filter.clone() };
            let is_symmetric =
                context.strategy.krylov == KrylovMethod::Cg && options.can_be_symmetric();
            if is_symmetric {
                options.order = Order::FilterCycleFilter;
            }
            let mut ggb = Ggb::new(&options);
            if is_symmetric {
                ggb.assume_symmetry();
            }
            if kind == FilterKind::Harvested
                && context.strategy.plan.precision() == Some(Float::Single)
            {
                ggb.round_basis();
            }
            ggb
        });
        let result = change(ggb, context);
        self.seconds += start.elapsed().as_secs_f64();
        self.fitted = true;
        match result {
            Ok(update) => {
                self.upkeep += ggb.upkeep(&update, context.product, context.cycle);
                self.eigensolves += update.eigensolves;
                if update.action == Action::Computed {
                    self.ledger.note_eigensolve(update.cycles);
                    self.inherited = false;
                }
                Some(update)
            }
            Err(error) => {
                self.ledger.note_failure();
                self.drop_filter(context, error.to_string());
                None
            }
        }
    }

    /// Reports a change to the filter.
    fn tell(&self, context: &mut Context, update: Option<Update>, reason: String) {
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
        context.decisions.push(Decision::new(choice, reason));
        if update.singular {
            context.decisions.push(Decision::new("a filter of least residual", "QᵀAQ is singular"));
        }
    }
}
