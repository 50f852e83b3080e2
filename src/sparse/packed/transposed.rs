//! The transposes of the packed kernels, on the same storage.
//!
//! A stored row is a column of the transpose, so each kernel scatters where its counterpart
//! gathers. They run on one thread, and are compiled once for all block sizes.

use std::array::from_fn;
use std::ops::Range;

use super::blocked::Blocked;
use super::blocks::{BlockTransfer, Structure};
use super::few_rows::FewRows;
use super::sliced::Sliced;
use super::slices::{Lanes, Slices};
use super::{Factors, LANES};
use crate::exec::Real;
use crate::sparse::small::{MAX_BLOCK, transposed_image};

/// The transposes of the operations of a [`Split`](super::Split).
pub(crate) trait TransposedSplit<T: Real> {
    /// r −= Aᵀ x.
    fn subtract_transposed(&self, x: &[T], r: &mut [T]);

    /// The transpose of a Gauss–Seidel sweep, which takes the rows in the opposite order.
    /// It is given the residual r = b − Aᵀ x in place of b, and keeps that up to date.
    fn sweep_transposed(&self, r: &mut [T], x: &mut [T], backward: bool);

    /// r = D⁻ᵀ r.
    fn apply_inverse_diagonal_transposed(&self, r: &mut [T]);
}

/// The transpose of a [`Transfer`](super::Transfer).
pub(crate) trait TransposedTransfer<T: Real> {
    /// y += Mᵀ x.
    fn add_transposed(&self, x: &[T], y: &mut [T]);
}

/// The numbers of a range, in the opposite order to that of a sweep.
fn against_sweep(
    Range { start, end }: Range<usize>,
    backward: bool,
) -> impl Iterator<Item = usize> {
    (0..end - start).map(move |step| if backward { start + step } else { end - 1 - step })
}

impl<T: Real> Slices<T> {
    /// Adds to y each row of a slice times its weight.
    fn scatter(&self, slice: usize, weights: Lanes<T>, y: &mut [T]) {
        for (values, columns) in &self.entries[self.starts[slice]..self.starts[slice + 1]] {
            for lane in 0..LANES {
                y[columns[lane] as usize] += values[lane] * weights[lane];
            }
        }
        // Padding refers to the last slot, which must hold zero even if a weight is not finite.
        y[self.width - 1] = T::ZERO;
    }
}

impl<T: Real> TransposedTransfer<T> for Slices<T> {
    fn add_transposed(&self, x: &[T], y: &mut [T]) {
        for (slice, &weights) in x.as_chunks().0.iter().enumerate() {
            self.scatter(slice, weights, y);
        }
    }
}

impl<T: Real> Sliced<T> {
    pub(super) fn sweep_slices_transposed(
        &self,
        slices: Range<usize>,
        r: &mut [T],
        x: &mut [T],
        backward: bool,
    ) {
        for slice in against_sweep(slices, backward) {
            let own = std::mem::take(&mut r.as_chunks_mut::<LANES>().0[slice]);
            let step: Lanes<T> = from_fn(|lane| self.inverses[slice][lane] * own[lane]);
            x[slice * LANES..].iter_mut().zip(step).for_each(|(x, step)| *x += step);
            self.subtract_couplings(slice, step, r);
        }
    }

    /// r −= (L + U)ᵀ x, for an x that is zero outside one slice.
    fn subtract_couplings(&self, slice: usize, x: Lanes<T>, r: &mut [T]) {
        for side in [&self.lower, &self.upper] {
            side.scatter(slice, x.map(|x| -x), r);
        }
    }
}

impl<T: Real> TransposedSplit<T> for Sliced<T> {
    fn subtract_transposed(&self, x: &[T], r: &mut [T]) {
        for (slice, (&x, diagonal)) in x.as_chunks().0.iter().zip(&self.diagonal).enumerate() {
            (0..LANES).for_each(|lane| r[slice * LANES + lane] -= diagonal[lane] * x[lane]);
            self.subtract_couplings(slice, x, r);
        }
    }

    fn sweep_transposed(&self, r: &mut [T], x: &mut [T], backward: bool) {
        self.sweep_slices_transposed(0..self.inverses.len(), r, x, backward);
    }

    fn apply_inverse_diagonal_transposed(&self, r: &mut [T]) {
        r.iter_mut().zip(self.inverses.as_flattened()).for_each(|(r, &inverse)| *r *= inverse);
    }
}

impl Structure {
    /// Adds `sign` times the transpose of a row of full blocks, times the node x, to y.
    fn scatter<T: Real>(
        &self,
        (values, width): (&[T], usize),
        row: usize,
        (sign, x): (T, &[T]),
        y: &mut [T],
    ) {
        let (span, len) = (self.span(row), x.len() * width);
        let blocks = values[span.start * len..].chunks_exact(len);
        for (&j, block) in self.columns[span].iter().zip(blocks) {
            let node = &mut y[j as usize * width..][..width];
            node.iter_mut().zip(transposed_image(block, x)).for_each(|(y, sum)| *y += sign * sum);
        }
    }
}

