//! The first choice of method: from the user's keys and a sample of the matrix to a [`Strategy`].
//!
//! The rules for special matrices come first, and each narrows the keys that are still `auto`. The
//! general rules then make the plan from those keys. Every rule adds its reason to the decisions.

mod aggregation;
mod algebraic;
mod awkward;
mod black_box;
mod complex;
mod edges;
mod elements;
mod expansion;
mod krylov;
mod levels;
mod lifted;
mod multipliers;
mod ranks;
mod regrouped;
mod sample;
pub(crate) mod stiffness;

pub(crate) use complex::{keys_on, needs_grid};
pub(crate) use edges::choose_for_space;
pub(crate) use krylov::{gmres_for, is_symmetric};
pub(crate) use lifted::may_lift;
pub(crate) use multipliers::Multipliers;
pub(crate) use ranks::check_distributed;
pub(crate) use regrouped::{may_regroup, regrouped_keys};
pub(crate) use sample::has_weak_diagonal;

use super::plan::{Block, Fields, Form, KrylovMethod, Plan, Strategy, smoother};
use super::{Decision, Properties};
use crate::options::{
    CoarseningKind, CycleKind, KrylovKind, Method, OptionError, Options, Scaling, SmootherKind,
};
use crate::precond::{Balance, Role, Scheme};
use crate::sparse::{Matrix, MatrixKind};
use crate::tuning::planning::COARSEST_SIZE;

/// A matrix to plan for: this rank's rows, and the properties of the whole.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub matrix: &'a Matrix,
    pub properties: &'a Properties,
    /// The ranks that share it.
    pub ranks: usize,
}

/// The keys as narrowed so far, and the reasons for that.
struct Planner<'a> {
    matrix: &'a Matrix,
    properties: &'a Properties,
    /// If the matrix stands for a complex one: the kind of that, and in which form.
    complex: Option<(MatrixKind, Form)>,
    keys: Options,
    decisions: &'a mut Vec<Decision>,
}

