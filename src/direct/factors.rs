//! The multifrontal factorisation P A Q = L D U, and substitution with its factors.

use super::front::{subtract_columns, subtract_multiple};
use super::piece::{Job, Piece, Refusal, Stack};
use crate::exec::memory::Grow;
use crate::exec::{parallel, simd};
use crate::sparse::inverse_order;

/// One of the two unit lower triangles.
#[derive(Clone, Copy)]
pub(super) enum Side {
    /// L.
    Lower,
    /// Uᵀ.
    Upper,
}

/// L, D and U, stored front by front.
#[derive(Default)]
pub(super) struct Factors {
    pieces: Vec<Piece>,
    /// The row, and the column, that each pivot came from. The second is empty where U = Lᵀ.
    orders: [Vec<u32>; 2],
    /// The diagonal of D. A zero stands for a null vector.
    pub pivots: Vec<f64>,
    /// Where each independent part of the matrix ends among the pivots.
    pub part_ends: Vec<usize>,
}

impl Factors {
    /// Factors a matrix, reusing the storage of the earlier factors.
    pub fn compute(&mut self, job: &Job) -> Result<(), Refusal> {
        let runs = &job.tree.runs;
        self.pieces.resize_with(runs.len(), Piece::default);
        let mut tasks: Vec<_> =
            self.pieces.iter_mut().map(|piece| (piece, Stack::default(), Ok(()))).collect();
        parallel::chunks_mut(&mut tasks, 1, |range, tasks| {
            for (run, (piece, stack, outcome)) in runs[range].iter().zip(tasks) {
                if run.independent {
                    *outcome = piece.compute(job, run.nodes.clone(), stack);
                }
            }
        });
        // Timing decides which piece runs out of memory, but not whether one does. So that refusal
        // is reported before any other, and the result repeats.
        if tasks.iter().any(|task| matches!(task.2, Err(Refusal::Memory))) {
            return Err(Refusal::Memory);
        }
        tasks.iter().try_for_each(|task| task.2)?;
        let mut stack = Stack::default();
        for (run, (piece, left, _)) in runs.iter().zip(tasks) {
            if run.independent {
                stack.append(left);
            } else {
                piece.compute(job, run.nodes.clone(), &mut stack)?;
            }
        }

        self.pivots.clear();
        self.part_ends.clear();
        for piece in &self.pieces {
            self.part_ends.add_all(piece.part_ends.iter().map(|end| self.pivots.len() + end));
            self.pivots.add_slice(&piece.pivots);
        }
        for (side, order) in self.orders.iter_mut().enumerate() {
            order.clear();
            self.pieces.iter().for_each(|piece| order.add_slice(&piece.triangles[side].order));
            let places = inverse_order(order);
            for piece in &mut self.pieces {
                piece.triangles[side].indices.iter_mut().for_each(|i| *i = places[*i as usize]);
            }
        }
        Ok(())
    }

    /// The index of the stored triangle that serves for a side.
    fn stored(&self, side: Side) -> usize {
        if self.orders[1].is_empty() { 0 } else { side as usize }
    }

    /// The rows, or for `Side::Upper` the columns, in the order of the pivots.
    pub fn order(&self, side: Side) -> &[u32] {
        &self.orders[self.stored(side)]
    }

    /// The entries stored off the diagonal.
    pub fn entries(&self) -> usize {
        self.pieces.iter().flat_map(|piece| &piece.triangles).map(|t| t.values.len()).sum()
    }

