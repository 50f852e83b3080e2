//! Energy minimisation (Mandel, Brezina and Vaněk, 1999; Olson, Schroder and Tuminaro, 2011).
//!
//! Steps of CG lower the trace of Pᵀ A P, which is the energy of all the coarse functions together. They
//! keep P's pattern, so the coarse level gets no denser, and they keep P B for the coarse near-null
//! vectors B, so those are interpolated as before.

use super::coupled::inverses;
use super::near_null::NearNull;
use crate::exec::{memory, parallel, simd, vector};
use crate::sparse::small::{self, by_sizes, transposed_image};
use crate::sparse::{BlockMatrix, Pattern};
use crate::tuning::coarsening::{FROZEN_WEIGHT, GRAM_SHIFT, INVERSIONS_PER_TASK};

/// The changes to a prolongation that keep its pattern and its image of the near-null vectors.
struct Changes<'a> {
    matrix: &'a BlockMatrix,
    coarse: &'a NearNull,
    pattern: &'a Pattern,
    /// Whether each block may change. One that weak couplings have left small may not: it could tie two
    /// stiff inclusions together, which lowers the trace and loses their motion against each other.
    is_free: Vec<bool>,
    /// For each row, the inverse of BᵀB over the coarse nodes of its free blocks.
    grams: Vec<f64>,
}

