//! A hierarchy smoothed by threshold ILU, for matrices on which relaxation fails.

use super::plain::Plain;
use super::recipe::Recipe;
use crate::component::{Component, LevelSize, Work};
use crate::direct::{DirectError, Dropping, ThresholdIlu};
use crate::krylov::Preconditioner;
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
    fn refresh(&mut self, matrix: &Matrix) -> Result<(), DirectError> {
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
