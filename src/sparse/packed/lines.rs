//! Gauss–Seidel by lines, on a matrix in rows of blocks whose order keeps each line together.

use std::ops::Range;

use super::Turn;
use super::blocked::{Blocked, invert};
use crate::exec::parallel::Shared;
use crate::exec::{Pieces, Real, memory, parallel, simd};
use crate::sparse::small::{self, MAX_BLOCK, by_size, transposed_image};
use crate::tuning::lines::{SINGULAR_LINE_GROWTH, WIDEST_BAND};

/// Says whether a sweep takes the line that starts in a slot.
pub(crate) type Chosen<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// The banded factors L U of each line's own equations, where U has a unit diagonal.
pub(crate) struct LineFactors<T> {
    /// The blocks to each side of the diagonal.
    band: usize,
    /// For each node: its blocks of L from the nearest on, the inverse of its pivot, and those of U.
    blocks: Vec<T>,
}

/// Where a line's couplings within itself stand among a node's blocks, and what they are.
fn own_blocks<'a, T: Real>(
    a: &'a Blocked<T>,
    (line, row): (&Range<usize>, usize),
) -> impl Iterator<Item = (usize, &'a [T])> {
    let (triangles, len) = (&*a.triangles, a.triangles.size.pow(2));
    let near = line.start.max(row.saturating_sub(WIDEST_BAND))..line.end.min(row + WIDEST_BAND + 1);
    let before = triangles.lower.span(row).rev().take(WIDEST_BAND);
    let before = before.map(move |at| (triangles.lower.columns[at], &a.lower[at * len..][..len]));
    let after = triangles.upper.span(row).take(WIDEST_BAND);
    let after = after.map(move |at| (triangles.upper.columns[at], &a.upper[at * len..][..len]));
    before.chain(after).map(|(j, block)| (j as usize, block)).filter(move |(j, _)| near.contains(j))
}

fn largest<T: Real>(block: &[T]) -> f64 {
    block.iter().fold(0.0, |most, &value| f64::abs(value.into()).max(most))
}

impl<T: Real> LineFactors<T> {
    /// Factors the lines of a matrix's order.
    pub fn new(a: &Blocked<T>) -> Self {
        let (order, len) = (&a.triangles.order, a.triangles.size.pow(2));
        let reach = |line: Range<usize>| {
            let of_row = |row| own_blocks(a, (&line, row)).map(move |(j, _)| row.abs_diff(j));
            line.clone().flat_map(of_row).max()
        };
        let band = order.lines_in(0..order.nodes.len()).filter_map(reach).max().unwrap_or(0);
        let width = (2 * band + 1) * len;
        let mut blocks = memory::zeros(order.nodes.len() * width);
        let (pieces, chunks) = (Pieces::new(&mut blocks), order.chunks());
        parallel::for_each(chunks.len(), |task| {
            let mut wide = Vec::new();
            for line in order.lines_in(chunks[task].clone()) {
                wide.clear();
                memory::Grow::set_length(&mut wide, line.len() * width, 0.0);
                factor_line(a, &line, band, &mut wide);
                let rounded = pieces.take(line.start * width..line.end * width);
                rounded.iter_mut().zip(&wide).for_each(|(to, &value)| *to = T::round_from(value));
            }
        });
        Self { band, blocks }
    }

    /// The bytes of the factors.
    pub fn work(&self) -> f64 {
        size_of_val(&self.blocks[..]) as f64
    }

    /// One sweep over the `chosen` lines, forward unless it goes `backward`. `steps` is scratch space like x.
    pub fn sweep(
        &self,
        (a, chosen): (&Blocked<T>, Chosen),
        b: &[T],
        [x, steps]: [&mut [T]; 2],
        backward: bool,
    ) {
        self.relax((a, chosen), b, [x, steps], [backward, false]);
    }

