//! A hierarchy made from a matrix alone: coarsened in `f64`, then packed for the cycle.

use std::sync::Arc;

use super::cycle::Cycle;
use super::galerkin::Galerkin;
use super::packed_level::{FactoredLevel, PackedLevel};
use super::recipe::{Recipe, factor, scale_for};
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Stopwatch, Timing, Work};
use crate::direct::DirectError;
use crate::exec::{MultiVector, MultiVectorMut, Real, parallel};
use crate::krylov::{Operator, Preconditioner};
use crate::multigrid::coarsen::{Coarsening, Transfers};
use crate::sparse::packed::{self, Order};
use crate::sparse::renumber::Renumbering;
use crate::sparse::{BlockMatrix, Matrix, inverse_order};

/// The last level of a stalled hierarchy is factored if that costs less than so many bytes
/// streamed for each entry of the finest: about as much as the rest of the solve.
const FACTOR_BUDGET: f64 = 2000.0;

/// From one level to the next.
struct CoarseLevel {
    transfers: Transfers,
    coarse: BlockMatrix,
}

impl CoarseLevel {
    /// The coarse operator for new values of the fine one.
    fn refresh(&mut self, fine: &BlockMatrix) -> BlockMatrix {
        // One refresh makes more likely, so the transpose is now worth its memory.
        let restriction = self.restriction();
        Galerkin::new(&restriction, fine, &self.transfers.prolongation).refresh(&mut self.coarse);
        self.transfers.restriction = Some(restriction);
        self.coarse.clone()
    }

    fn restriction(&self) -> BlockMatrix {
        self.transfers
            .restriction
            .clone()
            .unwrap_or_else(|| self.transfers.prolongation.transpose())
    }
}

pub(crate) struct Algebraic<T> {
    recipe: Recipe,
    cycle: Cycle<T, PackedLevel<T>, FactoredLevel>,
    /// The matrix by blocks, unless they are scalars.
    blocks: Option<BlockMatrix>,
    renumbering: Option<Renumbering>,
    steps: Vec<CoarseLevel>,
    fine: LevelSize,
    sliced: bool,
    galerkin_work: f64,
    watch: Stopwatch,
}

