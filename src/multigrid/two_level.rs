//! A smoothed level around a correction in another space, which is given by a prolongation.

use std::sync::Arc;

use super::algebraic::pack_and_multiply;
use super::cycle::{Cycle, CycleShape};
use super::distributed::DistributedTransfer;
use super::finest::Finest;
use super::galerkin::Galerkin;
use super::level::Coarsest;
use super::packed_level::{PackedLevel, order_for};
use super::recipe::{Recipe, scale_for};
use super::slots::Slots;
use super::smoother::{LevelRows, OrderHints};
use crate::comm::Halo;
use crate::component::{LevelOperators, Orientation, SetupError, Stopwatch, Timing, Work};
use crate::exec::{MultiVector, MultiVectorMut, Real, memory};
use crate::sparse::distributed::{CoarseNumbering, HaloRows};
use crate::sparse::packed::{self, Order, Transfer};
use crate::sparse::renumber::Renumbering;
use crate::sparse::{BlockMatrix, Matrix, inverse_order};
use crate::tuning::cost;

/// The matrix as the other space sees it.
pub(crate) struct Projected {
    /// Pᵀ A P, by nodes.
    pub rows: HaloRows,
    /// For each node and each ghost, the sum of |aᵢᵢ| over the rows that it is prolonged to. Rounding errors in the
    /// product are in proportion to it.
    pub scales: Vec<f64>,
}

/// An approximate inverse of Pᵀ A P, on vectors that number the unknowns of a node together.
pub(crate) trait Correction: Send {
    /// Sets x to the correction for the residual b, or to that of the transpose.
    fn correct(&mut self, orientation: Orientation, b: &[f64], x: &mut [f64]);

    /// Takes new values in the same pattern.
    fn refresh(&mut self, projected: Projected) -> Result<(), SetupError>;

    /// What it costs, once the product has been formed.
    fn work(&self) -> Work;
}

/// A correction as the last level of a cycle, whose matrix is `scale` times the true one.
struct Widened<C> {
    correction: C,
    scale: f64,
    vectors: [Vec<f64>; 2],
}

impl<T: Real, C: Correction> Coarsest<T> for Widened<C> {
    fn len(&self) -> usize {
        self.vectors[0].len()
    }

    fn solve(&mut self, orientation: Orientation, b: &[T], x: &mut [T]) {
        let ([wide_b, wide_x], inverse) = (&mut self.vectors, 1.0 / self.scale);
        wide_b.iter_mut().zip(b).for_each(|(wide, &b)| *wide = inverse * b.into());
        self.correction.correct(orientation, wide_b, wide_x);
        x.iter_mut().zip(wide_x).for_each(|(x, wide)| *x = T::round_from(*wide));
    }

    fn work(&self) -> f64 {
        self.correction.work().apply
    }
}

/// Sweeps on a scalar matrix, a correction through P, and sweeps again.
pub(crate) struct TwoLevel<T, C> {
    recipe: Recipe,
    renumbering: Option<Renumbering>,
    /// Pᵀ and P, with the rows of P in the level's numbering.
    factors: [BlockMatrix; 2],
    numbering: CoarseNumbering,
    cycle: Cycle<T, PackedLevel<T>, Widened<C>>,
    galerkin_work: f64,
    /// The work of the busiest rank.
    work: Work,
    watch: Stopwatch,
}

