//! Dendy's black-box multigrid: a hierarchy of stencils on ever coarser grids.

mod level;

use super::cycle::{Cycle, CycleKind};
use super::direct::DirectError;
use super::interface::{Hierarchy, LevelOperators, LevelSize, Work};
use super::level::Level;
use super::timing::{Stopwatch, Timing};
use crate::coarsen::black_box::{Survey, Transfers};
use crate::krylov::Preconditioner;
use crate::smoother::grid::{Colour, Order};
use crate::sparse::grid::{GridMatrix, GridShape, Stencils};
use crate::sparse::{Matrix, Real, memory};
use level::{GridCoarsest, GridLevel};

/// Set-up takes as long as streaming so many numbers for each entry of each level.
const SETUP_PER_ENTRY: f64 = 12.0;

/// How to build a hierarchy on a grid.
#[derive(Clone, Copy)]
pub(crate) struct GridRecipe {
    /// Whether lines are relaxed. With points, weak axes are not coarsened.
    pub by_lines: bool,
    /// The order and the number of the sweeps before the coarse correction, and after it.
    pub sweeps: [(Order, usize); 2],
    pub cycle: CycleKind,
    /// Whether the matrix is taken to be symmetric and definite.
    pub definite: bool,
    /// With one level, the matrix is only smoothed.
    pub max_levels: usize,
    /// Coarsening stops at a level, other than the finest, with no more unknowns than this.
    pub coarsest_size: usize,
    /// The memory for the coarsest level's factors. Without them, that level is only smoothed.
    pub max_bytes: usize,
}

impl GridRecipe {
    fn level<T: Real>(
        &self,
        operator: Stencils<T>,
        survey: &Survey,
        transfers: Option<Transfers<T>>,
        scratch: Vec<T>,
    ) -> GridLevel<T> {
        let mut lines = [false; 3];
        if self.by_lines {
            lines = survey.lines();
            lines[survey.strongest()] = true;
        }
        let [before, after] =
            self.sweeps.map(|(order, count)| Colour::sweeps(&operator, lines, order, count));
        GridLevel::new(operator, transfers, [&before, &after], scratch)
    }
}

pub(crate) struct Structured<T> {
    recipe: GridRecipe,
    shape: GridShape,
    entries: usize,
    cycle: Cycle<T, GridLevel<T>, GridCoarsest<T>>,
}

impl<T: Real> Structured<T> {
    /// `entries` are those that the matrix stored before it was read.
    pub fn new(
        matrix: &GridMatrix,
        entries: usize,
        recipe: GridRecipe,
    ) -> Result<Self, DirectError> {
        Self::with_transfers(matrix, entries, recipe, Vec::new())
    }

    /// Uses the `kept` transfers, finest first, as far as they fit.
    fn with_transfers(
        matrix: &GridMatrix,
        entries: usize,
        recipe: GridRecipe,
        kept: Vec<Transfers<T>>,
    ) -> Result<Self, DirectError> {
        let finest = Survey::of(matrix);
        let typical = Some(finest.diagonal()).filter(|&diagonal| diagonal > 0.0);
        let scale = super::unit_scale(typical.unwrap_or(matrix.get([0; 3], [0; 3]).abs()));
        let mut operator = Stencils::new(matrix, scale);
        let (mut levels, mut kept) = (Vec::new(), kept.into_iter());
        let coarsest = loop {
            let points = operator.cells().grid().points();
            let is_last = levels.len() + 1 >= recipe.max_levels
                || points <= if levels.is_empty() { 1 } else { recipe.coarsest_size };
            if is_last && !levels.is_empty() {
                match GridCoarsest::factor(&operator, recipe.max_bytes) {
                    Err(DirectError::Memory { .. }) => {}
                    direct => break Some(GridCoarsest::new(operator, direct?)),
                }
            }
            let own = (!levels.is_empty()).then(|| finest.below(&operator));
            let survey = own.as_ref().unwrap_or(&finest);
            if is_last {
                levels.push(recipe.level(operator, survey, None, Vec::new()));
                break None;
            }
            let transfers = (kept.next().filter(|transfers| transfers.fits(&operator)))
                .unwrap_or_else(|| Transfers::new(&operator, survey.coarsened(recipe.by_lines)));
            let mut scratch = memory::zeros(operator.cells().len());
            let coarse = transfers.coarse_operator(&operator, &mut scratch);
            levels.push(recipe.level(operator, survey, Some(transfers), scratch));
            operator = coarse;
        };
        let cycle = Cycle::new(levels, coarsest, scale, recipe.cycle, recipe.definite);
        Ok(Self { recipe, shape: matrix.shape(), entries, cycle })
    }

    /// Every level's operator, finest first.
    fn stencils(&self) -> impl Iterator<Item = &Stencils<T>> {
        let levels = self.cycle.levels.iter().map(|level| &level.operator);
        levels.chain(self.cycle.coarsest.as_ref().map(|coarsest| &coarsest.operator))
    }
}

impl<T: Real> Preconditioner for Structured<T> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.cycle.apply(r, z);
    }
}

impl<T: Real> Hierarchy for Structured<T> {
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
        let read = GridMatrix::new(matrix, self.shape).expect("a new grid causes a rebuild");
        let levels = std::mem::take(&mut self.cycle.levels);
        let kept = levels.into_iter().filter_map(|level| level.transfers).collect();
        *self = Self::with_transfers(&read, matrix.entries(), self.recipe, kept)?;
        Ok(())
    }

    fn timings(&mut self) -> Vec<Timing> {
        let kernels = Stopwatch::default();
        self.cycle.time(&kernels);
        kernels.timings()
    }

    fn sizes(&self) -> Vec<LevelSize> {
        let size = |(depth, operator): (usize, &Stencils<T>)| LevelSize {
            unknowns: operator.cells().grid().points(),
            entries: if depth == 0 { self.entries } else { operator.entries() },
        };
        self.stencils().enumerate().map(size).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let coarse = self.stencils().skip(1).map(|level| level.to_matrix(1.0 / self.cycle.scale));
        let mut levels: Vec<_> =
            [matrix.clone()].into_iter().chain(coarse).map(LevelOperators::last).collect();
        for (exported, level) in levels.iter_mut().zip(&self.cycle.levels) {
            (exported.prolongation, exported.restriction) =
                level.transfers.as_ref().map(Transfers::to_matrices).unzip();
        }
        levels
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        Some(self.stencils().nth(depth).filter(|_| depth > 0)?.to_matrix(1.0))
    }

    fn work(&self) -> Work {
        let entries: usize = self.stencils().map(Stencils::entries).sum();
        let smoothers: f64 = self.cycle.levels.iter().map(Level::work).sum();
        let factors = self.cycle.coarsest.as_ref().map_or(0.0, |last| last.direct.factor_work());
        let build = SETUP_PER_ENTRY * (entries * size_of::<T>()) as f64 + smoothers + factors;
        // A refresh spares the weights, but reads the matrix again.
        Work { build, refresh: build, apply: self.cycle.work() }
    }
}
