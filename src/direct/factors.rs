//! The factorisation P A Q = L D U, in any of the four kinds of number behind one interface.

use bytemuck::cast_slice_mut;
use num_complex::Complex;

use super::front::Form;
use super::graph::NONE;
use super::piece::{Job, Piece, Refusal, Task, Triangle, Workshop};
use super::scalar::Scalar;
use super::substitution::Substitution;
use super::tree::{Node, Run, trapezium};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::inverse_order;

/// One of the two triangular factors.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    /// L, which goes with the rows.
    Lower,
    /// U, which goes with the columns.
    Upper,
}

/// What the fronts have come to, with the delayed pivots.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    /// The entries stored off the diagonal.
    pub entries: usize,
    /// The bytes of their values and indices.
    pub bytes: usize,
    /// The multiplications that factoring took.
    pub products: f64,
    pub largest_front: usize,
    /// The 2 × 2 pivots.
    pub pairs: usize,
}

/// L, D and U. Vectors are in the order of the pivots, and a complex one has the two parts of each
/// element side by side.
pub(super) trait Factors: Send {
    /// Factors a matrix, reusing the storage of the earlier factors.
    fn compute(&mut self, job: &Job) -> Result<(), Refusal>;

    /// The rows or the columns, in the order of the pivots.
    fn order(&self, side: Side) -> &[u32];

    /// The magnitude of each pivot. A zero stands for a null vector, and a 2 × 2 pivot has ones.
    fn pivots(&self) -> &[f64];

    /// Takes a pivot for zero.
    fn strike(&mut self, place: usize);

    /// Where each independent part of the matrix ends among the pivots.
    fn part_ends(&self) -> &[usize];

    fn counts(&self) -> Counts;

    /// x = U⁻¹ D⁺ L⁻¹ x, where D⁺ inverts the pivots that are not zero.
    fn solve(&mut self, x: &mut [f64]);

    /// The same with the conjugate transposes, in reverse.
    fn solve_adjoint(&mut self, x: &mut [f64]);

    /// x = L⁻¹ x.
    fn solve_lower(&mut self, x: &mut [f64]);

    /// x = L⁻ᴴ x.
    fn solve_lower_adjoint(&mut self, x: &mut [f64]);
}

/// Factors that are yet to be computed.
pub(super) fn empty(is_complex: bool, is_single: bool) -> Box<dyn Factors> {
    match (is_complex, is_single) {
        (false, false) => Box::<Multifrontal<f64>>::default(),
        (false, true) => Box::<Multifrontal<f32>>::default(),
        (true, false) => Box::<Multifrontal<Complex<f64>>>::default(),
        (true, true) => Box::<Multifrontal<Complex<f32>>>::default(),
    }
}

/// Factors that are stored front by front.
#[derive(Default)]
struct Multifrontal<T: Scalar> {
    form: Form,
    pieces: Vec<Piece<T>>,
    /// The planned storage of L and of Uᵀ.
    storage: [Vec<T>; 2],
    /// The row, and the column, that each pivot came from.
    orders: [Vec<u32>; 2],
    magnitudes: Vec<f64>,
    part_ends: Vec<usize>,
    counts: Counts,
}

impl<T: Scalar> Multifrontal<T> {
    /// The index of the stored triangle that serves for a side.
    fn stored(&self, side: Side) -> usize {
        usize::from(side == Side::Upper && self.form == Form::General)
    }

    fn forward(&mut self, side: Side, x: &mut [T::Wide]) {
        let side = self.stored(side);
        Substitution { side, storage: &self.storage[side] }.forward(&mut self.pieces, x);
    }

    /// Solves with the transpose of a stored triangle, or with its conjugate transpose.
    fn backward(&mut self, side: Side, is_conjugated: bool, x: &mut [T::Wide]) {
        let side = self.stored(side);
        conjugate_if(is_conjugated, x);
        Substitution { side, storage: &self.storage[side] }.backward(&mut self.pieces, x);
        conjugate_if(is_conjugated, x);
    }

    /// Substitutes forward with one side, divides by D, and substitutes backward with the other.
    fn solve_from(&mut self, [first, second]: [Side; 2], x: &mut [T::Wide]) {
        self.forward(first, x);
        for piece in &self.pieces {
            let x = &mut x[piece.places()];
            x.iter_mut().zip(&piece.pivots).for_each(|(x, pivot)| *x = *x * pivot.inverse());
            for &(k, [a, b, c, d]) in &piece.pairs {
                (x[k], x[k + 1]) = (a * x[k] + b * x[k + 1], c * x[k] + d * x[k + 1]);
            }
        }
        self.backward(second, self.form == Form::Hermitian, x);
    }

