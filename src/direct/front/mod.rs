//! One dense front: its assembly, and the elimination of its fully summed unknowns.
//!
//! Only the fully summed columns, and for L D U the fully summed rows, are assembled and factored.
//! The Schur complement of the boundary is then written once, as one product, into the storage in
//! which it waits for the parent.
//!
//! Pivots are sought within a window of columns. A column is brought up to date only when it is tried,
//! the window after every few pivots, and the columns beyond it once the window is used up. So nearly
//! all the work is in matrix products, and yet every pivot is tested against its whole column.

mod assembly;
mod buffer;
mod general;
mod layout;
mod product;
mod symmetric;

use std::ops::Range;

use self::assembly::Assembly;
pub(super) use self::assembly::Contribution;
use self::buffer::{Buffer, Pool};
use self::layout::Layout;
pub(super) use self::product::Pivot;
use self::product::{Operand, Packs, Product, Target};
use super::scalar::Scalar;
use crate::exec::memory::Grow;
use crate::exec::simd;
use crate::sparse::MatrixKind;
use crate::tuning::direct::{NEGLIGIBLE_ENTRY, PANEL, PIVOT_THRESHOLD, WINDOW};

/// The form of a factorisation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    /// L D Lᵀ.
    Symmetric,
    /// L D Lᴴ.
    Hermitian,
    /// L D U.
    #[default]
    General,
}

impl Form {
    /// The form that a kind of matrix allows.
    pub fn of(kind: MatrixKind) -> Self {
        match kind {
            MatrixKind::Symmetric | MatrixKind::ComplexSymmetric => Self::Symmetric,
            MatrixKind::Hermitian => Self::Hermitian,
            MatrixKind::General | MatrixKind::ComplexGeneral => Self::General,
        }
    }

    /// The entry across the diagonal from `value`, in a matrix of one of the two symmetric forms.
    #[inline(always)]
    pub fn mirror<T: Scalar>(self, value: T) -> T {
        if self == Self::Hermitian { value.conjugate() } else { value }
    }

    /// The number of triangular factors that are stored.
    pub fn triangles(self) -> usize {
        if self == Self::General { 2 } else { 1 }
    }
}

/// A front, with the storage that one thread needs for one after another.
#[derive(Default)]
pub(super) struct Front<T: Scalar> {
    form: Form,
    /// What each row and column stands for. Pivoting reorders the fully summed ones.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The number of rows and columns that are fully summed.
    pub summed: usize,
    /// The pivots that have been taken.
    pub pivots: Vec<Pivot<T>>,
    /// The layout of `lower` and `upper`, which have a spare row.
    layout: Layout,
    /// The fully summed columns. Those of the pivots hold L below the diagonal.
    lower: Buffer<T>,
    /// For L D U, the fully summed rows, transposed. Those of the pivots hold D U beyond the diagonal,
    /// and the others only their part in the boundary.
    upper: Buffer<T>,
    /// The number of pivots whose update the window has received.
    applied: usize,
    /// The same for the boundary's part of `upper`.
    substituted: usize,
    /// The columns that are being tried, with all updates applied.
    candidates: [Vec<T>; 2],
    assembly: Assembly<T>,
    packs: Packs<T>,
    pool: Pool<T>,
}

impl<T: Scalar> Front<T> {
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    pub fn taken(&self) -> usize {
        self.pivots.len()
    }

    /// A pivot's column of L below the diagonal, or for `side` 1 its row of D U beyond it.
    #[inline(always)]
    pub fn factor_column(&self, side: usize, p: usize) -> &[T] {
        let values = if side == 0 { &self.lower } else { &self.upper };
        &values[p * self.layout.stride..][p + 1..self.size()]
    }

