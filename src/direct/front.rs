//! Partial factorisation of one dense front, with threshold pivoting.

use std::ops::Range;

use crate::exec::dense::subtract_product;
use crate::exec::memory::Grow;
use crate::exec::parallel;
use crate::tuning::direct::{
    DIAGONAL_PREFERENCE, NEGLIGIBLE_ENTRY, PANEL, PIVOT_THRESHOLD, SMALL_UPDATE, STRIP,
    SUSPECT_PIVOT, TRANSPOSED_LINES,
};

/// A dense square matrix by columns. A symmetric one uses its lower triangle.
///
/// After `eliminate`, the leading columns hold L below the diagonal and D on it, the leading rows
/// hold D U, and the rest is the Schur complement.
#[derive(Default)]
pub(super) struct Front {
    pub symmetric: bool,
    pub values: Vec<f64>,
    /// What each row and column stands for. Pivoting reorders them.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// The number of pivots taken so far.
    taken: usize,
    /// The number of those pivots whose update the rest of the front has received.
    applied: usize,
    /// The column that is being tried as the next pivot's, with all updates applied.
    candidate: Vec<f64>,
    /// Scratch space for rows of U.
    pub panel: Vec<f64>,
}

/// y −= factor · x.
#[inline(always)]
pub(super) fn subtract_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y -= factor * x);
}

/// y −= the sum of four columns, each times its factor.
#[inline(always)]
pub(super) fn subtract_columns(y: &mut [f64], factors: [f64; 4], columns: [&[f64]; 4]) {
    let ([a, b, c, d], [p, q, r, s]) = (columns, factors);
    for ((((y, a), b), c), d) in y.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *y -= (p * a + q * b) + (r * c + s * d);
    }
}

/// y −= the sum of the terms, each a factor and a column.
#[inline(always)]
fn subtract_terms<'a>(
    y: &mut [f64],
    terms: Range<usize>,
    term: impl Fn(usize) -> (f64, &'a [f64]),
) {
    let mut p = terms.start;
    while p + 4 <= terms.end {
        let [a, b, c, d] = [term(p), term(p + 1), term(p + 2), term(p + 3)];
        subtract_columns(y, [a.0, b.0, c.0, d.0], [a.1, b.1, c.1, d.1]);
        p += 4;
    }
    for p in p..terms.end {
        let (factor, column) = term(p);
        subtract_multiple(y, factor, column);
    }
}

/// Copies a matrix of `rows` and `columns` into its transpose. Each is a slice of columns and
/// the distance between them.
#[inline(always)]
pub(super) fn transpose(
    rows: usize,
    columns: usize,
    from: (&[f64], usize),
    to: (&mut [f64], usize),
) {
    let grouped = columns / 4 * 4;
    let column = |j: usize| &from.0[j * from.1..][..rows];
    for j in (0..grouped).step_by(4) {
        let [a, b, c, d] = [column(j), column(j + 1), column(j + 2), column(j + 3)];
        for i in 0..rows {
            to.0[i * to.1 + j..][..4].copy_from_slice(&[a[i], b[i], c[i], d[i]]);
        }
    }
    for j in grouped..columns {
        column(j).iter().enumerate().for_each(|(i, &value)| to.0[i * to.1 + j] = value);
    }
}

#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    // Magnitudes sort as their bits do, and a maximum of integers vectorises.
    f64::from_bits(values.iter().map(|value| value.abs().to_bits()).fold(0, u64::max))
}

impl Front {
    pub fn new(symmetric: bool) -> Self {
        Self { symmetric, ..Self::default() }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.rows.len()
    }

    /// Takes as many stable pivots as it can from the first `summed` rows and columns, and
    /// returns how many. The search begins at column `first`.
    #[inline(always)]
    pub fn eliminate(&mut self, summed: usize, first: usize) -> usize {
        (self.taken, self.applied) = (0, 0);
        self.candidate.set_length(self.size(), 0.0);
        let (mut column, mut refused) = (first, 0);
        while refused < summed - self.taken {
            if !(self.taken..summed).contains(&column) {
                column = self.taken;
            }
            let stable = if self.symmetric {
                self.try_diagonal(column)
            } else {
                self.try_column(column, summed)
            };
            column += 1;
            refused = if stable { 0 } else { refused + 1 };
            if stable {
                self.store_candidate();
            }
            if self.taken - self.applied == PANEL {
                self.update();
            }
        }
        self.update();
        self.taken
    }

    /// Brings a column up to date, and makes it the next pivot's if its diagonal is a stable pivot.
    #[inline(always)]
    fn try_diagonal(&mut self, j: usize) -> bool {
        let (size, k) = (self.size(), self.taken);
        let (values, candidate) = (&mut self.values[..], &mut self.candidate[..]);
        for i in k..j {
            candidate[i] = values[i * size + j];
        }
        candidate[j..].copy_from_slice(&values[j * size..][j..size]);
        subtract_terms(&mut candidate[k..], self.applied..k, |p| {
            let done = &values[p * size..][..size];
            (done[p] * done[j], &done[k..])
        });
        let (pivot, most) = (candidate[j].abs(), largest(&candidate[k..]));
        // The second test bounds the update itself, and a definite matrix always passes it.
        let stable = pivot >= PIVOT_THRESHOLD * most
            || pivot >= SUSPECT_PIVOT.max(PIVOT_THRESHOLD * most * most);
        if !stable && most > NEGLIGIBLE_ENTRY {
            return false;
        }
        if j != k {
            for p in 0..k {
                values.swap(p * size + k, p * size + j);
            }
            values[j * size + j] = values[k * size + k];
            for i in k + 1..j {
                values[i * size + j] = values[k * size + i];
            }
            values.copy_within(k * size + j + 1..(k + 1) * size, j * size + j + 1);
            candidate.swap(k, j);
            self.rows.swap(k, j);
            self.columns.swap(k, j);
        }
        true
    }

