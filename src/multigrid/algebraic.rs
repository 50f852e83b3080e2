//! A hierarchy made from a matrix alone: coarsened in `f64`, then packed for the cycle.
//!
//! One set-up serves one process and many ranks. It works on rows with a halo, which is empty in one
//! process. Every level exists on every rank, but as levels shrink they are gathered onto fewer
//! ranks, and the others hold no rows.

use std::sync::Arc;

use super::coarse_level::CoarseLevel;
use super::coarsen::{Coarsening, FineLevel, Transfers};
use super::cycle::Cycle;
use super::factored_level::FactoredLevel;
use super::finest::Finest;
use super::packed_level::{PackedLevel, order_for};
use super::recipe::{Recipe, scale_for};
use super::slots::Slots;
use super::smoother::{
    ComponentFactory, LevelRows, Needs, OrderHints, SmootherFactory, compressed_bytes, external,
};
use crate::comm::Ranks;
use crate::component::{
    Component, LevelOperators, LevelSize, Orientation, SetupError, Stopwatch, Timing, Work,
};
use crate::direct::Factorisation;
use crate::exec::memory::CollectVec;
use crate::exec::{MultiVector, MultiVectorMut, Real, parallel};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::distributed::{HaloRows, SharedBlocks};
use crate::sparse::renumber::Renumbering;
use crate::sparse::{Lines, Matrix, inverse_order};
use crate::tuning::coarsening::STALLED_FACTOR_BUDGET;
use crate::tuning::cost;

pub(crate) struct Algebraic<T> {
    recipe: Recipe,
    needs: Needs,
    cycle: Cycle<T, PackedLevel<T>, FactoredLevel>,
    /// The matrix by blocks, if it has blocks and the Krylov method is to multiply by them.
    blocks: Option<HaloRows>,
    renumbering: Option<Renumbering>,
    coarse: Vec<CoarseLevel>,
    /// The sizes of the levels, summed over the ranks.
    sizes: Vec<LevelSize>,
    /// This rank's entries of the matrix.
    entries: usize,
    sliced: bool,
    galerkin_work: f64,
    search_work: f64,
    /// The work of the busiest rank.
    work: Work,
    watch: Stopwatch,
}

impl<T: Real> Algebraic<T> {
    /// Builds the hierarchy of a matrix, or of a rank's rows of one. It is collective.
    pub fn new(
        matrix: &Matrix,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
    ) -> Result<Self, SetupError> {
        Self::relaxed(Finest::Scalars(matrix), recipe, coarsening)
    }

    /// As `new`, for a matrix that is already in the recipe's blocks. A refresh takes its scalar form.
    pub fn of_blocks(
        blocks: &HaloRows,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
    ) -> Result<Self, SetupError> {
        Self::relaxed(Finest::Blocks(blocks), recipe, coarsening)
    }

    fn relaxed(
        matrix: Finest,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
    ) -> Result<Self, SetupError> {
        let relaxation = recipe.smoothing.relaxation;
        Self::build(matrix, recipe, coarsening, relaxation.needs(), &mut |level, a| {
            Ok(relaxation.smoother(level, a))
        })
    }

    /// As `new`, but each level is smoothed by the preconditioner that `smoothers` makes for it,
    /// in the place of the recipe's relaxation. It is called for the finest level first.
    pub fn smoothed_by(
        matrix: &Matrix,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
        smoothers: &mut ComponentFactory,
    ) -> Result<Self, SetupError> {
        let matrix = Finest::Scalars(matrix);
        Self::build(matrix, recipe, coarsening, Needs::PRECONDITIONER, &mut |level, a| {
            Ok(external::smoother(smoothers(level)?, level, a))
        })
    }

