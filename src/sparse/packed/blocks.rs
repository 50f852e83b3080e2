//! Rows of blocks, and transfers stored in them.

use super::{Order, PADDING, Transfer};
use crate::exec::{Real, memory, parallel, simd};
use crate::sparse::small::{self, MAX_BLOCK, OVERHANG, by_size, by_sizes};
use crate::sparse::{Block, BlockMatrix};

/// Which blocks are stored, by slot.
pub(super) struct Structure {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
}

impl Structure {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = memory::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: memory::with_capacity(entries) }
    }

    pub fn push_row(&mut self, columns: impl Iterator<Item = u32>) {
        self.columns.extend(columns);
        self.starts.push(self.columns.len());
    }

    #[inline(always)]
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// Adds a row's products with x to `sums`, for full blocks of the given height and width.
    ///
    /// # Safety
    /// `values` has a block for each entry and then `OVERHANG` more, and `x` a node for each column.
    /// No other thread writes the nodes that the row reads.
    #[inline(always)]
    pub unsafe fn add<T: Real>(
        &self,
        values: &[T],
        row: usize,
        x: *const T,
        sums: &mut [T; MAX_BLOCK],
        [height, width]: [usize; 2],
        backward: bool,
    ) {
        let span = self.span(row);
        // SAFETY: by the caller's promise.
        unsafe {
            let (columns, values) = (
                self.columns.get_unchecked(span.clone()),
                values.as_ptr().add(span.start * height * width),
            );
            small::add_row(sums, (columns, values), x, [height, width], backward);
        }
    }
}

pub(super) struct BlockTransfer<T> {
    pub structure: Structure,
    pub block: Block,
    pub values: Vec<T>,
    /// The length of the vectors that it multiplies.
    pub width: usize,
}

impl<T: Real> BlockTransfer<T> {
    pub fn new(matrix: &BlockMatrix, from: &Order, to: &Order) -> Self {
        let mut structure = Structure::with_capacity(to.nodes.len(), matrix.pattern().entries());
        let mut values = memory::with_capacity(matrix.values().len() + OVERHANG);
        for &node in &to.nodes {
            let (columns, entries) = match node {
                PADDING => (&[][..], &[][..]),
                _ => matrix.row(node as usize, matrix.block().len()),
            };
            let kept = columns.partition_point(|&j| (j as usize) < from.slots.len());
            structure.push_row(columns[..kept].iter().map(|&j| from.slots[j as usize]));
            values.extend(
                entries[..kept * matrix.block().len()].iter().map(|&entry| T::round_from(entry)),
            );
        }
        values.extend([T::ZERO; OVERHANG]);
        Self {
            structure,
            block: matrix.block(),
            values,
            width: from.nodes.len() * matrix.block().width(),
        }
    }

    #[inline(always)]
    pub fn dense(&self, first: usize, x: &[T], y: &mut [T], [height, width]: [usize; 2]) {
        for (row, y) in (first..).zip(y.chunks_exact_mut(height)) {
            let mut sums = [T::ZERO; MAX_BLOCK];
            // SAFETY: the callers check that x has `width` elements, and the values end with `OVERHANG`.
            unsafe {
                self.structure.add(&self.values, row, x.as_ptr(), &mut sums, [height, width], false)
            };
            (0..height).for_each(|r| y[r] += sums[r]);
        }
    }

    #[inline(always)]
    pub fn diagonal(&self, first: usize, x: &[T], y: &mut [T], size: usize) {
        for (row, y) in (first..).zip(y.chunks_exact_mut(size)) {
            let (span, mut sums) = (self.structure.span(row), [T::ZERO; MAX_BLOCK]);
            let weights = self.values[span.start * size..].chunks_exact(size);
            for (&j, weights) in self.structure.columns[span].iter().zip(weights) {
                let x = &x[j as usize * size..][..size];
                (0..size).for_each(|r| sums[r] += weights[r] * x[r]);
            }
            (0..size).for_each(|r| y[r] += sums[r]);
        }
    }
}

impl<T: Real> Transfer<T> for BlockTransfer<T> {
    fn apply(&self, x: &[T], y: &mut [T], add: bool) {
        let (height, width) = (self.block.height(), self.block.width());
        let rows = self.structure.starts.len() - 1;
        assert_eq!((x.len(), y.len()), (self.width, rows * height));
        parallel::chunks_mut(y, parallel::grain(rows, self.values.len()) * height, |range, y| {
            if !add {
                y.fill(T::ZERO);
            }
            let first = range.start / height;
            simd::dispatch(
                #[inline(always)]
                || {
                    if self.block.len() == height && height == width {
                        by_size!(height => self.diagonal(first, x, y, height));
                    } else {
                        by_sizes!(height, width => self.dense(first, x, y, [height, width]);
                        (1 3) (3 1) (1 4) (4 1) (2 2) (2 3) (3 2) (3 3) (3 6) (6 3) (6 6));
                    }
                },
            );
        });
    }

    fn work(&self) -> f64 {
        let vectors = self.width + self.structure.starts.len() * self.block.height();
        ((self.values.len() + vectors) * size_of::<T>() + 4 * self.structure.columns.len()) as f64
    }
}
