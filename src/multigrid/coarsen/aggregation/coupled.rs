//! Transfers of full blocks: P = (I − ωD⁻¹A) T, with D the block diagonal of A.

use super::AggregationSettings;
use super::aggregates::{Aggregates, OUTSIDE};
use super::damping::damping;
use super::near_null::NearNull;
use crate::exec::{memory, parallel, simd};
use crate::sparse::rows::{Accumulator, Rows};
use crate::sparse::small::{self, MAX_BLOCK, by_size, by_sizes};
use crate::sparse::{Block, BlockMatrix};
use crate::tuning::coarsening::{INVERSIONS_PER_TASK, PROLONGATION_ROOM_PER_ROW};

/// D⁻¹, node after node.
pub(super) fn inverses(matrix: &BlockMatrix) -> Vec<f64> {
    let (size, len) = (matrix.block().height(), matrix.block().len());
    let mut inverses = memory::zeros::<f64>(matrix.nodes() * len);
    parallel::chunks_mut(&mut inverses, INVERSIONS_PER_TASK * len, |range, inverses| {
        for (node, inverse) in (range.start / len..).zip(inverses.chunks_exact_mut(len)) {
            if let Some(at) = matrix.pattern().find(node, node) {
                inverse.copy_from_slice(&matrix.values()[at * len..][..len]);
                by_size!(size => small::invert(inverse, size); 3);
            }
        }
    });
    inverses
}

pub(super) fn prolongation(
    matrix: &BlockMatrix,
    aggregates: &Aggregates,
    tentative: &NearNull,
    settings: AggregationSettings,
) -> BlockMatrix {
    let (height, width) = (tentative.height, tentative.width);
    let mut weights = Vec::new();
    if settings.smoothed && aggregates.count > aggregates.columns.len() {
        weights = inverses(matrix);
        let image = |node: usize, x: &[f64], y: &mut [f64]| {
            by_size!(height => {
                let ((columns, values), mut sum) = (matrix.row(node, height * height), [0.0; MAX_BLOCK]);
                for (&j, a) in columns.iter().zip(values.chunks_exact(height * height)) {
                    small::add_image(&mut sum, a, &x[j as usize * height..], height, height);
                }
                y.fill(0.0);
                small::add_image(y, &weights[node * height * height..], &sum, height, height);
            }; 3 6);
        };
        let damping = damping(matrix.pattern(), height, settings.symmetric, &image);
        weights.iter_mut().for_each(|weight| *weight *= -damping);
    }
    let (shape, room) = (
        [matrix.nodes(), aggregates.count],
        matrix.pattern().entries().min(PROLONGATION_ROOM_PER_ROW * matrix.nodes()),
    );
    let (pattern, values) = Rows::build(shape, room, height * width, &|nodes, rows| {
        let mut sum = Accumulator::new(aggregates.count, height * width);
        let mut image = vec![0.0; height * width];
        simd::dispatch(
            #[inline(always)]
            || {
                by_sizes!(height, width => for node in nodes {
                    let (own, len, start) = (aggregates.of[node], height * width, rows.indices.len());
                    if own == OUTSIDE {
                        rows.end_row();
                        continue;
                    }
                    let (columns, values) = matrix.row(node, height * height);
                    let smoothed = settings.smoothed && !aggregates.columns.contains(&own);
                    let columns = if smoothed { columns } else { &[] };
                    let target = |&j: &u32| Some(aggregates.of[j as usize]).filter(|&to| to != OUTSIDE);
                    sum.add([own].into_iter(), len, |_, _| ());
                    sum.add(columns.iter().map(|j| target(j).unwrap_or(own)), len, #[inline(always)] |k, p| {
                        if target(&columns[k]).is_some() {
                            let (a, t) = (&values[k * height * height..], tentative.node(columns[k] as usize));
                            small::add_product(p, a, t, [height, height, width]);
                        }
                    });
                    sum.finish(len, rows);
                    for (&j, p) in rows.indices[start..].iter().zip(rows.values[start * len..].chunks_exact_mut(len)) {
                        image[..len].copy_from_slice(p);
                        if j == own { p.copy_from_slice(tentative.node(node)) } else { p.fill(0.0) }
                        if smoothed {
                            small::add_product(p, &weights[node * height * height..], &image, [height, height, width]);
                        }
                    }
                })
            },
        );
    });
    BlockMatrix::new(pattern, Block::Dense { height, width }, values)
}
