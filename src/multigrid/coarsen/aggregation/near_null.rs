//! Near-null vectors, and the tentative prolongation that holds them.

use super::aggregates::Aggregates;
use crate::comm::Ranks;
use crate::exec::memory::CollectVec;
use crate::exec::{memory, parallel};
use crate::sparse::DenseMatrix;
use crate::tuning::coarsening::{AGGREGATES_PER_TASK, INDEPENDENT_NEAR_NULL};

/// A block for each node: its `height` unknowns of each of `width` vectors, column after column.
pub(super) struct NearNull {
    pub height: usize,
    pub width: usize,
    pub values: Vec<f64>,
}

impl NearNull {
    pub fn new(vectors: &DenseMatrix, height: usize, ranks: &Ranks) -> Self {
        let width = vectors.columns();
        let mut values = memory::zeros::<f64>(vectors.values().len());
        for c in 0..width {
            // A unit scale keeps the squares of `fit` within range.
            let own = vectors.column(c).iter().fold(f64::MIN_POSITIVE, |most, v| v.abs().max(most));
            let [largest] = ranks.max([own]);
            for (block, node) in
                values.chunks_exact_mut(height * width).zip(vectors.column(c).chunks_exact(height))
            {
                (0..height).for_each(|r| block[c * height + r] = node[r] / largest);
            }
        }
        Self { height, width, values }
    }

    /// A constant for each field.
    pub fn constants(nodes: usize, size: usize) -> Self {
        let entry = |at: usize| f64::from((at % (size * size)).is_multiple_of(size + 1));
        Self {
            height: size,
            width: size,
            values: memory::collect((0..nodes * size * size).map(entry)),
        }
    }

    #[inline(always)]
    pub fn node(&self, node: usize) -> &[f64] {
        &self.values[node * self.height * self.width..][..self.height * self.width]
    }

    pub fn renumbered(&self, order: &[u32]) -> Self {
        let values = order.iter().flat_map(|&node| self.node(node as usize)).copied().collect_vec();
        Self { values, ..*self }
    }

    /// Factors each aggregate's piece as Q R. The Q make the tentative prolongation, and the R the
    /// coarse level's vectors. A vector that adds nothing on an aggregate gets a zero column there.
    pub fn fit(mut self, aggregates: &Aggregates, free: &[u64]) -> (Self, Self) {
        let Self { height, width, .. } = self;
        let mut sorted: Vec<u32> = (0..aggregates.of.len() as u32).collect_vec();
        sorted.sort_by_key(|&node| aggregates.of[node as usize]);
        let mut blocks: Vec<_> = self.values.chunks_exact_mut(height * width).collect_vec();
        let with_block = |&node: &u32| (node as usize, std::mem::take(&mut blocks[node as usize]));
        let mut sorted = memory::collect(sorted.iter().map(with_block));
        let mut coarse = memory::zeros::<f64>(aggregates.count * width * width);
        // Nodes outside the aggregates come last, and are never reached.
        let members = sorted.chunk_by_mut(|a, b| aggregates.of[a.0] == aggregates.of[b.0]);
        let mut tasks: Vec<_> = members.zip(coarse.chunks_exact_mut(width * width)).collect_vec();
        parallel::chunks_mut(&mut tasks, AGGREGATES_PER_TASK, |_, tasks| {
            let mut piece = Vec::new();
            for (members, triangle) in tasks {
                piece.clear();
                for c in 0..width {
                    for (node, block) in members.iter() {
                        let free = free.get(*node).unwrap_or(&u64::MAX);
                        let masked =
                            |(r, value): (usize, &f64)| value * f64::from((free >> r & 1) as u8);
                        piece.extend(block[c * height..][..height].iter().enumerate().map(masked));
                    }
                }
                orthonormalise(&mut piece, triangle, width);
                for (c, column) in piece.chunks_exact(members.len() * height).enumerate() {
                    for ((_, block), values) in members.iter_mut().zip(column.chunks_exact(height))
                    {
                        block[c * height..][..height].copy_from_slice(values);
                    }
                }
            }
        });
        (self, Self { height: width, width, values: coarse })
    }
}

/// Modified Gram–Schmidt on `width` columns. `triangle` starts as zeros.
fn orthonormalise(columns: &mut [f64], triangle: &mut [f64], width: usize) {
    let len = columns.len() / width;
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for c in 0..width {
        let (done, rest) = columns.split_at_mut(c * len);
        let column = &mut rest[..len];
        let before = dot(column, column).sqrt();
        for (k, other) in done.chunks_exact(len).enumerate() {
            let share = dot(other, column);
            column.iter_mut().zip(other).for_each(|(value, other)| *value -= share * other);
            triangle[c * width + k] = share;
        }
        let after = dot(column, column).sqrt();
        let independent = after > INDEPENDENT_NEAR_NULL * before;
        column.iter_mut().for_each(|value| *value = if independent { *value / after } else { 0.0 });
        triangle[c * width + c] = if independent { after } else { 0.0 };
    }
}
