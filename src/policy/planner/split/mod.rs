//! Whether a matrix is split by its fields, and how.

mod complement;
mod labels;
mod pressure;

use std::sync::Arc;

use self::labels::Fields;
use super::Planner;
use crate::options::{
    CprWeights, Duty, Method, OptionError, Options, Scaling, SchurFactors, SchurKind, SmootherKind,
    SplitKind, SplitOptions,
};
use crate::policy::plan::split::{COMPLEMENTS, DECOUPLINGS, FACTORS, meaning};
use crate::policy::plan::{Blocks, Split, smoother};
use crate::precond::{BlockFactors, Complement, Composition, Decoupling};
use crate::sparse::NodeMap;
use crate::survey::saddle::has_sparse_complement;

/// The labels of each block.
type Lists = Vec<Vec<i32>>;

/// The splitting that the keys name or that the matrix needs, unless `smoother.kind` is to name it.
pub(super) fn choose(planner: &mut Planner) -> Result<Option<Split>, OptionError> {
    let (keys, kind) = (&planner.keys, planner.keys.split.named_kind());
    if kind == SplitKind::None {
        return Ok(None);
    } else if !keys.split.is_named() {
        return automatic(planner);
    }
    if smoother::splitting(&keys.smoother).is_some() {
        let cause =
            format!("`{}` is a splitting too, and `split` names another", keys.smoother.kind);
        return Err(OptionError::new("smoother.kind", cause));
    } else if !matches!(keys.scaling, Scaling::Auto | Scaling::None) {
        return Err(OptionError::new(
            "scaling",
            "a splitting takes none, but each of its blocks does",
        ));
    }
    let fields = Fields::of(planner);
    let lists = planner.keys.split.fields.clone();
    let kind = match (kind, &lists) {
        (SplitKind::Auto, Some(lists))
            if fields.multipliers == lists[1..].concat() && lists.len() == 2 =>
        {
            SplitKind::Schur
        }
        (SplitKind::Auto, _) => SplitKind::Lower,
        (kind, _) => kind,
    };
    check_parameters(&planner.keys.split, kind)?;
    let lists = lists.map_or_else(|| default_lists(planner, kind, &fields), Ok)?;
    compose(planner, kind, fields, lists).map(Some)
}

/// Refuses a parameter of another kind of splitting.
fn check_parameters(keys: &SplitOptions, kind: SplitKind) -> Result<(), OptionError> {
    let parameters = [
        ("split.schur", keys.schur != SchurKind::Auto, SplitKind::Schur),
        ("split.factors", keys.factors != SchurFactors::Auto, SplitKind::Schur),
        ("split.weights", keys.weights != CprWeights::Auto, SplitKind::Cpr),
    ];
    let stray = parameters.into_iter().find(|&(_, is_named, owner)| is_named && owner != kind);
    stray.map_or(Ok(()), |(key, _, owner)| {
        Err(OptionError::new(key, format!("it belongs to `{owner}`, and `split.kind` is `{kind}`")))
    })
}

/// The rules of `auto`.
fn automatic(planner: &mut Planner) -> Result<Option<Split>, OptionError> {
    let Planner { matrix, properties, keys, complex, .. } = &*planner;
    let is_open = keys.smoother.kind == SmootherKind::Auto
        && keys.method != Method::SingleLevel
        && matches!(keys.scaling, Scaling::Auto | Scaling::None)
        && !keys.krylov.kind.is_conjugate_gradients()
        && keys.prolongation.is_none()
        && keys.gradient.is_none()
        && keys.given.is_none();
    if !is_open || complex.is_some() || properties.looks_definite() {
        return Ok(None);
    }
    let defaults = Options::default();
    let names_no_cycle = (&keys.coarsening, &keys.smoother, keys.nullspace.is_some())
        == (&defaults.coarsening, &defaults.smoother, false);
    if let Some(nodes) = labels::nodes(planner).filter(|_| names_no_cycle)
        && let Some(place) = pressure::only_elliptic_place(matrix, &nodes)
    {
        let fields = Fields::of_nodes(planner, nodes);
        if let Some(label) = fields.label_in_place(matrix, place) {
            let reason = format!(
                "of the {} unknowns of a cell, only field {label} is elliptic",
                fields.node_size()
            );
            planner.say("CPR", reason);
            return compose(planner, SplitKind::Cpr, fields, vec![vec![label]]).map(Some);
        }
    }
    let Some((fields, kind, lists)) = Fields::worth_splitting(planner) else { return Ok(None) };
    compose(planner, kind, fields, lists).map(Some)
}

