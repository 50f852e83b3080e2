//! Dendy's black-box multigrid: a hierarchy of stencils on ever coarser grids.

mod bottom;
mod level;
mod seams;
mod transposed;

use std::sync::Arc;

use super::cycle::{Cycle, CycleShape};
use super::level::Level;
use super::recipe::Recipe;
use crate::component::{
    Component, LevelOperators, LevelSize, Orientation, SetupError, Stopwatch, Timing, Work,
};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut, Real, memory};
use crate::krylov::{Operator, Preconditioner};
use crate::multigrid::coarsen::black_box::{Survey, Transfers, stranded_points};
use crate::multigrid::smoother::grid::{Colour, Order};
use crate::sparse::Matrix;
use crate::sparse::distributed::HaloRows;
use crate::sparse::grid::{CENTRE, GridMatrix, GridShape, Point, Stencils};
use crate::tuning::cost;
use crate::tuning::cycle::{FEW_STRANDED, POINTS_PER_STRANDED};
use bottom::{Below, Bottom};
use level::GridLevel;
use seams::{Entrance, Stairs};

/// The most points that coarsening a grid of so many `points` may leave with no coarse point to follow.
fn tolerable_stranded(points: usize) -> usize {
    (points / POINTS_PER_STRANDED).max(FEW_STRANDED)
}

/// How to build a hierarchy on a grid.
#[derive(Clone, Copy)]
pub(crate) struct GridRecipe {
    /// Whether lines are relaxed. With points, weak axes are not coarsened.
    pub by_lines: bool,
    /// The order of the sweeps before the coarse correction, and after it.
    pub orders: [Order; 2],
    /// The settings that all hierarchies have. They also serve for any algebraic levels below the grids.
    pub common: Recipe,
}

impl GridRecipe {
    fn level<T: Real>(
        &self,
        (operator, depth): (Stencils<T>, usize),
        survey: &Survey,
        transfers: Option<Transfers<T>>,
        scratch: Vec<T>,
    ) -> GridLevel<T> {
        let mut lines = [false; 3];
        if self.by_lines {
            lines = survey.lines();
            lines[survey.strongest()] = true;
        }
        let counts = self.common.smoothing.sweeps;
        let [before, after] =
            [0, 1].map(|k| Colour::sweeps(&operator, lines, self.orders[k], counts[k]));
        GridLevel::new(
            operator,
            transfers,
            [&before, &after],
            scratch,
            depth > 0 && self.common.cycle != CycleShape::V,
        )
    }
}

/// What a refresh keeps.
#[derive(Default)]
struct Kept<T> {
    /// The transfers between the grids, finest first.
    transfers: std::vec::IntoIter<Transfers<T>>,
    /// The solver below them, and the steps of the stencils that it was made for.
    below: Option<(Below, Vec<Point>)>,
}

pub(crate) struct Structured<T> {
    recipe: GridRecipe,
    shape: GridShape,
    entries: usize,
    cycle: Cycle<T, GridLevel<T>, Bottom<T>>,
    /// The work of the busiest rank.
    work: Work,
    watch: Stopwatch,
}

impl<T: Real> Structured<T> {
    /// Builds the hierarchy of a matrix that was read as stencils. `entries` is the number that it
    /// stored in compressed rows on all ranks, for the report. Among ranks it is collective.
    pub fn new(
        matrix: &GridMatrix,
        entries: usize,
        recipe: GridRecipe,
    ) -> Result<Self, SetupError> {
        Self::build(matrix, entries, recipe, Kept::default())
    }

    /// Builds a hierarchy, reusing what was `kept` of an earlier one down to the first level that
    /// it no longer fits.
    fn build(
        matrix: &GridMatrix,
        entries: usize,
        recipe: GridRecipe,
        mut kept: Kept<T>,
    ) -> Result<Self, SetupError> {
        let (finest, common) = (Survey::of(matrix), &recipe.common);
        let typical = Some(finest.diagonal()).filter(|&diagonal| diagonal > 0.0);
        let ranks = matrix.boxes().map(|boxes| boxes.ranks.clone()).unwrap_or_default();
        let scale = super::unit_scale(
            typical.unwrap_or_else(|| ranks.max([matrix.get(CENTRE, CENTRE).abs()])[0]),
        );
        let may_strand = finest.has_jumps() && !recipe.by_lines && matrix.whole_grid().lines() > 1;
        let (watch, mut levels) = (Stopwatch::default(), Vec::new());
        let mut operator = watch.phase("convert", 0, || Stencils::new(matrix, scale));
        let below = loop {
            let (depth, symmetric) = (levels.len(), operator.is_symmetric());
            let is_last = depth + 1 >= common.max_levels
                || operator.whole_grid().points()
                    <= if depth == 0 { 1 } else { common.coarsest_size };
            let mut transfers = kept.transfers.next();
            if transfers.as_ref().is_some_and(|transfers| ranks.any(!transfers.fits(&operator))) {
                (transfers, kept) = (None, Kept::default());
            }
            if let Some((mut below, _)) =
                kept.below.take_if(|below| transfers.is_none() && below.1 == operator.steps())
            {
                watch.phase("refresh the levels below", depth, || {
                    below.refresh(&operator.to_matrix())
                })?;
                break Some(Bottom::new(operator, below));
            }
            let factors = || Below::factors(&operator.to_matrix(), symmetric, common);
            if is_last
                && depth > 0
                && let Some(below) = watch.phase("factor", depth, factors)?
            {
                break Some(Bottom::new(operator, below));
            }
            let own = (depth > 0).then(|| finest.below(&operator));
            let survey = own.as_ref().unwrap_or(&finest);
            if is_last {
                levels.push(recipe.level((operator, depth), survey, None, Vec::new()));
                break None;
            }
            let axes = survey.coarsened(recipe.by_lines);
            if may_strand
                && depth > 0
                && transfers.is_none()
                && stranded_points(&operator, axes)
                    > tolerable_stranded(operator.whole_grid().points())
            {
                let below = watch.phase("algebraic levels", depth, || {
                    Below::levels(&operator.to_matrix(), symmetric, common, depth)
                })?;
                break Some(Bottom::new(operator, below));
            }
            let transfers = transfers.unwrap_or_else(|| {
                watch.phase("weights", depth, || Transfers::new(&operator, axes))
            });
            let mut scratch = memory::zeros(operator.cells().len());
            let (coarse, stairs) = watch.phase("Galerkin product", depth, || {
                Stairs::below(
                    &operator,
                    transfers.subgrid().axes,
                    transfers.coarse_operator(&operator, &mut scratch),
                )
            });
            levels.push(watch.phase("prepare the smoother", depth, || {
                recipe.level((operator, depth), survey, Some(transfers), scratch)
            }));
            levels[depth].put_stairs(stairs);
            operator = coarse;
        };
        if let (Some(seams), Some(share)) = (&mut levels[0].seams, &matrix.share) {
            seams.entrance = Some(Entrance::new(&share.numbered));
        }
        let mut cycle = Cycle::new(levels, below, scale, common.cycle, common.definite);
        cycle.ranks = ranks;
        let mut new =
            Self { recipe, shape: matrix.shape(), entries, cycle, work: Work::default(), watch };
        new.count_work();
        Ok(new)
    }

