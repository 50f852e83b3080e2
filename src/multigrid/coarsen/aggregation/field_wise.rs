//! Transfers that keep the fields apart: P = (I − ωD⁻¹F) T, with a constant for each field in T.
//!
//! F holds the strong couplings between unknowns of one field. The weak ones are added to its
//! diagonal D, which keeps constants in the range of P. A scalar matrix is the case of one field.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::AggregationSettings;
use super::aggregates::{Aggregates, OUTSIDE};
use super::damping::damping;
use super::strength::{couplings, diagonal_and_strongest};
use crate::exec::memory::Grow;
use crate::exec::{memory, simd};
use crate::sparse::rows::{Accumulator, Rows};
use crate::sparse::scalar_row::{ScalarRow, pairs};
use crate::sparse::small::{MAX_BLOCK, by_size};
use crate::sparse::{Block, BlockMatrix, Matrix};
use crate::tuning::coarsening::{LEAST_LUMPED_DIAGONAL, STRENGTH_MARGIN};

/// The couplings within each field.
pub(super) fn fields(matrix: &BlockMatrix) -> BlockMatrix {
    let size = matrix.block().height();
    if size == 1 {
        return matrix.clone();
    }
    let zeros = memory::zeros(matrix.pattern().entries() * size);
    let mut fields = BlockMatrix::new(matrix.pattern().clone(), Block::Diagonal(size), zeros);
    fields.update(&|nodes, diagonals| {
        let blocks = &matrix.values()[matrix.pattern().starts()[nodes.start] * size * size..];
        by_size!(size => for (diagonal, block) in diagonals.chunks_exact_mut(size).zip(blocks.chunks_exact(size * size)) {
            (0..size).for_each(|field| diagonal[field] = block[field * (size + 1)]);
        });
    });
    fields
}

/// 1 / D, or 0 if there is none, from the sum of the diagonal and the weak couplings and that of
/// the strong ones. Where the row is far from dominant, the second stands in for the first.
#[inline(always)]
fn inverse_diagonal(lumped: f64, kept: f64) -> f64 {
    let inverse =
        1.0 / if lumped.abs() >= LEAST_LUMPED_DIAGONAL * kept.abs() { lumped } else { -kept };
    if inverse.is_finite() { inverse } else { 0.0 }
}

/// F, row by row.
struct Filtered<'a> {
    fields: &'a BlockMatrix,
    couplings: Matrix,
    threshold: f64,
}

impl Filtered<'_> {
    /// A row's entry a is strong if sign · a > cutoff. The diagonal is not.
    #[inline(always)]
    fn cutoff(&self, node: usize) -> (f64, f64) {
        let (columns, values) = self.couplings.row(node);
        let (diagonal, strongest) = diagonal_and_strongest(node, columns, values);
        (-1f64.copysign(diagonal), STRENGTH_MARGIN * self.threshold * strongest)
    }

    /// Says for the k-th entry of a row whether it is strong.
    #[inline(always)]
    fn strong(&self, node: usize) -> impl Fn(usize) -> bool + Copy {
        let ((sign, cutoff), values) = (self.cutoff(node), self.couplings.row(node).1);
        move |k| sign * values[k] > cutoff
    }

    /// 1 / D for each field of a node, or 0 where there is none.
    #[inline(always)]
    fn inverses(
        &self,
        node: usize,
        size: usize,
        strong: impl Fn(usize) -> bool,
        inverses: &mut [f64],
    ) {
        let (mut lumped, mut kept) = ([0.0; MAX_BLOCK], [0.0; MAX_BLOCK]);
        for (k, a) in self.fields.row(node, size).1.chunks_exact(size).enumerate() {
            let share = f64::from(u8::from(strong(k)));
            for field in 0..size {
                kept[field] += share * a[field];
                lumped[field] += (1.0 - share) * a[field];
            }
        }
        (0..size).for_each(|field| inverses[field] = inverse_diagonal(lumped[field], kept[field]));
    }

    /// A node of y = D⁻¹F x.
    fn image(&self, node: usize, x: &[f64], y: &mut [f64]) {
        let (size, strong) = (y.len(), self.strong(node));
        let (columns, values) = self.fields.row(node, size);
        self.inverses(node, size, strong, y);
        for (field, y) in y.iter_mut().enumerate() {
            let term = |(k, &j): (usize, &u32)| {
                values[k * size + field]
                    * x[if strong(k) { j as usize } else { node } * size + field]
            };
            *y *= columns.iter().enumerate().map(term).sum::<f64>();
        }
    }
}

/// What a row of P is made from.
struct Parts<'a> {
    filtered: Filtered<'a>,
    aggregates: &'a [u32],
    free: &'a [u64],
    /// `None` leaves T unsmoothed.
    damping: Option<f64>,
}

