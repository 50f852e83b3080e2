//! From a plan back to the options that repeat it, as the report gives them.

use super::{Coarsening, Float, Form, KrylovMethod, Levels, Plan, Strategy, smoother};
use crate::multigrid::CycleShape;
use crate::multigrid::coarsen::elements::Family;
use crate::options::{
    CoarseningKind, ComplexForm, CycleKind, Elements, KrylovKind, Options, Precision, Scaling,
    SmootherKind, SplitKind, Transfers,
};
use crate::precond::{Balance, Combination};
use crate::tuning::planning::STRENGTH;

impl Strategy {
    /// The options that it was planned from, with every key that it has resolved filled in.
    pub fn to_options(&self, mut keys: Options) -> Options {
        self.plan.write(&mut keys);
        (keys.method, keys.max_memory) = (self.plan.method(), Some(self.max_bytes));
        keys.precision = match self.plan.precision() {
            Some(Float::Single) => Precision::Mixed,
            Some(Float::Double) => Precision::Double,
            None => keys.precision,
        };
        keys.krylov.kind = match self.krylov {
            KrylovMethod::Cg => KrylovKind::Cg,
            KrylovMethod::Cocg => KrylovKind::Cocg,
            KrylovMethod::Gmres { restart } | KrylovMethod::ComplexGmres { restart } => {
                keys.krylov.restart = Some(restart);
                KrylovKind::Gmres
            }
            KrylovMethod::Qmr => KrylovKind::Qmr,
            KrylovMethod::BiCgStab => KrylovKind::Bicgstab,
            KrylovMethod::Richardson => KrylovKind::None,
        };
        keys.filter = self.filter.clone();
        keys
    }
}

impl Plan {
    fn write(&self, keys: &mut Options) {
        match self {
            Self::Direct => return,
            Self::Complex(form, inner) => return form.write(inner, keys),
            Self::Lifted(inner) => return inner.write(keys),
            Self::Regrouped(_, inner) => {
                // The size of the nodes need not divide the user's rows.
                let named = keys.block_size;
                inner.write(keys);
                keys.block_size = named;
                return;
            }
            Self::Scaled(balance, inner) => {
                inner.write(keys);
                keys.scaling = match balance {
                    Balance::Rows => Scaling::Rows,
                    Balance::MatchedRows => Scaling::Matching,
                    Balance::Columns => Scaling::Columns,
                    Balance::Both => Scaling::Symmetric,
                };
                return;
            }
            Self::Algebraic(plan) => {
                keys.block_size = Some(plan.block_size);
                plan.coarsening.write(keys);
                keys.coarsening.elements = match plan.elements {
                    None => Elements::Ignored,
                    Some(Family::HighOrder) => Elements::HighOrder,
                    Some(Family::Discontinuous) => Elements::Discontinuous,
                };
                keys.coarsening.strength = Some(plan.strength);
                keys.coarsening.candidates = Some(plan.candidates);
                keys.coarsening.energy_steps = Some(plan.energy_steps);
                keys.coarsening.transfers =
                    if plan.field_wise { Transfers::FieldWise } else { Transfers::Coupled };
                plan.levels.write(keys);
                smoother::write(&plan.smoothing, &mut keys.smoother);
            }
            Self::Structured(plan) => {
                keys.block_size = Some(1);
                Coarsening::BlackBox(plan.grid).write(keys);
                keys.coarsening.elements = Elements::Ignored;
                // Stencils use neither key, and a report gives both their scalar defaults.
                keys.coarsening.strength.get_or_insert(STRENGTH);
                if keys.coarsening.transfers == Transfers::Auto {
                    keys.coarsening.transfers = Transfers::Coupled;
                }
                plan.levels.write(keys);
                smoother::write(&plan.smoothing, &mut keys.smoother);
                if plan.by_lines {
                    keys.smoother.kind = SmootherKind::Line;
                }
            }
            Self::Relax(plan) => {
                keys.block_size = Some(plan.block_size);
                smoother::write(&plan.smoothing, &mut keys.smoother);
                if let Some((grid, _)) = plan.lines {
                    (keys.grid, keys.smoother.kind) = (Some(grid), SmootherKind::Line);
                }
            }
            Self::Auxiliary(plan) => {
                keys.block_size = Some(1);
                keys.coarsening.kind = CoarseningKind::AuxiliarySpace;
                keys.coarsening.strength = Some(plan.strength);
                plan.levels.write(keys);
                smoother::write(&plan.smoothing, &mut keys.smoother);
            }
            Self::Fields(plan) => {
                keys.smoother.kind = smoother::of_splitting(plan.scheme);
                plan.blocks.write(keys);
            }
            Self::Split(plan) => plan.write(keys),
        }
        if keys.split.kind == SplitKind::Auto {
            keys.split.kind = SplitKind::None;
        }
        keys.scaling = Scaling::None;
    }
}

impl Form {
    /// Writes itself and the plan behind it, whose counts become those of complex unknowns.
    fn write(self, inner: &Plan, keys: &mut Options) {
        let parts = if self == Self::Real { 2 } else { 1 };
        let recount = |keys: &mut Options, count: &dyn Fn(usize) -> usize| {
            keys.block_size = keys.block_size.map(count);
            keys.coarsening.coarsest_size = keys.coarsening.coarsest_size.map(count);
        };
        recount(keys, &|count| count * parts);
        inner.write(keys);
        recount(keys, &|count| (count / parts).max(1));
        keys.complex_form = match self {
            Self::BothParts(Combination::RealPart) => ComplexForm::RealPart,
            Self::BothParts(Combination::Sum) => ComplexForm::Sum,
            Self::BothParts(Combination::Difference) => ComplexForm::Difference,
            Self::Real => ComplexForm::RealForm,
        };
    }
}

impl Coarsening {
    /// Its name among the options. Given transfers stand in for those of smoothed aggregation.
    pub(super) fn kind(&self) -> CoarseningKind {
        match self {
            Self::Aggregation { smoothed: true } | Self::Given(_) => {
                CoarseningKind::SmoothedAggregation
            }
            Self::Aggregation { smoothed: false } => CoarseningKind::Aggregation,
            Self::Classical { air: false, .. } => CoarseningKind::Classical,
            Self::Classical { air: true, .. } => CoarseningKind::Air,
            Self::BlackBox(_) => CoarseningKind::BlackBox,
        }
    }

    fn write(&self, keys: &mut Options) {
        keys.coarsening.kind = self.kind();
        match *self {
            Self::Classical { aggressive_levels, .. } => {
                keys.coarsening.aggressive_levels = Some(aggressive_levels);
            }
            Self::BlackBox(grid) => keys.grid = Some(grid),
            Self::Aggregation { .. } | Self::Given(_) => {}
        }
    }
}

impl Levels {
    fn write(self, keys: &mut Options) {
        keys.coarsening.max_levels = Some(self.most);
        keys.coarsening.coarsest_size = Some(self.coarsest_size);
        keys.cycle = match self.cycle {
            CycleShape::V => CycleKind::V,
            CycleShape::W => CycleKind::W,
            CycleShape::F => CycleKind::F,
            CycleShape::K => CycleKind::K,
        };
    }
}
