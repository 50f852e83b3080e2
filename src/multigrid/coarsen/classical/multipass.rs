//! Interpolation over the long distances that aggressive coarsening leaves (Stüben, 2001).
//!
//! Pass p gives weights to the points that are p strong steps from a coarse one, by solving each
//! one's equation from the neighbours that earlier passes reached. A point of the first pass sees
//! only one side that way, so in the end it solves its equation again, from all its neighbours.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use super::splitting::{FINE, ISOLATED, Splitting};
use super::strength::Strength;
use super::weights::{SharedWeights, WIDTH, Weights, row_sum};
use crate::exec::{memory, parallel};
use crate::sparse::Matrix;
use crate::sparse::rows::{self, Rows};
use crate::sparse::scalar_row::ScalarRow;

/// The farthest that a splitting leaves a point from the coarse ones.
const PASSES: u8 = 4;
const UNREACHED: u8 = u8::MAX;
/// The pass of an isolated point, whose row stays empty.
const NEVER: u8 = u8::MAX - 1;
/// The pass of a point whose row is not whole. Its neighbours replace it by themselves.
const CUT_SHORT: u8 = u8::MAX - 2;

struct Multipass<'a> {
    matrix: &'a Matrix,
    strength: &'a Strength,
    /// The pass that reached each point; 0 for the coarse ones.
    passes: Vec<AtomicU8>,
    /// A pass reads only the rows that earlier passes wrote, so threads do not change the result.
    weights: Vec<SharedWeights>,
}

/// A point whose row is not whole, as that of a far ghost, is reached only if it is coarse.
pub(super) fn interpolation(
    matrix: &Matrix,
    strength: &Strength,
    splitting: &Splitting,
    is_whole: &dyn Fn(usize) -> bool,
) -> Matrix {
    let [size, coarse] = [matrix.rows(), splitting.coarse.len()];
    let weights = memory::collect(splitting.numbers.iter().map(|&number| match number {
        FINE | ISOLATED => SharedWeights::default(),
        _ => SharedWeights::new(Weights::identity(number)),
    }));
    let passes =
        memory::collect(splitting.numbers.iter().enumerate().map(|(i, &number)| match number {
            FINE => AtomicU8::new(if is_whole(i) { UNREACHED } else { CUT_SHORT }),
            ISOLATED => AtomicU8::new(NEVER),
            _ => AtomicU8::new(0),
        }));
    let multipass = Multipass { matrix, strength, passes, weights };
    let ranges = rows::ranges(size, matrix.entries());
    for pass in 1..=PASSES {
        parallel::for_each(ranges.len(), |task| {
            let mut terms = ScalarRow::new(coarse);
            for i in ranges[task].clone() {
                multipass.reach(i, pass, &mut terms);
            }
        });
    }
    let (pattern, values) = Rows::build([size, coarse], WIDTH * (size + 1), 1, &|range, rows| {
        let mut terms = ScalarRow::new(coarse);
        for i in range {
            let row = if multipass.pass(i) == 1 {
                multipass.relax(i, CUT_SHORT, &mut terms)
            } else {
                multipass.weights[i].get()
            };
            row.append_to(rows);
        }
    });
    Matrix::new(pattern, values)
}

impl Multipass<'_> {
    #[inline(always)]
    fn pass(&self, point: usize) -> u8 {
        self.passes[point].load(Relaxed)
    }

    /// Gives a point its weights, if this is the pass that reaches it.
    #[inline(always)]
    fn reach(&self, i: usize, pass: u8, terms: &mut ScalarRow) {
        let beside_known = |found: bool, &k: &u32| found | (self.pass(k as usize) < pass);
        if self.pass(i) == UNREACHED && self.strength.graph.row(i).iter().fold(false, beside_known)
        {
            self.weights[i].set(self.relax(i, pass, terms));
            self.passes[i].store(pass, Relaxed);
        }
    }

    /// Solves equation i from its strong neighbours of earlier passes. Others are replaced by eᵢ.
    #[inline(always)]
    fn relax(&self, i: usize, pass: u8, terms: &mut ScalarRow) -> Weights {
        let (is_strong, sign) = (self.strength.test(i), self.strength.sign(i));
        let (mut couplings, mut diagonal) = (0.0, 0.0);
        let (columns, values) = self.matrix.row(i);
        // With one length, one bounds check serves both.
        let (passes, weights) = (&self.passes[..], &self.weights[..self.passes.len()]);
        for (&k, &value) in columns.iter().zip(values) {
            let (reached, coupling) = (passes[k as usize].load(Relaxed), sign * value);
            if is_strong(value) & (reached < pass) {
                couplings += coupling * weights[k as usize].add_to(terms, coupling);
            } else if reached != NEVER {
                diagonal -= coupling;
            }
        }
        Weights::truncate(terms, row_sum(couplings, diagonal))
    }
}
