//! Threshold ILU as a smoother, for matrices on which relaxation fails.
//!
//! Each rank factors its own rows with those of its ghosts, and keeps its own part of each solution. Under CG
//! it leaves the ghosts out, to stay symmetric.

use super::LevelRows;
use super::stationary::ApproximateInverse;
use super::sweeps::Passes;
use super::unpacked::Unpacked;
use crate::comm::Ghosted;
use crate::component::SetupError;
use crate::direct::{Dropping, ThresholdIlu};
use crate::exec::{Real, memory};
use crate::krylov::Preconditioner;
use crate::sparse::Matrix;
use crate::sparse::packed::Split;
use crate::tuning::cost;
use crate::tuning::smoothing::FILL_BYTES_PER_ENTRY;

pub(super) struct Ilut {
    factors: ThresholdIlu,
    dropping: Dropping,
    /// The entries of the level's matrix.
    entries: usize,
    vectors: Unpacked,
    /// If ghosts are factored too: their exchange, and a vector with room for them.
    overlap: Option<(Ghosted, Vec<f64>)>,
}

fn overlaps(level: &LevelRows) -> bool {
    level.is_distributed() && !level.recipe.definite
}

/// The square matrix that is factored. It is collective.
fn factored(level: &LevelRows) -> Matrix {
    match level.is_distributed() {
        true if overlaps(level) => level.rows.overlap().to_matrix(),
        true => level.rows.corner().to_matrix(),
        false => level.matrix(),
    }
}

impl Ilut {
    /// Factors a level. It drops fill below `drop_tolerance`, and more if memory is short.
    pub fn new<T: Real>(drop_tolerance: f64, level: &LevelRows, a: &dyn Split<T>) -> Self {
        let room = level.recipe.max_bytes as f64
            / (FILL_BYTES_PER_ENTRY * level.finest.entries().max(1)) as f64;
        let (matrix, dropping) = (factored(level), Dropping::new(drop_tolerance, room));
        let ghosts = || Ghosted::new(&level.rows.halo, level.rows.own.block().height());
        Self {
            factors: ThresholdIlu::new(&matrix, level.recipe.definite, dropping),
            dropping,
            entries: matrix.entries(),
            vectors: Unpacked::new(level, a),
            overlap: overlaps(level).then(|| (ghosts(), memory::zeros(matrix.rows()))),
        }
    }
}

impl<T: Real> ApproximateInverse<T> for Ilut {
    fn refresh(&mut self, level: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        self.factors = ThresholdIlu::new(&factored(level), level.recipe.definite, self.dropping);
        self.vectors.refresh(level);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        self.vectors.apply(x, |r, z| match &mut self.overlap {
            Some((ghosts, wide)) => {
                self.factors.apply(ghosts.extend(r), wide);
                z.copy_from_slice(&wide[..r.len()]);
            }
            None => self.factors.apply(r, z),
        });
    }

    fn solve_transposed(&mut self, x: &mut [T]) {
        self.vectors.apply(x, |r, z| match &mut self.overlap {
            Some((ghosts, wide)) => {
                wide[..r.len()].copy_from_slice(r);
                wide[r.len()..].fill(0.0);
                z.fill(0.0);
                ghosts.add_back(z, |image| self.factors.apply_transposed(wide, image));
            }
            None => self.factors.apply_transposed(r, z),
        });
    }

    fn passes(&self) -> Passes {
        let refresh =
            self.factors.factor_work() + cost::ILUT_PER_MATRIX_ENTRY * self.entries as f64;
        self.vectors.passes(refresh, self.factors.work())
    }
}
