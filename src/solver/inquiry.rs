//! Asking the policy, and finding the facts that it asks for in return.

use super::parts::Shape;
use super::problem::Problem;
use super::{factor_costs, fault, indefinite};
use crate::component::Component;
use crate::direct::{Analysis, optimistic_cost};
use crate::policy::planner::Multipliers;
use crate::policy::{self, Event, FactorCost, Facts, Findings, Query, State};
use crate::sparse::{Matrix, MatrixKind};
use crate::survey::has_weak_diagonal;
use crate::tuning::fallback::COARSEST_SOLVES;

/// What has been found out about matrices of one pattern.
#[derive(Default)]
pub(super) struct Inquiry {
    pub found: Findings,
    /// Whether the matrix has been searched for an input that is missing.
    pub has_hinted: bool,
    /// Whether the user has been told that its solves are slow.
    pub has_warned_of_slowness: bool,
    /// Whether factors in `f64` have failed to take the place of those in `f32`.
    pub lacks_exact_factors: bool,
    /// The ordering that gave the cost of the factors. A direct solve goes on from it.
    analysis: Option<Analysis>,
}

impl Inquiry {
    pub fn facts<'a>(&'a self, problem: &'a Problem, shape: &'a Shape) -> Facts<'a> {
        Facts {
            named: &problem.named,
            properties: &problem.properties,
            solved: problem.solved.as_ref().map(|solved| &solved.properties),
            system: problem.system().1,
            ranks: problem.matrix.ranks().count(),
            levels: &shape.levels,
            is_factored: shape.is_factored(),
            has_single_factors: shape.has_single_factors(),
            found: &self.found,
        }
    }

    /// The policy's answer to an event. It is collective.
    ///
    /// Without the `hierarchy`, as while that is being applied, no level of it is looked at.
    pub fn decide<E: Event>(
        &mut self,
        state: &State,
        event: &E,
        (problem, shape): (&Problem, &Shape),
        hierarchy: Option<&dyn Component>,
    ) -> E::Action {
        // These belong to one hierarchy, and to one budget.
        (self.found.affordable_level, self.found.last_useful_level) = (None, None);
        loop {
            match policy::next(state, event, &self.facts(problem, shape)) {
                Ok(action) => return action,
                Err(query) => self.find(query, state, (problem, shape), hierarchy),
            }
        }
    }

    /// Adds the answer to a query to the findings. Each is agreed between the ranks, or is asked only in
    /// one process.
    fn find(
        &mut self,
        query: Query,
        state: &State,
        (problem, shape): (&Problem, &Shape),
        hierarchy: Option<&dyn Component>,
    ) {
        let (Problem { matrix, properties, .. }, found) = (problem, &mut self.found);
        let (seen, of_seen) = problem.seen_by(&state.strategy.plan);
        let max_bytes = state.strategy.max_bytes;
        match query {
            Query::OrderingCost => found.ordering_cost = Some(factor_costs::of_ordering(matrix)),
            Query::OptimisticCost => {
                found.optimistic_cost =
                    Some(factor_costs::optimistic(matrix, properties.kind(), max_bytes));
            }
            Query::FactorCost => {
                match factor_costs::by_ordering(matrix, properties.kind(), max_bytes) {
                    Some((cost, analysis)) => {
                        (found.factor_cost, self.analysis) = (Some(cost), analysis)
                    }
                    None => (found.factoring_failed, found.memory_ran_out) = (true, true),
                }
            }
            Query::WeakDiagonal => found.weak_diagonal = Some(has_weak_diagonal(seen)),
            Query::SparseComplement => {
                let multipliers = Multipliers::find(seen, of_seen);
                found.sparse_complement =
                    Some(multipliers.is_some_and(|found| found.has_sparse_complement(seen)));
            }
            Query::Fault => found.fault = Some(fault::find(&shape.blocks, problem.named.method)),
            Query::Waves => {
                found.waves = Some(properties.combined().is_some_and(indefinite::has_waves))
            }
            Query::AffordableLevel { budget } => {
                let levels = hierarchy.map_or(Vec::new(), |hierarchy| hierarchy.operators(matrix));
                let symmetric = of_seen.symmetric;
                // The last level but one is taken whatever it costs, and the finest never.
                let finer = levels.iter().skip(1).rev().skip(2).map(|level| &level.operator);
                let finest = finer.take_while(|level| {
                    coarsest_cost(level, symmetric, budget)
                        .is_some_and(|cost| cost.bytes <= max_bytes)
                });
                let last_but_one = shape.levels[shape.levels.len() - 2].unknowns;
                let unknowns = |level: &Matrix| level.rows() / seen.parts();
                found.affordable_level = Some(finest.last().map_or(last_but_one, unknowns));
            }
            Query::LastUsefulLevel => {
                let fits = |level: &Matrix, symmetric: bool, budget: f64| {
                    coarsest_cost(level, symmetric, budget).is_some()
                };
                found.last_useful_level = Some(hierarchy.and_then(|hierarchy| {
                    indefinite::last_useful_level(problem, &state.strategy.plan, hierarchy, &fits)
                }));
            }
        }
    }

    /// Forgets what depends on the matrix's values, and keeps what its pattern has shown.
    pub fn forget_values(&mut self) {
        (self.found.weak_diagonal, self.found.sparse_complement) = (None, None);
        (self.found.waves, self.found.fault) = (None, None);
    }

    /// Hands over the ordering, if one has been made.
    pub fn take_analysis(&mut self) -> Option<Analysis> {
        self.found.factor_cost = None;
        self.analysis.take()
    }
}

/// What factoring a level takes, if it can be the coarsest of a solve for at most `budget`.
fn coarsest_cost(level: &Matrix, symmetric: bool, budget: f64) -> Option<FactorCost> {
    let kind = MatrixKind::real(symmetric);
    let is_worth_ordering = optimistic_cost(level, kind) <= budget;
    let cost = is_worth_ordering.then(|| factor_costs::of_analysis(&Analysis::new(level, kind)));
    cost.filter(|cost| cost.with_solves(COARSEST_SOLVES) <= budget)
}
