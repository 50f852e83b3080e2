//! One solve: attempt after attempt, until one converges or nothing is left to try.

use std::ops::ControlFlow;
use std::time::Instant;

use super::course::Course;
use super::engine::Engine;
use super::fallback::{Fallbacks, Trouble};
use super::filtering::Parts;
use super::monitor::{Curvatures, Forecast};
use super::report::{Decision, Report};
use super::{Error, consistency};
use crate::component::Component;
use crate::exec::vector;
use crate::krylov::{Operator, Outcome, Preconditioner, Progress, Status, Stop};
use crate::options::{KrylovKind, Method, Reuse};

type Observer<'a> = dyn FnMut(Progress) -> ControlFlow<()> + Send + 'a;

/// Why an attempt was cut short.
enum Interruption {
    /// Renewing a stale hierarchy pays.
    Stale(Reuse),
    Trouble(Trouble),
}

/// What the attempts of one solve share.
struct Run<'a, 'o> {
    observe: &'a mut Observer<'o>,
    iterations: usize,
    setup_seconds: f64,
    /// The course that stalled at the best pace.
    fastest: Option<(Course, f64)>,
    returned: bool,
    /// Whether the right-hand side has been tested for consistency.
    tested: bool,
    /// Whether it has been replaced by its consistent part.
    projected: bool,
    /// An iterate that rounding errors kept from improving, with its outcome.
    set_aside: Option<(Vec<f64>, Outcome)>,
    at_floor: bool,
}

impl Engine {
    /// Leaves its account in `self.report`. The solve began at `start`.
    pub fn solve(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        start: Instant,
        observe: &mut Observer,
    ) -> Result<(), Error> {
        if self.levels.is_empty() {
            self.establish(Reuse::Rebuild)?;
        }
        self.report.residuals.clear();
        let mut run = Run {
            observe,
            iterations: 0,
            setup_seconds: 0.0,
            fastest: None,
            returned: false,
            tested: false,
            projected: false,
            set_aside: None,
            at_floor: false,
        };
        let depth = self.plan.krylov.history;
        self.decisions.extend(self.history.improve(&self.matrix, (b, x), depth));
        let outcome = self.attempts(b, x, &mut run);
        self.history.remember(x, depth);
        run.setup_seconds += std::mem::take(&mut self.filtering.seconds);
        let Outcome { status, relative_residual, .. } = outcome;
        let advice = self.advice(&outcome, run.at_floor);
        let solve_seconds = start.elapsed().as_secs_f64() - run.setup_seconds;
        let setup_seconds = std::mem::take(&mut self.setup_seconds) + run.setup_seconds;
        let [setup_seconds, solve_seconds] =
            self.matrix.ranks().max([setup_seconds, solve_seconds]);
        let (method, report) = (self.method(), &mut self.report);
        report.decisions.clear();
        report.decisions.append(&mut self.decisions);
        report.warnings.clear();
        report.warnings.append(&mut self.warnings);
        report.levels.clone_from(&self.levels);
        *report = Report {
            converged: status == Status::Converged,
            status,
            advice,
            iterations: run.iterations,
            relative_residual,
            setup_seconds,
            solve_seconds,
            method,
            eigensolves: std::mem::take(&mut self.filtering.eigensolves),
            reuse: std::mem::replace(&mut self.reuse, Reuse::Keep),
            options: self.plan.clone(),
            ..std::mem::replace(report, Report::empty())
        };
        Ok(())
    }