impl<'a> Changes<'a> {
    fn new(
        (matrix, owned): (&'a BlockMatrix, usize),
        p: &'a BlockMatrix,
        coarse: &'a NearNull,
    ) -> Self {
        let mut is_free = memory::with_capacity(p.pattern().entries());
        for node in 0..p.nodes() {
            let blocks = p.row(node, p.block().len()).1.chunks_exact(p.block().len());
            let squares = blocks.map(|block| block.iter().map(|p| p * p).sum::<f64>());
            let least = FROZEN_WEIGHT.powi(2) * squares.clone().fold(0.0, f64::max);
            // Only its owner knows a ghost's true row, so the rows beside one stay as they are.
            let is_inner =
                node < owned && matrix.pattern().row(node).last() < Some(&(owned as u32));
            is_free.extend(squares.map(|square| is_inner && square >= least));
        }
        let mut changes = Self { matrix, coarse, pattern: p.pattern(), is_free, grams: Vec::new() };
        let (width, len) = (coarse.width, coarse.width.pow(2));
        let mut grams = memory::zeros::<f64>(p.nodes() * len);
        parallel::chunks_mut(&mut grams, INVERSIONS_PER_TASK * len, |range, grams| {
            for (node, gram) in (range.start / len..).zip(grams.chunks_exact_mut(len)) {
                for b in changes.free(node).map(|(_, j)| coarse.node(j)) {
                    for (sums, column) in gram.chunks_exact_mut(width).zip(b.chunks_exact(width)) {
                        sums.iter_mut().zip(transposed_image(b, column)).for_each(|(s, t)| *s += t);
                    }
                }
                gram.iter_mut().step_by(width + 1).for_each(|own| *own *= 1.0 + GRAM_SHIFT);
                small::invert(gram, width);
            }
        });
        changes.grams = grams;
        changes
    }

    /// The place and the coarse node of each free block in a row.
    #[inline(always)]
    fn free(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        let blocks = self.pattern.row(node).iter().zip(&self.is_free[self.pattern.span(node)]);
        blocks
            .enumerate()
            .filter(|(_, (_, is_free))| **is_free)
            .map(|(at, (&j, _))| (at, j as usize))
    }

    /// Sets `image` to the change that is nearest to A U.
    fn multiply(&self, u: &BlockMatrix, image: &mut BlockMatrix) {
        let (height, width) = (u.block().height(), u.block().width());
        image.update(&|nodes, mut values| {
            let mut places = memory::filled(u32::MAX, self.pattern.columns());
            let [mut defect, mut weights] = [(); 2].map(|()| vec![0.0; height * width]);
            simd::dispatch(
                #[inline(always)]
                || {
                    by_sizes!(height, width => for node in nodes {
                let len = height * width;
                let row = values.split_off_mut(..self.pattern.span(node).len() * len);
                let row = row.expect("the range has the row");
                row.fill(0.0);
                self.free(node).for_each(|(place, j)| places[j] = place as u32);
                let (neighbours, blocks) = self.matrix.row(node, height * height);
                for (&k, a) in neighbours.iter().zip(blocks.chunks_exact(height * height)) {
                    let (columns, terms) = u.row(k as usize, len);
                    for (&j, term) in columns.iter().zip(terms.chunks_exact(len)) {
                        if places[j as usize] != u32::MAX {
                            let sum = &mut row[places[j as usize] as usize * len..];
                            small::add_product(sum, a, term, [height, height, width]);
                        }
                    }
                }
                self.free(node).for_each(|(_, j)| places[j] = u32::MAX);
                self.project(node, row, [&mut defect, &mut weights], [height, width]);
            }; (3 6) (6 6))
                },
            )
        });
    }

    /// Takes from a row U its part U B (BᵀB)⁻¹ Bᵀ, which would change the image of B.
    #[inline(always)]
    fn project(
        &self,
        node: usize,
        row: &mut [f64],
        [defect, weights]: [&mut [f64]; 2],
        [height, width]: [usize; 2],
    ) {
        let (len, sizes) = (height * width, [height, width, width]);
        defect.fill(0.0);
        weights.fill(0.0);
        for (place, j) in self.free(node) {
            small::add_product(defect, &row[place * len..], self.coarse.node(j), sizes);
        }
        small::add_product(weights, defect, &self.grams[node * width * width..], sizes);
        for (place, j) in self.free(node) {
            let b = self.coarse.node(j);
            for (c, u) in row[place * len..][..len].chunks_exact_mut(height).enumerate() {
                for (k, weights) in weights[..len].chunks_exact(height).enumerate() {
                    (0..height).for_each(|r| u[r] -= weights[r] * b[k * width + c]);
                }
            }
        }
    }
}

/// A `smoothed` prolongation after so many `steps`, for a symmetric matrix and the `coarse` near-null vectors.
/// They end early if the matrix proves indefinite. A rank owns its first `owned` rows.
pub(super) fn minimised(
    (matrix, owned): (&BlockMatrix, usize),
    smoothed: &BlockMatrix,
    coarse: &NearNull,
    steps: usize,
) -> BlockMatrix {
    let (changes, diagonal) = (Changes::new((matrix, owned), smoothed, coarse), inverses(matrix));
    let mut p = smoothed.clone();
    let (pattern, block) = (p.pattern().clone(), p.block());
    let (height, width, len) = (block.height(), block.width(), block.len());
    let zeros = || BlockMatrix::new(pattern.clone(), block, memory::zeros(pattern.entries() * len));
    let (mut gradient, mut direction, mut image) = (zeros(), zeros(), zeros());
    changes.multiply(&p, &mut gradient);
    let mut last = f64::INFINITY;
    for _ in 0..steps {
        // The inverse diagonal acts within each row, so it keeps a change admissible.
        image.update(&|nodes, values| {
            let mut sums = values.chunks_exact_mut(len);
            by_sizes!(height, width => for node in nodes {
                for (term, sum) in gradient.row(node, len).1.chunks_exact(len).zip(&mut sums) {
                    sum.fill(0.0);
                    small::add_product(sum, &diagonal[node * height * height..], term, [height, height, width]);
                }
            }; (3 6) (6 6));
        });
        let square = vector::dot(gradient.values(), image.values());
        let beta = square / last;
        vector::update([direction.values_mut()], [image.values()], |[d], [z]| *d = beta * *d - z);
        changes.multiply(&direction, &mut image);
        let length = square / vector::dot(direction.values(), image.values());
        if !(length.is_finite() && length > 0.0) {
            break;
        }
        vector::axpy(length, direction.values(), p.values_mut());
        vector::axpy(length, image.values(), gradient.values_mut());
        last = square;
    }
    p
}