    fn build(
        matrix: Finest,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
        needs: Needs,
        smoothers: &mut SmootherFactory<T>,
    ) -> Result<Self, SetupError> {
        let (watch, ranks) = (Stopwatch::default(), matrix.ranks());
        if ranks.are_several() && !needs.runs_across_ranks {
            return Err(SetupError::NotDistributed("the smoother"));
        }
        let mut rows = watch.phase("gather blocks", 0, || matrix.by_nodes(recipe.block_size));
        let may_rearrange = !needs.is_preconditioner;
        let gather = || HaloRows::of(&rows.to_matrix(), recipe.cell_size);
        let cells = (recipe.cell_size > 1).then(|| watch.phase("gather cells", 0, gather));
        let blocks =
            cells.clone().or((may_rearrange && recipe.block_size > 1).then(|| rows.clone()));
        let renumber = || watch.phase("renumber", 0, || Renumbering::for_locality(&rows));
        let renumbering = (may_rearrange && recipe.renumber)
            .then(renumber)
            .flatten()
            .filter(|renumbering| coarsening.accept_renumbering(&renumbering.order));
        if let Some(renumbering) = &renumbering {
            rows = watch.phase("permute", 0, || renumbering.apply_to_rows(&rows));
        }
        let scale = scale_for(&rows);

        let (mut levels, mut coarse, mut restrictions) = (Vec::new(), Vec::new(), Vec::new());
        let (mut sliced, mut worth, mut search_work) = (false, None, 0.0);
        let coarsest = loop {
            let depth = coarse.len();
            let factor = |budget: f64| {
                watch.phase("factor", depth, || {
                    FactoredLevel::new(&rows, &recipe, (sliced, scale), budget)
                })
            };
            if let Some(budget) = worth.filter(|&budget| recipe.may_afford(&rows, budget))
                && let Some(factored) = factor(budget)?
            {
                break Some(factored);
            }
            let lines =
                needs.lines.then(|| watch.phase("find lines", depth, || Lines::find(&rows.own)));
            let lines = lines.as_ref();
            let fine = FineLevel { rows: &rows, lines, depth, recipe: &recipe };
            let mut transfers = coarsen(coarsening, &fine, &watch)?;
            if depth == 0 {
                let next = transfers.as_ref().map(|next| next.prolongation.block().len());
                sliced = recipe.is_sliced(needs, next.unwrap_or(recipe.block_size) == 1);
            } else if transfers.is_none()
                && let Some(budget) = factor_budget(&fine, needs, matrix)
                && let Some(factored) = factor(budget)?
            {
                break Some(factored);
            }
            worth = transfers.as_ref().and_then(|next| next.factor_budget);
            search_work += transfers.as_ref().map_or(0.0, |next| next.search_work);
            let first = transfers.as_mut().map(|next| std::mem::take(&mut next.coarse_nodes));
            let pack = || {
                let cells = cells.as_ref().filter(|_| depth == 0);
                let hints = OrderHints {
                    is_sliced: sliced && cells.is_none(),
                    first: first.as_deref().unwrap_or_default(),
                    lines,
                    may_walk: may_rearrange && recipe.reorder_sweeps,
                    late: &[],
                };
                let own =
                    &cells.map_or_else(|| recipe.relaxed(&rows.own), |cells| cells.own.clone());
                let rows = relaxed_rows(&rows, cells);
                let (order, corner) =
                    watch.phase("order", depth, || order_for((rows, own), needs, hints));
                let level = LevelRows {
                    rows,
                    slots: &Slots { order, size: own.block().height() },
                    scale,
                    restriction: restrictions.last(),
                    is_finest: depth == 0 && renumbering.is_none(),
                    finest: matrix,
                    recipe: &recipe,
                };
                watch.phase("pack the smoother", depth, || {
                    PackedLevel::new(&level, (own, &corner), needs, smoothers)
                })
            };
            let multiply = || Some(CoarseLevel::new(&rows, transfers?, (&watch, depth)));
            let (level, next) = pack_and_multiply(ranks, pack, multiply);
            levels.push(level?);
            let Some((next, restriction)) = next else { break None };
            rows = next.rows.clone();
            coarse.push(next);
            restrictions.push(restriction);
        };

        for (depth, (next, restriction)) in coarse.iter().zip(restrictions).enumerate() {
            let entries = restriction.values().len() + next.prolongation.values().len();
            levels[depth].transfer_work =
                needs.is_preconditioner.then(|| compressed_bytes(entries));
            let below = levels.get(depth + 1).map(|level| &*level.slots.order);
            let below = below.or(coarsest.as_ref().map(|last| &last.order));
            let orders = (&levels[depth].slots, below.expect("each level has an order"));
            levels[depth].transfers = Some(watch.phase("pack the transfers", depth, || {
                next.pack_transfers(restriction, orders, &recipe)
            }));
        }
        if let Some(renumbering) = &renumbering {
            let Slots { order, size } = levels[0].slots.clone();
            let numbers = by_unknown(&renumbering.order, recipe.block_size / size);
            levels[0].user_slots = Some(Slots { order: Arc::new(order.renamed(&numbers)), size });
        }
        let mut cycle = Cycle::new(levels, coarsest, scale, recipe.cycle, recipe.definite);
        cycle.ranks = ranks.clone();
        let mut hierarchy = Self {
            sizes: summed_sizes(matrix, &coarse),
            entries: matrix.entries(),
            galerkin_work: coarse.iter().fold(0.0, |sum, level| sum + level.galerkin_work),
            search_work,
            work: Work::default(),
            recipe,
            needs,
            cycle,
            blocks,
            renumbering,
            coarse,
            sliced,
            watch,
        };
        hierarchy.count_work();
        Ok(hierarchy)
    }

