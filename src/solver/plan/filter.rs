//! The choices for the filter, and what it asks of the Krylov method.

use crate::options::{
    CycleKind, FilterKind, FilterOptions, KrylovKind, OptionError, Options, Order, Projection,
};

/// Why the filter rules out CG, if it does.
pub(super) fn need_for_gmres(filter: &FilterOptions) -> Option<&'static str> {
    let symmetric = matches!(filter.order, Order::Auto | Order::FilterCycleFilter)
        && filter.projection != Projection::MinimalResidual;
    match filter.kind {
        FilterKind::Harvested => Some("the filter is harvested from its basis"),
        kind if kind.solves_eigenproblems() && !symmetric => {
            Some("the filter is not in the form for CG")
        }
        _ => None,
    }
}

/// Resolves the keys under `filter`. The kind may stay `auto`, since it changes along a sequence.
pub(super) fn resolve(plan: &Options) -> Result<FilterOptions, OptionError> {
    let (mut filter, krylov) = (plan.filter.clone(), plan.krylov.kind);
    let refuse = |need: &str| {
        Err(OptionError::new("filter.kind", format!("`{}` needs {need}", plan.filter.kind)))
    };
    if filter.kind == FilterKind::Harvested && krylov != KrylovKind::Gmres {
        return refuse(&format!("`krylov.kind=gmres`, and that is `{krylov}`"));
    } else if filter.kind.solves_eigenproblems() && plan.cycle == CycleKind::K {
        return refuse("a linear cycle, which `cycle=k` is not");
    } else if matches!(filter.kind, FilterKind::Auto | FilterKind::Off) {
        return Ok(filter);
    }
    if filter.order == Order::Auto && krylov == KrylovKind::Cg {
        filter.order = Order::FilterCycleFilter;
    }
    Ok(filter.resolved())
}
