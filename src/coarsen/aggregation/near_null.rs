//! Near-null vectors, and the tentative prolongation that holds them.

use super::aggregates::{Aggregates, OUTSIDE};
use crate::sparse::{DenseMatrix, memory};

/// A block for each node: its `height` unknowns of each of `width` vectors, column after column.
pub(super) struct NearNull {
    pub height: usize,
    pub width: usize,
    values: Vec<f64>,
}

impl NearNull {
    pub fn new(vectors: &DenseMatrix, height: usize) -> Self {
        let width = vectors.columns();
        let mut values = memory::zeros::<f64>(vectors.values().len());
        for c in 0..width {
            // A unit scale keeps the squares of `fit` within range.
            let largest =
                vectors.column(c).iter().fold(f64::MIN_POSITIVE, |most, v| v.abs().max(most));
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
        let values = order.iter().flat_map(|&node| self.node(node as usize)).copied().collect();
        Self { values, ..*self }
    }

    /// Factors each aggregate's piece as Q R. The Q make the tentative prolongation, and the R the
    /// coarse level's vectors. A vector that adds nothing on an aggregate gets a zero column there.
    pub fn fit(mut self, aggregates: &Aggregates, free: &[u64]) -> (Self, Self) {
        let Self { height, width, .. } = self;
        let mut members: Vec<u32> = (0..aggregates.of.len() as u32).collect();
        members.sort_by_key(|&node| aggregates.of[node as usize]);
        let mut coarse = memory::zeros::<f64>(aggregates.count * width * width);
        let mut piece = Vec::new();
        for members in
            members.chunk_by(|&a, &b| aggregates.of[a as usize] == aggregates.of[b as usize])
        {
            let aggregate = aggregates.of[members[0] as usize];
            if aggregate == OUTSIDE {
                continue;
            }
            piece.clear();
            for c in 0..width {
                for &node in members {
                    let free = free.get(node as usize).unwrap_or(&u64::MAX);
                    let values = &self.node(node as usize)[c * height..][..height];
                    piece.extend((0..height).map(|r| values[r] * (free >> r & 1) as f64));
                }
            }
            orthonormalise(&mut piece, &mut coarse[aggregate as usize * width * width..], width);
            for (c, column) in piece.chunks_exact(members.len() * height).enumerate() {
                for (&node, values) in members.iter().zip(column.chunks_exact(height)) {
                    self.values[(node as usize * width + c) * height..][..height]
                        .copy_from_slice(values);
                }
            }
        }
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
        let independent = after > 1e-10 * before;
        column.iter_mut().for_each(|value| *value = if independent { *value / after } else { 0.0 });
        triangle[c * width + c] = if independent { after } else { 0.0 };
    }
}
