//! The general rules for a hierarchy: its nodes, levels, cycle, smoother and precision.

use super::{Planner, aggregation, algebraic, black_box, elements};
use crate::multigrid::CycleShape;
use crate::multigrid::coarsen::elements::Family;
use crate::multigrid::smoother::{Relaxation, Smoothing};
use crate::options::{
    CoarseningKind, CycleKind, KrylovKind, Method, OptionError, Precision, SmootherKind, Transfers,
};
use crate::policy::plan::smoother::{self, Named};
use crate::policy::plan::{Algebraic, Coarsening, Float, Levels, Plan, Relax, Structured};
use crate::sparse::grid::GridShape;
use crate::survey::cells::diffuse_across;
use crate::tuning::planning::{
    COARSEST_SIZE, MAX_LEVELS, SINGLE_PRECISION_RANGE, STRENGTH, STRENGTH_OF_NODES,
};

impl Planner<'_> {
    /// A smoother alone.
    pub(super) fn single_level(&mut self) -> Result<Plan, OptionError> {
        let grid = black_box::narrow(self)?;
        let block_size = self.nodes();
        let smoothing = self.smoothing_on(grid);
        let lines = match smoothing.relaxation {
            Relaxation::GaussSeidel(sweep) => grid.map(|grid| (grid, sweep)),
            // Only Gauss–Seidel has a form on a grid.
            _ => None,
        };
        let renumber =
            self.keys.coarsening.kind != CoarseningKind::BlackBox && self.keys.given.is_none();
        let precision = self.precision();
        Ok(Plan::Relax(Relax { block_size, lines, renumber, smoothing, precision }))
    }

    /// A cycle: on stencils if there is a grid and the smoother can use it, and else algebraic.
    pub(super) fn multigrid(&mut self) -> Result<Plan, OptionError> {
        let grid = black_box::narrow(self)?;
        let elements = grid.is_none().then(|| elements::choose(self)).flatten();
        let block_size = self.nodes();
        let coarsening = match grid {
            Some(grid) => Coarsening::BlackBox(grid),
            None => algebraic::choose(self, elements)?,
        };
        let has_nodes = block_size > 1 && elements != Some(Family::Discontinuous);
        let default = if has_nodes { STRENGTH_OF_NODES } else { STRENGTH };
        let strength = self.keys.coarsening.strength.unwrap_or(default);
        let field_wise = self.field_wise();
        let levels = self.levels(&coarsening);
        let [candidates, energy_steps] = aggregation::refinements(self, &coarsening, field_wise)?;
        let smoothing = self.smoothing_on(grid);
        let precision = self.precision();
        if let (Some(grid), Relaxation::GaussSeidel(sweep)) = (grid, smoothing.relaxation) {
            let by_lines = self.keys.smoother.kind == SmootherKind::Line;
            let plan = Structured { grid, by_lines, sweep, levels, smoothing, precision };
            return Ok(Plan::Structured(plan));
        }
        Ok(Plan::Algebraic(Algebraic {
            block_size,
            elements,
            coarsening,
            strength,
            field_wise,
            candidates,
            energy_steps,
            levels,
            smoothing,
            precision,
        }))
    }

    /// The unknowns of a node.
    fn nodes(&mut self) -> usize {
        let found = self.properties.block_size;
        if self.keys.block_size.is_none() && found > 1 {
            self.say(
                format!("nodes of {found} unknowns"),
                format!("the pattern is made of {found} × {found} blocks"),
            );
        }
        *self.keys.block_size.get_or_insert(found)
    }

    /// Whether a node has several unknowns and the matrix is not symmetric, as in a coupled flow.
    fn is_coupled_flow(&self) -> bool {
        self.keys.block_size > Some(1) && !self.properties.symmetric
    }

    /// Whether the transfers keep the fields apart.
    fn field_wise(&mut self) -> bool {
        match self.keys.coarsening.transfers {
            Transfers::Auto
                if self.is_coupled_flow()
                    && self.keys.nullspace.is_none()
                    && self.keys.coarsening.candidates <= Some(0) =>
            {
                let size = self.keys.block_size.filter(|_| self.complex.is_none());
                if size.is_some_and(|size| diffuse_across(self.matrix, size)) {
                    let reason = "the fields diffuse into each other, so none can smooth its own";
                    self.say("coupled transfers", reason);
                    return false;
                }
                self.say(
                    "field-wise transfers",
                    "the fields are coupled nonsymmetrically, which would spoil transfers that mix them",
                );
                true
            }
            Transfers::Auto | Transfers::Coupled => false,
            Transfers::FieldWise => true,
        }
    }

    pub(super) fn levels(&mut self, coarsening: &Coarsening) -> Levels {
        let is_flexible = !self.keys.filter.kind.solves_eigenproblems()
            && matches!(
                self.keys.krylov.kind,
                KrylovKind::Auto | KrylovKind::Cg | KrylovKind::Cocg | KrylovKind::Gmres
            );
        let is_unsmoothed = *coarsening == Coarsening::Aggregation { smoothed: false };
        let cycle = match self.keys.cycle {
            CycleKind::Auto if is_unsmoothed && is_flexible => {
                self.say("K cycle", "with unsmoothed transfers, a V cycle weakens with each level");
                CycleShape::K
            }
            CycleKind::Auto | CycleKind::V => CycleShape::V,
            CycleKind::W => CycleShape::W,
            CycleKind::F => CycleShape::F,
            CycleKind::K => CycleShape::K,
        };
        let (keys, below_finest) = (&self.keys.coarsening, self.properties.rows - 1);
        Levels {
            most: keys.max_levels.unwrap_or(MAX_LEVELS),
            coarsest_size: keys.coarsest_size.unwrap_or(COARSEST_SIZE.min(below_finest).max(1)),
            cycle,
        }
    }

    /// The smoother, which takes any lines from the `grid` if there is one.
    pub(super) fn smoothing_on(&mut self, grid: Option<GridShape>) -> Smoothing {
        let (keys, is_alone) = (&self.keys.smoother, self.keys.method == Method::SingleLevel);
        // One sweep of threshold ILU, last, mends what the coarse levels get wrong. CG needs it on
        // both sides.
        let only_after = keys.kind == SmootherKind::ThresholdIlu
            && !is_alone
            && (!self.properties.looks_definite() || self.keys.krylov.kind == KrylovKind::Gmres)
            && keys.post_sweeps != Some(0);
        let sweeps = [
            keys.pre_sweeps.unwrap_or(usize::from(!only_after)),
            keys.post_sweeps.unwrap_or(usize::from(!is_alone)),
        ];
        let (by_block, is_unpaired) =
            (keys.by_block != Some(false), is_alone && sweeps[0] != sweeps[1]);
        let relaxation = match smoother::read(keys, is_unpaired) {
            Named::Relaxation(relaxation) => relaxation,
            Named::Lines(sweep) if grid.is_some() => Relaxation::GaussSeidel(sweep),
            Named::Lines(sweep) => Relaxation::Lines(sweep),
            Named::Splitting(_) => unreachable!("a splitting is planned by its blocks"),
            Named::Nothing if self.is_coupled_flow() => {
                self.say("block ILU(0)", "point smoothers fail on nonsymmetrically coupled fields");
                Relaxation::Ilu
            }
            Named::Nothing => {
                let sweep = smoother::gauss_seidel(keys.direction, is_unpaired);
                self.say("Gauss–Seidel", "it smooths the most for the bytes that it moves");
                Relaxation::GaussSeidel(sweep)
            }
        };
        Smoothing { relaxation, by_block: by_block || relaxation.needs().lines, sweeps }
    }

    pub(super) fn precision(&mut self) -> Float {
        let range = self.properties.largest_row_norm / self.properties.smallest_row_norm;
        match self.keys.precision {
            Precision::Mixed => Float::Single,
            Precision::Double => Float::Double,
            Precision::Auto if self.keys.smoother.kind == SmootherKind::ThresholdIlu => {
                Float::Double
            }
            Precision::Auto if range > SINGLE_PRECISION_RANGE => {
                self.say("double precision", format!("the rows differ in size by {range:.0e}"));
                Float::Double
            }
            Precision::Auto => Float::Single,
        }
    }
}
