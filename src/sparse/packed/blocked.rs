//! A square matrix in rows of blocks, which keeps the order of its nodes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::blocks::Structure;
use super::{Factors, InTurns, Order, Split, Turn};
use crate::exec::parallel::Shared;
use crate::exec::{Real, memory, simd};
use crate::sparse::renumber::Renumbering;
use crate::sparse::small::{self, MAX_BLOCK, OVERHANG, by_size};
use crate::sparse::{Block, BlockMatrix, Pattern};

/// The pattern of L and U, each row sorted by slot, which a matrix shares with its factors.
pub(super) struct Triangles {
    pub order: Arc<Order>,
    pub size: usize,
    pub lower: Structure,
    pub upper: Structure,
}

impl Triangles {
    /// The length of a vector.
    pub fn len(&self) -> usize {
        self.order.nodes.len() * self.size
    }

    /// Runs `task(row, size)` on each row in the order of a sweep.
    #[inline(always)]
    pub fn sweep<const BACKWARD: bool>(&self, turn: Turn, task: impl Fn(usize, usize) + Sync) {
        self.order.sweep(turn, BACKWARD, &|rows| {
            let size = self.size;
            simd::dispatch(
                #[inline(always)]
                || {
                    by_size!(size => for step in 0..rows.len() {
                        task(if BACKWARD { rows.end - 1 - step } else { rows.start + step }, size);
                    }; 1 2 3 4 6 8 10)
                },
            );
        });
    }

    /// Runs `task(row, size, part)` on each row and its part of y, in any order.
    #[inline(always)]
    fn map<T: Real>(&self, y: &mut [T], task: impl Fn(usize, usize, &mut [T]) + Sync) {
        assert_eq!(y.len(), self.len());
        let (y, size) = (Shared::new(y), self.size);
        self.order.for_ranges(2 * self.lower.columns.len() * size * size, &|rows| {
            // SAFETY: the ranges are disjoint.
            let y = unsafe { y.slice(rows.start * size..rows.end * size) };
            simd::dispatch(
                #[inline(always)]
                || {
                    by_size!(size => {
                        for (row, y) in rows.zip(y.chunks_exact_mut(size)) {
                            task(row, size, y);
                        }
                    }; 1 2 3 4 6 8 10)
                },
            );
        });
    }
}

/// Sets one node of x to its inverse diagonal block times b − `sums`.
///
/// # Safety
/// `x` has the node, and no other thread uses it.
#[inline(always)]
pub(super) unsafe fn solve_node<T: Real>(
    (inverses, row, size): (&[T], usize, usize),
    b: &[T],
    sums: &mut [T; MAX_BLOCK],
    x: *mut T,
) {
    let (b, mut new) = (&b[..size], [T::ZERO; MAX_BLOCK]);
    (0..size).for_each(|r| sums[r] = b[r] - sums[r]);
    small::add_image(&mut new, &inverses[row * size * size..], sums, size, size);
    // SAFETY: by the caller's promise.
    unsafe { x.add(row * size).copy_from_nonoverlapping(new.as_ptr(), size) };
}

/// Inverts a block in `f64`, and says whether it was regular. `scratch` has a block's length.
#[inline(always)]
pub(super) fn invert<T: Real>(
    block: &[T],
    inverse: &mut [T],
    scratch: &mut [f64],
    size: usize,
) -> bool {
    let len = size * size;
    let (block, inverse, scratch) = (&block[..len], &mut inverse[..len], &mut scratch[..len]);
    (0..len).for_each(|at| scratch[at] = block[at].into());
    let regular = small::invert(scratch, size);
    (0..len).for_each(|at| inverse[at] = T::round_from(scratch[at]));
    let finite = inverse.iter().all(|&value| value.into().is_finite());
    if !finite {
        inverse.fill(T::ZERO);
    }
    regular && finite
}

pub(crate) struct Blocked<T> {
    pub(super) triangles: Arc<Triangles>,
    /// The starts of the rows by slot, and the place of each of their entries in its source row.
    sources: (Vec<usize>, Vec<u32>),
    pub lower: Vec<T>,
    pub upper: Vec<T>,
    pub diagonal: Vec<T>,
    pub inverses: Vec<T>,
    regular: bool,
}