    fn ranks(&self) -> &Ranks {
        &self.cycle.ranks
    }

    /// Brings `work` up to date. It is collective.
    fn count_work(&mut self) {
        let levels = self.cycle.levels.iter();
        let coarsest = self.cycle.coarsest.as_ref().map_or(0.0, FactoredLevel::refresh_work);
        let (refresh, build_ratio) = if self.needs.is_preconditioner {
            (
                levels.map(PackedLevel::smoother_refresh_work).sum::<f64>() + coarsest,
                cost::PRECONDITIONED_BUILD_RATIO,
            )
        } else {
            let per_entry = self.blocks.as_ref().map_or(0.0, |_| cost::GATHER_PER_ENTRY.get());
            let levels: f64 = levels.map(PackedLevel::refresh_work).sum();
            (
                levels + coarsest + per_entry * self.entries as f64 + self.galerkin_work,
                cost::ALGEBRAIC_BUILD_RATIO,
            )
        };
        let [refresh, apply] = self.ranks().max([refresh, self.cycle.work()]);
        self.work = Work { build: build_ratio * refresh + self.search_work, refresh, apply };
    }
}

/// The rows that a level's smoother is set up from. Among ranks, any `cells` need a halo of their own.
fn relaxed_rows<'a>(rows: &'a HaloRows, cells: Option<&'a HaloRows>) -> &'a HaloRows {
    cells.filter(|_| rows.halo.ranks.are_several()).unwrap_or(rows)
}

/// The transfers below a level, or `None` if it is the last. It is collective.
fn coarsen(
    coarsening: &mut dyn Coarsening,
    fine: &FineLevel,
    watch: &Stopwatch,
) -> Result<Option<Transfers>, SetupError> {
    if fine.recipe.ends_at(fine.depth, fine.unknowns()) {
        return Ok(None);
    }
    let transfers = watch.phase("coarsen", fine.depth, || coarsening.coarsen(fine))?;
    Ok(transfers.filter(|transfers| Recipe::shrinks(fine.unknowns(), transfers.coarse_unknowns())))
}

/// What factoring the last level may cost, in bytes streamed, or `None` if it is only smoothed. It
/// is collective.
fn factor_budget(last: &FineLevel, needs: Needs, finest: Finest) -> Option<f64> {
    if last.recipe.ends_at(last.depth, last.unknowns()) {
        return Some(f64::INFINITY);
    }
    // Coarsening has stalled, so the level may be large.
    (!needs.is_preconditioner)
        .then(|| STALLED_FACTOR_BUDGET * finest.ranks().summed([finest.entries() as f64])[0])
}

/// One process packs a level and forms the next side by side. Among ranks both communicate, which a parallel task must not
/// do, so they take turns.
pub(super) fn pack_and_multiply<A: Send, B: Send>(
    ranks: &Ranks,
    pack: impl FnOnce() -> A + Send,
    multiply: impl FnOnce() -> B + Send,
) -> (A, B) {
    if ranks.are_several() { (pack(), multiply()) } else { parallel::join(pack, multiply) }
}

/// The size of each level on all ranks together. It is collective.
fn summed_sizes(finest: Finest, coarse: &[CoarseLevel]) -> Vec<LevelSize> {
    let coarse = coarse.iter().map(|level| [level.rows.own.rows(), level.rows.own.values().len()]);
    let summed = |own: [usize; 2]| {
        let [unknowns, entries] = finest.ranks().summed(own.map(|n| n as f64)).map(|n| n as usize);
        LevelSize { unknowns, entries }
    };
    [[finest.rows(), finest.entries()]].into_iter().chain(coarse).map(summed).collect()
}

/// An order of nodes as an order of their unknowns.
fn by_unknown(order: &[u32], size: usize) -> Vec<u32> {
    order.iter().flat_map(|&node| node * size as u32..(node + 1) * size as u32).collect_vec()
}

