//! A hierarchy of plain matrices in `f64`, for smoothers that are preconditioners in their own right.

use std::sync::Arc;

use super::cycle::Cycle;
use super::galerkin::Galerkin;
use super::level::{Layout, Level};
use super::packed_level::FactoredLevel;
use super::recipe::{Recipe, factor};
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::DirectError;
use crate::exec::{MultiVector, MultiVectorMut, memory, vector};
use crate::krylov::{Operator, Preconditioner};
use crate::multigrid::coarsen::Coarsening;
use crate::sparse::{BlockMatrix, Matrix};

/// Makes a level's smoother from its matrix, and the restriction that led to it if one did.
pub(crate) type Smoothers<'a> =
    dyn FnMut(&Matrix, Option<&Matrix>) -> Result<Box<dyn Component>, DirectError> + 'a;

struct PlainLevel {
    matrix: Matrix,
    smoother: Box<dyn Component>,
    /// The restriction and the prolongation, if there is a coarser level.
    transfers: Option<[Matrix; 2]>,
    /// The same by blocks, for the Galerkin product.
    blocks: Option<[BlockMatrix; 2]>,
    sweeps: [usize; 2],
    scratch: [Vec<f64>; 2],
}

impl PlainLevel {
    fn sweep(&mut self, b: &[f64], x: &mut [f64]) {
        let [r, step] = &mut self.scratch;
        self.matrix.residual(b, x, r);
        self.smoother.apply(r, step);
        vector::axpy(1.0, step, x);
    }
}

impl Layout<f64> for PlainLevel {
    fn len(&self) -> usize {
        self.matrix.rows()
    }

    fn load(&self, values: &[f64], scale: f64, vector: &mut [f64]) -> f64 {
        self.store(values, scale, vector);
        values.iter().fold(0.0, |most, value| value.abs().max(most))
    }

    fn store(&self, vector: &[f64], scale: f64, values: &mut [f64]) {
        values.iter_mut().zip(vector).for_each(|(to, from)| *to = scale * from);
    }
}

impl Level<f64> for PlainLevel {
    fn layout(&self) -> &dyn Layout<f64> {
        self
    }

    fn descend(&mut self, b: &[f64], x: &mut [f64], coarse_b: &mut [f64]) {
        if self.sweeps[0] == 0 {
            x.fill(0.0)
        } else {
            self.smoother.apply(b, x)
        }
        (1..self.sweeps[0]).for_each(|_| self.sweep(b, x));
        match &self.transfers {
            Some([restriction, _]) if self.sweeps[0] == 0 => restriction.multiply(b, coarse_b),
            Some([restriction, _]) => {
                self.matrix.residual(b, x, &mut self.scratch[0]);
                restriction.multiply(&self.scratch[0], coarse_b);
            }
            None => (),
        }
    }

    fn ascend(&mut self, b: &[f64], x: &mut [f64], coarse_x: &[f64]) {
        if let Some([_, prolongation]) = &self.transfers {
            prolongation.multiply(coarse_x, &mut self.scratch[0]);
            vector::axpy(1.0, &self.scratch[0], x);
        }
        (0..self.sweeps[1]).for_each(|_| self.sweep(b, x));
    }

    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) {
        self.matrix.residual(b, x, r);
    }

    fn work(&self) -> f64 {
        let transfers = self.transfers.iter().flatten().map(|t| 12 * t.values().len());
        let sweep = self.smoother.work().apply + 12.0 * self.matrix.entries() as f64;
        (self.sweeps[0] + self.sweeps[1]) as f64 * sweep + transfers.sum::<usize>() as f64
    }
}

pub(crate) struct Plain {
    cycle: Cycle<f64, PlainLevel, FactoredLevel>,
    /// The operator of the level that is solved directly.
    coarsest: Option<Matrix>,
    block_size: usize,
}