impl<T: Real> Blocked<T> {
    /// Zeros in a square pattern, for blocks of `size` rows.
    pub fn new(square: &Arc<Pattern>, size: usize, order: Arc<Order>) -> Self {
        let nodes = square.rows();
        assert_eq!([square.columns(), order.nodes.len()], [nodes; 2]);
        order.assert_separates(square);
        let Renumbering { pattern, sources, .. } = Renumbering::new(square, order.nodes.clone());
        let [mut lower, mut upper] =
            [(); 2].map(|()| Structure::with_capacity(nodes, pattern.entries()));
        for row in 0..nodes {
            let columns = pattern.row(row).iter().copied();
            lower.push_row(columns.clone().take_while(|&j| (j as usize) < row));
            upper.push_row(columns.skip(lower.span(row).len()).filter(|&j| j as usize != row));
        }
        let blocks = |count: usize| memory::zeros(count * size * size + OVERHANG);
        Self {
            sources: (memory::copy(pattern.starts()), sources),
            lower: blocks(lower.columns.len()),
            upper: blocks(upper.columns.len()),
            diagonal: blocks(nodes),
            inverses: blocks(nodes),
            regular: true,
            triangles: Arc::new(Triangles { order, size, lower, upper }),
        }
    }

    /// The products of a row of L, of U or of both with x, in a walk that may go backward.
    ///
    /// # Safety
    /// As for [`Structure::add`].
    #[inline(always)]
    pub(super) unsafe fn sums(
        &self,
        [lower, upper, backward]: [bool; 3],
        row: usize,
        size: usize,
        x: *const T,
        sums: &mut [T; MAX_BLOCK],
    ) {
        // SAFETY: by the caller's promise.
        unsafe {
            // The side that a sweep has just written comes last.
            if upper && !backward {
                self.triangles.upper.add(&self.upper, row, x, sums, [size; 2], backward);
            }
            if lower {
                self.triangles.lower.add(&self.lower, row, x, sums, [size; 2], backward);
            }
            if upper && backward {
                self.triangles.upper.add(&self.upper, row, x, sums, [size; 2], backward);
            }
        }
    }

    fn relax<const BACKWARD: bool>(&self, turn: Turn, b: &[T], x: &mut [T], upper: bool) {
        assert_eq!(x.len(), self.triangles.len());
        let x = Shared::new(x);
        self.triangles.sweep::<BACKWARD>(
            turn,
            #[inline(always)]
            |row, size| {
                let mut sums = [T::ZERO; MAX_BLOCK];
                // SAFETY: the length was checked, and no coupled chunk runs meanwhile.
                unsafe {
                    self.sums([true, upper, BACKWARD], row, size, x.pointer(), &mut sums);
                    solve_node(
                        (&self.inverses, row, size),
                        &b[row * size..],
                        &mut sums,
                        x.pointer(),
                    );
                }
            },
        );
    }

    /// Takes `scale` times the values of each node's row, which may go on beyond its pattern.
    pub fn fill_rows<'a>(&mut self, values_of: &(dyn Fn(usize) -> &'a [f64] + Sync), scale: f64) {
        let Triangles { ref order, size, ref lower, ref upper } = *self.triangles;
        let ((starts, sources), regular) = (&self.sources, AtomicBool::new(true));
        let parts = [&mut self.lower, &mut self.upper, &mut self.diagonal, &mut self.inverses];
        let parts = parts.map(|part| Shared::new(part));
        order.for_ranges(sources.len() * size * size, &|rows| {
            let mut scratch = vec![0.0; size * size];
            simd::dispatch(#[inline(always)] || by_size!(size => for row in rows {
                let len = size * size;
                let spans = [lower.span(row), upper.span(row), row..row + 1, row..row + 1];
                // SAFETY: each row belongs to one task.
                let [lower, upper, diagonal, inverse] = [0, 1, 2, 3].map(|part| unsafe {
                    parts[part].slice(spans[part].start * len..spans[part].end * len)
                });
                let values = values_of(order.nodes[row] as usize);
                let (before, rest) = sources[starts[row]..starts[row + 1]].split_at(spans[0].len());
                let (own, after) = rest.split_at(rest.len() - spans[1].len());
                for (part, sources) in [(lower, before), (&mut *diagonal, own), (upper, after)] {
                    for (block, &from) in part.chunks_exact_mut(len).zip(sources) {
                        let source = &values[from as usize * len..][..len];
                        (0..len).for_each(|at| block[at] = T::round_from(scale * source[at]));
                    }
                }
                if !invert(diagonal, inverse, &mut scratch, size) {
                    regular.store(false, Ordering::Relaxed);
                }
            }));
        });
        self.regular = regular.into_inner();
    }
}