    fn attempts(&mut self, b: &[f64], x: &mut [f64], run: &mut Run) -> Outcome {
        let mut outcome = loop {
            if !run.projected
                && let Some(part) = self.part_in_range(b)
            {
                return self.least_squares(b, &part, x, run);
            }
            let (mut outcome, interruption) = self.attempt(b, x, run);
            if matches!(outcome.status, Status::Converged | Status::Cancelled)
                && interruption.is_none()
            {
                run.at_floor = false;
                break outcome;
            }
            let stale = matches!(interruption, Some(Interruption::Stale(_)));
            if !stale
                && !run.projected
                && !std::mem::replace(&mut run.tested, true)
                && let Some(part) =
                    consistency::consistent_part(&self.matrix, b, self.plan.tolerance)
            {
                return self.least_squares(b, &part, x, run);
            }
            // A large iterate can hide its own errors: a part in the null space, say.
            run.at_floor =
                outcome.relative_residual <= 2.0 * consistency::rounding_floor(&self.matrix, b, x);
            let interrupted = interruption.is_some();
            if run.at_floor || interrupted {
                outcome.status = Status::Stagnation;
            }
            if run.iterations >= self.plan.max_iterations || run.at_floor && run.set_aside.is_some()
            {
                break outcome;
            }
            let (paused, inherited) = (
                Instant::now(),
                run.iterations > outcome.iterations || self.report.residuals[0] < 1.0,
            );
            let changed = self.change_course(&outcome, interruption, run);
            run.setup_seconds += paused.elapsed().as_secs_f64();
            if run.at_floor && (changed || inherited) {
                run.set_aside = Some((x.to_vec(), outcome));
                x.fill(0.0);
            } else if !changed && interrupted && !self.course.settled {
                self.course.settled = true;
            } else if !changed {
                break outcome;
            }
        };
        if let Some((earlier, aside)) = run
            .set_aside
            .take()
            .filter(|aside| aside.1.relative_residual < outcome.relative_residual)
        {
            x.copy_from_slice(&earlier);
            (outcome.relative_residual, run.at_floor) = (aside.relative_residual, true);
        }
        outcome
    }

