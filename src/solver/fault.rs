//! Which block of a slow splitting is at fault, by a short solve with each on its own.

use std::ops::ControlFlow;

use super::blocks::{BuiltBlock, of_block};
use super::inquiry::Inquiry;
use super::parts::{Shape, product_cost};
use super::problem::Problem;
use crate::component::Component;
use crate::exec::{memory, vector};
use crate::krylov::{Gmres, Krylov, Progress, Stop};
use crate::options::{Duty, Method, Options};
use crate::policy::{Fallbacks, Fault, Forecast, GivenUp, Prices, State, Trouble};
use crate::sparse::Matrix;
use crate::tuning::fallback::{BLOCK_TEST_ITERATIONS, BLOCK_TEST_TOLERANCE, SLOW_BLOCK};

/// How a block's preconditioner does on the block alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockTest {
    /// The rate of GMRES, in the last third of the test.
    pub digits_per_iteration: f64,
    /// Whether that is too slow for the block's duty.
    pub is_at_fault: bool,
}

/// A block as a problem of its own, and its test.
#[derive(Clone, Debug)]
pub(crate) struct TestedBlock {
    /// Its number, after those of any blocks that it lies within.
    pub path: Vec<usize>,
    pub matrix: Matrix,
    /// The keys that it was planned from, and the options that repeat it. Both have all its data.
    pub keys: Options,
    pub resolved: Options,
    pub test: BlockTest,
}

/// Tests each block. One that is split again gives way to its own blocks, if any of those is at fault.
pub(super) fn test_all(blocks: &[BuiltBlock]) -> Vec<TestedBlock> {
    let of = |(number, block): (usize, &BuiltBlock)| {
        let mut within = test_all(&block.blocks);
        if !within.iter().any(|inner| inner.test.is_at_fault) {
            let (keys, mut resolved) = (block.keys.clone(), block.resolved.clone());
            resolved.take_data_of(&keys);
            (resolved.duty, resolved.krylov) = (keys.duty, Default::default());
            let (matrix, test) = (block.shared.matrix(), block.test());
            within = vec![TestedBlock { path: Vec::new(), matrix, keys, resolved, test }];
        }
        within.iter_mut().for_each(|tested| tested.path.insert(0, number));
        within
    };
    blocks.iter().enumerate().flat_map(of).collect()
}

impl BuiltBlock {
    /// Solves for a random solution, so that a singular block is no obstacle. It is collective.
    pub fn test(&self) -> BlockTest {
        let (matrix, mut preconditioner) = (self.shared.matrix(), self.shared.clone());
        let (rows, first) = (matrix.rows(), matrix.first_row() as usize);
        let (mut x, mut b) =
            (memory::collect((first..first + rows).map(vector::noise)), memory::zeros(rows));
        matrix.multiply(&x, &mut b);
        x.fill(0.0);
        let mut residuals = Vec::new();
        let note = &mut |now: Progress| {
            residuals.push(now.relative_residual);
            ControlFlow::Continue(())
        };
        let stop = Stop::new(BLOCK_TEST_TOLERANCE, BLOCK_TEST_ITERATIONS);
        let outcome = Gmres::new(rows, BLOCK_TEST_ITERATIONS).solve(
            &matrix,
            &mut preconditioner,
            &b,
            &mut x,
            &stop,
            note,
        );
        let (done, digits) =
            (outcome.iterations, -outcome.relative_residual.max(BLOCK_TEST_TOLERANCE).log10());
        let earlier = residuals.get(2 * done / 3).map_or(0.0, |residual| -residual.log10());
        let digits_per_iteration =
            (digits - earlier).max(0.0) / (done - 2 * done / 3).max(1) as f64;
        let is_at_fault = match self.keys.duty {
            _ if outcome.relative_residual <= BLOCK_TEST_TOLERANCE => false,
            // A smoother leaves the smooth error to the other stage, and fails only if it is unstable.
            Some(Duty::Smoother) => digits < 1.0,
            _ => digits_per_iteration < SLOW_BLOCK,
        };
        BlockTest { digits_per_iteration, is_at_fault }
    }

    /// The fallback that the block would take as a problem of its own. It may be factored unless the
    /// `whole` must be solved by multigrid.
    fn cure(&self, test: BlockTest, whole: Method) -> Option<Fallbacks> {
        let (matrix, strategy) = (self.shared.matrix(), self.strategy.clone()?);
        let mut problem = Problem::of_block(&matrix, &self.keys).ok()?;
        if whole != Method::Auto && problem.named.method == Method::Auto {
            problem.named.method = whole;
        }
        let (work, product) = (self.shared.work(), product_cost(&matrix));
        let prices = Prices {
            build: work.build,
            refresh: work.refresh,
            iteration: work.apply + product,
            product,
        };
        let BlockTest { digits_per_iteration, .. } = test;
        let left = -BLOCK_TEST_TOLERANCE.log10() / digits_per_iteration.max(f64::MIN_POSITIVE);
        let trouble =
            Trouble::Stall(Forecast { done: BLOCK_TEST_ITERATIONS, digits_per_iteration, left });
        let shape = Shape {
            levels: self.shared.sizes(),
            factors: self.shared.factorisation(),
            blocks: self.blocks.clone(),
        };
        let (state, event) =
            (State::new(strategy, self.fallbacks.clone()), GivenUp { trouble: &trouble, prices });
        let mut cure =
            Inquiry::default().decide(&state, &event, (&problem, &shape), Some(&self.shared))?;
        // A block has no Krylov method unless the user names one.
        cure.gmres = false;
        let is_new = Fallbacks { decisions: self.fallbacks.decisions.clone(), ..cure.clone() }
            != self.fallbacks;
        is_new.then_some(cure)
    }
}

/// The slowest block that is at fault and has a cure, or the slowest that has none, or else their coupling.
/// It is collective.
pub(super) fn find(blocks: &[BuiltBlock], whole: Method) -> Fault {
    let mut slow = Vec::from_iter(blocks.iter().map(BuiltBlock::test).enumerate());
    slow.retain(|(_, test)| test.is_at_fault);
    slow.sort_by(|a, b| a.1.digits_per_iteration.total_cmp(&b.1.digits_per_iteration));
    let fault = |(number, test): (usize, BlockTest), cure| Fault::Block {
        number,
        digits_per_iteration: test.digits_per_iteration,
        cure,
    };
    let cured = slow.iter().find_map(|&(number, test)| {
        let cure = blocks[number].cure(test, whole)?;
        let words = of_block(number, cure.decisions.last()?).choice;
        Some(fault((number, test), Some((Box::new(cure), words))))
    });
    cured.or_else(|| Some(fault(*slow.first()?, None))).unwrap_or(Fault::Coupling)
}