impl Plain {
    pub(crate) fn new(
        matrix: &Matrix,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
        smoothers: &mut Smoothers,
    ) -> Result<Self, DirectError> {
        let (mut levels, mut coarsest) = (Vec::<PlainLevel>::new(), None);
        let mut operator = BlockMatrix::gather(matrix, recipe.block_size);
        loop {
            let depth = levels.len();
            let matrix = if depth == 0 { matrix.clone() } else { operator.to_matrix() };
            let last = recipe.ends_at(depth, matrix.rows());
            if last
                && depth > 0
                && let Some(direct) = factor(&matrix, &recipe, f64::INFINITY)?
            {
                coarsest = Some((FactoredLevel::new(direct, 1.0, matrix.rows()), matrix));
                break;
            }
            let transfers = (!last).then(|| coarsening.coarsen(&operator, depth)).flatten();
            let shrinks = |columns: usize| Recipe::shrinks(matrix.rows(), columns);
            let transfers = transfers.filter(|t| shrinks(t.prolongation.columns())).map(|t| {
                [t.restriction.unwrap_or_else(|| t.prolongation.transpose()), t.prolongation]
            });
            let coarse = transfers.as_ref().map(|[r, p]| Galerkin::new(r, &operator, p).product());
            let above = levels.last().and_then(|level| level.transfers.as_ref());
            levels.push(PlainLevel {
                smoother: smoothers(&matrix, above.map(|[restriction, _]| restriction))?,
                scratch: [(); 2].map(|()| memory::zeros(matrix.rows())),
                sweeps: recipe.smoothing.sweeps,
                matrix,
                transfers: transfers
                    .as_ref()
                    .map(|pair| pair.each_ref().map(BlockMatrix::to_matrix)),
                blocks: transfers,
            });
            let Some(coarse) = coarse else { break };
            operator = coarse;
        }
        let (factored, coarsest) = coarsest.unzip();
        let cycle = Cycle::new(levels, factored, 1.0, recipe.cycle, recipe.definite);
        Ok(Self { cycle, coarsest, block_size: recipe.block_size })
    }

    fn matrices(&self) -> impl Iterator<Item = &Matrix> {
        self.cycle.levels.iter().map(|level| &level.matrix).chain(&self.coarsest)
    }
}

impl Preconditioner for Plain {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.cycle.apply(r, z);
    }
}

impl Component for Plain {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply_block(r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        let mut operator = BlockMatrix::gather(matrix, self.block_size);
        for (depth, level) in self.cycle.levels.iter_mut().enumerate() {
            level.matrix = if depth == 0 { matrix.clone() } else { operator.to_matrix() };
            level.smoother.refresh(&level.matrix)?;
            if let Some([restriction, prolongation]) = &level.blocks {
                operator = Galerkin::new(restriction, &operator, prolongation).product();
            }
        }
        let Some(factored) = &mut self.cycle.coarsest else { return Ok(()) };
        Ok(factored.direct.refactor(self.coarsest.insert(operator.to_matrix()))?)
    }

    fn sizes(&self) -> Vec<LevelSize> {
        self.matrices().map(LevelSize::of).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let mut levels: Vec<_> = self.matrices().cloned().map(LevelOperators::last).collect();
        levels[0].operator = matrix.clone();
        for (level, own) in levels.iter_mut().zip(&self.cycle.levels) {
            if let Some([r, p]) = &own.transfers {
                (level.restriction, level.prolongation) = (Some(r.clone()), Some(p.clone()));
            }
        }
        levels
    }

    fn work(&self) -> Work {
        let levels = self.cycle.levels.iter();
        let factors = levels.map(|level| level.smoother.work().refresh);
        let coarsest = self.cycle.coarsest.as_ref().map_or(0.0, |level| level.direct.factor_work());
        let refresh = factors.sum::<f64>() + coarsest;
        Work { build: 1.2 * refresh, refresh, apply: self.cycle.work() }
    }

    fn coarse_operator(&self, _: usize) -> Option<Matrix> {
        None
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

    fn timings(&mut self) -> Vec<Timing> {
        Vec::new()
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
