//! Threshold ILU as a smoother, for matrices on which relaxation fails.

use super::LevelRows;
use super::stationary::ApproximateInverse;
use super::sweeps::Passes;
use super::unpacked::Unpacked;
use crate::component::SetupError;
use crate::direct::{Dropping, ThresholdIlu};
use crate::exec::Real;
use crate::krylov::Preconditioner;
use crate::sparse::packed::Split;
use crate::tuning::cost;
use crate::tuning::smoothing::FILL_BYTES_PER_ENTRY;

pub(super) struct Ilut {
    factors: ThresholdIlu,
    dropping: Dropping,
    /// The entries of the level's matrix.
    entries: usize,
    vectors: Unpacked,
}

impl Ilut {
    /// Factors a level. It drops fill below `drop_tolerance`, and more if memory is short.
    pub fn new<T: Real>(drop_tolerance: f64, level: &LevelRows, a: &dyn Split<T>) -> Self {
        let room = level.recipe.max_bytes as f64
            / (FILL_BYTES_PER_ENTRY * level.finest.entries().max(1)) as f64;
        let (matrix, dropping) = (level.matrix(), Dropping::new(drop_tolerance, room));
        Self {
            factors: ThresholdIlu::new(&matrix, level.recipe.definite, dropping),
            dropping,
            entries: matrix.entries(),
            vectors: Unpacked::new(level, a),
        }
    }
}

impl<T: Real> ApproximateInverse<T> for Ilut {
    fn refresh(&mut self, level: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        self.factors = ThresholdIlu::new(&level.matrix(), level.recipe.definite, self.dropping);
        self.vectors.refresh(level);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        self.vectors.apply(x, |r, z| self.factors.apply(r, z));
    }

    fn solve_transposed(&mut self, x: &mut [T]) {
        self.vectors.apply(x, |r, z| self.factors.apply_transposed(r, z));
    }

    fn passes(&self) -> Passes {
        let refresh =
            self.factors.factor_work() + cost::ILUT_PER_MATRIX_ENTRY * self.entries as f64;
        self.vectors.passes(refresh, self.factors.work())
    }
}