/// The blocks of a kind of splitting whose fields the keys do not list.
fn default_lists(
    planner: &Planner,
    kind: SplitKind,
    fields: &Fields,
) -> Result<Lists, OptionError> {
    let all = &fields.distinct;
    match kind {
        SplitKind::Stages => Ok(vec![all.clone(); planner.keys.split.blocks.len().max(2)]),
        _ if all.len() < 2 => Err(OptionError::new(
            "split.kind",
            format!(
                "`{kind}` needs several fields, and none were found: give `fields`, or `block_size`"
            ),
        )),
        SplitKind::Cpr => {
            let place =
                fields.nodes.as_ref().map(|nodes| pressure::likeliest_place(planner.matrix, nodes));
            let label = place.and_then(|place| fields.label_in_place(planner.matrix, place));
            label.map(|label| vec![vec![label]]).ok_or_else(pressure::no_cells)
        }
        SplitKind::Schur => Ok(match &fields.multipliers[..] {
            [] => fields.apart_from(&all[all.len() - 1..]),
            multipliers => fields.apart_from(multipliers),
        }),
        _ => Ok(all.iter().map(|&label| vec![label]).collect()),
    }
}

/// Resolves the rest of the keys under `split`.
fn compose(
    planner: &mut Planner,
    kind: SplitKind,
    fields: Fields,
    lists: Lists,
) -> Result<Split, OptionError> {
    fields.check(kind, &lists)?;
    let mut sets = Vec::from_iter(lists.iter().map(|list| fields.set(list)));
    let composition = match kind {
        SplitKind::Diagonal => Composition::Diagonal,
        SplitKind::Lower | SplitKind::Stages => Composition::Forward,
        SplitKind::Upper => Composition::Backward,
        SplitKind::Schur => schur(planner, &sets[1])?,
        SplitKind::Cpr => {
            let nodes: Arc<NodeMap> = fields.nodes.clone().ok_or_else(pressure::no_cells)?;
            sets = pressure::stages(planner.matrix, &nodes, sets.remove(0))?;
            let named = meaning(&DECOUPLINGS, planner.keys.split.weights);
            Composition::Cpr(named.unwrap_or(Decoupling::ColumnSums), nodes)
        }
        SplitKind::Auto | SplitKind::None => {
            unreachable!("the kind is resolved, and is a splitting")
        }
    };
    let (named, count) = (planner.keys.split.blocks.len(), sets.len());
    if named > count {
        let cause = format!("there are options for {named} blocks, and the splitting has {count}");
        return Err(OptionError::new("split.blocks", cause));
    } else if planner.keys.prolongation.is_some() {
        return Err(OptionError::new(
            "prolongation",
            "a splitting takes none, but each of its blocks does",
        ));
    }
    let blocks = Blocks::new(Options { fields: Some(fields.labels), ..planner.keys.clone() });
    Ok(Split { kind, composition, lists, sets: sets.into(), blocks })
}

/// The Schur splitting whose `second` block has the marked unknowns.
fn schur(planner: &mut Planner, second: &[bool]) -> Result<Composition, OptionError> {
    let keys = &planner.keys.split;
    let is_given =
        |block: &Options| block.preconditioner_matrix.is_some() || block.preconditioner.is_some();
    let named = meaning(&COMPLEMENTS, keys.schur);
    let given = keys.blocks.get(1).filter(|block| is_given(block));
    let (factors, name) = (meaning(&FACTORS, keys.factors), keys.schur);
    let complement = match (named, given) {
        (Some(Complement::Commutator | Complement::Convective | Complement::Assembled), _)
            if !has_sparse_complement(planner.matrix, second) =>
        {
            let cause = format!("`{name}` would make a dense matrix of this one; try `diagonal`");
            return Err(OptionError::new("split.schur", cause));
        }
        (Some(named), _) => named,
        (None, Some(block)) if block.preconditioner_matrix.is_some() => Complement::Block,
        // The user's function gets a matrix that stands for the Schur complement, which L does not.
        (None, Some(_)) => Complement::FixedStress,
        (None, None) => complement::choose(planner, second),
    };
    let default = if complement == Complement::Assembled {
        BlockFactors::Simple
    } else {
        BlockFactors::Upper
    };
    Ok(Composition::Schur(complement, factors.unwrap_or(default)))
}

impl Split {
    /// What a block is to the splitting.
    pub(crate) fn duty(&self, block: usize) -> Duty {
        match (&self.composition, block) {
            (Composition::Schur(Complement::Assembled, _), 0) => Duty::Mass,
            (Composition::Schur(..), 0) => Duty::Primary,
            (Composition::Schur(kind, _), _) if kind.has_commutator() => Duty::Commutator,
            (Composition::Schur(..), _) => Duty::Complement,
            (Composition::Cpr(..), 0) => Duty::Pressure,
            (Composition::Cpr(..), _) => Duty::Smoother,
            (Composition::Diagonal | Composition::Forward | Composition::Backward, _) => {
                Duty::Fields
            }
        }
    }
}
