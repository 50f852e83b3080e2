//! Gauss–Seidel by the lines of strongly coupled nodes that the matrix shows.
//!
//! Each line's equations are solved together. That leaves an error which is smooth along the lines and
//! across them, however flat the cells are. Nodes on no line are relaxed one by one.

use super::LevelRows;
use super::gauss_seidel::GaussSeidel;
use super::sweeps::{Passes, Smoother, Stage};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorMut, Real};
use crate::sparse::packed::{Blocked, LineFactors, Split};

pub(super) struct LineRelaxation<T> {
    sweeps: GaussSeidel,
    factors: LineFactors<T>,
    /// The bytes of the factors, as a share of those of the packed operator.
    share: f64,
}

fn blocks<T: Real>(a: &dyn Split<T>) -> &Blocked<T> {
    a.in_blocks().expect("a level that is relaxed by lines is stored in blocks")
}

impl<T: Real> LineRelaxation<T> {
    pub fn new(sweeps: GaussSeidel, a: &dyn Split<T>) -> Self {
        let factors = LineFactors::new(blocks(a));
        Self { sweeps, share: factors.work() / a.work(), factors }
    }
}

impl<T: Real> Smoother<T> for LineRelaxation<T> {
    fn refresh(&mut self, _: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        *self = Self::new(self.sweeps, a);
        Ok(())
    }

    fn start(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
    ) {
        for (b, x, steps) in b.zip_two(x, scratch) {
            let mut directions = self.sweeps.directions(Stage::Before);
            if let [false, rest @ ..] = directions {
                self.factors.forward_from_zero(blocks(a), b, [x, steps]);
                directions = rest;
            } else {
                x.fill(T::ZERO);
            }
            for &backward in directions {
                self.factors.sweep(blocks(a), b, [x, steps], backward);
            }
        }
    }

    fn sweep(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        stage: Stage,
    ) {
        for (b, x, steps) in b.zip_two(x, scratch) {
            for &backward in self.sweeps.directions(stage) {
                self.factors.sweep(blocks(a), b, [x, steps], backward);
            }
        }
    }

    fn sweep_transposed(
        &mut self,
        a: &dyn Split<T>,
        r: MultiVectorMut<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        stage: Stage,
    ) {
        for (r, x, steps) in r.zip_two(x, scratch) {
            for &backward in self.sweeps.directions(stage).iter().rev() {
                self.factors.sweep_transposed(blocks(a), [r, x, steps], backward);
            }
        }
    }

    /// The first sweep reads half of the operator, and the residual after it all.
    fn passes(&self) -> Passes {
        let sweep = self.sweeps.directions(Stage::Before).len() as f64 * (1.0 + self.share);
        Passes { refresh: 1.0, start: sweep + 0.5, sweep }
    }
}