/// Multiplies a node by the transpose of the square block that `blocks` has for its row.
fn multiply_node<T: Real>(blocks: &[T], row: usize, node: &mut [T], scratch: &mut [T]) {
    let (len, old) = (node.len().pow(2), &mut scratch[..node.len()]);
    old.copy_from_slice(node);
    let image = transposed_image(&blocks[row * len..][..len], old);
    node.iter_mut().zip(image).for_each(|(value, new)| *value = new);
}

impl<T: Real> BlockTransfer<T> {
    /// y += Mᵀ x, for an x that is zero outside one node.
    fn add_row_transposed(&self, row: usize, x: &[T], y: &mut [T]) {
        let width = self.block.width();
        if self.block.len() == x.len() * width {
            return self.structure.scatter((&self.values, width), row, (T::ONE, x), y);
        }
        // Each block is diagonal, and only its diagonal is stored.
        for at in self.structure.span(row) {
            let node = &mut y[self.structure.columns[at] as usize * width..];
            (0..width).for_each(|k| node[k] += self.values[at * width + k] * x[k]);
        }
    }
}

impl<T: Real> TransposedTransfer<T> for BlockTransfer<T> {
    fn add_transposed(&self, x: &[T], y: &mut [T]) {
        x.chunks_exact(self.block.height())
            .enumerate()
            .for_each(|(row, x)| self.add_row_transposed(row, x, y));
    }
}

impl<T: Real> TransposedTransfer<T> for FewRows<T> {
    fn add_transposed(&self, x: &[T], y: &mut [T]) {
        let height = self.rows.block.height();
        for (row, &slot) in self.slots.iter().enumerate() {
            self.rows.add_row_transposed(row, &x[slot as usize * height..][..height], y);
        }
    }
}

impl<T: Real> Blocked<T> {
    pub(super) fn sweep_slots_transposed(
        &self,
        slots: Range<usize>,
        r: &mut [T],
        x: &mut [T],
        backward: bool,
    ) {
        let (size, [step, scratch]) = (self.triangles.size, &mut [[T::ZERO; MAX_BLOCK]; 2]);
        let step = &mut step[..size];
        for row in against_sweep(slots, backward) {
            step.fill(T::ZERO);
            step.swap_with_slice(&mut r[row * size..][..size]);
            multiply_node(&self.inverses, row, step, scratch);
            x[row * size..].iter_mut().zip(&*step).for_each(|(x, &step)| *x += step);
            self.subtract_couplings(row, step, r);
        }
    }

    /// r −= (L + U)ᵀ x, for an x that is zero outside one node.
    fn subtract_couplings(&self, row: usize, x: &[T], r: &mut [T]) {
        self.triangles.lower.scatter((&self.lower, x.len()), row, (-T::ONE, x), r);
        self.triangles.upper.scatter((&self.upper, x.len()), row, (-T::ONE, x), r);
    }

    /// r −= Aᵀ x, for such an x.
    pub(super) fn subtract_row_transposed(&self, row: usize, x: &[T], r: &mut [T]) {
        let diagonal = &self.diagonal[row * x.len().pow(2)..][..x.len().pow(2)];
        let own = r[row * x.len()..].iter_mut().zip(transposed_image(diagonal, x));
        own.for_each(|(r, product)| *r -= product);
        self.subtract_couplings(row, x, r);
    }
}

impl<T: Real> TransposedSplit<T> for Blocked<T> {
    fn subtract_transposed(&self, x: &[T], r: &mut [T]) {
        for (row, x) in x.chunks_exact(self.triangles.size).enumerate() {
            self.subtract_row_transposed(row, x, r);
        }
    }

    fn sweep_transposed(&self, r: &mut [T], x: &mut [T], backward: bool) {
        self.sweep_slots_transposed(0..r.len() / self.triangles.size, r, x, backward);
    }

    fn apply_inverse_diagonal_transposed(&self, r: &mut [T]) {
        let scratch = &mut [T::ZERO; MAX_BLOCK];
        for (row, node) in r.chunks_exact_mut(self.triangles.size).enumerate() {
            multiply_node(&self.inverses, row, node, scratch);
        }
    }
}

impl<T: Real> Factors<T> {
    /// x = (LU)⁻ᵀ x.
    pub fn solve_transposed(&self, x: &mut [T]) {
        let (triangles, size) = (&*self.triangles, self.triangles.size);
        let known = &mut [T::ZERO; MAX_BLOCK][..size];
        for row in 0..x.len() / size {
            let own = &mut x[row * size..][..size];
            multiply_node(&self.inverses, row, own, known);
            known.copy_from_slice(own);
            triangles.upper.scatter((&self.upper, size), row, (-T::ONE, known), x);
        }
        for row in (0..x.len() / size).rev() {
            known.copy_from_slice(&x[row * size..][..size]);
            triangles.lower.scatter((&self.lower, size), row, (-T::ONE, known), x);
        }
    }
}
