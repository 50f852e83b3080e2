//! Transfers that keep the fields apart: P = (I − ωD⁻¹F) T, with a constant for each field in T.
//!
//! F holds the strong couplings between unknowns of one field. The weak ones are added to its
//! diagonal D, which keeps constants in the range of P. A scalar matrix is the case of one field.

use super::AggregationSettings;
use super::aggregates::{Aggregates, OUTSIDE};
use super::damping::damping;
use super::strength::{couplings, diagonal_and_strongest};
use crate::sparse::rows::{Accumulator, Rows};
use crate::sparse::small::{MAX_BLOCK, by_size};
use crate::sparse::{Block, BlockMatrix, Matrix, memory, simd};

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

/// F, row by row.
struct Filtered<'a> {
    fields: &'a BlockMatrix,
    couplings: Matrix,
    threshold: f64,
}

impl Filtered<'_> {
    /// Says for the k-th entry of a row whether it is strong. The diagonal is not.
    #[inline(always)]
    fn strong(&self, node: usize) -> impl Fn(usize) -> bool + Copy {
        let (columns, values) = self.couplings.row(node);
        let (diagonal, strongest) = diagonal_and_strongest(node, columns, values);
        let (sign, bar) = (-1f64.copysign(diagonal), 0.999 * self.threshold * strongest);
        move |k| sign * values[k] > bar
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
        for field in 0..size {
            // Where the row is far from dominant, the strong couplings stand in for the diagonal.
            let usable = lumped[field].abs() >= 0.5 * kept[field].abs();
            let inverse = 1.0 / if usable { lumped[field] } else { -kept[field] };
            inverses[field] = if inverse.is_finite() { inverse } else { 0.0 };
        }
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

/// Drops the small weights of the last row and keeps its sum.
#[inline(always)]
fn truncate(rows: &mut Rows, start: usize, share: f64, most: usize) {
    let values = &rows.values[start..];
    let largest =
        values.iter().fold(0.0, |most: f64, v| if v.abs() > most { v.abs() } else { most });
    let (mut sum, mut kept, mut end) = (0.0, 0.0, start);
    let mut keep = 0u64;
    if values.len() > 64 {
        return;
    }
    for (k, v) in values.iter().enumerate() {
        let rank = if values.len() > most {
            values
                .iter()
                .enumerate()
                .filter(|&(l, w)| w.abs() > v.abs() || (w.abs() == v.abs() && l < k))
                .count()
        } else {
            0
        };
        keep |= u64::from(v.abs() >= share * largest && rank < most) << k;
    }
    for at in start..rows.values.len() {
        let (j, value, keep) = (rows.indices[at], rows.values[at], keep >> (at - start) & 1);
        (rows.indices[end], rows.values[end]) = (j, value);
        sum += value;
        kept += value * keep as f64;
        end += keep as usize;
    }
    rows.indices.truncate(end);
    rows.values.truncate(end);
    let scale = sum / kept;
    if (0.5..2.0).contains(&scale) {
        rows.values[start..].iter_mut().for_each(|value| *value *= scale);
    }
    rows.reend();
}

/// `free` is as `free_fields` gives it.
pub(super) fn prolongation(
    fields: &BlockMatrix,
    aggregates: &Aggregates,
    free: &[u64],
    settings: AggregationSettings,
    _depth: usize,
) -> BlockMatrix {
    let size = fields.block().height();
    let filtered = Filtered {
        fields,
        couplings: couplings(fields),
        threshold: settings.strength * super::knob("FILTER", 1.0),
    };
    let image = |node: usize, x: &[f64], y: &mut [f64]| filtered.image(node, x, y);
    let damping =
        settings.smoothed.then(|| damping(fields.pattern(), size, settings.symmetric, &image));
    let (share, most) = (super::knob("TRUNC", 0.0), super::knob("PMAX", 64.0) as usize);
    let (shape, room) = ([fields.nodes(), aggregates.count], fields.pattern().entries());
    let (pattern, values) = Rows::build(shape, room, size, &|nodes, rows| {
        let mut sum = Accumulator::new(aggregates.count, size);
        simd::dispatch(
            #[inline(always)]
            || {
                by_size!(size => for node in nodes {
            let own = aggregates.of[node];
            if own == OUTSIDE {
                rows.end_row();
                continue;
            }
            let constant = |node: usize, field: usize| {
                if size == 1 { 1.0 } else { (free[node] >> field & 1) as f64 }
            };
            // SAFETY: aggregates other than `OUTSIDE` are below their count.
            unsafe {
                sum.add([own].into_iter(), size, |_, p| (0..size).for_each(|f| p[f] = constant(node, f)));
            }
            if let Some(damping) = damping {
                let (strong, mut weights) = (filtered.strong(node), [0.0; MAX_BLOCK]);
                filtered.inverses(node, size, strong, &mut weights);
                (0..size).for_each(|field| weights[field] *= -damping * constant(node, field));
                let (columns, values) = fields.row(node, size);
                let source = |k: usize| std::hint::select_unpredictable(strong(k), columns[k] as usize, node);
                let target = |k: usize| match aggregates.of[source(k)] {
                    OUTSIDE => own,
                    aggregate => aggregate,
                };
                // SAFETY: as above.
                unsafe {
                    sum.add((0..columns.len()).map(target), size, #[inline(always)] |k, p| {
                        let (j, a) = (source(k), &values[k * size..][..size]);
                        if aggregates.of[j] != OUTSIDE {
                            (0..size).for_each(|f| p[f] += weights[f] * a[f] * constant(j, f));
                        }
                    });
                }
            }
            let start = rows.indices.len();
            sum.finish(size, rows);
            if size == 1 && (share > 0.0 || rows.indices.len() - start > most) {
                truncate(rows, start, share, most);
            }
        }; 1 2 3 4)
            },
        );
    });
    BlockMatrix::new(
        pattern,
        if size == 1 { Block::square(1) } else { Block::Diagonal(size) },
        values,
    )
}