    /// Takes as many stable pivots as it can from the fully summed rows and columns.
    pub fn eliminate(&mut self) {
        let size = self.size();
        self.pivots.clear();
        self.pivots.make_room(self.summed);
        self.candidates.iter_mut().for_each(|candidate| candidate.set_length(size, T::ZERO));
        (self.applied, self.substituted) = (0, 0);
        let mut untried = self.summed;
        while self.summed - self.taken() > WINDOW && self.taken() < untried {
            let (first, end) = (self.taken(), untried.min(self.taken() + WINDOW));
            self.search_window(end);
            self.update(first..self.taken(), end..self.summed);
            for refused in (self.taken()..end).rev() {
                untried -= 1;
                self.swap(refused, untried);
            }
        }
        // Those that were refused get another try, with all the rest as partners.
        self.search_window(self.summed);
        if self.form == Form::General {
            self.update_boundary_of_rows();
        }
    }

    /// Takes pivots from the columns before `end` until all that are left have been refused.
    /// Those columns are up to date before and after.
    fn search_window(&mut self, end: usize) {
        let (mut column, mut refused) = (self.taken(), 0);
        while refused < end - self.taken() {
            if !(self.taken()..end).contains(&column) {
                column = self.taken();
            }
            let is_taken = simd::dispatch(
                #[inline(always)]
                || match self.form {
                    Form::General => self.try_column(column, end),
                    Form::Symmetric | Form::Hermitian => self.try_diagonal(column, end),
                },
            );
            column += 1;
            refused = if is_taken { 0 } else { refused + 1 };
            if self.taken() - self.applied >= PANEL {
                self.update_window(end);
            }
        }
        self.update_window(end);
    }

    fn update_window(&mut self, end: usize) {
        self.update(self.applied..self.taken(), self.taken()..end);
        self.applied = self.taken();
    }

    /// Gives some fully summed columns the update of the latest pivots.
    fn update(&mut self, pivots: Range<usize>, columns: Range<usize>) {
        if pivots.is_empty() || columns.is_empty() {
            return;
        }
        let is_general = self.form == Form::General;
        if is_general {
            self.find_rows_of_u(pivots.clone(), columns.clone());
        }
        let (first_row, size) = (if is_general { pivots.end } else { columns.start }, self.size());
        let Self { form, layout, .. } = *self;
        let (done, values) = self.lower.split_at_mut(layout.start(columns.start));
        let product = Product {
            left: Operand { values: done, rows: first_row..size },
            right: Operand { values: if is_general { &self.upper } else { done }, rows: columns },
            stride: layout.stride,
            pivots,
            form,
            diagonal: &self.pivots,
        };
        let target = Target { values, layout, first_row, is_new: false };
        self.packs.subtract(&product, target, &|_, _| ());
    }

    /// Exchanges two columns that have had the same updates, and in a symmetric form the rows too.
    #[inline(always)]
    fn swap(&mut self, first: usize, second: usize) {
        match self.form {
            _ if first == second => {}
            Form::General => self.swap_columns(first, second),
            Form::Symmetric | Form::Hermitian => self.swap_symmetrically(first, second),
        }
    }

    /// Makes the first candidate the next column of L, with a 1 × 1 pivot.
    #[inline(always)]
    fn take_candidate(&mut self) {
        let (k, candidate) = (self.taken(), &self.candidates[0]);
        let is_zero = candidate[k].magnitude() < PIVOT_THRESHOLD * NEGLIGIBLE_ENTRY;
        let diagonal = if is_zero { T::ZERO } else { candidate[k] };
        let (column, inverse) = (&mut self.lower[k * self.layout.stride..], diagonal.inverse());
        let below = column[k + 1..].iter_mut().zip(&candidate[k + 1..]);
        below.for_each(|(l, &a)| *l = (a * inverse).flushed());
        self.pivots.push(Pivot { diagonal, pair: None });
    }
}

/// Exchanges two rows in the first `columns` of a matrix.
#[inline(always)]
fn swap_rows<T>(values: &mut [T], (stride, columns): (usize, usize), [i, j]: [usize; 2]) {
    (0..columns).for_each(|column| values.swap(column * stride + i, column * stride + j));
}

/// Exchanges some rows of two columns, of which `i` comes first.
#[inline(always)]
fn swap_columns<T>(values: &mut [T], (stride, rows): (usize, Range<usize>), [i, j]: [usize; 2]) {
    let (before, after) = values.split_at_mut(j * stride);
    before[i * stride..][rows.clone()].swap_with_slice(&mut after[rows]);
}
