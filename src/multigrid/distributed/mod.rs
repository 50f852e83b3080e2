//! A hierarchy by aggregation for a matrix that ranks share.
//!
//! The cycle, the smoothers and the Galerkin product are those of one process. Every level exists
//! on every rank, but as levels shrink they are gathered onto fewer, and the rest hold no rows.

mod border;
mod deferred;
mod operator;
mod schwarz;
mod transfer;

use std::sync::Arc;

use super::cycle::Cycle;
use super::galerkin::Galerkin;
use super::level::Coarsest;
use super::packed_level::{FactoredLevel, PackedLevel, Slots};
use super::recipe::{Recipe, factor, scale_for};
use crate::comm::{Partition, Ranks};
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Stopwatch, Timing, Work};
use crate::direct::DirectError;
use crate::exec::{MultiVector, MultiVectorMut, Real};
use crate::krylov::Preconditioner;
use crate::multigrid::coarsen::{Aggregation, Transfers};
use crate::multigrid::smoother::{Ilu, Relaxation};
use crate::sparse::distributed::{Numbering, Piece};
use crate::sparse::packed::Order;
use crate::sparse::{BlockMatrix, Matrix};
use operator::Operator;
use schwarz::Schwarz;
use transfer::DistributedTransfer;

/// On fewer unknowns than this, a rank's messages take longer than its arithmetic.
const LEAST: usize = 2000;

/// From one level to the next.
struct CoarseLevel {
    /// R and P, as [`Numbering::factors`] gives them.
    factors: [BlockMatrix; 2],
    numbering: Numbering,
    coarse: Piece,
}

/// The last level's factors, on the one rank that has them. The others have vectors of padding.
struct Last {
    factored: Option<FactoredLevel>,
    len: usize,
}

impl<T: Real> Coarsest<T> for Last {
    fn len(&self) -> usize {
        self.len
    }

    fn solve(&mut self, b: &[T], x: &mut [T]) {
        self.factored.iter_mut().for_each(|level| level.solve(b, x));
    }

    fn work(&self) -> f64 {
        self.factored.as_ref().map_or(0.0, Coarsest::<T>::work)
    }
}

pub(crate) struct Distributed<T> {
    packer: Packer,
    cycle: Cycle<T, PackedLevel<T>, Last>,
    steps: Vec<CoarseLevel>,
    sizes: Vec<LevelSize>,
    galerkin_work: f64,
    /// That of the busiest rank.
    work: Work,
    watch: Stopwatch,
}

/// What all levels are packed by.
struct Packer {
    ranks: Ranks,
    recipe: Recipe,
    sliced: bool,
    scale: f64,
}

impl Packer {
    /// One scale for all ranks: the least that any with rows would take.
    fn rescale(&mut self, rows: &BlockMatrix) {
        let own = if rows.nodes() > 0 { 1.0 / scale_for(rows) } else { 0.0 };
        self.scale = 1.0 / self.ranks.max([own])[0];
    }

    fn level<T: Real>(
        &self,
        piece: &Piece,
        overlap: BlockMatrix,
        order: Option<Arc<Order>>,
    ) -> PackedLevel<T> {
        let (recipe, relaxation) = (&self.recipe, self.recipe.smoothing.relaxation);
        let own = recipe.relaxed(&overlap.into_corner(piece.halo.owned()));
        let order = order.unwrap_or_else(|| Arc::new(recipe.order(&own, self.sliced, &[])));
        // Overlap would cost the cycle its symmetry.
        let smoother = match relaxation {
            Relaxation::Ilu if !recipe.definite => {
                let relaxed = |matrix: &BlockMatrix| recipe.relaxed(matrix);
                Box::new(Ilu(Schwarz::new(piece, relaxed, &order, self.scale)))
            }
            _ => relaxation.smoother(),
        };
        let rows = Piece { rows: recipe.relaxed(&piece.rows), halo: piece.halo.clone() };
        let (size, is_swept) =
            (own.block().height(), matches!(relaxation, Relaxation::GaussSeidel(_)));
        let matrix = Operator::new(
            (&rows, own),
            (&order, piece.rows.block().height()),
            self.scale,
            is_swept,
        );
        PackedLevel::with(Box::new(matrix), smoother, Slots { order, size }, recipe.smoothing)
    }

