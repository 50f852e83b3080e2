//! The choice of the iteration around the preconditioner, and of its filter.

use super::Planner;
use crate::options::{
    CycleKind, FilterKind, FilterOptions, KrylovKind, OptionError, Options, Order,
};
use crate::policy::Properties;
use crate::policy::plan::{Form, KrylovMethod, Plan, Strategy};
use crate::precond::Combination;
use crate::sparse::MatrixKind;
use crate::tuning::planning::GMRES_RESTART;

/// GMRES, restarted as the keys say.
fn gmres(keys: &Options) -> KrylovMethod {
    KrylovMethod::Gmres { restart: keys.krylov.restart.unwrap_or(GMRES_RESTART) }
}

/// The real Krylov method that the keys name, if they name one. A block then iterates.
pub(crate) fn inner_iteration(keys: &Options) -> Option<KrylovMethod> {
    Some(match keys.krylov.kind {
        KrylovKind::Auto => return None,
        KrylovKind::Cg | KrylovKind::Cocg => KrylovMethod::Cg,
        KrylovKind::Gmres => gmres(keys),
        KrylovKind::Qmr => KrylovMethod::Qmr,
        KrylovKind::Bicgstab => KrylovMethod::BiCgStab,
        KrylovKind::None => KrylovMethod::Richardson,
    })
}

/// GMRES around a whole plan. It computes in complex numbers if the matrix is complex and the
/// preconditioner is linear over them, which a filter is not.
pub(crate) fn gmres_for(keys: &Options, plan: &Plan, properties: &Properties) -> KrylovMethod {
    let is_complex = properties.complex().is_some()
        && plan.is_complex_linear()
        && matches!(keys.filter.kind, FilterKind::Auto | FilterKind::Off);
    match gmres(keys) {
        KrylovMethod::Gmres { restart } if is_complex => KrylovMethod::ComplexGmres { restart },
        real => real,
    }
}

/// Whether a form multiplies its cycle by a complex factor, so that it is not Hermitian.
fn is_rotated(form: Form) -> bool {
    matches!(form, Form::BothParts(Combination::Sum | Combination::Difference))
}

/// Why the filter rules out CG, if it does.
fn need_for_gmres(filter: &FilterOptions) -> Option<&'static str> {
    match filter.kind {
        FilterKind::Harvested => Some("the filter is harvested from its basis"),
        kind if kind.solves_eigenproblems() && !filter.can_be_symmetric() => {
            Some("the filter is not in the form for CG")
        }
        _ => None,
    }
}

/// Whether a strategy's whole preconditioner is known to be symmetric on such a matrix, or Hermitian
/// on a complex one.
pub(crate) fn is_symmetric(properties: &Properties, strategy: &Strategy) -> bool {
    let Strategy { plan, filter, .. } = strategy;
    let is_symmetric_cycle = need_for_gmres(filter).is_none()
        && !plan.form().is_some_and(is_rotated)
        && properties.seen_by(plan).after_scaling(plan.unscaled().0).looks_definite()
        && plan.keeps_symmetry();
    properties.symmetric && (*plan == Plan::Direct || is_symmetric_cycle)
}

impl Planner<'_> {
    pub(super) fn krylov(&mut self, plan: &Plan) -> KrylovMethod {
        if self.keys.krylov.kind == KrylovKind::Cocg && self.complex.is_some() {
            return KrylovMethod::Cocg;
        }
        let (named, earlier) = (inner_iteration(&self.keys), self.decisions.len());
        let method = named.unwrap_or_else(|| match self.obstacle_to_cg(plan) {
            Some(reason) => {
                self.say("GMRES", reason);
                gmres(&self.keys)
            }
            None => self.conjugate_gradients(),
        });
        if self.keys.duty.is_some() {
            // A block is applied once, and the method only says whether it is taken to be definite.
            self.decisions.truncate(earlier);
        }
        method
    }

    /// The form of CG that suits the matrix's symmetry.
    fn conjugate_gradients(&mut self) -> KrylovMethod {
        let kind = self.complex.map(|(kind, _)| kind);
        if kind == Some(MatrixKind::ComplexSymmetric) {
            self.say("conjugate orthogonal CG", "the matrix and the cycle are complex symmetric");
            return KrylovMethod::Cocg;
        }
        let symmetry = if kind.is_some() { "Hermitian" } else { "symmetric" };
        let reason = format!("the matrix is {symmetry}, with a diagonal of one sign");
        self.say("conjugate gradients", reason);
        KrylovMethod::Cg
    }

    /// Why a complex matrix rules out both forms of CG, whatever the real matrix of its cycle is like.
    fn complex_obstacle(&self) -> Option<&'static str> {
        let (kind, form) = self.complex?;
        let is_hermitian = kind == MatrixKind::Hermitian;
        if !kind.has_symmetry() {
            Some("the matrix is neither Hermitian nor complex symmetric")
        } else if is_hermitian && is_rotated(form) {
            Some("the cycle is not Hermitian")
        } else if !is_hermitian && form == Form::Real {
            Some("the real form is not symmetric")
        } else if !is_hermitian && self.keys.filter.kind.solves_eigenproblems() {
            Some("the filter is not complex symmetric")
        } else if !self.properties.symmetric {
            Some("the cycle is not symmetric")
        } else {
            None
        }
    }

    fn obstacle_to_cg(&self, plan: &Plan) -> Option<&'static str> {
        Some(if *plan == Plan::Direct {
            "it refines the direct solution"
        } else if matches!(plan, Plan::Fields(_) | Plan::Split(_)) {
            "the splitting is not symmetric"
        } else if let Some(reason) = need_for_gmres(&self.keys.filter).or(self.complex_obstacle()) {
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
        let can_harvest = matches!(krylov, KrylovMethod::Gmres { .. })
            || krylov == KrylovMethod::Cg && filter.can_be_symmetric();
        if kind == FilterKind::Harvested && !can_harvest {
            return refuse(&format!(
                "`krylov.kind=gmres`, or `cg` with a symmetric order and projection, and that is `{}`",
                self.keys.krylov.kind
            ));
        } else if kind.solves_eigenproblems() && self.keys.cycle == CycleKind::K {
            return refuse("a linear cycle, which `cycle=k` is not");
        } else if matches!(kind, FilterKind::Auto | FilterKind::Off) {
            return Ok(filter);
        }
        if filter.order == Order::Auto && krylov.is_conjugate_gradients() {
            filter.order = Order::FilterCycleFilter;
        }
        Ok(filter.resolved())
    }
}
