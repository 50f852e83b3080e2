//! What the policy is told, and what it may ask for.

use super::{Fault, Properties};
use crate::component::LevelSize;
use crate::options::Options;

/// What is known of the problem and of the method that is set up. It is the same on every rank.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    /// The options as the user gave them.
    pub named: &'a Options,
    /// The properties of the matrix that the preconditioner is built from.
    pub properties: &'a Properties,
    /// The properties of the matrix that is solved, if that is another.
    pub solved: Option<&'a Properties>,
    /// The properties of the present solve's matrix, which is one of those or its transpose.
    pub system: &'a Properties,
    /// The ranks that share the matrix.
    pub ranks: usize,
    /// The hierarchy's levels, finest first. There are none if its set-up has failed.
    pub levels: &'a [LevelSize],
    /// Whether the preconditioner is a complete factorisation.
    pub is_factored: bool,
    /// Whether that is in `f32`.
    pub has_single_factors: bool,
    pub found: &'a Findings,
}

impl Facts<'_> {
    pub fn is_distributed(&self) -> bool {
        self.ranks > 1
    }
}

/// A fact that the policy needs, and that is not yet among the [`Findings`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Query {
    OrderingCost,
    OptimisticCost,
    FactorCost,
    WeakDiagonal,
    SparseComplement,
    Waves,
    Fault,
    /// The finest level that can be factored for so many bytes streamed.
    AffordableLevel {
        budget: f64,
    },
    /// The finest level on which a smoother would amplify the error, and which pays to factor.
    LastUsefulLevel,
}

/// The answers to queries so far, and what earlier set-ups have shown. Costs are in bytes streamed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The cost of ordering the matrix for a factorisation.
    pub ordering_cost: Option<f64>,
    /// A low guess at the cost of ordering and factoring it.
    pub optimistic_cost: Option<f64>,
    /// The cost of its factors, which the ordering shows.
    pub factor_cost: Option<FactorCost>,
    /// Whether a factorisation has been tried, and has failed.
    pub factoring_failed: bool,
    /// Whether an allocation has failed, in a set-up or in ordering the matrix.
    pub memory_ran_out: bool,
    /// Whether a coarsest level has shown the matrix to be indefinite.
    pub indefinite: bool,
    /// Whether most rows have a diagonal well below the sum of their other entries.
    pub weak_diagonal: Option<bool>,
    /// Whether the matrix is a saddle point whose Schur complement is worth forming.
    pub sparse_complement: Option<bool>,
    /// Whether the combined parts of a complex matrix are indefinite already on the finest level.
    pub waves: Option<bool>,
    /// What is at fault in the present splitting.
    pub fault: Option<Fault>,
    /// Whether the preconditioner, as last built, is quick on the matrix that it was built from.
    pub solves_own_matrix: Option<bool>,
    /// The unknowns of the level that [`Query::AffordableLevel`] asks for.
    pub affordable_level: Option<usize>,
    /// The depth and the negativity of the level that [`Query::LastUsefulLevel`] asks for, if any.
    pub last_useful_level: Option<Option<(usize, f64)>>,
}

/// What factoring a matrix takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FactorCost {
    /// The memory in `f64`, and in `f32`.
    pub bytes: usize,
    pub single_bytes: usize,
    /// The time to factor, in bytes streamed.
    pub factor: f64,
    /// The time of one solve with the factors, in bytes streamed.
    pub solve: f64,
}

impl FactorCost {
    /// The time to factor and then solve so many times.
    pub fn with_solves(self, solves: f64) -> f64 {
        self.factor + solves * self.solve
    }
}

/// The times of the present method, in bytes streamed by the busiest rank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prices {
    pub build: f64,
    pub refresh: f64,
    pub iteration: f64,
    pub product: f64,
}