    /// Runs the Krylov method. It stops early, and says why, if there is something better to do.
    fn attempt(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        run: &mut Run,
    ) -> (Outcome, Option<Interruption>) {
        let (prices, work, done) = (self.prices(30), self.hierarchy.work(), run.iterations);
        let Self { matrix, properties, named, plan, levels, course, direct_cost, ledger, .. } =
            self;
        let fallbacks =
            Fallbacks { matrix, properties, named, learned: &course.learned, plan, levels };
        let mut stop = Stop::new(plan.tolerance, plan.max_iterations - done);
        if plan.method == Method::Direct && !ledger.is_stale() {
            stop.patience = 5;
        }
        let operator =
            Curvatures::new(self.operator.as_ref().map_or(matrix, |operator| &**operator));
        let residuals = &mut self.report.residuals;
        let (begin, mut first, mut interruption) = (residuals.len().saturating_sub(1), 1.0, None);
        // With `reuse` named, a new hierarchy would go past that key.
        let free = !course.settled && (named.reuse == Reuse::Auto || !ledger.is_stale());
        let mut trouble = |residuals: &[f64], allowed: usize| {
            let trouble = if plan.krylov.kind == KrylovKind::Cg
                && named.krylov.kind == KrylovKind::Auto
                && operator.differ()
            {
                Trouble::Indefinite
            } else {
                let forecast = Forecast::new(residuals, plan.tolerance)?;
                if forecast.is_stall(allowed) {
                    Trouble::Stall(forecast)
                } else {
                    Trouble::Outrun(forecast)
                }
            };
            let regret = |forecast: &Forecast| {
                run.fastest.as_ref().is_some_and(|best| {
                    best.1 > 2.0 * forecast.digits_per_iteration && forecast.done >= 60
                })
            };
            let retreat = matches!(&trouble, Trouble::Stall(forecast) if regret(forecast));
            (retreat || fallbacks.remedy(&trouble, prices, direct_cost).is_some())
                .then_some(trouble)
        };
        let mut watch = |now: Progress| {
            if now.iteration == 0 {
                first = now.relative_residual;
                if !residuals.is_empty() {
                    return ControlFlow::Continue(());
                }
            }
            residuals.push(now.relative_residual);
            (run.observe)(Progress { iteration: done + now.iteration, ..now })?;
            let allowed = stop.max_iterations - now.iteration;
            if allowed > 0 && now.relative_residual > stop.tolerance {
                let mend = (named.reuse == Reuse::Auto)
                    .then(|| ledger.mend(work, first, now, stop.tolerance));
                interruption = mend.flatten().map(Interruption::Stale);
                if interruption.is_none() && free {
                    interruption = trouble(&residuals[begin..], allowed).map(Interruption::Trouble);
                }
            }
            if interruption.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (m, krylov, decisions) = (&mut *self.hierarchy, &mut *self.krylov, &mut self.decisions);
        let (product, cycle) = (prices.product, work.apply);
        let parts = Parts {
            a: &operator,
            m,
            krylov,
            product,
            cycle,
            plan,
            decisions,
            ranks: matrix.ranks(),
        };
        let outcome = self.filtering.solve(parts, (b, x), &stop, &mut watch);
        run.iterations += outcome.iterations;
        if outcome.status != Status::Converged {
            return (outcome, interruption);
        }
        let digits = (first / outcome.relative_residual.max(1e-16)).log10();
        let iteration = self.prices(outcome.iterations).iteration;
        self.ledger.record(outcome.iterations, digits, iteration);
        self.ledger.record_lag(&self.report.residuals[begin..]);
        if outcome.iterations > 0 {
            self.history.price =
                outcome.iterations as f64 * iteration / (digits.max(1.0) * product);
        }
        (outcome, None)
    }

    /// Prepares another attempt, if there is one to make.
    fn change_course(
        &mut self,
        outcome: &Outcome,
        interruption: Option<Interruption>,
        run: &mut Run,
    ) -> bool {
        let (mend, trouble) = match interruption {
            Some(Interruption::Stale(action)) => (action, Trouble::Failure(*outcome)),
            Some(Interruption::Trouble(trouble @ Trouble::Outrun(_))) => (Reuse::Refresh, trouble),
            Some(Interruption::Trouble(trouble)) => (Reuse::Rebuild, trouble),
            None => (Reuse::Rebuild, Trouble::Failure(*outcome)),
        };
        let outrun = matches!(trouble, Trouble::Outrun(_)) && !self.ledger.is_kept();
        if self.ledger.is_stale() && !outrun {
            if self.named.reuse != Reuse::Auto {
                return false;
            }
            let Outcome { iterations, relative_residual, .. } = outcome;
            let reason = format!(
                "it is stale: {iterations} iterations left a residual of {relative_residual:.1e}"
            );
            self.decisions.push(Decision::new(format!("{mend} the hierarchy"), reason));
            return self.establish(mend).is_ok();
        }
        if run.returned {
            return false;
        }
        let before = self.course.clone();
        let pace = if let Trouble::Stall(forecast) = trouble {
            forecast.digits_per_iteration
        } else {
            0.0
        };
        let fell_back = self.fall_back(trouble);
        if pace > run.fastest.as_ref().map_or(1e-4, |fastest| fastest.1) {
            run.fastest = Some((before, pace));
        } else if !fell_back && let Some((course, _)) = run.fastest.take() {
            run.returned = true;
            return self.go_back(course, "the stronger ones were slower".into()).is_ok();
        }
        fell_back
    }

    /// `b` without what a factorisation shows to lie outside the range, if that is too much.
    fn part_in_range(&mut self, b: &[f64]) -> Option<Vec<f64>> {
        let outside = if self.ledger.is_kept() { 0.0 } else { self.hierarchy.outside_range(b) };
        (outside > 0.0 && outside > self.plan.tolerance * vector::norm(b)).then(|| {
            let (mut solution, mut part) = (b.to_vec(), b.to_vec());
            self.hierarchy.apply(b, &mut solution);
            self.matrix.multiply(&solution, &mut part);
            part
        })
    }

    /// Solves for the consistent `part` of `b`.
    fn least_squares(&mut self, b: &[f64], part: &[f64], x: &mut [f64], run: &mut Run) -> Outcome {
        let (mut solution, mut r) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        (run.set_aside, run.projected) = (None, true);
        let mut outcome = self.attempts(part, &mut solution, run);
        let [old, new] = [&*x, &solution].map(|x| {
            self.matrix.residual(b, x, &mut r);
            vector::norm(&r) / vector::norm(b)
        });
        // An iterate of the inconsistent system has drifted into the null space.
        let better = outcome.status == Status::Converged || new <= old;
        if better {
            x.copy_from_slice(&solution);
        }
        outcome.relative_residual = if better { new } else { old };
        if outcome.relative_residual <= self.plan.tolerance {
            outcome.status = Status::Converged;
        } else if outcome.status != Status::Cancelled {
            outcome.status = Status::Inconsistent;
        }
        outcome
    }
}