    /// The direct solve on a level that one rank holds, unless its factors are too large.
    fn last(&self, Piece { rows, halo }: &Piece) -> Result<Option<(Last, Order)>, DirectError> {
        if !halo.partition.is_on_one() {
            return Ok(None);
        }
        let direct =
            (rows.nodes() > 0).then(|| factor(&rows.to_matrix(), &self.recipe, f64::INFINITY));
        let failures = [matches!(direct, Some(Err(_))), matches!(direct, Some(Ok(None)))];
        match failures.map(|failure| self.ranks.any(failure)) {
            [true, _] => return Err(DirectError::NotFinite),
            [_, true] => return Ok(None),
            _ => {}
        }
        let relaxed = self.recipe.relaxed(rows);
        let natural = Order::natural(relaxed.nodes(), self.sliced);
        let len = natural.nodes().len() * relaxed.block().height();
        let factored =
            direct.transpose()?.flatten().map(|direct| FactoredLevel::new(direct, self.scale, len));
        Ok(Some((Last { factored, len }, natural)))
    }
}

impl<T: Real> Distributed<T> {
    pub fn new(
        matrix: &Matrix,
        recipe: Recipe,
        coarsening: &mut Aggregation,
    ) -> Result<Self, DirectError> {
        let (watch, ranks) = (Stopwatch::default(), matrix.ranks().clone());
        let mut piece = watch.phase("gather blocks", 0, || Piece::of(matrix, recipe.block_size));
        let is_scalar = recipe.block_size * coarsening.coarse_size(recipe.block_size) == 1;
        let mut packer = Packer { ranks, recipe, sliced: recipe.is_sliced(is_scalar), scale: 1.0 };
        packer.rescale(&piece.rows);
        let (mut levels, mut steps, mut galerkin_work) = (Vec::new(), Vec::new(), 0.0);
        let (last, overlap) = loop {
            let depth = steps.len();
            let overlap = watch.phase("fetch the ghosts' rows", depth, || piece.overlap());
            let unknowns = piece.halo.partition.total() as usize * piece.rows.block().height();
            let place = |made: &Partition, size: usize| {
                let is_last = recipe.ends_at(depth + 1, made.total() as usize * size);
                made.gathered(if is_last { u64::MAX } else { LEAST.div_ceil(size) as u64 })
            };
            let coarsen = || {
                watch.phase("coarsen", depth, || {
                    coarsening.coarsen_distributed(&overlap, &piece.halo, &place)
                })
            };
            let next =
                (!recipe.ends_at(depth, unknowns)).then(coarsen).filter(|(transfers, halo)| {
                    let size = transfers.prolongation.block().width();
                    Recipe::shrinks(unknowns, halo.partition.total() as usize * size)
                });
            let Some((Transfers { prolongation, restriction, .. }, halo)) = next else {
                let factor = || watch.phase("factor", depth, || packer.last(&piece));
                break ((depth > 0).then(factor).transpose()?.flatten(), overlap);
            };
            let mut numbering = Numbering::new(halo);
            let factors = watch.phase("transpose", depth, || {
                numbering.factors(&piece.halo, prolongation, restriction)
            });
            let galerkin = Galerkin::new(&factors[0], &overlap, &factors[1]);
            galerkin_work += if overlap.nodes() > 0 { galerkin.work() } else { 0.0 };
            let coarse =
                watch.phase("Galerkin product", depth, || numbering.assemble(&galerkin.product()));
            levels.push(
                watch.phase("pack the smoother", depth, || packer.level(&piece, overlap, None)),
            );
            piece = coarse.clone();
            steps.push(CoarseLevel { factors, numbering, coarse });
        };
        let (coarsest, natural) = last.unzip();
        if coarsest.is_none() {
            levels.push(packer.level(&piece, overlap, None));
        }
        for (depth, CoarseLevel { factors, numbering, coarse }) in steps.iter().enumerate() {
            let order = |depth| levels.get(depth).map(|level: &PackedLevel<T>| &*level.slots.order);
            let orders = [depth, depth + 1]
                .map(|depth| order(depth).or(natural.as_ref()).expect("a level has an order"));
            let nodes = (&numbering.halo, coarse.rows.block().height());
            let relaxed = || factors.each_ref().map(|factor| recipe.relaxed(factor));
            levels[depth].transfers = Some(watch.phase("pack the transfers", depth, || {
                DistributedTransfer::pair(relaxed(), orders, nodes)
            }));
        }
        let coarse =
            steps.iter().map(|step| [step.coarse.rows.rows(), step.coarse.rows.values().len()]);
        let size = |own: [usize; 2]| {
            let [unknowns, entries] =
                packer.ranks.summed(own.map(|n| n as f64)).map(|n| n as usize);
            LevelSize { unknowns, entries }
        };
        let sizes =
            [[matrix.rows(), matrix.entries()]].into_iter().chain(coarse).map(size).collect();
        let mut cycle = Cycle::new(levels, coarsest, packer.scale, recipe.cycle, recipe.definite);
        cycle.ranks = packer.ranks.clone();
        let mut whole =
            Self { packer, cycle, steps, sizes, galerkin_work, work: Work::default(), watch };
        whole.count_work(matrix);
        Ok(whole)
    }

