//! What a solver does where its preconditioner is built from another matrix than the one it solves.

use std::ops::ControlFlow;

use super::build;
use super::problem::Problem;
use super::report::Decision;
use super::setup::Setup;
use crate::exec::{memory, noise};
use crate::krylov::{Status, Stop};
use crate::options::{KrylovKind, Reuse};
use crate::policy::{State, planner};
use crate::tuning::fallback::{OWN_MATRIX_ITERATIONS, OWN_MATRIX_TOLERANCE};

impl Setup {
    /// Rules CG out from now on, unless the user has named it. The hierarchy stays as it is.
    pub fn rule_out_cg(&mut self, reason: &str) {
        let Problem { named, properties, matrix, .. } = &self.problem;
        let State { strategy, fallbacks, .. } = &mut self.state;
        if named.krylov.kind != KrylovKind::Auto {
            return;
        }
        fallbacks.gmres = true;
        if strategy.krylov.is_conjugate_gradients() {
            let gmres = planner::gmres_for(named, &strategy.plan, properties);
            self.parts.krylov = build::krylov(gmres, matrix.rows());
            strategy.krylov = gmres;
            self.parts.filtering.forget();
            self.announce(Decision::new("GMRES instead", reason));
        }
    }

    /// Gives CG up, if the matrix that is solved has lost what that needs.
    pub fn suit_krylov_to_solved(&mut self) {
        let obstacle = self.problem.obstacle_to_cg();
        if let Some(reason) =
            obstacle.filter(|_| self.state.strategy.krylov.is_conjugate_gradients())
        {
            self.rule_out_cg(reason);
        }
    }

    /// Takes a problem that has the last one's preconditioner matrix, and so keeps the hierarchy.
    pub fn keep_for(&mut self, problem: Problem) {
        self.problem = problem;
        self.log.has_new_options = true;
        self.parts.operator = self.problem.stencils();
        self.parts.filtering.outdate();
        let reason = "the preconditioner matrix is the same";
        self.log.decisions.push(Decision::of_reuse(Reuse::Keep, self.shape.is_factored(), reason));
        self.suit_krylov_to_solved();
    }

    /// Finds out whether the preconditioner solves quickly with the matrix that it was built from. If
    /// it does, a stronger one would not help with another matrix. It is collective.
    pub fn test_on_own_matrix(&mut self) {
        let Self { problem: Problem { matrix, .. }, parts, inquiry, log, .. } = self;
        let (rows, first) = (matrix.rows(), matrix.first_row() as usize);
        let (mut x, mut b) =
            (memory::collect((first..first + rows).map(noise)), memory::zeros(rows));
        matrix.multiply(&x, &mut b);
        x.fill(0.0);
        let stop = Stop::new(OWN_MATRIX_TOLERANCE, OWN_MATRIX_ITERATIONS);
        let outcome = parts.hierarchy.as_mut().map(|hierarchy| {
            let go_on = &mut |_| ControlFlow::Continue(());
            parts.krylov.solve(&*matrix, hierarchy, &b, &mut x, &stop, go_on)
        });
        let success = outcome.filter(|outcome| outcome.status == Status::Converged);
        inquiry.found.solves_own_matrix = Some(success.is_some());
        log.decisions.extend(success.map(|outcome| {
            let reason = format!(
                "it solves with the preconditioner matrix in {} iterations, so a stronger one \
                 would not help",
                outcome.iterations
            );
            Decision::new("keep the method", reason)
        }));
    }
}