impl<T: Real, C: Correction> TwoLevel<T, C> {
    /// `prolongation` makes P, whose blocks have one row, and the halo that numbers its columns. It is told
    /// which row of the matrix each of its own stands for. `correction` is then made from the product. It is
    /// collective.
    pub fn new<E: From<SetupError>>(
        matrix: &Matrix,
        recipe: Recipe,
        prolongation: &dyn Fn(&[u32]) -> (BlockMatrix, Halo),
        correction: &mut dyn FnMut(Projected) -> Result<C, E>,
    ) -> Result<Self, E> {
        let (watch, relaxation) = (Stopwatch::default(), recipe.smoothing.relaxation);
        let needs = relaxation.needs();
        let renumber =
            || watch.phase("renumber", 0, || Renumbering::for_locality(&HaloRows::of(matrix, 1)));
        let renumbering = (recipe.renumber && !needs.is_preconditioner).then(renumber).flatten();
        let rows = watch.phase("permute", 0, || rows_of(matrix, renumbering.as_ref()));
        let (factors, numbering) = watch.phase("coarsen", 0, || {
            let (p, halo) = match &renumbering {
                Some(renumbering) => prolongation(&renumbering.order),
                None => prolongation(&memory::collect(0..matrix.rows() as u32)),
            };
            let mut numbering = CoarseNumbering::new(halo);
            (numbering.factors(&rows.halo, p, None), numbering)
        });
        let scale = scale_for(&rows);
        let pack = || {
            let hints =
                OrderHints { is_sliced: recipe.is_sliced(needs, true), ..Default::default() };
            let (order, corner) =
                watch.phase("order", 0, || order_for((&rows, &rows.own), needs, hints));
            let slots = &Slots { order, size: 1 };
            let is_finest = renumbering.is_none();
            let level = level_rows((&rows, matrix), slots, (scale, is_finest), &recipe);
            let mut packed = watch.phase("pack the smoother", 0, || {
                PackedLevel::new(&level, (&rows.own, &corner), needs, &mut |level, a| {
                    Ok(relaxation.smoother(level, a))
                })
            })?;
            packed.transfers = Some(watch.phase("pack the transfers", 0, || {
                pack_transfers(&factors, &slots.order, &numbering.halo)
            }));
            packed.user_slots = renumbering.as_ref().map(|renumbering| Slots {
                order: Arc::new(slots.order.renamed(&renumbering.order)),
                size: 1,
            });
            Ok::<_, SetupError>(packed)
        };
        let multiply = || {
            let work = (rows.own.nodes() > 0)
                .then(|| Galerkin::new(&factors[0], &rows.own, &factors[1]).work());
            (project(&rows.own, (&factors, &numbering), &watch), work.unwrap_or(0.0))
        };
        let (level, (projected, galerkin_work)) = pack_and_multiply(matrix.ranks(), pack, multiply);
        drop(rows);
        let vectors = [(); 2].map(|()| memory::zeros(projected.rows.own.rows()));
        let last = Widened { correction: correction(projected)?, scale, vectors };
        let mut cycle = Cycle::new(vec![level?], Some(last), scale, CycleShape::V, recipe.definite);
        cycle.ranks = matrix.ranks().clone();
        let work = Work::default();
        let mut new =
            Self { recipe, renumbering, factors, numbering, cycle, galerkin_work, work, watch };
        new.count_work();
        Ok(new)
    }

    pub fn correction(&self) -> &C {
        &self.cycle.coarsest.as_ref().expect("the cycle was made with it").correction
    }

    pub fn correction_mut(&mut self) -> &mut C {
        &mut self.cycle.coarsest.as_mut().expect("the cycle was made with it").correction
    }

    /// Sets z to one cycle on r, or to its transpose, for each vector of a block.
    pub fn apply(&mut self, orientation: Orientation, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(orientation, r, z);
    }