    fn count_work(&mut self, matrix: &Matrix) {
        let levels: f64 = self.cycle.levels.iter().map(PackedLevel::refresh_work).sum();
        let factored = self.cycle.coarsest.as_ref().and_then(|last| last.factored.as_ref());
        let coarsest = factored.map_or(0.0, |level| level.direct.factor_work());
        let refresh = levels + coarsest + 30.0 * matrix.entries() as f64 + self.galerkin_work;
        let [refresh, apply] = self.packer.ranks.max([refresh, self.cycle.work()]);
        self.work = Work { build: 2.0 * refresh, refresh, apply };
    }
}

impl<T: Real> Preconditioner for Distributed<T> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.cycle.apply(r, z);
    }
}

impl<T: Real> Component for Distributed<T> {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply_block(r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.watch = Stopwatch::default();
        let Self { packer, cycle, steps, watch, .. } = self;
        let mut piece =
            watch.phase("gather blocks", 0, || Piece::of(matrix, packer.recipe.block_size));
        packer.rescale(&piece.rows);
        cycle.scale = packer.scale;
        for (depth, level) in cycle.levels.iter_mut().enumerate() {
            let overlap = watch.phase("fetch the ghosts' rows", depth, || piece.overlap());
            let coarse =
                steps.get_mut(depth).map(|CoarseLevel { factors: [r, p], numbering, coarse }| {
                    let product = || numbering.assemble(&Galerkin::new(r, &overlap, p).product());
                    *coarse = watch.phase("Galerkin product", depth, product);
                    coarse.clone()
                });
            let (order, transfers) = (Some(level.slots.order.clone()), level.transfers.take());
            *level =
                watch.phase("pack the smoother", depth, || packer.level(&piece, overlap, order));
            level.transfers = transfers;
            piece = coarse.unwrap_or(piece);
        }
        if let Some(Last { factored, .. }) = &mut cycle.coarsest {
            let failed = factored.as_mut().is_some_and(|level| {
                level.scale = packer.scale;
                level.direct.refactor(&piece.rows.to_matrix()).is_err()
            });
            if packer.ranks.any(failed) {
                return Err(DirectError::NotFinite.into());
            }
        }
        Ok(())
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.sizes.clone()
    }

    /// Only on a rank that holds the whole level.
    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        let Piece { rows, halo } = &self.steps.get(depth.checked_sub(1)?)?.coarse;
        (halo.owned() as u64 == halo.partition.total()).then(|| rows.to_matrix())
    }

    fn work(&self) -> Work {
        self.work
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.watch.timings()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        vec![LevelOperators::last(matrix.clone())]
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn is_direct(&self) -> bool {
        false
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn operator(&self) -> Option<Arc<dyn crate::krylov::Operator + Send + Sync>> {
        None
    }
}
