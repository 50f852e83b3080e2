//! The choice of the iteration around the preconditioner, and of its filter.

use super::Planner;
use crate::options::{
    CycleKind, FilterKind, FilterOptions, KrylovKind, OptionError, Options, Order, Projection,
};
use crate::policy::Properties;
use crate::policy::plan::{KrylovMethod, Plan, Strategy};
use crate::tuning::planning::GMRES_RESTART;

/// GMRES, restarted as the keys say.
pub(crate) fn gmres(keys: &Options) -> KrylovMethod {
    KrylovMethod::Gmres { restart: keys.krylov.restart.unwrap_or(GMRES_RESTART) }
}

/// Why the filter rules out CG, if it does.
fn need_for_gmres(filter: &FilterOptions) -> Option<&'static str> {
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

/// Whether a strategy's whole preconditioner is known to be symmetric on such a matrix.
pub(crate) fn is_symmetric(properties: &Properties, strategy: &Strategy) -> bool {
    let Strategy { plan, filter, .. } = strategy;
    let is_symmetric_cycle = need_for_gmres(filter).is_none()
        && properties.after_scaling(plan.unscaled().0).looks_definite()
        && plan.keeps_symmetry();
    properties.symmetric && (*plan == Plan::Direct || is_symmetric_cycle)
}

impl Planner<'_> {
    pub(super) fn krylov(&mut self, plan: &Plan) -> KrylovMethod {
        match self.keys.krylov.kind {
            KrylovKind::Cg => KrylovMethod::Cg,
            KrylovKind::Gmres => gmres(&self.keys),
            KrylovKind::Qmr => KrylovMethod::Qmr,
            KrylovKind::Bicgstab => KrylovMethod::BiCgStab,
            KrylovKind::None => KrylovMethod::Richardson,
            KrylovKind::Auto => match self.obstacle_to_cg(plan) {
                Some(reason) => {
                    self.say("GMRES", reason);
                    gmres(&self.keys)
                }
                None => {
                    let reason = "the matrix is symmetric, with a diagonal of one sign";
                    self.say("conjugate gradients", reason);
                    KrylovMethod::Cg
                }
            },
        }
    }

    fn obstacle_to_cg(&self, plan: &Plan) -> Option<&'static str> {
        Some(if *plan == Plan::Direct {
            "it refines the direct solution"
        } else if matches!(plan, Plan::Fields(_)) {
            "the splitting is not symmetric"
        } else if let Some(reason) = need_for_gmres(&self.keys.filter) {
            reason
        } else if !self.properties.symmetric {
            "the matrix is not symmetric"
        } else if !self.properties.looks_definite() {
            "the diagonal shows that the matrix is not definite"
        } else if !plan.keeps_symmetry() {
            "the cycle is not symmetric"
        } else {
            return None;
        })
    }

    /// Resolves the keys under `filter`. The kind may stay `auto`, since it changes along a sequence.
    pub(super) fn filter(&self, krylov: KrylovMethod) -> Result<FilterOptions, OptionError> {
        let mut filter = self.keys.filter.clone();
        let kind = filter.kind;
        let refuse =
            |need: &str| Err(OptionError::new("filter.kind", format!("`{kind}` needs {need}")));
        if kind == FilterKind::Harvested && !matches!(krylov, KrylovMethod::Gmres { .. }) {
            return refuse(&format!(
                "`krylov.kind=gmres`, and that is `{}`",
                self.keys.krylov.kind
            ));
        } else if kind.solves_eigenproblems() && self.keys.cycle == CycleKind::K {
            return refuse("a linear cycle, which `cycle=k` is not");
        } else if matches!(kind, FilterKind::Auto | FilterKind::Off) {
            return Ok(filter);
        }
        if filter.order == Order::Auto && krylov == KrylovMethod::Cg {
            filter.order = Order::FilterCycleFilter;
        }
        Ok(filter.resolved())
    }
}