/// Resolves what `keys` leave open, and adds the reasons to `decisions`.
pub(crate) fn choose(
    subject: Subject,
    keys: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Strategy, OptionError> {
    let properties = subject.properties;
    if let Some(facts) = properties.complex() {
        complex::choose(subject, facts, keys, decisions)
    } else if let Some(free) = properties.free().filter(|_| may_lift(&keys, properties)) {
        lifted::choose(free, keys, decisions)
    } else if let Some(nodes) = properties.hidden_nodes().filter(|_| may_regroup(&keys, properties))
    {
        regrouped::choose(nodes, keys, decisions)
    } else {
        choose_real(subject, None, keys, decisions)
    }
}

/// The same for a real matrix, which may stand for a `complex` one.
fn choose_real(
    Subject { matrix, properties, ranks }: Subject,
    complex: Option<(MatrixKind, Form)>,
    keys: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Strategy, OptionError> {
    let mut planner = Planner { matrix, properties, complex, keys, decisions };
    planner.method();
    if ranks > 1 {
        ranks::narrow(&mut planner, ranks);
    } else if planner.keys.method != Method::Direct {
        edges::narrow(&mut planner)?;
        awkward::narrow(&mut planner)?;
    }
    elements::check_prolongation(&planner.keys)?;
    let scaling = planner.scaling()?;
    let seen = properties.after_scaling(scaling);
    let mut strategy = Planner { properties: &seen, ..planner }.finish()?;
    if let Some(scaling) = scaling.filter(|_| strategy.plan != Plan::Direct) {
        strategy.plan = Plan::Scaled(scaling, Box::new(strategy.plan));
    }
    if ranks > 1 && !strategy.plan.runs_across_ranks() {
        return Err(OptionError::new("method", "the chosen one has no form across MPI ranks"));
    }
    Ok(strategy)
}

/// Plans one block of a splitting, under the resolved options of the `whole` with the block's own
/// near-null vectors.
pub(crate) fn choose_for_block(
    (matrix, properties): (&Matrix, &Properties),
    (scheme, role): (Scheme, Role),
    whole: Options,
) -> Result<Block, OptionError> {
    let mut keys = Options { block_size: None, grid: None, given: None, ..whole };
    (keys.coordinates, keys.gradient) = (None, None);
    (keys.smoother.kind, keys.krylov.kind) = (SmootherKind::Auto, KrylovKind::Auto);
    let is_open =
        keys.cycle == CycleKind::Auto && keys.coarsening.kind != CoarseningKind::Aggregation;
    if is_open && scheme == Scheme::Simpler && role == Role::Pressure {
        // F stands between two solves with S, and magnifies the smooth error that a V cycle leaves.
        keys.cycle = CycleKind::F;
    }
    let Strategy { plan, krylov, .. } =
        Planner { matrix, properties, complex: None, keys, decisions: &mut Vec::new() }.finish()?;
    Ok(Block { role, plan, definite: krylov == KrylovMethod::Cg })
}

/// Whether a hierarchy that has come out with so many `levels` is factored instead. A small level
/// that does not coarsen is the coarsest, even if it is the first.
pub(crate) fn factors_instead(subject: Subject, plan: &Plan, levels: usize) -> bool {
    let is_small = subject.ranks == 1 && subject.properties.rows <= COARSEST_SIZE;
    plan.method() == Method::Multigrid && is_small && levels == 1
}

/// Whether the keys leave a hierarchy on so many rows no second level, which makes it a direct solve.
fn allows_one_level(keys: &Options, rows: usize) -> bool {
    keys.method != Method::SingleLevel
        && (keys.coarsening.max_levels == Some(1) || keys.coarsening.coarsest_size >= Some(rows))
}

impl Planner<'_> {
    fn say(&mut self, choice: impl Into<String>, reason: impl Into<String>) {
        self.decisions.push(Decision::new(choice, reason));
    }

    fn method(&mut self) {
        let one_level = allows_one_level(&self.keys, self.properties.rows);
        if matches!(self.keys.method, Method::Auto | Method::Multigrid) {
            self.keys.method = if one_level { Method::Direct } else { Method::Multigrid };
            if one_level {
                self.say("direct solve", "the options allow only one level");
            }
        }
    }

    /// The scaling that the keys name, if the rest of them can follow it.
    fn scaling(&self) -> Result<Option<Balance>, OptionError> {
        let Options { scaling, coarsening, smoother, .. } = &self.keys;
        let balance = match scaling {
            Scaling::Auto | Scaling::None => None,
            Scaling::Rows => Some(Balance::Rows),
            Scaling::Columns => Some(Balance::Columns),
            Scaling::Symmetric => Some(Balance::Both),
            Scaling::Matching => Some(Balance::MatchedRows),
        };
        let on_grid =
            coarsening.kind == CoarseningKind::BlackBox || smoother.kind == SmootherKind::Line;
        if on_grid && balance.is_some_and(|balance| balance != Balance::Rows) {
            let cause =
                format!("`{scaling}` does not go with `black-box` or `line`; `none` and `rows` do");
            return Err(OptionError::new("scaling", cause));
        }
        Ok(balance)
    }

    /// Makes the strategy, once the method, the scaling and any splitting are settled.
    fn finish(mut self) -> Result<Strategy, OptionError> {
        let single_level = self.keys.method == Method::SingleLevel;
        let plan = match smoother::splitting(&self.keys.smoother) {
            _ if self.keys.method == Method::Direct => Plan::Direct,
            Some(scheme) => {
                let precision = self.precision();
                Plan::Fields(Fields { scheme, single_level, precision, blocks: Vec::new() })
            }
            None if single_level => self.single_level()?,
            None if self.keys.coarsening.kind == CoarseningKind::AuxiliarySpace => self.auxiliary(),
            None => self.multigrid()?,
        };
        let krylov = self.krylov(&plan);
        let filter = self.filter(krylov)?;
        // The solver resolves `auto` before it asks, since that depends on the machine.
        let max_bytes = self.keys.max_memory.unwrap_or(usize::MAX);
        Ok(Strategy { plan, krylov, filter, max_bytes })
    }
}