    /// Takes new values in the same pattern, and keeps P.
    pub fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.watch = Stopwatch::default();
        let Self { recipe, renumbering, factors, numbering, cycle, watch, .. } = self;
        let rows = watch.phase("permute", 0, || rows_of(matrix, renumbering.as_ref()));
        let (scale, packed) = (scale_for(&rows), &mut cycle.levels[0]);
        let slots = &packed.slots.clone();
        let level = level_rows((&rows, matrix), slots, (scale, renumbering.is_none()), recipe);
        let pack = || watch.phase("pack the smoother", 0, || packed.refresh(&level, &rows.own));
        let multiply = || project(&rows.own, (factors, numbering), watch);
        let (packed, projected) = pack_and_multiply(matrix.ranks(), pack, multiply);
        packed?;
        let last = cycle.coarsest.as_mut().expect("the cycle was made with it");
        (cycle.scale, last.scale) = (scale, scale);
        last.correction.refresh(projected)?;
        self.count_work();
        Ok(())
    }

    /// The matrix with P and Pᵀ in the user's numbering, and their product. Ranks give only the matrix.
    pub fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        if matrix.ranks().are_several() {
            return vec![LevelOperators::last(matrix.clone())];
        }
        let rows = rows_of(matrix, self.renumbering.as_ref());
        let product = Galerkin::new(&self.factors[0], &rows.own, &self.factors[1]).product();
        let mut p = self.factors[1].to_matrix();
        if let Some(renumbering) = &self.renumbering {
            p = p.select_rows(&inverse_order(&renumbering.order));
        }
        let (restriction, prolongation) = (Some(p.transpose()), Some(p));
        let first = LevelOperators { operator: matrix.clone(), prolongation, restriction };
        vec![first, LevelOperators::last(product.to_matrix())]
    }

    /// What it costs, with its correction.
    pub fn work(&self) -> Work {
        self.work
    }

    /// Brings `work` up to date. It is collective.
    fn count_work(&mut self) {
        let own = self.cycle.levels[0].refresh_work() + self.galerkin_work;
        let inner = self.correction().work();
        let [build, refresh, apply] = self.cycle.ranks.max([
            cost::ALGEBRAIC_BUILD_RATIO * own + inner.build,
            own + inner.refresh,
            self.cycle.work(),
        ]);
        self.work = Work { build, refresh, apply };
    }

    /// The times of the level's own phases and kernels.
    pub fn timings(&mut self) -> Vec<Timing> {
        let kernels = Stopwatch::default();
        if !self.cycle.ranks.are_several() {
            self.cycle.time(&kernels);
        }
        let own = kernels.timings().into_iter().filter(|timing| timing.level == Some(0));
        self.watch.timings().into_iter().chain(own).collect()
    }
}

fn rows_of(matrix: &Matrix, renumbering: Option<&Renumbering>) -> HaloRows {
    let mut rows = HaloRows::of(matrix, 1);
    if let Some(renumbering) = renumbering {
        rows = renumbering.apply_to_rows(&rows);
    }
    rows
}

fn level_rows<'a>(
    (rows, finest): (&'a HaloRows, &'a Matrix),
    slots: &'a Slots,
    (scale, is_finest): (f64, bool),
    recipe: &'a Recipe,
) -> LevelRows<'a> {
    let finest = Finest::Scalars(finest);
    LevelRows { rows, slots, scale, restriction: None, finest, is_finest, recipe }
}

/// Packs Pᵀ and P, for fine vectors in an order and for the nodes of a halo.
fn pack_transfers<T: Real>(
    [r, p]: &[BlockMatrix; 2],
    fine: &Order,
    halo: &Arc<Halo>,
) -> [Box<dyn Transfer<T>>; 2] {
    let nodes = Order::natural(halo.owned(), false);
    match halo.ranks.are_several() {
        true => DistributedTransfer::pair(
            [r.clone(), p.clone()],
            [fine, &nodes],
            (halo, p.block().width()),
        ),
        false => [packed::block_transfer(r, fine, &nodes), packed::block_transfer(p, &nodes, fine)],
    }
}

/// Forms Pᵀ A P from this rank's rows of A. It is collective.
fn project(
    own: &BlockMatrix,
    ([r, p], numbering): (&[BlockMatrix; 2], &CoarseNumbering),
    watch: &Stopwatch,
) -> Projected {
    watch.phase("Galerkin product", 0, || {
        let (a, mut offset) = (own, 0);
        let diagonal = memory::collect((0..a.nodes()).map(|i| {
            a.pattern().find_diagonal(i, &mut offset).map_or(0.0, |at| a.row(i, 1).1[at].abs())
        }));
        let scale = |node| r.pattern().row(node).iter().map(|&i| diagonal[i as usize]).sum();
        let mut scales = memory::collect((0..numbering.halo.known()).map(scale));
        numbering.halo.add_up(&mut scales);
        let rows = numbering.assemble(Galerkin::new(r, a, p).product());
        rows.halo.complete(&mut scales, 1);
        Projected { rows, scales }
    })
}
