//! A matrix of small blocks in `f64`: the form in which a hierarchy is set up.

use std::ops::Range;
use std::sync::Arc;

use super::rows::{self, Accumulator, Rows};
use super::small::{self, MAX_BLOCK, by_size};
use super::{Matrix, Pattern, prefetch};
use crate::exec::memory::Grow;
use crate::exec::{Pieces, memory, parallel, simd};

/// What each stored entry of a [`BlockMatrix`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Block {
    /// A full block, column after column.
    Dense { height: usize, width: usize },
    /// The diagonal of a square block.
    Diagonal(usize),
}

impl Block {
    pub fn square(size: usize) -> Self {
        Self::Dense { height: size, width: size }
    }

    pub fn height(self) -> usize {
        let (Self::Dense { height, .. } | Self::Diagonal(height)) = self;
        height
    }

    pub fn width(self) -> usize {
        let (Self::Dense { width, .. } | Self::Diagonal(width)) = self;
        width
    }

    /// The number of stored values.
    pub fn len(self) -> usize {
        match self {
            Self::Dense { height, width } => height * width,
            Self::Diagonal(size) => size,
        }
    }

    /// Where a value stands, if it is stored.
    pub fn find(self, row: usize, column: usize) -> Option<usize> {
        match self {
            Self::Dense { height, .. } => Some(column * height + row),
            Self::Diagonal(_) => (row == column).then_some(row),
        }
    }
}

/// Compressed rows of nodes. Clones share their storage, as does a scalar one with its `Matrix`.
#[derive(Clone, Debug)]
pub(crate) struct BlockMatrix {
    pattern: Arc<Pattern>,
    block: Block,
    values: Arc<Vec<f64>>,
}

impl From<&Matrix> for BlockMatrix {
    fn from(matrix: &Matrix) -> Self {
        Self {
            pattern: matrix.pattern.clone(),
            block: Block::square(1),
            values: matrix.values.clone(),
        }
    }
}

impl BlockMatrix {
    pub fn new(pattern: impl Into<Arc<Pattern>>, block: Block, values: Vec<f64>) -> Self {
        let pattern = pattern.into();
        assert_eq!(pattern.entries() * block.len(), values.len());
        Self { pattern, block, values: Arc::new(values) }
    }

    /// The row starts, the columns and the values, which are copied if something else holds them.
    pub(super) fn into_parts(self) -> (Vec<usize>, Vec<u32>, Vec<f64>) {
        let values = Arc::try_unwrap(self.values).unwrap_or_else(|held| memory::copy(&held));
        let (starts, indices) = Pattern::into_parts(self.pattern);
        (starts, indices, values)
    }

    /// Gathers each `size` rows and columns, which must divide the matrix's, into a node.
    pub fn gather(matrix: &Matrix, size: usize) -> Self {
        if size == 1 {
            return matrix.into();
        }
        let (pattern, nodes) = (matrix.pattern(), matrix.rows() / size);
        let columns = matrix.columns() / size;
        assert_eq!((nodes * size, columns * size), (matrix.rows(), matrix.columns()));
        let (nodal, _) = Rows::build(
            [nodes, columns],
            matrix.entries() / size,
            1,
            &|range, rows| {
                let mut sum = Accumulator::new(columns, 1);
                for node in range {
                    let first = pattern.row(node * size);
                    for i in node * size..(node + 1) * size {
                        if i == node * size || pattern.row(i) != first {
                            by_size!(size => {
                                sum.add(pattern.row(i).iter().map(|j| j / size as u32), 1, |_, _| ())
                            });
                        }
                    }
                    sum.finish(1, rows);
                }
            },
        );
        let values = memory::zeros(nodal.entries() * size * size);
        let mut blocks = Self::new(nodal, Block::square(size), values);
        blocks.regather(matrix);
        blocks
    }

    /// Takes the values of a matrix with the pattern of the one that was gathered.
    pub fn regather(&mut self, matrix: &Matrix) {
        let size = self.block.height();
        if size == 1 {
            assert_eq!(matrix.entries(), self.values.len());
            self.values = matrix.values.clone();
            return;
        }
        let pattern = self.pattern.clone();
        self.update(&|range, values| {
            let (first, mut places) = (pattern.starts()[range.start], memory::zeros(pattern.columns()));
            by_size!(size => for node in range {
                let blocks = &mut values[(pattern.starts()[node] - first) * size * size..];
                for (place, &j) in pattern.row(node).iter().enumerate() {
                    places[j as usize] = place as u32;
                }
                for r in 0..size {
                    let (columns, values) = matrix.row(node * size + r);
                    if columns.len() == pattern.row(node).len() * size {
                        blocks.chunks_exact_mut(size).zip(values).for_each(|(column, &a)| column[r] = a);
                        continue;
                    }
                    for (&j, &value) in columns.iter().zip(values) {
                        let (other, c) = (j as usize / size, j as usize % size);
                        blocks[(places[other] as usize * size + c) * size + r] = value;
                    }
                }
            });
        });
    }

    /// The same values, with the storage of an equal pattern.
    pub fn in_pattern_of(self, other: &Self) -> Self {
        assert!(self.pattern == other.pattern, "the patterns differ");
        Self { pattern: other.pattern.clone(), ..self }
    }