    /// Joins what the pieces have found, and numbers their rows for substitution.
    fn join_pieces(&mut self) {
        self.magnitudes.clear();
        self.part_ends.clear();
        let mut counts = Counts::default();
        for piece in &mut self.pieces {
            piece.first = self.magnitudes.len();
            self.part_ends.add_all(piece.part_ends.iter().map(|end| piece.first + end));
            self.magnitudes.add_all(piece.pivots.iter().map(|pivot| pivot.magnitude()));
            let blocks =
                piece.blocks.iter().map(|it| trapezium(it.pivots as usize, it.below as usize));
            let entries = blocks.sum::<usize>() * self.form.triangles();
            let indices = piece.triangles.iter().map(|triangle| size_of_val(&triangle.indices[..]));
            counts.entries += entries;
            counts.bytes += entries * size_of::<T>() + indices.sum::<usize>();
            counts.products += piece.products;
            counts.largest_front = counts.largest_front.max(piece.largest_front);
            counts.pairs += piece.pairs.len();
        }
        self.counts = counts;
        let mut local = memory::filled(NONE, self.magnitudes.len());
        for (side, order) in self.orders.iter_mut().enumerate() {
            order.clear();
            self.pieces.iter().for_each(|piece| order.add_slice(&piece.triangles[side].order));
            let places = inverse_order(order);
            for piece in &mut self.pieces {
                piece.triangles[side].renumber(&places, &mut local);
            }
        }
        for piece in &mut self.pieces {
            let outside = piece.triangles.iter().map(|triangle| triangle.outside.len());
            piece
                .vector
                .set_length(piece.pivots.len() + outside.fold(0, usize::max), T::Wide::ZERO);
            piece.scratch.set_length(piece.largest_front, T::Wide::ZERO);
        }
    }
}

impl<T> Triangle<T> {
    /// Finds the later pivots among its rows, and numbers the rows as substitution needs them.
    /// `places` has the pivot of each row of the matrix. `local` holds `NONE` before and after.
    fn renumber(&mut self, places: &[u32], local: &mut [u32]) {
        (0..).zip(&self.order).for_each(|(k, &i)| local[i as usize] = k);
        self.outside.clear();
        for &i in &self.indices {
            if local[i as usize] == NONE {
                local[i as usize] = 0;
                self.outside.add(i);
            }
        }
        self.outside.sort_unstable_by_key(|&i| places[i as usize]);
        (self.order.len() as u32..).zip(&self.outside).for_each(|(k, &i)| local[i as usize] = k);
        self.indices.iter_mut().for_each(|i| *i = local[*i as usize]);
        self.order.iter().chain(&self.outside).for_each(|&i| local[i as usize] = NONE);
        self.outside.iter_mut().for_each(|i| *i = places[*i as usize]);
    }
}

fn conjugate_if<W: Scalar>(is_wanted: bool, x: &mut [W]) {
    if is_wanted && W::PARTS == 2 {
        x.iter_mut().for_each(|x| *x = x.conjugate());
    }
}

impl<T: Scalar> Factors for Multifrontal<T> {
    fn compute(&mut self, job: &Job) -> Result<(), Refusal> {
        let tree = job.entries.tree;
        let entries = |run: &Run| tree.nodes[run.nodes.clone()].iter().map(Node::entries).sum();
        let planned: Vec<usize> = tree.runs.iter().map(entries).collect_vec();
        self.form = tree.form;
        self.pieces.resize_with(planned.len(), Piece::default);
        for (side, storage) in self.storage.iter_mut().enumerate() {
            let len = if side < tree.form.triangles() { planned.iter().sum() } else { 0 };
            if storage.len() != len {
                // The old memory is freed first.
                *storage = Vec::new();
                *storage = memory::zeros(len);
            }
        }
        let (mut rest, mut start) = (self.storage.each_mut().map(|it| &mut it[..]), 0);
        let mut tasks = Vec::new();
        for ((run, piece), len) in tree.runs.iter().zip(&mut self.pieces).zip(planned) {
            piece.clear(run, start);
            start += len;
            let storage = rest.each_mut().map(|rest| rest.split_off_mut(..len).unwrap_or_default());
            tasks.push(Task { run, piece, storage });
        }
        Workshop::new(job).factor(&mut tasks)?;
        self.join_pieces();
        Ok(())
    }

    fn order(&self, side: Side) -> &[u32] {
        &self.orders[self.stored(side)]
    }

    fn pivots(&self) -> &[f64] {
        &self.magnitudes
    }

    fn strike(&mut self, place: usize) {
        let at = self.pieces.partition_point(|piece| piece.places().end <= place);
        let piece = &mut self.pieces[at];
        (piece.pivots[place - piece.first], self.magnitudes[place]) = (T::Wide::ZERO, 0.0);
    }

    fn part_ends(&self) -> &[usize] {
        &self.part_ends
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.solve_from([Side::Lower, Side::Upper], cast_slice_mut(x));
    }

    fn solve_adjoint(&mut self, x: &mut [f64]) {
        let (x, is_conjugated) = (cast_slice_mut(x), self.form != Form::Hermitian);
        conjugate_if(is_conjugated, x);
        self.solve_from([Side::Upper, Side::Lower], x);
        conjugate_if(is_conjugated, x);
    }

    fn solve_lower(&mut self, x: &mut [f64]) {
        self.forward(Side::Lower, cast_slice_mut(x));
    }

    fn solve_lower_adjoint(&mut self, x: &mut [f64]) {
        self.backward(Side::Lower, true, cast_slice_mut(x));
    }
}
