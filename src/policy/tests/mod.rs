//! The policy by tables: each row states a situation, and the choice that it must lead to.
//! Nothing here builds a hierarchy or solves a system.

mod accounts;
mod endings;
mod factors;
mod fallbacks;
mod monitor;
mod plans;
mod reuse;
mod stopping;

use super::monitor::Forecast;
use super::plan::{Algebraic, Coarsening, Fields, Float, KrylovMethod, Levels, Plan, Strategy};
use super::*;
use crate::component::LevelSize;
use crate::krylov::{Outcome, Status};
use crate::multigrid::CycleShape;
use crate::multigrid::smoother::{Relaxation, Smoothing, SweepOrder};
use crate::options::Reuse;
use crate::precond::Scheme;

const GMRES: KrylovMethod = KrylovMethod::Gmres { restart: 50 };
const GAUSS_SEIDEL: Relaxation = Relaxation::GaussSeidel(SweepOrder::ForwardBackward);
const AGGREGATION: Coarsening = Coarsening::Aggregation { smoothed: true };
/// A set-up costs 20 iterations, and a refresh 10. A fallback is then expected to cost 160e6.
const PRICES: Prices = Prices { build: 20e6, refresh: 10e6, iteration: 1e6, product: 2e5 };

/// All that the policy can see.
struct Case {
    named: Options,
    properties: Properties,
    ranks: usize,
    levels: Vec<LevelSize>,
    is_factored: bool,
    has_single_factors: bool,
    found: Findings,
    state: State,
}

/// Changes a case.
type Edit = fn(&mut Case);

fn algebraic(coarsening: Coarsening, relaxation: Relaxation, precision: Float) -> Plan {
    Plan::Algebraic(Algebraic {
        candidates: 0,
        energy_steps: 0,
        elements: None,
        block_size: 1,
        coarsening,
        strength: 0.25,
        field_wise: false,
        levels: Levels { most: 32, coarsest_size: 500, cycle: CycleShape::V },
        smoothing: Smoothing { relaxation, by_block: true, sweeps: [1, 1] },
        precision,
    })
}

fn fields(scheme: Scheme) -> Plan {
    Plan::Fields(Fields {
        scheme,
        single_level: false,
        precision: Float::Double,
        blocks: super::plan::Blocks::new(Options::default()),
    })
}

fn outcome(status: Status, iterations: usize, relative_residual: f64) -> Outcome {
    Outcome { status, iterations, relative_residual }
}

/// A forecast after 30 iterations, with 6 digits to go.
fn forecast(left: f64) -> Forecast {
    Forecast { done: 30, digits_per_iteration: 6.0 / left, left }
}

impl Case {
    /// A definite M-matrix under CG and a new hierarchy of four levels in single precision, for which
    /// factors cost far too much, after `edit` has changed that.
    fn new(edit: Edit) -> Self {
        let rows = 100_000;
        let properties = Properties {
            rows,
            columns: rows,
            entries: 5 * rows,
            symmetric: true,
            block_size: 1,
            positive_diagonals: rows,
            dominant_rows: rows,
            ..Properties::default()
        };
        let strategy = Strategy {
            plan: algebraic(AGGREGATION, GAUSS_SEIDEL, Float::Single),
            krylov: KrylovMethod::Cg,
            filter: Default::default(),
            max_bytes: 1 << 30,
        };
        let mut case = Self {
            named: Options::default(),
            properties,
            ranks: 1,
            levels: [rows, 10_000, 1000, 100]
                .map(|n| LevelSize { unknowns: n, entries: 5 * n })
                .into(),
            is_factored: false,
            has_single_factors: false,
            found: Findings {
                weak_diagonal: Some(false),
                sparse_complement: Some(true),
                affordable_level: Some(1000),
                ..Findings::default()
            },
            state: State::new(strategy, Fallbacks::default()),
        };
        case.factors_cost(1e15);
        case.state.ledger.note(Reuse::Rebuild);
        edit(&mut case);
        if case.state.strategy.plan.is_split() {
            case.found.fault.get_or_insert(super::Fault::Coupling);
        }
        case
    }

    fn set(&mut self, key: &str, value: &str) {
        self.named.set(key, value).unwrap();
    }

    fn plan(&mut self, plan: Plan) {
        self.state.strategy.plan = plan;
    }

    fn smoother(&mut self, relaxation: Relaxation) {
        self.plan(algebraic(AGGREGATION, relaxation, Float::Double));
    }

    fn nonsymmetric(&mut self) {
        (self.properties.symmetric, self.state.strategy.krylov) = (false, GMRES);
    }

    fn factored(&mut self) {
        (self.state.strategy.plan, self.state.strategy.krylov) = (Plan::Direct, GMRES);
        (self.is_factored, self.state.fallbacks.direct) = (true, true);
        self.levels.truncate(1);
    }

    /// Makes a direct solve cost this much, and take 1 MB.
    fn factors_cost(&mut self, factor: f64) {
        self.found.factor_cost =
            Some(FactorCost { bytes: 1 << 20, single_bytes: 1 << 19, factor, solve: 0.0 });
    }

    /// A first solve has gained 8 digits in 8 iterations, and then `action` was taken.
    fn after(&mut self, action: Reuse) {
        self.state.ledger.record(8, 8.0, PRICES.iteration);
        self.state.ledger.note(action);
    }

    fn facts(&self) -> Facts<'_> {
        let Self { named, properties, levels, found, .. } = self;
        let Self { ranks, is_factored, has_single_factors, .. } = *self;
        Facts {
            named,
            properties,
            solved: None,
            system: properties,
            ranks,
            levels,
            is_factored,
            has_single_factors,
            found,
        }
    }

    fn next<E: Event>(&self, event: &E) -> Result<E::Action, Query> {
        next(&self.state, event, &self.facts())
    }
}
