//! Forward and backward substitution with one triangle, in `f64` whatever the factors' precision.
//!
//! Each run works on a vector of its own: its pivots, and then the later pivots that its fronts
//! touch. So the branches of the tree need nothing from each other, and run side by side.

use std::ops::Range;

use super::columns::{dot, subtract_columns, subtract_multiple};
use super::piece::{Block, Piece, Triangle};
use super::scalar::Scalar;
use super::tree::trapezium;
use crate::exec::{parallel, simd};

/// One of the stored triangles T: its index, and its planned storage.
#[derive(Clone, Copy)]
pub(super) struct Substitution<'a, T> {
    pub side: usize,
    pub storage: &'a [T],
}

impl<T: Scalar> Substitution<'_, T> {
    /// x = T⁻¹ x, for a list of runs and the elements of their pivots.
    pub fn forward(self, pieces: &mut [Piece<T>], x: &mut [T::Wide]) {
        let Some((last, branches)) = pieces.split_last_mut() else { return };
        let (before, own) = x.split_at_mut(x.len() - last.pivots.len());
        in_branches((branches, last.first_branch), before, &|pieces, x| self.forward(pieces, x));
        for piece in branches {
            piece.exchange(self.side, last.places(), |sum, at| own[at] += *sum);
        }
        let outside = last.triangles[self.side].outside.len();
        last.vector[..own.len()].copy_from_slice(own);
        last.vector[own.len()..][..outside].fill(T::Wide::ZERO);
        simd::dispatch(
            #[inline(always)]
            || self.forward_in(last),
        );
        own.copy_from_slice(&last.vector[..own.len()]);
    }

    /// x = T⁻ᵀ x in the same way. The runs already hold the elements of all later pivots.
    pub fn backward(self, pieces: &mut [Piece<T>], x: &mut [T::Wide]) {
        let Some((last, branches)) = pieces.split_last_mut() else { return };
        let (before, own) = x.split_at_mut(x.len() - last.pivots.len());
        last.vector[..own.len()].copy_from_slice(own);
        simd::dispatch(
            #[inline(always)]
            || self.backward_in(last),
        );
        own.copy_from_slice(&last.vector[..own.len()]);
        for piece in &mut *branches {
            piece.exchange(self.side, last.places(), |known, at| *known = own[at]);
        }
        in_branches((branches, last.first_branch), before, &|pieces, x| self.backward(pieces, x));
    }

    #[inline(always)]
    fn forward_in(self, piece: &mut Piece<T>) {
        let Piece { blocks, triangles, stored, vector: x, scratch, .. } = piece;
        let Triangle { indices, overflow, .. } = &triangles[self.side];
        let mut stores = [&self.storage[stored.clone()], overflow];
        let (mut first, mut indices) = (0, &indices[..]);
        for &Block { pivots, below, is_overflow } in &*blocks {
            let (pivots, below) = (pivots as usize, below as usize);
            let (own, rows) = (first..first + pivots, &indices[..below]);
            let (local, values) =
                (&mut scratch[..pivots + below], &mut stores[usize::from(is_overflow)]);
            gather(x, own.clone(), rows, local);
            *values = eliminate(local, pivots, values);
            x[own.clone()].copy_from_slice(&local[..pivots]);
            rows.iter().zip(&local[pivots..]).for_each(|(&i, &new)| x[i as usize] = new);
            (first, indices) = (own.end, &indices[below..]);
        }
    }

    #[inline(always)]
    fn backward_in(self, piece: &mut Piece<T>) {
        let Piece { blocks, triangles, stored, pivots, vector: x, scratch, .. } = piece;
        let Triangle { indices, overflow, .. } = &triangles[self.side];
        let mut stores = [&self.storage[stored.clone()], overflow];
        let (mut end, mut indices) = (pivots.len(), &indices[..]);
        for &Block { pivots, below, is_overflow } in blocks.iter().rev() {
            let (pivots, below) = (pivots as usize, below as usize);
            let (first, rows) = (end - pivots, indices.len() - below);
            let (local, store) =
                (&mut scratch[..pivots + below], &mut stores[usize::from(is_overflow)]);
            let mut values;
            (*store, values) = store.split_at(store.len() - trapezium(pivots, below));
            gather(x, first..end, &indices[rows..], local);
            for p in (0..pivots).rev() {
                let column;
                (values, column) = values.split_at(values.len() - (local.len() - p - 1));
                let known = dot(column, &local[p + 1..]);
                local[p] -= known;
                x[first + p] = local[p];
            }
            (end, indices) = (first, &indices[..rows]);
        }
    }
}