    /// A forward sweep from zero, whatever `x` holds.
    pub fn forward_from_zero(
        &self,
        lines: (&Blocked<T>, Chosen),
        b: &[T],
        [x, steps]: [&mut [T]; 2],
    ) {
        x.fill(T::ZERO);
        self.relax(lines, b, [x, steps], [false, true]);
    }

    fn relax(
        &self,
        (a, chosen): (&Blocked<T>, Chosen),
        b: &[T],
        vectors: [&mut [T]; 2],
        [backward, zero]: [bool; 2],
    ) {
        assert!(vectors.iter().all(|vector| vector.len() == a.triangles.len()));
        let (vectors, order) = (vectors.map(Shared::new), &a.triangles.order);
        order.sweep(Turn::Both, backward, &|chunk| {
            let (mut lines, size) = (order.lines_in(chunk).filter(|line| chosen(line.start)), a.triangles.size);
            simd::dispatch(
                #[inline(always)]
                || {
                    by_size!(size => {
                        while let Some(line) = if backward { lines.next_back() } else { lines.next() } {
                            // SAFETY: the lengths were checked, and no coupled chunk runs meanwhile.
                            unsafe { self.relax_line(a, b, &vectors, (line, size), zero) };
                        }
                    }; 1 2 3 6)
                },
            );
        });
    }

    /// Adds to x the solution of a line's equations for their residuals. If x `is_zero` from this line
    /// on, the rest of each row is not read.
    ///
    /// # Safety
    /// Both vectors have the matrix's length. No other thread uses the line's nodes, or writes those
    /// that they are coupled to.
    #[inline(always)]
    unsafe fn relax_line(
        &self,
        a: &Blocked<T>,
        b: &[T],
        [x, steps]: &[Shared<T>; 2],
        (line, size): (Range<usize>, usize),
        is_zero: bool,
    ) {
        let (band, len, own) = (self.band, size * size, line.start * size..line.end * size);
        let blocks = |row: usize| &self.blocks[row * (2 * band + 1) * len..];
        // SAFETY: by the caller's promise.
        let steps = unsafe { steps.slice(own.clone()) };
        for (k, row) in line.clone().enumerate() {
            let mut sums = [T::ZERO; MAX_BLOCK];
            // SAFETY: by the caller's promise.
            unsafe {
                a.sums([true, !is_zero, false], row, size, x.pointer(), &mut sums);
                if !is_zero {
                    let node = x.slice(row * size..(row + 1) * size);
                    small::add_image(&mut sums, &a.diagonal[row * len..], node, size, size);
                }
            }
            for d in (0..band.min(k)).rev() {
                let earlier = &steps[(k - 1 - d) * size..];
                small::add_image(&mut sums, &blocks(row)[d * len..], earlier, size, size);
            }
            let (b, step) = (&b[row * size..][..size], &mut steps[k * size..][..size]);
            (0..size).for_each(|r| (sums[r], step[r]) = (b[r] - sums[r], T::ZERO));
            small::add_image(step, &blocks(row)[band * len..], &sums, size, size);
        }
        // SAFETY: by the caller's promise.
        let x = unsafe { x.slice(own) };
        for (k, row) in line.clone().enumerate().rev() {
            let mut sums = [T::ZERO; MAX_BLOCK];
            for d in (1..=band.min(line.len() - 1 - k)).rev() {
                let later = &steps[(k + d) * size..];
                small::add_image(&mut sums, &blocks(row)[(band + d) * len..], later, size, size);
            }
            for r in 0..size {
                steps[k * size + r] -= sums[r];
                x[k * size + r] += steps[k * size + r];
            }
        }
    }