impl<T: Real> Algebraic<T> {
    pub fn new(
        matrix: &Matrix,
        recipe: Recipe,
        coarsening: &mut dyn Coarsening,
    ) -> Result<Self, DirectError> {
        let watch = Stopwatch::default();
        let blocks =
            watch.phase("gather blocks", 0, || BlockMatrix::gather(matrix, recipe.block_size));
        let renumber =
            || watch.phase("renumber", 0, || Renumbering::for_locality(blocks.pattern()));
        let renumbering = recipe.renumber.then(renumber).flatten();
        let mut operator = blocks.clone();
        if let Some(renumbering) = &renumbering {
            coarsening.renumber(&renumbering.order);
            operator = watch.phase("permute", 0, || renumbering.apply(&blocks));
        }
        let scale = scale_for(&operator);
        let mut coarsen = |operator: &BlockMatrix, depth: usize| {
            let transfers = (!recipe.ends_at(depth, operator.rows()))
                .then(|| watch.phase("coarsen", depth, || coarsening.coarsen(operator, depth)))
                .flatten()?;
            Recipe::shrinks(operator.rows(), transfers.prolongation.columns()).then_some(transfers)
        };
        let mut next = coarsen(&operator, 0);
        let scalar =
            next.as_ref().map_or(recipe.block_size, |next| next.prolongation.block().len()) == 1;
        let sliced = recipe.is_sliced(scalar);
        let pack = |operator: &BlockMatrix, depth: usize, first: &[u32]| {
            let operator = recipe.relaxed(operator);
            let order =
                Arc::new(watch.phase("order", depth, || recipe.order(&operator, sliced, first)));
            watch.phase("pack the smoother", depth, || {
                PackedLevel::<T>::new(&operator, order, scale, recipe.smoothing)
            })
        };
        let (mut levels, mut steps, mut restrictions) = (Vec::new(), Vec::new(), Vec::new());
        let mut galerkin_work = 0.0;
        while let Some(transfers) = next {
            let (level, (restriction, coarse)) = parallel::join(
                || pack(&operator, steps.len(), &transfers.coarse_nodes),
                || {
                    let own = transfers.restriction.clone();
                    let restriction = own.unwrap_or_else(|| {
                        watch.phase("transpose", steps.len(), || transfers.prolongation.transpose())
                    });
                    let galerkin = Galerkin::new(&restriction, &operator, &transfers.prolongation);
                    galerkin_work += galerkin.work();
                    let coarse =
                        watch.phase("Galerkin product", steps.len(), || galerkin.product());
                    (restriction, coarse)
                },
            );
            levels.push(level);
            restrictions.push(restriction);
            operator = coarse.clone();
            steps.push(CoarseLevel { transfers, coarse });
            next = coarsen(&operator, steps.len());
        }
        let stalled = steps.len() + 1 < recipe.max_levels && operator.rows() > recipe.coarsest_size;
        let budget = if stalled { FACTOR_BUDGET * matrix.entries() as f64 } else { f64::INFINITY };
        let direct = if steps.is_empty() {
            None
        } else {
            watch.phase("factor", steps.len(), || factor(&operator.to_matrix(), &recipe, budget))?
        };
        let last = recipe.relaxed(&operator);
        let natural = Order::natural(last.nodes(), sliced);
        let coarsest = direct.map(|direct| {
            FactoredLevel::new(direct, scale, natural.nodes().len() * last.block().height())
        });
        if coarsest.is_none() {
            levels.push(pack(&operator, steps.len(), &[]));
        }
        for (depth, (step, restriction)) in steps.iter().zip(restrictions).enumerate() {
            let fine = &*levels[depth].slots.order;
            let coarse = levels.get(depth + 1).map_or(&natural, |level| &level.slots.order);
            let (restriction, prolongation) = watch.phase("pack the transfers", depth, || {
                parallel::join(
                    || packed::transfer(&recipe.relaxed(&{ restriction }), fine, coarse),
                    || {
                        packed::transfer(
                            &recipe.relaxed(&step.transfers.prolongation),
                            coarse,
                            fine,
                        )
                    },
                )
            });
            levels[depth].transfers = Some([restriction, prolongation]);
        }
        if let Some(renumbering) = &renumbering {
            let slots = &mut levels[0].slots;
            let numbers = by_unknown(&renumbering.order, recipe.block_size / slots.size);
            slots.order = Arc::new(slots.order.renamed(&numbers));
        }
        Ok(Self {
            cycle: Cycle::new(levels, coarsest, scale, recipe.cycle, recipe.definite),
            blocks: (recipe.block_size > 1).then_some(blocks),
            fine: LevelSize::of(matrix),
            sliced,
            recipe,
            renumbering,
            steps,
            galerkin_work,
            watch,
        })
    }
}

/// An order of nodes as an order of their unknowns.
fn by_unknown(order: &[u32], size: usize) -> Vec<u32> {
    order.iter().flat_map(|&node| node * size as u32..(node + 1) * size as u32).collect()
}

impl<T: Real> Preconditioner for Algebraic<T> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.cycle.apply(r, z);
    }
}