impl<T: Real> InTurns<T> for Blocked<T> {
    fn turn_from_zero(&self, turn: Turn, b: &[T], x: &mut [T]) {
        self.relax::<false>(turn, b, x, false);
    }

    fn turn(&self, turn: Turn, b: &[T], x: &mut [T], backward: bool) {
        if backward {
            self.relax::<true>(turn, b, x, true)
        } else {
            self.relax::<false>(turn, b, x, true)
        }
    }

    fn turn_transposed(&self, turn: Turn, r: &mut [T], x: &mut [T], backward: bool) {
        self.sweep_slots_transposed(self.triangles.order.slots_of(turn), r, x, backward);
    }

    fn is_regular(&self) -> bool {
        self.regular
    }

    fn scale_diagonal(&mut self, slot: usize, factor: T) {
        let len = self.triangles.size.pow(2);
        self.diagonal[slot * len..][..len].iter_mut().for_each(|value| *value *= factor);
        self.inverses[slot * len..][..len].iter_mut().for_each(|value| *value = *value / factor);
    }
}

impl<T: Real> Split<T> for Blocked<T> {
    fn fill(&mut self, matrix: &BlockMatrix, scale: f64) {
        assert_eq!(matrix.block(), Block::square(self.triangles.size));
        self.fill_rows(&|node| matrix.row(node, matrix.block().len()).1, scale);
    }

    fn forward_from_zero(&self, b: &[T], x: &mut [T]) {
        self.turn_from_zero(Turn::Both, b, x);
    }

    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]) {
        if !self.regular {
            return self.residual(b, x, r);
        }
        assert_eq!(x.len(), r.len());
        self.triangles.map(
            r,
            #[inline(always)]
            |row, size, r| {
                let mut sums = [T::ZERO; MAX_BLOCK];
                // SAFETY: x is as long as r, which `map` checks.
                unsafe { self.sums([false, true, false], row, size, x.as_ptr(), &mut sums) };
                (0..size).for_each(|at| r[at] = -sums[at]);
            },
        );
    }

    fn sweep(&self, b: &[T], x: &mut [T], backward: bool) {
        self.turn(Turn::Both, b, x, backward);
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        assert_eq!(x.len(), r.len());
        self.triangles.map(
            r,
            #[inline(always)]
            |row, size, r| {
                let (b, mut sums) = (&b[row * size..][..size], [T::ZERO; MAX_BLOCK]);
                small::add_image(
                    &mut sums,
                    &self.diagonal[row * size * size..],
                    &x[row * size..],
                    size,
                    size,
                );
                // SAFETY: x is as long as r, which `map` checks.
                unsafe { self.sums([true, true, false], row, size, x.as_ptr(), &mut sums) };
                (0..size).for_each(|at| r[at] = b[at] - sums[at]);
            },
        );
    }

    fn apply_inverse_diagonal(&self, r: &mut [T]) {
        self.triangles.map(
            r,
            #[inline(always)]
            |row, size, r| {
                let mut new = [T::ZERO; MAX_BLOCK];
                small::add_image(&mut new, &self.inverses[row * size * size..], r, size, size);
                r.copy_from_slice(&new[..size]);
            },
        );
    }

    fn work(&self) -> f64 {
        let Triangles { lower, upper, .. } = &*self.triangles;
        let values =
            self.lower.len() + self.upper.len() + self.diagonal.len() + 3 * self.triangles.len();
        let indices = lower.columns.len() + upper.columns.len() + 4 * lower.starts.len();
        (values * size_of::<T>() + 4 * indices) as f64
    }

    fn factor(&self, earlier: Option<Factors<T>>) -> Option<Factors<T>> {
        Some(Factors::new(self, earlier))
    }

    fn in_blocks(&self) -> Option<&Self> {
        Some(self)
    }
}
