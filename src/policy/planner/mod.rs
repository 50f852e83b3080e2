//! The first choice of method: from the user's keys and a sample of the matrix to a [`Strategy`].
//!
//! The rules for special matrices come first, and each narrows the keys that are still `auto`. The
//! general rules then make the plan from those keys. Every rule adds its reason to the decisions.

mod aggregation;
mod algebraic;
mod awkward;
mod black_box;
mod block;
mod complex;
mod edges;
mod elements;
mod krylov;
mod levels;
mod lifted;
mod multipliers;
mod ranks;
mod regrouped;
mod split;

pub(crate) use block::block_keys;
pub(crate) use complex::{keys_on, needs_grid};
pub(crate) use edges::choose_for_space;
pub(crate) use krylov::{gmres_for, inner_iteration, is_symmetric};
pub(crate) use lifted::may_lift;
pub(crate) use multipliers::Multipliers;
pub(crate) use ranks::check_distributed;
pub(crate) use regrouped::{may_regroup, regrouped_keys};

use super::plan::{Blocks, Fields, Form, Plan, Split, Strategy, smoother};
use super::{Decision, Properties};
use crate::options::{
    CoarseningKind, FilterKind, Method, OptionError, Options, Scaling, SmootherKind, SplitKind,
};
use crate::precond::{Balance, Composition};
use crate::sparse::{Matrix, MatrixKind};
use crate::tuning::planning::{COARSEST_SIZE, SCHUR_RESTART};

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
    /// Whether several ranks share the matrix.
    is_shared: bool,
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
        return complex::choose(subject, facts, keys, decisions);
    }
    let mut planner = Planner {
        matrix: subject.matrix,
        properties,
        is_shared: subject.ranks > 1,
        complex: None,
        keys,
        decisions,
    };
    if let Some(plan) = planner.split()? {
        return planner.around(Plan::Split(plan));
    }
    let keys = planner.keys;
    if let Some(free) = properties.free().filter(|_| may_lift(&keys, properties)) {
        lifted::choose(free, subject.ranks, keys, decisions)
    } else if let Some(nodes) = properties.hidden_nodes().filter(|_| may_regroup(&keys)) {
        regrouped::choose(nodes, subject.ranks, keys, decisions)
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
    let mut planner =
        Planner { matrix, properties, is_shared: ranks > 1, complex, keys, decisions };
    if let Some(plan) = complex.map(|_| planner.split()).transpose()?.flatten() {
        return planner.around(Plan::Split(plan));
    }
    block::narrow(&mut planner);
    planner.method();
    if planner.keys.method != Method::Direct {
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

    /// The splitting by fields, if there is to be one.
    fn split(&mut self) -> Result<Option<Split>, OptionError> {
        let is_direct = self.keys.method == Method::Direct
            || allows_one_level(&self.keys, self.properties.rows);
        let is_named = self.keys.split.is_named() && self.keys.method != Method::Direct;
        if is_direct && !is_named { Ok(None) } else { split::choose(self) }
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
                let blocks = Blocks::new(self.keys.clone());
                Plan::Fields(Fields { scheme, single_level, precision, blocks })
            }
            None if !self.keys.split.blocks.is_empty()
                && self.keys.split.kind == SplitKind::Auto =>
            {
                let cause =
                    "the matrix has no blocks, since `auto` does not split it; name `split.kind`";
                return Err(OptionError::new("split.blocks", cause));
            }
            None if single_level => self.single_level()?,
            None if self.keys.coarsening.kind == CoarseningKind::AuxiliarySpace => self.auxiliary(),
            None => self.multigrid()?,
        };
        self.around(plan)
    }

    /// The strategy of a plan.
    fn around(mut self, plan: Plan) -> Result<Strategy, OptionError> {
        if matches!(plan, Plan::Split(_)) && self.keys.filter.kind == FilterKind::Auto {
            // Its slow modes are a continuum. A harvest of them took more iterations than it saved.
            self.keys.filter.kind = FilterKind::Off;
        }
        if let Plan::Split(Split { composition: Composition::Schur(..), .. }) = plan {
            self.keys.krylov.restart.get_or_insert(SCHUR_RESTART);
        }
        let krylov = self.krylov(&plan);
        let filter = self.filter(krylov)?;
        // The solver resolves `auto` before it asks, since that depends on the machine.
        let max_bytes = self.keys.max_memory.unwrap_or(usize::MAX);
        Ok(Strategy { plan, krylov, filter, max_bytes })
    }
}
