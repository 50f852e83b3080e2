//! A level of an algebraic hierarchy, packed for the cycle.

use super::distributed::Operator;
use super::level::{Layout, Level, Timer};
use super::slots::Slots;
use super::smoother::{LevelRows, Needs, Smoother, SmootherFactory, Stage};
use crate::component::SetupError;
use crate::exec::{Real, memory};
use crate::sparse::BlockMatrix;
use crate::sparse::packed::{self, Split, Transfer};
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
    scratch: Vec<T>,
}

impl<T: Real> PackedLevel<T> {
    /// Packs a level's rows and sets up its smoother. The level has no transfers yet.
    ///
    /// `own` is the square part of the rows, in the blocks that are relaxed together.
    pub fn new(
        level: &LevelRows,
        own: BlockMatrix,
        needs: Needs,
        smoothers: &mut SmootherFactory<T>,
    ) -> Result<Self, SetupError> {
        let matrix: Box<dyn Split<T>> = if level.is_distributed() {
            Box::new(Operator::new(level, own, needs.triangular_sweeps))
        } else {
            packed::split(&own, &level.slots.order, level.scale)
        };
        Ok(Self {
            slots: level.slots.clone(),
            user_slots: None,
            smoother: smoothers(level, &*matrix)?,
            matrix,
            sweeps: level.recipe.smoothing.sweeps,
            transfers: None,
            scratch: memory::zeros(level.slots.vector_len()),
        })
    }

    /// Takes new values in the same pattern. The arguments are as for `new`.
    pub fn refresh(
        &mut self,
        level: &LevelRows,
        own: BlockMatrix,
        needs: Needs,
    ) -> Result<(), SetupError> {
        if level.is_distributed() {
            // The values decide which rows are deferred, so the layout may change with them.
            self.matrix = Box::new(Operator::new(level, own, needs.triangular_sweeps));
        } else {
            self.matrix.fill(&own, level.scale);
        }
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

    fn descend(&mut self, b: &[T], x: &mut [T], coarse_b: &mut [T]) {
        let (a, r, sweeps) = (&*self.matrix, &mut self.scratch, self.sweeps[0]);
        if sweeps == 0 {
            x.fill(T::ZERO)
        } else {
            self.smoother.start(a, b, x, r)
        }
        (1..sweeps).for_each(|_| self.smoother.sweep(a, b, x, r, Stage::Before));
        if let Some([restriction, _]) = &self.transfers {
            match sweeps {
                0 => return restriction.apply(b, coarse_b, false),
                1 => self.smoother.residual_after_start(a, b, x, r),
                _ => a.residual(b, x, r),
            }
            restriction.apply(r, coarse_b, false);
        }
    }

    fn ascend(&mut self, b: &[T], x: &mut [T], coarse_x: &[T]) {
        if let Some([_, prolongation]) = &self.transfers {
            prolongation.apply(coarse_x, x, true);
        }
        for _ in 0..self.sweeps[1] {
            self.smoother.sweep(&*self.matrix, b, x, &mut self.scratch, Stage::After);
        }
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.matrix.residual(b, x, r);
    }

    fn time(&mut self, b: &[T], [x, coarse]: [&mut [T]; 2], time: &Timer) {
        let Self { matrix: a, smoother, scratch: r, .. } = self;
        let (bytes, passes) = (a.work(), smoother.passes());
        time("residual", bytes, &mut || a.residual(b, x, r));
        time("sweep", passes.sweep * bytes, &mut || smoother.sweep(&**a, b, x, r, Stage::After));
        time("first sweep and residual", passes.start * bytes, &mut || {
            smoother.start(&**a, b, x, r);
            smoother.residual_after_start(&**a, b, x, r);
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
        passes * self.matrix.work() + self.transfers.iter().flatten().map(|t| t.work()).sum::<f64>()
    }
}
