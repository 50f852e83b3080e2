//! One solve: attempt after attempt, until one converges or nothing is left to try.

use std::ops::ControlFlow;
use std::time::Instant;

use super::engine::Engine;
use super::options::Reuse;
use super::report::{Decision, Report};
use super::{Error, build, climb, plan};
use crate::krylov::{Operator, Outcome, Progress, Status, Stop};

type Observer<'a> = dyn FnMut(Progress) -> ControlFlow<()> + Send + 'a;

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
            self.renew(Reuse::Rebuild)?;
        }
        self.report.residuals.clear();
        let (mut iterations, mut mending) = (0, 0.0);
        let outcome = loop {
            let (outcome, mend) = self.attempt(b, x, iterations, observe);
            iterations += outcome.iterations;
            let ended =
                matches!(outcome.status, Status::Converged | Status::Cancelled) && mend.is_none();
            if ended || iterations >= self.plan.max_iterations {
                break outcome;
            }
            let paused = Instant::now();
            let changed = self.change_course(&outcome, mend);
            mending += paused.elapsed().as_secs_f64();
            if !changed {
                break outcome;
            }
        };
        let Outcome { status, relative_residual, .. } = outcome;
        let (method, report) = (self.method(), &mut self.report);
        report.decisions.clear();
        report.decisions.append(&mut self.decisions);
        report.warnings.clear();
        report.warnings.append(&mut self.warnings);
        report.levels.clone_from(&self.levels);
        *report = Report {
            converged: status == Status::Converged,
            status,
            advice: climb::advice(status),
            iterations,
            relative_residual,
            setup_seconds: std::mem::take(&mut self.setup_seconds) + mending,
            solve_seconds: start.elapsed().as_secs_f64() - mending,
            method,
            reuse: std::mem::replace(&mut self.reuse, Reuse::Keep),
            options: self.plan.clone(),
            ..std::mem::replace(report, Report::empty())
        };
        Ok(())
    }

    /// Runs the Krylov method, after `done` iterations of earlier attempts. It stops early, and
    /// says what to do, if mending a stale hierarchy pays.
    fn attempt(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        done: usize,
        observe: &mut Observer,
    ) -> (Outcome, Option<Reuse>) {
        let Self { named, plan, ledger, report: Report { residuals, .. }, .. } = self;
        let (work, stop) =
            (self.hierarchy.work(), Stop::new(plan.tolerance, plan.max_iterations - done));
        let (mut first, mut mend) = (1.0, None);
        let mut watch = |now: Progress| {
            if now.iteration == 0 {
                first = now.relative_residual;
                if !residuals.is_empty() {
                    return ControlFlow::Continue(());
                }
            }
            residuals.push(now.relative_residual);
            observe(Progress { iteration: done + now.iteration, ..now })?;
            if named.reuse == Reuse::Auto && now.iteration < stop.max_iterations {
                mend = ledger.mend(work, first, now, stop.tolerance);
            }
            if mend.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let operator: &dyn Operator = match &self.operator {
            Some(operator) => &**operator,
            None => &self.matrix,
        };
        let outcome = self.krylov.solve(operator, &mut *self.hierarchy, b, x, &stop, &mut watch);
        if outcome.status != Status::Converged {
            return (outcome, mend);
        }
        let product = (12 * self.matrix.entries() + 24 * self.matrix.rows()) as f64;
        let digits = (first / outcome.relative_residual.max(1e-16)).log10();
        ledger.record(
            outcome.iterations,
            digits,
            self.krylov.work(product, work.apply, outcome.iterations),
        );
        (outcome, None)
    }

    /// Prepares another attempt, if there is one to make.
    fn change_course(&mut self, outcome: &Outcome, mend: Option<Reuse>) -> bool {
        if self.named.reuse == Reuse::Auto && self.ledger.is_stale() {
            let (action, Outcome { iterations, relative_residual, .. }) =
                (mend.unwrap_or(Reuse::Rebuild), outcome);
            let reason = format!(
                "it is stale: {iterations} iterations left a residual of {relative_residual:.1e}"
            );
            self.decisions.push(Decision::new(format!("{action} the hierarchy"), reason));
            if self.renew(action).is_ok() {
                return true;
            }
        }
        while let Some((next, decision)) = climb::next(&self.named, &self.plan, outcome) {
            let Ok(plan) = plan::choose(&self.matrix, &self.properties, &next, &mut Vec::new())
            else {
                break;
            };
            self.reasons.push(decision.clone());
            self.decisions.push(decision);
            self.krylov = build::krylov(&plan, self.matrix.rows());
            (self.plan, self.climbed) = (plan, true);
            if self.renew(Reuse::Rebuild).is_ok() {
                return true;
            }
        }
        false
    }
}
