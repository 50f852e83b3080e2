//! Near-null vectors from the matrix alone (Brezina, Falgout, MacLachlan, Manteuffel, McCormick and
//! Ruge, 2004).
//!
//! A first hierarchy is made from the vectors that are known. What its iteration leaves of a random error
//! is what its coarse levels lack: in a solid, a rotation of each stiff or slender part. Such errors
//! join the near-null vectors, as *candidates*, and the levels are made again.

use std::ops::ControlFlow::Continue;

use super::{Coarsening, CoarseningFactory, FineLevel, Transfers};
use crate::component::{Component, SetupError, Work};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::exec::vector;
use crate::krylov::{Cg, Gmres, Krylov, Preconditioner, Stop};
use crate::multigrid::smoother::{Relaxation, Smoothing, SweepOrder};
use crate::multigrid::{Algebraic, CycleShape, Recipe};
use crate::sparse::DenseMatrix;
use crate::sparse::distributed::{HaloRows, SharedBlocks};
use crate::sparse::small::MAX_BLOCK;
use crate::tuning::coarsening::{CANDIDATE_CYCLES, CANDIDATE_ITERATIONS, NEGLIGIBLE_CANDIDATE};
use crate::tuning::cost;

/// A coarsening that looks for further near-null vectors on its first level.
pub(crate) struct Adaptive {
    /// The most vectors to add.
    candidates: usize,
    known: Option<DenseMatrix>,
    /// The coarsenings of the first hierarchy, and of the final one.
    factories: [CoarseningFactory; 2],
    below: Option<Box<dyn Coarsening>>,
}

impl Adaptive {
    /// Without `known` vectors, it starts from a constant in each field.
    pub fn new(
        candidates: usize,
        known: Option<&DenseMatrix>,
        factories: [CoarseningFactory; 2],
    ) -> Self {
        Self { candidates, known: known.cloned(), factories, below: None }
    }

    /// The known vectors, and the errors that a hierarchy on them leaves. It also returns what that
    /// has cost, in bytes streamed. It is collective.
    fn search(&self, fine: &FineLevel) -> Result<(DenseMatrix, f64), SetupError> {
        let (matrix, operator) = (&fine.rows.own, &SharedBlocks::new(fine.rows.clone()));
        let (rows, size) = (matrix.rows(), matrix.block().height());
        let trial = &mut *(self.factories[0])(self.known.as_ref(), size);
        let recipe = trial_recipe(fine, size);
        let mut cycle = Algebraic::<f32>::of_blocks(fine.rows, recipe, trial)?;
        let mut values = match &self.known {
            Some(known) => memory::copy(known.values()),
            None => memory::collect((0..size * rows).map(|at| f64::from(at % size == at / rows))),
        };
        let mut krylov: Box<dyn Krylov> = match recipe.symmetric {
            true => Box::new(Cg::new(rows)),
            false => Box::new(Gmres::new(rows, CANDIDATE_ITERATIONS)),
        };
        let Work { build: mut work, apply, .. } = cycle.work();
        let [entries] = fine.rows.halo.ranks.max([matrix.values().len() as f64]);
        let iteration = apply + cost::PRODUCT_PER_ENTRY * entries;
        let mut count = self.known.as_ref().map_or(size, DenseMatrix::columns);
        for seed in 0..self.candidates.min(MAX_BLOCK - count) {
            work += (CANDIDATE_ITERATIONS + CANDIDATE_CYCLES) as f64 * iteration;
            let Some(error) = slow_error(operator, (&mut *krylov, &mut cycle), seed) else { break };
            values.add_slice(&error);
            count += 1;
        }
        let vectors = DenseMatrix::from_columns(rows, count, values);
        Ok((vectors.expect("each vector has the level's rows"), work))
    }
}

/// A plain V cycle from this level down.
fn trial_recipe(fine: &FineLevel, block_size: usize) -> Recipe {
    let relaxation = match fine.lines {
        Some(_) => Relaxation::Lines(SweepOrder::ForwardBackward),
        None => Relaxation::GaussSeidel(SweepOrder::ForwardBackward),
    };
    let smoothing = Smoothing { relaxation, by_block: true, sweeps: [1; 2] };
    Recipe {
        block_size,
        cell_size: 1,
        renumber: false,
        smoothing,
        cycle: CycleShape::V,
        ..*fine.recipe
    }
}

/// What some iterations leave of a random error, unless that is next to nothing.
fn slow_error(
    operator: &SharedBlocks,
    (krylov, cycle): (&mut dyn Krylov, &mut dyn Preconditioner),
    seed: usize,
) -> Option<Vec<f64>> {
    // In the unknowns that give a unit diagonal, every mode has the same share of the error.
    let HaloRows { own: matrix, halo } = &operator.rows;
    let (rows, size) = (matrix.rows(), matrix.block().height());
    let first =
        (seed * halo.partition.total() as usize + halo.partition.own().start as usize) * size;
    let root = |i: usize| {
        let at = matrix.pattern().find(i / size, i / size);
        at.map_or(0.0, |at| matrix.values()[at * size * size + i % size * (size + 1)].abs().sqrt())
    };
    let roots = memory::collect((0..rows).map(root));
    let random = |i: usize| match roots[i].is_normal() {
        true => vector::noise(first + i) / roots[i],
        false => 0.0,
    };
    let squares = |x: &[f64]| x.iter().zip(&roots).map(|(x, root)| (x * root).powi(2)).sum::<f64>();
    let norm = |x: &[f64]| halo.ranks.summed([squares(x)])[0];
    let mut error = (0..rows).map(random).collect_vec();
    let (before, [mut image, mut step]) = (norm(&error), [(); 2].map(|()| memory::zeros(rows)));
    operator.multiply(&error, &mut image);
    let stop = Stop::new(f64::EPSILON, CANDIDATE_ITERATIONS);
    krylov.solve(operator, cycle, &image, &mut step, &stop, &mut |_| Continue(()));
    vector::axpy(-1.0, &step, &mut error);
    // The Krylov method leaves some rough error, which plain cycles remove.
    for _ in 0..CANDIDATE_CYCLES {
        operator.multiply(&error, &mut image);
        cycle.apply(&image, &mut step);
        vector::axpy(-1.0, &step, &mut error);
    }
    let share = (norm(&error) / before).sqrt();
    (share.is_finite() && share > NEGLIGIBLE_CANDIDATE).then_some(error)
}

impl Coarsening for Adaptive {
    fn accept_renumbering(&mut self, order: &[u32]) -> bool {
        self.known = self.known.as_ref().map(|known| known.select_nodes(order, order.len()));
        true
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        if let Some(below) = &mut self.below {
            return below.coarsen(fine);
        }
        let (vectors, search_work) = self.search(fine)?;
        let below =
            self.below.insert((self.factories[1])(Some(&vectors), fine.rows.own.block().height()));
        Ok(below.coarsen(fine)?.map(|transfers| Transfers { search_work, ..transfers }))
    }
}