    /// Brings a column up to date, and makes it the next pivot's if a fully summed row has a
    /// stable pivot in it.
    #[inline(always)]
    fn try_column(&mut self, j: usize, summed: usize) -> bool {
        let (size, k) = (self.size(), self.taken);
        self.candidate.copy_from_slice(&self.values[j * size..][..size]);
        let (above, below) = self.candidate.split_at_mut(k);
        for p in self.applied..k {
            let (known, rest) = above.split_at_mut(p + 1);
            subtract_multiple(rest, known[p], &self.values[p * size + p + 1..]);
        }
        subtract_terms(below, self.applied..k, |p| (above[p], &self.values[p * size + k..]));
        let magnitude = |i: usize| self.candidate[i].abs();
        let (best, most) = (largest(&self.candidate[k..summed]), largest(&self.candidate[k..]));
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
            self.update();
            let dominated = |i: usize| {
                let row = (k..size).map(|c| self.values[c * size + i].abs()).fold(0.0, f64::max);
                row <= NEGLIGIBLE_ENTRY || best >= PIVOT_THRESHOLD * row
            };
            let rows = if most > NEGLIGIBLE_ENTRY { i..i + 1 } else { k..summed };
            let Some(row) = rows.into_iter().find(|&i| dominated(i)) else { return false };
            i = row;
        }
        if j != k {
            self.values.copy_within(k * size..(k + 1) * size, j * size);
            self.columns.swap(k, j);
        }
        if i != k {
            self.values.chunks_exact_mut(size).for_each(|column| column.swap(k, i));
            self.candidate.swap(k, i);
            self.rows.swap(k, i);
        }
        self.values[k * size..][..k].copy_from_slice(&self.candidate[..k]);
        true
    }

    #[inline(always)]
    fn store_candidate(&mut self) {
        let (size, k) = (self.size(), self.taken);
        let pivot = self.candidate[k];
        let (pivot, inverse) = if pivot.abs() < PIVOT_THRESHOLD * NEGLIGIBLE_ENTRY {
            (0.0, 0.0)
        } else {
            (pivot, 1.0 / pivot)
        };
        let column = &mut self.values[k * size..][k..size];
        column.iter_mut().zip(&self.candidate[k..]).for_each(|(l, a)| *l = a * inverse);
        column[0] = pivot;
        self.taken += 1;
    }

    /// Gives the rest of the front the update of the pivots taken since the last one.
    #[inline(always)]
    fn update(&mut self) {
        let (size, first, end) = (self.size(), self.applied, self.taken);
        let (rank, rest) = (end - first, size - end);
        self.applied = end;
        if rank == 0 || rest == 0 {
            return;
        }
        let (done, trailing) = self.values.split_at_mut(end * size);
        // The pivots' rows of D U, each contiguous.
        self.panel.set_length(self.panel.len().max(rank * rest), 0.0);
        let panel = &mut self.panel[..rank * rest];
        if self.symmetric {
            for (p, row) in (first..).zip(panel.chunks_exact_mut(rest)) {
                let column = &done[p * size..][..size];
                row.iter_mut().zip(&column[end..]).for_each(|(u, l)| *u = l * column[p]);
            }
        } else {
            transpose(rank, rest, (&trailing[first..], size), (panel, rest));
            for p in 1..rank {
                let (earlier, row) = panel.split_at_mut(p * rest);
                let term = |q: usize| (done[(first + q) * size + first + p], &earlier[q * rest..]);
                subtract_terms(&mut row[..rest], 0..p, term);
            }
            for (j, strip) in (0..rest)
                .step_by(TRANSPOSED_LINES)
                .zip(trailing.chunks_mut(TRANSPOSED_LINES * size))
            {
                transpose(
                    TRANSPOSED_LINES.min(rest - j),
                    rank,
                    (&panel[j..], rest),
                    (&mut strip[first..], size),
                );
            }
        }
        let (left, panel, symmetric) = (&done[first * size + end..], &*panel, self.symmetric);
        if rank * rest * rest <= SMALL_UPDATE {
            for (j, column) in trailing.chunks_exact_mut(size).enumerate() {
                let top = if symmetric { j } else { 0 };
                let term = |p: usize| (panel[p * rest + j], &left[p * size + top..]);
                subtract_terms(&mut column[end + top..], 0..rank, term);
            }
            return;
        }
        let width = rest.div_ceil(rest.div_ceil(STRIP));
        parallel::chunks_mut(trailing, width * size, |range, strip| {
            let j = range.start / size;
            let top = if symmetric { j } else { 0 };
            let shape = [rest - top, range.len() / size, rank];
            let (left, right) = ((&left[top..], size), (&panel[j..], rest));
            subtract_product(shape, (&mut strip[end + top..], size), left, right, symmetric);
        });
    }
}
