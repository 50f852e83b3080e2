//! A level of an algebraic hierarchy, packed for the cycle.

use std::sync::Arc;

use super::distributed::{DistributedOperator, late_nodes};
use super::level::{Layout, Level, Timer, TransposedLevel};
use super::slots::Slots;
use super::smoother::{LevelRows, Needs, OrderHints, Smoother, SmootherFactory, Stage};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorBuffer, MultiVectorMut, Real};
use crate::sparse::distributed::HaloRows;
use crate::sparse::packed::{self, Order, Split, Transfer};
use crate::sparse::{BlockMatrix, Corner};
use crate::tuning::cost;

pub(super) struct PackedLevel<T> {
    /// Where the unknowns of the level's rows stand in its vectors.
    pub slots: Slots,
    /// Where the user's unknowns stand, if this is the finest level and its rows are renumbered.
    pub user_slots: Option<Slots>,
    matrix: Box<dyn Split<T>>,
    smoother: Box<dyn Smoother<T>>,
    sweeps: [usize; 2],
    /// The restriction and the prolongation, if there is a coarser level.
    pub transfers: Option<[Box<dyn Transfer<T>>; 2]>,
    /// The bytes that the transfers are counted to move, if not those of their packed forms.
    pub transfer_work: Option<f64>,
    scratch: MultiVectorBuffer<T>,
    /// b − Aᵀ x during a transposed cycle. It has no room until the first one runs.
    transposed_residual: MultiVectorBuffer<T>,
}

/// The order for a level's `rows`, which are also given in the blocks that are relaxed together, and the corner of those.
/// It is collective.
pub(super) fn order_for(
    (rows, relaxed): (&HaloRows, &BlockMatrix),
    needs: Needs,
    hints: OrderHints,
) -> (Arc<Order>, Corner) {
    let late =
        needs.triangular_sweeps.then(|| late_nodes(relaxed, &rows.halo, rows.own.block().height()));
    let (corner, late) = (Corner::of(relaxed.pattern()), &late.unwrap_or_default());
    (
        Arc::new(needs.order(corner.square(), relaxed.block().len(), OrderHints { late, ..hints })),
        corner,
    )
}

impl<T: Real> PackedLevel<T> {
    /// Packs a level's rows and sets up its smoother. The level has no transfers yet.
    ///
    /// `own` are the rows in the blocks that are relaxed together, with their corner.
    pub fn new(
        level: &LevelRows,
        own: (&BlockMatrix, &Corner),
        needs: Needs,
        smoothers: &mut SmootherFactory<T>,
    ) -> Result<Self, SetupError> {
        let matrix: Box<dyn Split<T>> = if level.is_distributed() {
            Box::new(DistributedOperator::new(level, own, needs))
        } else {
            packed::split(own, &level.slots.order, level.scale)
        };
        Ok(Self {
            slots: level.slots.clone(),
            user_slots: None,
            smoother: smoothers(level, &*matrix)?,
            matrix,
            sweeps: level.recipe.smoothing.sweeps,
            transfers: None,
            transfer_work: None,
            scratch: MultiVectorBuffer::new(level.slots.vector_len(), 1),
            transposed_residual: MultiVectorBuffer::new(level.slots.vector_len(), 0),
        })
    }

    /// Takes new values in the same pattern. The arguments are as for `new`.
    pub fn refresh(&mut self, level: &LevelRows, own: &BlockMatrix) -> Result<(), SetupError> {
        self.matrix.fill(own, level.scale);
        self.smoother.refresh(level, &*self.matrix)
    }

    /// The time that `refresh` takes, in bytes streamed.
    pub fn refresh_work(&self) -> f64 {
        (cost::PACK_PASSES.get() + self.smoother.passes().refresh) * self.matrix.work()
    }

    /// The smoother's part of `refresh_work`.
    pub fn smoother_refresh_work(&self) -> f64 {
        self.smoother.passes().refresh * self.matrix.work()
    }
}

impl<T: Real> Level<T> for PackedLevel<T> {
    fn layout(&self) -> &dyn Layout<T> {
        self.user_slots.as_ref().unwrap_or(&self.slots)
    }

    fn descend(
        &mut self,
        b: MultiVector<T>,
        mut x: MultiVectorMut<T>,
        coarse_b: MultiVectorMut<T>,
    ) {
        let (a, mut r, sweeps) = (&*self.matrix, self.scratch.block(b.count()), self.sweeps[0]);
        if sweeps == 0 {
            x.fill(T::ZERO)
        } else {
            self.smoother.start(a, b, x.reborrow(), r.reborrow())
        }
        for _ in 1..sweeps {
            self.smoother.sweep(a, b, x.reborrow(), r.reborrow(), Stage::Before);
        }
        let Some([restriction, _]) = &self.transfers else { return };
        match sweeps {
            0 => {}
            1 => self.smoother.residual_after_start(a, b, x.as_ref(), r.reborrow()),
            _ => a.residuals(b, x.as_ref(), r.reborrow()),
        }
        let residual = if sweeps == 0 { b } else { r.as_ref() };
        residual.zip(coarse_b).for_each(|(r, coarse_b)| restriction.apply(r, coarse_b, false));
    }

