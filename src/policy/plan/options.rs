//! From a plan back to the options that repeat it, as the report gives them.

use super::{Coarsening, Float, KrylovMethod, Levels, Plan, Strategy, smoother};
use crate::multigrid::CycleShape;
use crate::options::{
    CoarseningKind, CycleKind, KrylovKind, Options, Precision, Scaling, SmootherKind, Transfers,
};
use crate::precond::Balance;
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
            KrylovMethod::Gmres { restart } => {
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
                keys.coarsening.strength = Some(plan.strength);
                keys.coarsening.transfers =
                    if plan.field_wise { Transfers::FieldWise } else { Transfers::Coupled };
                plan.levels.write(keys);
                smoother::write(&plan.smoothing, &mut keys.smoother);
            }
            Self::Structured(plan) => {
                keys.block_size = Some(1);
                Coarsening::BlackBox(plan.grid).write(keys);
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
            Self::Fields(plan) => keys.smoother.kind = smoother::of_splitting(plan.scheme),
        }
        keys.scaling = Scaling::None;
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
