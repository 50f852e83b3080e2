//! A hierarchy smoothed by threshold ILU, for matrices on which relaxation fails.

use std::sync::Arc;

use super::plain::Plain;
use super::recipe::Recipe;
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::{DirectError, Dropping, ThresholdIlu};
use crate::exec::{MultiVector, MultiVectorMut};
use crate::krylov::{Operator, Preconditioner};
use crate::multigrid::coarsen::Coarsening;
use crate::sparse::Matrix;

struct Incomplete {
    ilu: ThresholdIlu,
    definite: bool,
    dropping: Dropping,
    size: LevelSize,
}

impl Preconditioner for Incomplete {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.ilu.apply(r, z);
    }
}

impl Component for Incomplete {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.apply(r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        self.ilu = ThresholdIlu::new(matrix, self.definite, self.dropping);
        Ok(())
    }

    fn sizes(&self) -> Vec<LevelSize> {
        vec![self.size]
    }

    fn work(&self) -> Work {
        let build = self.ilu.factor_work() + 1500.0 * self.size.entries as f64;
        Work { build, refresh: build, apply: self.ilu.work() }
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        vec![LevelOperators::last(matrix.clone())]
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

impl Plain {
    pub fn incomplete(
        matrix: &Matrix,
        recipe: Recipe,
        drop_tolerance: f64,
        coarsening: &mut dyn Coarsening,
    ) -> Result<Self, DirectError> {
        // All the levels together take about twice the finest one's 12 bytes an entry.
        let room = recipe.max_bytes as f64 / (24 * matrix.entries().max(1)) as f64;
        let (definite, dropping) = (recipe.definite, Dropping::new(drop_tolerance, room));
        Self::new(matrix, recipe, coarsening, &mut |matrix, _| {
            let ilu = ThresholdIlu::new(matrix, definite, dropping);
            Ok(Box::new(Incomplete { ilu, definite, dropping, size: LevelSize::of(matrix) }))
        })
    }
}