    fn ascend(&mut self, b: MultiVector<T>, mut x: MultiVectorMut<T>, coarse_x: MultiVector<T>) {
        if let Some([_, prolongation]) = &self.transfers {
            coarse_x.zip(x.reborrow()).for_each(|(coarse, x)| prolongation.apply(coarse, x, true));
        }
        for _ in 0..self.sweeps[1] {
            let scratch = self.scratch.block(b.count());
            self.smoother.sweep(&*self.matrix, b, x.reborrow(), scratch, Stage::After);
        }
    }

    fn residual(&self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>) {
        self.matrix.residuals(b, x, r);
    }

    fn time(&mut self, b: &[T], [x, coarse]: [&mut [T]; 2], time: &Timer) {
        let (a, smoother, r) = (&*self.matrix, &mut self.smoother, self.scratch.vector());
        let (bytes, passes) = (a.work(), smoother.passes());
        time("residual", bytes, &mut || a.residual(b, x, r));
        let b = MultiVector::one(b);
        time("sweep", passes.sweep * bytes, &mut || {
            smoother.sweep(a, b, MultiVectorMut::one(x), MultiVectorMut::one(r), Stage::After)
        });
        time("first sweep and residual", passes.start * bytes, &mut || {
            smoother.start(a, b, MultiVectorMut::one(x), MultiVectorMut::one(r));
            smoother.residual_after_start(a, b, MultiVector::one(x), MultiVectorMut::one(r));
        });
        if let Some([restriction, prolongation]) = &self.transfers {
            time("restriction", restriction.work(), &mut || restriction.apply(r, coarse, false));
            time("prolongation", prolongation.work(), &mut || prolongation.apply(coarse, x, true));
        }
    }

    fn work(&self) -> f64 {
        let (passes, [before, after]) = (self.smoother.passes(), self.sweeps);
        let sweeps = (before.saturating_sub(1) + after) as f64;
        let passes = if before > 0 { passes.start } else { 0.0 } + sweeps * passes.sweep;
        let packed = || self.transfers.iter().flatten().map(|t| t.work()).sum::<f64>();
        passes * self.matrix.work() + self.transfer_work.unwrap_or_else(packed)
    }
}

impl<T: Real> PackedLevel<T> {
    /// Runs the transposes of so many sweeps, on the residual that the level keeps.
    fn smooth_transposed(&mut self, mut x: MultiVectorMut<T>, sweeps: usize, stage: Stage) {
        for _ in 0..sweeps {
            let (r, scratch) =
                (self.transposed_residual.block(x.count()), self.scratch.block(x.count()));
            self.smoother.sweep_transposed(&*self.matrix, r, x.reborrow(), scratch, stage);
        }
    }
}

impl<T: Real> TransposedLevel<T> for PackedLevel<T> {
    fn descend_transposed(
        &mut self,
        b: MultiVector<T>,
        mut x: MultiVectorMut<T>,
        mut coarse_b: MultiVectorMut<T>,
    ) {
        b.zip(self.transposed_residual.block(b.count())).for_each(|(b, r)| r.copy_from_slice(b));
        x.fill(T::ZERO);
        self.smooth_transposed(x, self.sweeps[1], Stage::After);
        if let Some([_, prolongation]) = &self.transfers {
            let r = self.transposed_residual.block(b.count());
            coarse_b.fill(T::ZERO);
            r.as_ref()
                .zip(coarse_b)
                .for_each(|(r, coarse_b)| prolongation.add_transposed(r, coarse_b));
        }
    }

    fn ascend_transposed(&mut self, mut x: MultiVectorMut<T>, coarse_x: MultiVector<T>) {
        if let Some([restriction, _]) = &self.transfers {
            let (r, step) = (self.transposed_residual.block(x.count()), self.scratch.vector());
            for (coarse_x, r, x) in coarse_x.zip_two(r, x.reborrow()) {
                step.fill(T::ZERO);
                restriction.add_transposed(coarse_x, step);
                self.matrix.take_transposed_step(step, r, x);
            }
        }
        self.smooth_transposed(x, self.sweeps[0], Stage::Before);
    }

    fn residual_transposed(&mut self, b: MultiVector<T>, x: MultiVector<T>, r: MultiVectorMut<T>) {
        for ((b, r), x) in b.zip(r).zip(x.columns()) {
            r.copy_from_slice(b);
            self.matrix.subtract_transposed(x, r);
        }
    }
}
