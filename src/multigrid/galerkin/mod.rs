//! The coarse operator R·A·P.
//!
//! Each row of R·A is summed and at once multiplied by P, so that no intermediate product is stored.

mod cancelled;
mod floating;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(super) use self::cancelled::without_cancelled;
use crate::exec::simd;
use crate::sparse::rows::{Accumulator, Rows, short_ranges};
use crate::sparse::scalar_row::{ScalarRow, pairs};
use crate::sparse::small::{self, by_size, by_sizes};
use crate::sparse::{Block, BlockMatrix, Pattern, prefetch};
use crate::tuning::coarsening::{GALERKIN_ROOM_PER_ENTRY, GALERKIN_ROOM_PER_ROW};
use crate::tuning::cost;

/// The three factors, whose shapes agree. A may be a rank's rows, and P then has the ghosts' rows too.
pub(crate) struct Galerkin<'a> {
    restriction: &'a BlockMatrix,
    matrix: &'a BlockMatrix,
    prolongation: &'a BlockMatrix,
}

/// Where the rows of the product go.
enum Output<'a> {
    New(&'a mut Rows),
    /// The values of rows whose columns are known.
    Known(&'a Pattern, &'a mut [f64]),
}

impl<'a> Galerkin<'a> {
    pub fn new(
        restriction: &'a BlockMatrix,
        matrix: &'a BlockMatrix,
        prolongation: &'a BlockMatrix,
    ) -> Self {
        let (r, a, p) = (restriction.block(), matrix.block(), prolongation.block());
        assert_eq!(
            (a, r.height(), r.width(), r.len()),
            (Block::square(p.height()), p.width(), p.height(), p.len())
        );
        assert_eq!([restriction.columns(), prolongation.rows()], [matrix.rows(), matrix.columns()]);
        assert_eq!(restriction.rows(), prolongation.columns());
        Self { restriction, matrix, prolongation }
    }

    pub fn product(&self) -> BlockMatrix {
        let (nodes, block) =
            (self.restriction.nodes(), Block::square(self.prolongation.block().width()));
        let room = (GALERKIN_ROOM_PER_ENTRY * self.matrix.pattern().entries())
            .min(GALERKIN_ROOM_PER_ROW * nodes);
        let fill = |range, rows: &mut Rows| self.rows(range, Output::New(rows));
        let ranges = short_ranges(nodes, room * block.len());
        let (pattern, values) = Rows::build_in(&ranges, nodes, room, block.len(), &fill);
        let mut product = BlockMatrix::new(pattern, block, values);
        self.clear_floating(&mut product);
        product
    }

    /// Gives new values to the product of factors with the same patterns.
    pub fn refresh(&self, product: &mut BlockMatrix) {
        let pattern = product.pattern().clone();
        product.update(&|range, values| self.rows(range, Output::Known(&pattern, values)));
        self.clear_floating(product);
    }

    /// The time that the product takes, in bytes streamed.
    pub fn work(&self) -> f64 {
        let row = self.matrix.pattern().entries() as f64 / self.matrix.nodes() as f64;
        let terms = 2.0 * row * self.restriction.pattern().entries() as f64;
        let products = (self.restriction.block().len() * self.matrix.block().height()) as f64;
        terms * (cost::GALERKIN_PER_TERM.get() + cost::GALERKIN_PER_PRODUCT * products)
    }

    fn rows(&self, range: Range<usize>, output: Output) {
        let block = self.prolongation.block();
        let (fine, coarse) = (block.height(), block.width());
        if block.len() == 1 {
            return simd::dispatch(
                #[inline(always)]
                || self.scalar_rows(range, output),
            );
        }
        simd::dispatch(
            #[inline(always)]
            || {
                if block.len() == fine && fine == coarse {
                    by_size!(fine => self.sized_rows(range, output, [fine; 2], true); 2 3 4);
                } else {
                    by_sizes!(fine, coarse => self.sized_rows(range, output, [fine, coarse], false);
                    (1 3) (1 4) (2 2) (2 3) (3 3) (3 6) (6 6));
                }
            },
        );
    }

    #[inline(always)]
    fn scalar_rows(&self, range: Range<usize>, mut output: Output) {
        let mut left = ScalarRow::new(self.prolongation.nodes());
        let mut product = ScalarRow::new(self.restriction.nodes());
        let (p, mut waiting) = (self.prolongation, Vec::new());
        // Rows are asked for one step before they are used: those of A while the last row of R·A
        // meets P, and those of P while the next row of R meets A.
        self.start_row(range.start..range.end, &mut left);
        for node in range.clone() {
            waiting.clear();
            waiting.extend(left.drain().map(|(j, value)| {
                prefetch::row(p.pattern(), p.values(), 1, j as usize);
                (j, value)
            }));
            self.start_row(node + 1..range.end, &mut left);
            product.add_rows(p, waiting.iter().copied());
            match &mut output {
                Output::New(rows) => product.finish(rows),
                Output::Known(pattern, values) => {
                    let start = pattern.starts()[node] - pattern.starts()[range.start];
                    product.collect(pattern.row(node), &mut values[start..]);
                }
            }
        }
    }

    /// Sums the first of some rows of R·A, if there is one.
    #[inline(always)]
    fn start_row(&self, mut rows: Range<usize>, left: &mut ScalarRow) {
        let a = self.matrix;
        if let Some(node) = rows.next() {
            let (columns, weights) = self.restriction.row(node, 1);
            left.add_rows(a, pairs(columns, weights));
        }
        for &i in rows.next().map_or(&[][..], |node| self.restriction.pattern().row(node)) {
            prefetch::row(a.pattern(), a.values(), 1, i as usize);
        }
    }

    /// `diagonal` says that the blocks of R and P are diagonal.
    #[inline(always)]
    fn sized_rows(
        &self,
        range: Range<usize>,
        mut output: Output,
        [fine, coarse]: [usize; 2],
        diagonal: bool,
    ) {
        let (transfer, operator, mixed) =
            (if diagonal { fine } else { fine * coarse }, fine * fine, fine * coarse);
        let len = coarse * coarse;
        let mut left = Accumulator::new(self.prolongation.nodes(), mixed);
        let mut product = Accumulator::new(self.restriction.nodes(), len);
        for node in range.clone() {
            let (columns, weights) = self.restriction.row(node, transfer);
            let mut rows_of_a = left.rows_of(self.matrix, [mixed, operator]);
            for (&i, r) in columns.iter().zip(weights.chunks_exact(transfer)) {
                rows_of_a.add(
                    i,
                    #[inline(always)]
                    |sum, a| {
                        if diagonal {
                            small::add_scaled(sum, a, fine, |row, _| r[row]);
                        } else {
                            small::add_product(sum, r, a, [coarse, fine, fine]);
                        }
                    },
                );
            }
            let mut rows_of_p = product.rows_of(self.prolongation, [len, transfer]);
            left.drain(
                mixed,
                #[inline(always)]
                |j, ra| {
                    rows_of_p.add(
                        j,
                        #[inline(always)]
                        |sum, p| {
                            if diagonal {
                                small::add_scaled(sum, ra, fine, |_, column| p[column]);
                            } else {
                                small::add_product(sum, ra, p, [coarse, fine, coarse]);
                            }
                        },
                    );
                },
            );
            match &mut output {
                Output::New(rows) => product.finish(len, rows),
                Output::Known(pattern, values) => {
                    let start = pattern.starts()[node] - pattern.starts()[range.start];
                    product.collect(len, pattern.row(node), &mut values[start * len..]);
                }
            }
        }
    }
}
