//! Partial factorisation of one dense front, with threshold pivoting.

use vcycle_dense::elimination::subtract_product;

/// A pivot must be this share of the largest entry in its column.
const THRESHOLD: f64 = 0.01;
/// A smaller pivot of the equilibrated matrix may be a rounded zero. It must then dominate its
/// row as well, so that the factors stay valid if it is struck out.
pub(super) const SUSPECT: f64 = 1e-6;
/// Smaller entries are zeros beyond doubt.
const NEGLIGIBLE: f64 = 1e-40;
/// The pivots whose updates are gathered into one matrix product.
const PANEL: usize = 32;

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
    /// The pivots taken, and those of them whose update the rest of the front has received.
    taken: usize,
    applied: usize,
    candidate: Vec<f64>,
    panel: Vec<f64>,
}

/// y −= factor · x.
#[inline(always)]
pub(super) fn subtract_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y -= factor * x);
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
        self.candidate.resize(self.size(), 0.0);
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

    /// Brings a column up to date, and moves it to the next place if its diagonal will do.
    #[inline(always)]
    fn try_diagonal(&mut self, j: usize) -> bool {
        let (size, k) = (self.size(), self.taken);
        let (values, candidate) = (&mut self.values[..], &mut self.candidate[..]);
        for i in k..j {
            candidate[i] = values[i * size + j];
        }
        candidate[j..].copy_from_slice(&values[j * size..][j..size]);
        for p in self.applied..k {
            let done = &values[p * size..][..size];
            subtract_multiple(&mut candidate[k..], done[p] * done[j], &done[k..]);
        }
        let (pivot, most) = (candidate[j].abs(), largest(&candidate[k..]));
        // The second test bounds the update itself, and a definite matrix always passes it.
        let stable = pivot >= THRESHOLD * most || pivot >= SUSPECT.max(THRESHOLD * most * most);
        if !stable && most > NEGLIGIBLE {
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

    /// Brings a column up to date, and moves it to the next place if a summed row has a pivot.
    #[inline(always)]
    fn try_column(&mut self, j: usize, summed: usize) -> bool {
        let (size, k) = (self.size(), self.taken);
        self.candidate.copy_from_slice(&self.values[j * size..][..size]);
        for p in self.applied..k {
            let (above, below) = self.candidate.split_at_mut(p + 1);
            subtract_multiple(below, above[p], &self.values[p * size..][p + 1..size]);
        }
        let magnitude = |i: usize| self.candidate[i].abs();
        let (best, most) = (largest(&self.candidate[k..summed]), largest(&self.candidate[k..]));
        if best < THRESHOLD * most && most > NEGLIGIBLE {
            return false;
        }
        let mut i = (k..summed).find(|&i| magnitude(i) == best).unwrap_or(j);
        if best < SUSPECT {
            self.update();
            let dominated = |i: usize| {
                let row = (k..size).map(|c| self.values[c * size + i].abs()).fold(0.0, f64::max);
                row <= NEGLIGIBLE || best >= THRESHOLD * row
            };
            let rows = if most > NEGLIGIBLE { i..i + 1 } else { k..summed };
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
        let (pivot, inverse) =
            if pivot.abs() < THRESHOLD * NEGLIGIBLE { (0.0, 0.0) } else { (pivot, 1.0 / pivot) };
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
        self.panel.clear();
        for p in first..end {
            if self.symmetric {
                let column = &done[p * size..][..size];
                self.panel.extend(column[end..].iter().map(|l| l * column[p]));
                continue;
            }
            self.panel.extend(trailing.chunks_exact(size).map(|column| column[p]));
            let (earlier, row) = self.panel.split_at_mut((p - first) * rest);
            for (q, earlier) in (first..).zip(earlier.chunks_exact(rest)) {
                subtract_multiple(row, done[q * size + p], earlier);
            }
            trailing.chunks_exact_mut(size).zip(row).for_each(|(column, u)| column[p] = *u);
        }
        let (target, left) = (&mut trailing[end..], &done[first * size + end..]);
        if rank * rest * rest > 512 {
            let right = (&self.panel[..], rest);
            return subtract_product(
                rest,
                rank,
                (target, size),
                (left, size),
                right,
                self.symmetric,
            );
        }
        for (p, row) in self.panel.chunks_exact(rest).enumerate() {
            for (j, &u) in row.iter().enumerate() {
                let top = if self.symmetric { j } else { 0 };
                subtract_multiple(&mut target[j * size..][top..rest], u, &left[p * size + top..]);
            }
        }
    }
}
