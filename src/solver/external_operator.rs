//! The hierarchy as a preconditioner for others: a user's Krylov loop, or another operator.

use std::ops::ControlFlow;

use super::engine::Engine;
use super::filtering::Parts;
use crate::component::Component;
use crate::krylov::{Operator, Outcome, Preconditioner, Status, Stop};
use crate::options::Reuse;

/// After so many iterations, the hierarchy is tried on its own matrix.
const SUSPECT: usize = 50;

/// What a solve took.
pub(crate) struct Effort {
    pub outcome: Outcome,
    pub reuse: Option<Reuse>,
    pub eigensolves: usize,
}

impl Engine {
    /// One cycle for the user, with the filter if that depends on the matrix alone.
    pub fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        if !self.plan.filter.kind.solves_eigenproblems() {
            return self.hierarchy.apply(r, z);
        }
        let (product, cycle) = (self.prices(1).product, self.hierarchy.work().apply);
        let Self { matrix, hierarchy, krylov, plan, decisions, filtering, .. } = self;
        let (a, m, krylov) = (&*matrix, &mut **hierarchy, &mut **krylov);
        let parts = Parts { a, m, krylov, product, cycle, plan, decisions, ranks: a.ranks() };
        filtering.precondition(parts, r, z);
    }

    /// Solves A x = b for an `a` that resembles the matrix, with the plan's Krylov method and filter.
    pub fn solve_external(&mut self, a: &dyn Operator, b: &[f64], x: &mut [f64]) -> Effort {
        // The operator may have changed although the matrix has not.
        self.filtering.outdate();
        let limit = self.plan.max_iterations;
        let mut outcome = self.run_external(a, b, x, limit.min(SUSPECT));
        let mut eigensolves = 0;
        if outcome.status != Status::Converged && outcome.iterations < limit {
            // If the hierarchy is at fault, a solve with its own matrix renews it or climbs.
            let (go_on, own) = (&mut |_| ControlFlow::Continue(()), &mut vec![0.0; b.len()]);
            if self.solve(b, own, std::time::Instant::now(), go_on).is_ok() {
                let done = outcome.iterations;
                (self.reuse, eigensolves) = (self.report.reuse, self.report.eigensolves);
                self.filtering.outdate();
                outcome = self.run_external(a, b, x, limit - done);
                outcome.iterations += done + self.report.iterations;
            }
        }
        self.decisions.clear();
        self.warnings.clear();
        eigensolves += std::mem::take(&mut self.filtering.eigensolves);
        Effort {
            outcome,
            reuse: Some(std::mem::replace(&mut self.reuse, Reuse::Keep)),
            eigensolves,
        }
    }

    fn run_external(
        &mut self,
        a: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
        limit: usize,
    ) -> Outcome {
        let (product, cycle) = (self.prices(1).product, self.hierarchy.work().apply);
        let Self { matrix, hierarchy, krylov, plan, decisions, filtering, .. } = self;
        let (m, krylov, stop) = (&mut **hierarchy, &mut **krylov, Stop::new(plan.tolerance, limit));
        let parts = Parts { a, m, krylov, product, cycle, plan, decisions, ranks: matrix.ranks() };
        let outcome = filtering.solve(parts, (b, x), &stop, &mut |_| ControlFlow::Continue(()));
        if outcome.status == Status::Converged && limit <= SUSPECT {
            let digits = -outcome.relative_residual.max(1e-16).log10();
            let iteration = self.prices(outcome.iterations).iteration;
            self.ledger.record(outcome.iterations, digits, iteration);
        }
        outcome
    }
}