impl<T: Scalar> Piece<T> {
    /// The places of its pivots among all.
    pub fn places(&self) -> Range<usize> {
        self.first..self.first + self.pivots.len()
    }

    /// Visits its elements for those later pivots that lie among `places`, each with its index there.
    #[inline(always)]
    fn exchange(
        &mut self,
        side: usize,
        places: Range<usize>,
        mut visit: impl FnMut(&mut T::Wide, usize),
    ) {
        let outside = &self.triangles[side].outside;
        let [first, end] =
            [places.start, places.end].map(|k| outside.partition_point(|&i| (i as usize) < k));
        let elements =
            self.vector[self.pivots.len() + first..].iter_mut().zip(&outside[first..end]);
        elements.for_each(|(element, &i)| visit(element, i as usize - places.start));
    }
}

/// A pass over a list of runs and the elements of their pivots.
type Sweep<'a, T> = &'a (dyn Fn(&mut [Piece<T>], &mut [<T as Scalar>::Wide]) + Sync);

/// Runs a sweep on both branches before a run, if it has any.
fn in_branches<T: Scalar>(
    (pieces, split): (&mut [Piece<T>], usize),
    x: &mut [T::Wide],
    sweep: Sweep<T>,
) {
    if !pieces.is_empty() {
        let (left, right) = x.split_at_mut(pieces[split].first - pieces[0].first);
        let (first, second) = pieces.split_at_mut(split);
        parallel::join(|| sweep(first, left), || sweep(second, right));
    }
}

/// Forward substitution within a front. Returns what follows its columns in `values`.
#[inline(always)]
fn eliminate<'a, T: Scalar>(local: &mut [T::Wide], pivots: usize, mut values: &'a [T]) -> &'a [T] {
    let size = local.len();
    let mut column = |p: usize| {
        let column;
        (column, values) = values.split_at(size - p - 1);
        column
    };
    let (grouped, wide) = (pivots / 4 * 4, T::convert::<T::Wide>);
    for p in (0..grouped).step_by(4) {
        let [a, b, c, d] = [column(p), column(p + 1), column(p + 2), column(p + 3)];
        let (own, rest) = local[p..].split_at_mut(4);
        let first = own[0];
        let second = own[1] - first * wide(a[0]);
        let third = own[2] - (first * wide(a[1]) + second * wide(b[0]));
        let fourth = own[3] - (first * wide(a[2]) + second * wide(b[1]) + third * wide(c[0]));
        own.copy_from_slice(&[first, second, third, fourth]);
        subtract_columns(rest, [first, second, third, fourth], [&a[3..], &b[2..], &c[1..], d]);
    }
    for p in grouped..pivots {
        let (done, rest) = local.split_at_mut(p + 1);
        subtract_multiple(rest, done[p], column(p));
    }
    values
}

/// Copies a front's part of x to `local`: first its `own` pivots, and then the `rows` below them.
#[inline(always)]
fn gather<W: Copy>(x: &[W], own: Range<usize>, rows: &[u32], local: &mut [W]) {
    let (head, tail) = local.split_at_mut(own.len());
    head.copy_from_slice(&x[own]);
    tail.iter_mut().zip(rows).for_each(|(value, &i)| *value = x[i as usize]);
}