    /// The multiplications that factoring took.
    pub fn products(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.products).sum()
    }

    pub fn largest_front(&self) -> usize {
        self.pieces.iter().map(|piece| piece.largest_front).max().unwrap_or(0)
    }

    /// x = B⁻ᵀ D⁺ F⁻¹ x, where F and B are the triangles `first` and `second`, and D⁺ inverts the
    /// pivots that are not zero. From `Side::Lower` to `Side::Upper`, this solves with L D U.
    pub fn solve(&self, [first, second]: [Side; 2], x: &mut [f64], scratch: &mut [f64]) {
        self.forward(first, x, scratch);
        for (x, &pivot) in x.iter_mut().zip(&self.pivots) {
            *x = if pivot == 0.0 { 0.0 } else { *x / pivot };
        }
        self.backward(second, x, scratch);
    }

    /// x = T⁻¹ x for one of the two triangles T. `scratch` is as long as the largest front.
    pub fn forward(&self, side: Side, x: &mut [f64], scratch: &mut [f64]) {
        let mut first = 0;
        for Piece { blocks, triangles, .. } in &self.pieces {
            let triangle = &triangles[self.stored(side)];
            let (mut values, mut indices) = (&triangle.values[..], &triangle.indices[..]);
            simd::dispatch(
                #[inline(always)]
                || {
                    for block in blocks {
                        let (pivots, below) = (block.pivots as usize, block.below as usize);
                        let (own, rows) = (first..first + pivots, &indices[..below]);
                        let local = &mut scratch[..pivots + below];
                        gather(x, own.clone(), rows, local);
                        values = eliminate(local, pivots, values);
                        x[own.clone()].copy_from_slice(&local[..pivots]);
                        rows.iter()
                            .zip(&local[pivots..])
                            .for_each(|(&i, &new)| x[i as usize] = new);
                        (first, indices) = (own.end, &indices[below..]);
                    }
                },
            );
        }
    }

    /// x = T⁻ᵀ x for one of the two triangles T.
    pub fn backward(&self, side: Side, x: &mut [f64], scratch: &mut [f64]) {
        let mut end = x.len();
        for piece in self.pieces.iter().rev() {
            let triangle = &piece.triangles[self.stored(side)];
            let (mut values, mut indices) = (&triangle.values[..], &triangle.indices[..]);
            simd::dispatch(
                #[inline(always)]
                || {
                    for block in piece.blocks.iter().rev() {
                        let (pivots, below) = (block.pivots as usize, block.below as usize);
                        let (first, rows) = (end - pivots, indices.len() - below);
                        let local = &mut scratch[..pivots + below];
                        gather(x, first..end, &indices[rows..], local);
                        for p in (0..pivots).rev() {
                            let column;
                            (values, column) =
                                values.split_at(values.len() - (local.len() - p - 1));
                            local[p] -= dot(column, &local[p + 1..]);
                            x[first + p] = local[p];
                        }
                        (end, indices) = (first, &indices[..rows]);
                    }
                },
            );
        }
    }
}

/// Forward substitution within a front. Returns what follows its columns in `values`.
#[inline(always)]
fn eliminate<'a>(local: &mut [f64], pivots: usize, mut values: &'a [f64]) -> &'a [f64] {
    let size = local.len();
    let mut column = |p: usize| {
        let column;
        (column, values) = values.split_at(size - p - 1);
        column
    };
    let grouped = pivots / 4 * 4;
    for p in (0..grouped).step_by(4) {
        let [a, b, c, d] = [column(p), column(p + 1), column(p + 2), column(p + 3)];
        let (own, rest) = local[p..].split_at_mut(4);
        own[1] -= own[0] * a[0];
        own[2] -= own[0] * a[1] + own[1] * b[0];
        own[3] -= own[0] * a[2] + own[1] * b[1] + own[2] * c[0];
        subtract_columns(rest, [own[0], own[1], own[2], own[3]], [&a[3..], &b[2..], &c[1..], d]);
    }
    for p in grouped..pivots {
        let (done, rest) = local.split_at_mut(p + 1);
        subtract_multiple(rest, done[p], column(p));
    }
    values
}

/// Copies a front's part of x to `local`: first its `own` pivots, and then the `rows` below them.
#[inline(always)]
fn gather(x: &[f64], own: std::ops::Range<usize>, rows: &[u32], local: &mut [f64]) {
    let (head, tail) = local.split_at_mut(own.len());
    head.copy_from_slice(&x[own]);
    tail.iter_mut().zip(rows).for_each(|(value, &i)| *value = x[i as usize]);
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // From the end, since in a substitution the first elements are the last to be known.
    let ((a_head, a), (b_head, b)) = (a.as_rchunks::<8>(), b.as_rchunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b).rev() {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    let [s0, s1, s2, s3] = std::array::from_fn(|k| sums[k] + sums[k + 4]);
    a_head.iter().zip(b_head).rev().fold((s0 + s2) + (s1 + s3), |sum, (a, b)| sum + a * b)
}