impl Parts<'_> {
    /// The row of a node that is in an aggregate, for one field.
    #[inline(always)]
    fn scalar_row(&self, node: usize, sum: &mut ScalarRow, strong: &mut Vec<(u32, f64)>) {
        let own = self.aggregates[node];
        let Some(damping) = self.damping else { return sum.add([(own, 1.0)].into_iter()) };
        let (columns, values) = self.filtered.fields.row(node, 1);
        let (sign, cutoff) = self.filtered.cutoff(node);
        if strong.len() < columns.len() {
            strong.set_length(columns.len(), (0, 0.0));
        }
        // Couplings within the aggregate are summed at once, and only the others are scattered.
        let (strong, mut count, [mut all, mut kept, mut inside]) = (&mut strong[..], 0, [0.0; 3]);
        for (j, a) in pairs(columns, values) {
            let only_if =
                |holds: bool| f64::from_bits(a.to_bits() & u64::from(holds).wrapping_neg());
            let (other, counts) = (self.aggregates[j as usize], sign * a > cutoff);
            strong[count] = (other, a);
            count += usize::from(counts & (other != own) & (other != OUTSIDE));
            (all, kept, inside) =
                (all + a, kept + only_if(counts), inside + only_if(counts & (other == own)));
        }
        let weight = -damping * inverse_diagonal(all - kept, kept);
        sum.add([(own, 1.0 + weight * (all - kept + inside))].into_iter());
        sum.add(strong[..count].iter().map(|&(other, a)| (other, weight * a)));
    }

    /// The same for several fields.
    #[inline(always)]
    fn row(&self, node: usize, size: usize, sum: &mut Accumulator) {
        let own = self.aggregates[node];
        let constant = |node: usize, field: usize| f64::from((self.free[node] >> field & 1) as u8);
        sum.add([own].into_iter(), size, |_, p| (0..size).for_each(|f| p[f] = constant(node, f)));
        let Some(damping) = self.damping else { return };
        let (strong, mut weights) = (self.filtered.strong(node), [0.0; MAX_BLOCK]);
        self.filtered.inverses(node, size, strong, &mut weights);
        (0..size).for_each(|field| weights[field] *= -damping * constant(node, field));
        let (columns, values) = self.filtered.fields.row(node, size);
        let source = |k: usize| select_unpredictable(strong(k), columns[k] as usize, node);
        let target = |k: usize| match self.aggregates[source(k)] {
            OUTSIDE => own,
            aggregate => aggregate,
        };
        sum.add(
            (0..columns.len()).map(target),
            size,
            #[inline(always)]
            |k, p| {
                let (j, a) = (source(k), &values[k * size..][..size]);
                if self.aggregates[j] != OUTSIDE {
                    (0..size).for_each(|f| p[f] += weights[f] * a[f] * constant(j, f));
                }
            },
        );
    }

    #[inline(always)]
    fn rows(&self, nodes: Range<usize>, [size, count]: [usize; 2], rows: &mut Rows) {
        let mut scalars = ScalarRow::new(if size == 1 { count } else { 0 });
        let mut blocks = Accumulator::new(if size == 1 { 0 } else { count }, size);
        let mut strong = Vec::new();
        for node in nodes {
            if self.aggregates[node] == OUTSIDE {
                rows.end_row();
            } else if size == 1 {
                self.scalar_row(node, &mut scalars, &mut strong);
                scalars.finish(rows);
            } else {
                self.row(node, size, &mut blocks);
                blocks.finish(size, rows);
            }
        }
    }
}

/// `free` is as `free_fields` gives it.
pub(super) fn prolongation(
    fields: &BlockMatrix,
    aggregates: &Aggregates,
    free: &[u64],
    settings: AggregationSettings,
) -> BlockMatrix {
    let (size, count) = (fields.block().height(), aggregates.count);
    let filtered = Filtered { fields, couplings: couplings(fields), threshold: settings.strength };
    let image = |node: usize, x: &[f64], y: &mut [f64]| filtered.image(node, x, y);
    let damping =
        settings.smoothed.then(|| damping(fields.pattern(), size, settings.symmetric, &image));
    let parts = Parts { filtered, aggregates: &aggregates.of, free, damping };
    let room = fields.pattern().entries();
    let (pattern, values) = Rows::build([fields.nodes(), count], room, size, &|nodes, rows| {
        simd::dispatch(
            #[inline(always)]
            || by_size!(size => parts.rows(nodes, [size, count], rows); 1 4),
        );
    });
    let block = if size == 1 { Block::square(1) } else { Block::Diagonal(size) };
    BlockMatrix::new(pattern, block, values)
}