    /// The transpose of a sweep. It is given the residual r = b − Aᵀ x, and keeps that up to date.
    pub fn sweep_transposed(
        &self,
        (a, chosen): (&Blocked<T>, Chosen),
        [r, x, steps]: [&mut [T]; 3],
        backward: bool,
    ) {
        let (order, size) = (&a.triangles.order, a.triangles.size);
        let mut lines = order.lines_in(0..order.nodes.len()).filter(|line| chosen(line.start));
        while let Some(line) = if backward { lines.next() } else { lines.next_back() } {
            let own = line.start * size..line.end * size;
            steps[own.clone()].copy_from_slice(&r[own]);
            self.solve_transposed(&line, size, steps);
            for row in line {
                let step = &steps[row * size..][..size];
                x[row * size..].iter_mut().zip(step).for_each(|(x, &step)| *x += step);
                a.subtract_row_transposed(row, step, r);
            }
        }
    }

    /// y = (L U)⁻ᵀ y on one line.
    fn solve_transposed(&self, line: &Range<usize>, size: usize, y: &mut [T]) {
        let (band, len) = (self.band, size * size);
        let block =
            |row: usize, at: usize| &self.blocks[(row * (2 * band + 1) + at) * len..][..len];
        let subtract = |y: &mut [T], to: usize, block: &[T], known: &[T]| {
            y[to * size..]
                .iter_mut()
                .zip(transposed_image(block, known))
                .for_each(|(y, t)| *y -= t);
        };
        let known = &mut [T::ZERO; MAX_BLOCK][..size];
        for row in line.clone() {
            known.copy_from_slice(&y[row * size..][..size]);
            for d in 1..=band.min(line.end - 1 - row) {
                subtract(y, row + d, block(row, band + d), known);
            }
        }
        for row in line.clone().rev() {
            let image = transposed_image(block(row, band), &y[row * size..][..size]);
            known.iter_mut().zip(image).for_each(|(known, value)| *known = value);
            y[row * size..][..size].copy_from_slice(known);
            for d in 0..band.min(row - line.start) {
                subtract(y, row - 1 - d, block(row, d), known);
            }
        }
    }
}

/// Crout's elimination along one line, in `f64`. `factors` starts as zeros.
fn factor_line<T: Real>(a: &Blocked<T>, line: &Range<usize>, band: usize, factors: &mut [f64]) {
    let (size, len) = (a.triangles.size, a.triangles.size.pow(2));
    let (width, epsilon): (_, f64) = ((2 * band + 1) * len, T::EPSILON.into());
    let [mut product, mut scratch] = [(); 2].map(|()| vec![0.0; len]);
    for (k, row) in line.clone().enumerate() {
        let (earlier, own) = factors[..(k + 1) * width].split_at_mut(k * width);
        let at = |j: usize| len * if j < row { row - 1 - j } else { band + j - row };
        let diagonal = (row, &a.diagonal[row * len..][..len]);
        for (j, block) in own_blocks(a, (line, row)).chain([diagonal]) {
            own[at(j)..].iter_mut().zip(block).for_each(|(to, &value)| *to = value.into());
        }
        by_size!(size => {
            for j in row - band.min(k)..row {
                for d in 1..=band {
                    let upper = &earlier[(j - line.start) * width + (band + d) * len..];
                    product.fill(0.0);
                    small::add_product(&mut product, &own[at(j)..], upper, [size; 3]);
                    own[at(j + d)..].iter_mut().zip(&product).for_each(|(to, term)| *to -= term);
                }
            }
            let (pivot, uppers) = own[band * len..].split_at_mut(len);
            let own_inverse = &a.inverses[row * len..][..len];
            invert(pivot, &mut product, &mut scratch, size);
            pivot.copy_from_slice(&product);
            if epsilon * largest(pivot) > SINGULAR_LINE_GROWTH * largest(own_inverse) {
                pivot.iter_mut().zip(own_inverse).for_each(|(to, &value)| *to = value.into());
            }
            for upper in uppers.chunks_exact_mut(len) {
                product.fill(0.0);
                small::add_product(&mut product, pivot, upper, [size; 3]);
                upper.copy_from_slice(&product);
            }
        }; 1 2 3);
    }
}
