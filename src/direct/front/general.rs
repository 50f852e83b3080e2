//! The pivots of L D U, by threshold partial pivoting, and the rows of U that follow from them.

use std::ops::Range;

use super::product::{Operand, Product, Target};
use super::{Form, Front, swap_columns, swap_rows};
use crate::direct::columns::{subtract_multiple, subtract_terms};
use crate::direct::scalar::{Scalar, largest};
use crate::exec::simd;
use crate::tuning::direct::{
    DIAGONAL_PREFERENCE, NEGLIGIBLE_ENTRY, PANEL, PIVOT_THRESHOLD, SUSPECT_PIVOT, TRANSPOSED_LINES,
};

impl<T: Scalar> Front<T> {
    /// Takes a pivot from column `j` of the window that ends at `end`, if a fully summed row has a
    /// stable one.
    #[inline(always)]
    pub(super) fn try_column(&mut self, j: usize, end: usize) -> bool {
        let (k, size, stride, summed) =
            (self.taken(), self.size(), self.layout.stride, self.summed);
        let (values, candidate, applied) = (&self.lower[..], &mut self.candidates[0], self.applied);
        candidate[applied..].copy_from_slice(&values[j * stride..][applied..size]);
        let (above, below) = candidate.split_at_mut(k);
        for p in applied..k {
            let (known, rest) = above.split_at_mut(p + 1);
            known[p] = known[p].flushed();
            subtract_multiple(rest, known[p], &values[p * stride + p + 1..]);
        }
        subtract_terms(below, applied..k, |p| (above[p], &values[p * stride + k..]));

        let magnitude = |i: usize| candidate[i].magnitude();
        let best = largest(&candidate[k..summed]);
        let most = best.max(largest(&candidate[summed..]));
        if best < PIVOT_THRESHOLD * most && most > NEGLIGIBLE_ENTRY {
            return false;
        }
        // A diagonal that is nearly as good spares an exchange of rows.
        let mut i = if magnitude(j) >= SUSPECT_PIVOT.max(DIAGONAL_PREFERENCE * most) {
            j
        } else {
            (k..summed).find(|&i| magnitude(i) == best).unwrap_or(j)
        };
        if best < SUSPECT_PIVOT {
            let rows = if most > NEGLIGIBLE_ENTRY { i..i + 1 } else { k..summed };
            let Some(row) = self.dominated_row(rows, best, end) else { return false };
            i = row;
        }
        self.swap(k, j);
        if i != k {
            swap_rows(&mut self.lower, (stride, summed), [k, i]);
            swap_columns(&mut self.upper, (stride, summed..size), [k, i]);
            self.candidates[0].swap(k, i);
            self.rows.swap(k, i);
        }
        (self.applied..k).for_each(|p| self.upper[p * stride + k] = self.candidates[0][p]);
        self.take_candidate();
        true
    }

    /// The first of some rows that a pivot of this magnitude dominates. A suspect pivot needs such a
    /// row, and so waits until the window, which ends at `end`, has all fully summed columns.
    fn dominated_row(&mut self, mut rows: Range<usize>, pivot: f64, end: usize) -> Option<usize> {
        if end < self.summed {
            return None;
        }
        self.update_window(end);
        self.update_boundary_of_rows();
        let stride = self.layout.stride;
        rows.find(|&i| {
            let summed =
                (self.taken()..end).map(|column| self.lower[column * stride + i].magnitude());
            let most = summed.fold(largest(&self.upper[i * stride..][end..self.size()]), f64::max);
            most <= NEGLIGIBLE_ENTRY || pivot >= PIVOT_THRESHOLD * most
        })
    }

    /// Exchanges the columns `i` < `j`.
    pub(super) fn swap_columns(&mut self, i: usize, j: usize) {
        let (stride, size) = (self.layout.stride, self.size());
        swap_columns(&mut self.lower, (stride, self.applied..size), [i, j]);
        swap_rows(&mut self.upper, (stride, self.applied), [i, j]);
        self.columns.swap(i, j);
    }

    /// Finds the latest pivots' rows of D U in some fully summed columns.
    pub(super) fn find_rows_of_u(&mut self, pivots: Range<usize>, columns: Range<usize>) {
        let (lower, upper, stride) = (&self.lower[..], &mut self.upper[..], self.layout.stride);
        for first in columns.clone().step_by(TRANSPOSED_LINES) {
            let some = first..columns.end.min(first + TRANSPOSED_LINES);
            for p in pivots.clone() {
                let row = upper[p * stride..][some.clone()].iter_mut().zip(some.clone());
                row.for_each(|(u, j)| *u = lower[j * stride + p]);
            }
        }
        self.substitute(pivots, columns);
    }

    /// Gives the boundary's part of the fully summed rows the updates that it still lacks.
    pub(super) fn update_boundary_of_rows(&mut self) {
        let (pivots, boundary) = (self.substituted..self.taken(), self.summed..self.size());
        self.substituted = pivots.end;
        if !pivots.is_empty() && !boundary.is_empty() {
            self.substitute(pivots.clone(), boundary.clone());
            self.update_rows(pivots.clone(), pivots.end..self.summed, boundary);
        }
    }

    /// Solves with the pivots' own triangle of L, in some columns of their rows.
    fn substitute(&mut self, pivots: Range<usize>, columns: Range<usize>) {
        if pivots.len() > PANEL {
            let middle = pivots.start + (pivots.len() / 2).next_multiple_of(PANEL);
            self.substitute(pivots.start..middle, columns.clone());
            self.update_rows(pivots.start..middle, middle..pivots.end, columns.clone());
            return self.substitute(middle..pivots.end, columns);
        }
        let (lower, upper, stride) = (&self.lower[..], &mut self.upper[..], self.layout.stride);
        simd::dispatch(
            #[inline(always)]
            || {
                for p in pivots.clone() {
                    let (done, row) = upper.split_at_mut(p * stride);
                    let term =
                        |q: usize| (lower[q * stride + p], &done[q * stride + columns.start..]);
                    subtract_terms(&mut row[columns.clone()], pivots.start..p, term);
                    row[columns.clone()].iter_mut().for_each(|u| *u = u.flushed());
                }
            },
        );
    }

    /// Gives some columns of some later `rows` the update of some pivots.
    fn update_rows(&mut self, pivots: Range<usize>, rows: Range<usize>, columns: Range<usize>) {
        if rows.is_empty() {
            return;
        }
        let (layout, first_row) = (self.layout, columns.start);
        let (done, values) = self.upper.split_at_mut(layout.start(rows.start));
        let product = Product {
            left: Operand { values: done, rows: columns },
            right: Operand { values: &self.lower, rows },
            stride: layout.stride,
            pivots,
            form: Form::General,
            diagonal: &[],
        };
        let target = Target { values, layout, first_row, is_new: false };
        self.packs.subtract(&product, target, &|_, _| ());
    }
}
