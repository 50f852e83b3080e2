//! The choices that are open when ranks share the matrix.

use super::Planner;
use crate::options::{
    CoarseningKind, Eigensolver, Elements, Method, OptionError, Options, Scaling,
};
use crate::policy::plan::smoother::{self, Named};

/// Refuses the first key that has no form across ranks, for a matrix of so many rows in all.
///
/// [`Plan::runs_across_ranks`](crate::policy::plan::Plan::runs_across_ranks) has the last word.
/// This comes before it to name the key at fault.
pub(crate) fn check_distributed(keys: &Options, rows: u64) -> Result<(), OptionError> {
    let Options { method, coarsening, scaling, .. } = keys;
    let refuse = |key: &str, value: &dyn ToString| {
        Err(OptionError::not_across_ranks(key, &value.to_string()))
    };
    let has_levels = match method {
        Method::Auto | Method::Multigrid => true,
        Method::SingleLevel => false,
        Method::Direct => return refuse("method", method),
    };
    if let Some(grid) = &keys.grid {
        return refuse("grid", grid);
    }
    match scaling {
        Scaling::Auto | Scaling::None => {}
        Scaling::Rows | Scaling::Columns | Scaling::Symmetric | Scaling::Matching => {
            return refuse("scaling", scaling);
        }
    }
    match coarsening.kind {
        CoarseningKind::Auto
        | CoarseningKind::SmoothedAggregation
        | CoarseningKind::Aggregation => {}
        CoarseningKind::BlackBox
        | CoarseningKind::Classical
        | CoarseningKind::Air
        | CoarseningKind::AuxiliarySpace => {
            return refuse("coarsening.kind", &coarsening.kind);
        }
    }
    match coarsening.elements {
        Elements::Auto | Elements::Ignored => {}
        Elements::HighOrder | Elements::Discontinuous => {
            return refuse("coarsening.elements", &coarsening.elements);
        }
    }
    for (key, count) in [
        ("coarsening.aggressive_levels", coarsening.aggressive_levels),
        ("coarsening.candidates", coarsening.candidates),
        ("coarsening.energy_steps", coarsening.energy_steps),
    ] {
        if let Some(count @ 1..) = count {
            return refuse(key, &count);
        }
    }
    // One level is a direct solve.
    if has_levels && coarsening.max_levels == Some(1) {
        return refuse("coarsening.max_levels", &1);
    }
    if let Some(size) = coarsening.coarsest_size.filter(|&size| has_levels && size as u64 >= rows) {
        return refuse("coarsening.coarsest_size", &size);
    }
    let smoother_runs = match smoother::read(&keys.smoother, false) {
        Named::Nothing => true,
        Named::Relaxation(relaxation) => relaxation.needs().runs_across_ranks,
        Named::Lines(_) | Named::Splitting(_) => false,
    };
    if !smoother_runs {
        return refuse("smoother.kind", &keys.smoother.kind);
    }
    if keys.filter.eigensolver == Eigensolver::Arpack {
        return refuse("filter.eigensolver", &keys.filter.eigensolver);
    }
    Ok(())
}

/// Takes the place of the rules that look at a sample of the rows, which differs between ranks.
pub(super) fn narrow(planner: &mut Planner, ranks: usize) {
    let keys = &mut planner.keys;
    keys.scaling = Scaling::None;
    if keys.method == Method::Multigrid && keys.coarsening.kind == CoarseningKind::Auto {
        keys.coarsening.kind = CoarseningKind::SmoothedAggregation;
        planner.say("smoothed aggregation", format!("the rows are spread over {ranks} ranks"));
    }
}