    fn count_work(&mut self) {
        let share = |level: &Stencils<T>| {
            level.cells().grid().points() as f64 / level.whole_grid().points() as f64
        };
        let entries: f64 = self.stencils().map(|level| share(level) * level.entries() as f64).sum();
        let smoothers: f64 = self.cycle.levels.iter().map(Level::work).sum();
        let below = self.cycle.coarsest.as_ref().map_or(Work::default(), |last| last.below.work());
        // A refresh spares the weights, but reads the matrix again.
        let grids = cost::GRID_SETUP_PASSES * (entries * size_of::<T>() as f64) + smoothers;
        let [build, refresh, apply] =
            self.cycle.ranks.max([grids + below.build, grids + below.refresh, self.cycle.work()]);
        self.work = Work { build, refresh, apply };
    }

    /// Every grid's operator, finest first.
    fn stencils(&self) -> impl Iterator<Item = &Stencils<T>> {
        let levels = self.cycle.levels.iter().map(|level| &level.operator);
        levels.chain(self.cycle.coarsest.as_ref().map(|bottom| &bottom.operator))
    }

    /// The algebraic levels that start with the last grid's.
    fn algebraic(&self) -> Option<&impl Component> {
        self.cycle.coarsest.as_ref()?.below.hierarchy()
    }
}

impl<T: Real> Preconditioner for Structured<T> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl<T: Real> Component for Structured<T> {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(Orientation::Forward, r, z);
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply(Orientation::Transposed, r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        let read = GridMatrix::new(matrix, self.shape).map_err(|_| SetupError::OffGrid)?;
        let levels = std::mem::take(&mut self.cycle.levels).into_iter();
        let kept = Kept {
            transfers: Vec::from_iter(levels.filter_map(|level| level.transfers)).into_iter(),
            below: self
                .cycle
                .coarsest
                .take()
                .map(|last| (last.below, last.operator.steps().to_vec())),
        };
        *self =
            Self::build(&read, matrix.ranks().counted([matrix.entries()])[0], self.recipe, kept)?;
        Ok(())
    }

    fn timings(&mut self) -> Vec<Timing> {
        let kernels = Stopwatch::default();
        // Ranks would not repeat a kernel equally often.
        if !self.cycle.ranks.are_several() {
            self.cycle.time(&kernels);
        }
        [self.watch.timings(), kernels.timings()].concat()
    }

    fn sizes(&self) -> Vec<LevelSize> {
        let size = |(depth, operator): (usize, &Stencils<T>)| LevelSize {
            unknowns: operator.whole_grid().points(),
            entries: if depth == 0 { self.entries } else { operator.entries() },
        };
        let below = self.algebraic().into_iter().flat_map(Component::sizes).skip(1);
        self.stencils().enumerate().map(size).chain(below).collect()
    }

    /// Ranks give only the finest level.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        if self.cycle.ranks.are_several() {
            return vec![LevelOperators::last(matrix.clone())];
        }
        let coarse = self.stencils().skip(1).map(|level| level.to_matrix());
        let mut levels: Vec<_> =
            [matrix.clone()].into_iter().chain(coarse).map(LevelOperators::last).collect();
        for (exported, level) in levels.iter_mut().zip(&self.cycle.levels) {
            (exported.prolongation, exported.restriction) =
                level.transfers.as_ref().map(Transfers::to_matrices).unzip();
        }
        if let Some(algebraic) = self.algebraic()
            && let Some(last) = levels.pop()
        {
            levels.extend(algebraic.operators(&last.operator));
        }
        for level in &mut levels[1..] {
            level.operator.values_mut().iter_mut().for_each(|value| *value /= self.cycle.scale);
        }
        levels
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        match self.stencils().nth(depth) {
            Some(_) if depth == 0 => None,
            Some(level) if level.ranks().are_several() => {
                HaloRows::of(&level.to_matrix(), 1).on_one_rank(self.recipe.common.max_bytes)
            }
            Some(level) => Some(level.to_matrix()),
            None => self.algebraic()?.coarse_operator(depth - self.cycle.levels.len()),
        }
    }

    fn work(&self) -> Work {
        self.work
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