impl<T: Real> Preconditioner for Algebraic<T> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl<T: Real> Component for Algebraic<T> {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(Orientation::Forward, r, z);
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(Orientation::Transposed, r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.watch = Stopwatch::default();
        let Self { recipe, cycle, blocks, renumbering, coarse, watch, .. } = self;
        let (recipe, watch) = (&*recipe, &*watch);
        let mut rows = watch.phase("gather blocks", 0, || {
            blocks.iter_mut().for_each(|blocks| blocks.regather(matrix));
            let nodes = blocks.clone().filter(|_| recipe.cell_size == 1);
            nodes.unwrap_or_else(|| HaloRows::of(matrix, recipe.block_size))
        });
        let cells = blocks.as_ref().filter(|_| recipe.cell_size > 1);
        if let Some(renumbering) = renumbering {
            rows = watch.phase("permute", 0, || renumbering.apply_to_rows(&rows));
        }
        let (scale, mut restriction) = (scale_for(&rows), None);
        cycle.scale = scale;
        for (depth, packed) in cycle.levels.iter_mut().enumerate() {
            let cells = cells.filter(|_| depth == 0);
            let level = LevelRows {
                rows: relaxed_rows(&rows, cells),
                slots: &packed.slots.clone(),
                scale,
                restriction: restriction.as_ref(),
                is_finest: depth == 0 && renumbering.is_none(),
                finest: Finest::Scalars(matrix),
                recipe,
            };
            let pack = || {
                watch.phase("pack the smoother", depth, || {
                    packed.refresh(
                        &level,
                        &cells.map_or_else(|| recipe.relaxed(&rows.own), |cells| cells.own.clone()),
                    )
                })
            };
            let multiply = || {
                let next = coarse.get_mut(depth)?;
                let refreshed = watch.phase("Galerkin product", depth, || next.refresh(&rows.own));
                Some(refreshed.map(|()| (next.rows.clone(), Some(next.restriction()))))
            };
            let (packed, next) = pack_and_multiply(matrix.ranks(), pack, multiply);
            packed?;
            (rows, restriction) = next.transpose()?.unwrap_or((rows, None));
        }
        if let Some(coarsest) = &mut cycle.coarsest {
            watch.phase("factor", coarse.len(), || coarsest.refresh(&rows, scale))?;
        }
        // New pivots may have changed the factors' size. Ranks keep the count that they agreed on.
        if !self.ranks().are_several() {
            self.count_work();
        }
        Ok(())
    }

    /// Among ranks the kernels communicate, and are not timed.
    fn timings(&mut self) -> Vec<Timing> {
        let kernels = Stopwatch::default();
        if !self.ranks().are_several() {
            self.cycle.time(&kernels);
        }
        [self.watch.timings(), kernels.timings()].concat()
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.sizes.clone()
    }

    /// Ranks give only the finest level.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let mut levels = vec![LevelOperators::last(matrix.clone())];
        if self.ranks().are_several() {
            return levels;
        }
        for (depth, next) in self.coarse.iter().enumerate() {
            let (mut p, mut r) = (next.prolongation.to_matrix(), next.restriction().to_matrix());
            if let (0, Some(renumbering)) = (depth, &self.renumbering) {
                let places = by_unknown(&inverse_order(&renumbering.order), self.recipe.block_size);
                (p, r) = (p.select_rows(&places), r.transpose().select_rows(&places).transpose());
            }
            (levels[depth].prolongation, levels[depth].restriction) = (Some(p), Some(r));
            levels.push(LevelOperators::last(next.rows.own.to_matrix()));
        }
        levels
    }

    /// A hierarchy whose smoothers are preconditioners gives none, so that it is never examined for
    /// indefiniteness.
    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        let level =
            self.coarse.get(depth.checked_sub(1)?).filter(|_| !self.needs.is_preconditioner)?;
        level.rows.on_one_rank(self.recipe.max_bytes)
    }

    fn truncate(&mut self, count: usize) -> bool {
        let is_renumbered = count == 2 && self.renumbering.is_some();
        if is_renumbered || self.needs.is_preconditioner {
            return false;
        }
        let (recipe, scale, last) = (self.recipe, self.cycle.scale, &self.coarse[count - 2]);
        let Ok(Some(coarsest)) =
            FactoredLevel::new(&last.rows, &recipe, (self.sliced, scale), f64::INFINITY)
        else {
            return false;
        };
        let mut levels = std::mem::take(&mut self.cycle.levels);
        levels.truncate(count - 1);
        let orders = (&levels[count - 2].slots, &coarsest.order);
        levels[count - 2].transfers =
            Some(last.pack_transfers(last.restriction(), orders, &recipe));
        self.coarse.truncate(count - 1);
        self.sizes.truncate(count);
        let ranks = self.ranks().clone();
        self.cycle = Cycle::new(levels, Some(coarsest), scale, recipe.cycle, recipe.definite);
        self.cycle.ranks = ranks;
        self.count_work();
        true
    }

    fn work(&self) -> Work {
        self.work
    }

    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        Some(Arc::new(SharedBlocks::new(self.blocks.clone()?)))
    }
}