    /// The matrix of full square blocks without the first row and column of each, in the same storage.
    pub fn without_first_field(self) -> Self {
        let (size, entries) = (self.block.height() - 1, self.pattern.entries());
        assert_eq!(self.block, Block::square(size + 1));
        let mut values = Arc::try_unwrap(self.values).unwrap_or_else(|held| memory::copy(&held));
        by_size!(size => for entry in 0..entries {
            for column in 0..size {
                let from = (entry * (size + 1) + column + 1) * (size + 1) + 1;
                values.copy_within(from..from + size, (entry * size + column) * size);
            }
        }; 2 3);
        values.truncate(entries * size * size);
        values.shrink_to_fit();
        Self::new(self.pattern, Block::square(size), values)
    }

    /// Has `fill` change the values of each range of rows, which it is given from their start.
    pub fn update(&mut self, fill: &(dyn Fn(Range<usize>, &mut [f64]) + Sync)) {
        let ranges = rows::short_ranges(self.nodes(), self.values.len());
        let (starts, len) = (self.pattern.starts(), self.block.len());
        let values = Pieces::new(memory::unshared(&mut self.values));
        parallel::for_each(ranges.len(), |task| {
            let Range { start, end } = ranges[task];
            fill(start..end, values.take(starts[start] * len..starts[end] * len));
        });
    }

    #[inline(always)]
    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    #[inline(always)]
    pub fn block(&self) -> Block {
        self.block
    }

    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The values, which are copied first if something else holds them.
    pub fn values_mut(&mut self) -> &mut [f64] {
        memory::unshared(&mut self.values)
    }

    /// The rows of blocks.
    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.pattern.rows()
    }

    /// The scalar rows.
    pub fn rows(&self) -> usize {
        self.nodes() * self.block.height()
    }

    /// The scalar columns.
    pub fn columns(&self) -> usize {
        self.pattern.columns() * self.block.width()
    }

    /// The columns and values of a row of blocks, each of `len` values.
    #[inline(always)]
    pub fn row(&self, node: usize, len: usize) -> (&[u32], &[f64]) {
        let span = self.pattern.span(node);
        (&self.pattern.indices()[span.clone()], &self.values[span.start * len..span.end * len])
    }

    /// The same matrix by scalar entries. It costs nothing if the blocks are scalars.
    pub fn to_matrix(&self) -> Matrix {
        let (block, len) = (self.block, self.block.len());
        if len == 1 {
            return Matrix {
                pattern: self.pattern.clone(),
                values: self.values.clone(),
                share: None,
                is_complex: false,
            };
        }
        let sizes = [self.rows(), self.columns()];
        let (pattern, values) = Rows::build(sizes, self.values.len(), 1, &|range, rows| {
            for i in range {
                let (columns, values) = self.row(i / block.height(), len);
                for (&j, values) in columns.iter().zip(values.chunks_exact(len)) {
                    for c in 0..block.width() {
                        if let Some(at) = block.find(i % block.height(), c) {
                            rows.indices.add((j as usize * block.width() + c) as u32);
                            rows.values.add(values[at]);
                        }
                    }
                }
                rows.end_row();
            }
        });
        Matrix::new(pattern, values)
    }

    pub fn transpose(&self) -> Self {
        let (source, len) = (self.values(), self.block.len());
        let ((pattern, values), block) = match self.block {
            block if len == 1 => {
                (self.pattern.transpose_with_values(1, move |from, to| to[0] = source[from]), block)
            }
            Block::Diagonal(_) => {
                let copy =
                    |from: usize, to: &mut [f64]| to.copy_from_slice(&source[from * len..][..len]);
                (self.pattern.transpose_with_values(len, copy), self.block)
            }
            Block::Dense { height, width } => {
                let turn = |from: usize, to: &mut [f64]| {
                    for (r, row) in to.chunks_exact_mut(width).enumerate() {
                        (0..width).for_each(|c| row[c] = source[from * len + c * height + r]);
                    }
                };
                let block = Block::Dense { height: width, width: height };
                (self.pattern.transpose_with_values(len, turn), block)
            }
        };
        Self::new(pattern, block, values)
    }

    /// y = A x, for full square blocks.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        let size = self.block.height();
        assert_eq!(
            (self.block, x.len(), y.len()),
            (Block::square(size), self.columns(), self.rows())
        );
        let grain = parallel::grain(self.nodes(), self.values.len());
        parallel::chunks_mut(y, grain * size, |range, y| {
            simd::dispatch(
                #[inline(always)]
                || {
                    by_size!(size => {
                        for (node, y) in (range.start / size..).zip(y.chunks_exact_mut(size)) {
                            let (columns, values) = self.row(node, size * size);
                            let mut sum = [0.0; MAX_BLOCK];
                            for (&j, a) in columns.iter().zip(values.chunks_exact(size * size)) {
                                a.iter().step_by(8).for_each(|value| prefetch::stream(value, false));
                                small::add_image(&mut sum, a, &x[j as usize * size..], size, size);
                            }
                            y.copy_from_slice(&sum[..size]);
                        }
                    }; 1 2 3 4 6 8 10)
                },
            );
        });
    }
}