impl<T: Real> Component for Algebraic<T> {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.cycle.apply_block(r, z);
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.watch = Stopwatch::default();
        let (watch, recipe) = (&self.watch, self.recipe);
        if let Some(blocks) = &mut self.blocks {
            watch.phase("gather blocks", 0, || blocks.regather(matrix));
        }
        let mut operator = self.blocks.clone().unwrap_or_else(|| matrix.into());
        if let Some(renumbering) = &self.renumbering {
            operator = watch.phase("permute", 0, || renumbering.apply(&operator));
        }
        let scale = scale_for(&operator);
        self.cycle.scale = scale;
        for (depth, level) in self.cycle.levels.iter_mut().enumerate() {
            let pack = || {
                watch.phase("pack the smoother", depth, || {
                    level.refresh(&recipe.relaxed(&operator), scale)
                })
            };
            let coarsen = || {
                let step = self.steps.get_mut(depth)?;
                Some(watch.phase("Galerkin product", depth, || step.refresh(&operator)))
            };
            operator = parallel::join(pack, coarsen).1.unwrap_or(operator);
        }
        self.cycle.coarsest.as_mut().map_or(Ok(()), |coarsest| {
            coarsest.scale = scale;
            watch.phase("factor", self.steps.len(), || {
                Ok(coarsest.direct.refactor(&operator.to_matrix())?)
            })
        })
    }

    fn timings(&mut self) -> Vec<Timing> {
        let kernels = Stopwatch::default();
        self.cycle.time(&kernels);
        [self.watch.timings(), kernels.timings()].concat()
    }

    fn sizes(&self) -> Vec<LevelSize> {
        let size = |CoarseLevel { coarse, .. }: &CoarseLevel| LevelSize {
            unknowns: coarse.rows(),
            entries: coarse.values().len(),
        };
        [self.fine].into_iter().chain(self.steps.iter().map(size)).collect()
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let mut levels = vec![LevelOperators::last(matrix.clone())];
        for (depth, step) in self.steps.iter().enumerate() {
            let (mut p, mut r) =
                (step.transfers.prolongation.to_matrix(), step.restriction().to_matrix());
            if let (0, Some(renumbering)) = (depth, &self.renumbering) {
                let places = by_unknown(&inverse_order(&renumbering.order), self.recipe.block_size);
                (p, r) = (p.select_rows(&places), r.transpose().select_rows(&places).transpose());
            }
            (levels[depth].prolongation, levels[depth].restriction) = (Some(p), Some(r));
            levels.push(LevelOperators::last(step.coarse.to_matrix()));
        }
        levels
    }

    fn coarse_operator(&self, depth: usize) -> Option<Matrix> {
        Some(self.steps.get(depth.checked_sub(1)?)?.coarse.to_matrix())
    }

    fn truncate(&mut self, count: usize) -> bool {
        let (recipe, scale, step) = (self.recipe, self.cycle.scale, &self.steps[count - 2]);
        // The finest level's order has since been renamed to the user's numbering.
        if count == 2 && self.renumbering.is_some() {
            return false;
        }
        let Ok(Some(direct)) = factor(&step.coarse.to_matrix(), &recipe, f64::INFINITY) else {
            return false;
        };
        let last = recipe.relaxed(&step.coarse);
        let natural = Order::natural(last.nodes(), self.sliced);
        let coarsest =
            FactoredLevel::new(direct, scale, natural.nodes().len() * last.block().height());
        let mut levels = std::mem::take(&mut self.cycle.levels);
        levels.truncate(count - 1);
        let fine = &*levels[count - 2].slots.order;
        levels[count - 2].transfers = Some([
            packed::transfer(&recipe.relaxed(&step.restriction()), fine, &natural),
            packed::transfer(&recipe.relaxed(&step.transfers.prolongation), &natural, fine),
        ]);
        self.steps.truncate(count - 1);
        self.cycle = Cycle::new(levels, Some(coarsest), scale, recipe.cycle, recipe.definite);
        true
    }

    fn work(&self) -> Work {
        let levels: f64 = self.cycle.levels.iter().map(PackedLevel::refresh_work).sum();
        let coarsest = self.cycle.coarsest.as_ref().map_or(0.0, |level| level.direct.factor_work());
        let gather = self.blocks.as_ref().map_or(0.0, |_| 15.0 * self.fine.entries as f64);
        let refresh = levels + coarsest + gather + self.galerkin_work;
        Work { build: 2.5 * refresh, refresh, apply: self.cycle.work() }
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        Some(Arc::new(self.blocks.clone()?))
    }

    fn is_direct(&self) -> bool {
        false
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }
}
