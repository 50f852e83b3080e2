//! The real Schur form of a small matrix, sorted by modulus. faer cannot reorder one.

use super::square::{Lu, Square};
use crate::tuning::spectral::PATIENT_SWEEPS;

/// A = Z T Zᵀ, with Z orthogonal. T is upper triangular but for a 2 × 2 block on its diagonal for
/// each complex pair.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schur {
    pub t: Square,
    pub z: Square,
}

impl Schur {
    /// By Francis's double-shift iteration, with the largest eigenvalues first.
    /// Returns `None` if the matrix is not finite or the iteration does not settle.
    pub fn new(mut matrix: Square) -> Option<Self> {
        let (size, largest) = (matrix.size(), matrix.largest());
        if !largest.is_finite() {
            return None;
        }
        let scale = largest.max(1e-300);
        matrix.scale(1.0 / scale);
        let mut schur = Self { t: matrix, z: Square::identity(size) };
        for column in 0..size.saturating_sub(2) {
            schur.clear_below(column + 1, size, column);
        }
        schur.iterate()?;
        schur.sort();
        schur.t.scale(scale);
        Some(schur)
    }

    /// The first row and the size of each block.
    pub fn blocks(&self) -> impl Iterator<Item = (usize, usize)> {
        let block = |at: usize| (at < self.t.size()).then(|| (at, self.width(at)));
        std::iter::successors(block(0), move |(at, width)| block(at + width))
    }

    /// Rounds `count` up so that it splits no complex pair, to at most the matrix's size.
    pub fn whole(&self, count: usize) -> usize {
        self.blocks().map(|(at, _)| at).find(|&at| at >= count).unwrap_or(self.t.size())
    }

    /// The eigenvalue of the block at `at`, as (re, im) with im ≥ 0.
    pub fn value(&self, at: usize) -> (f64, f64) {
        if self.width(at) == 1 {
            return (self.t[(at, at)], 0.0);
        }
        let (mean, discriminant, scale) = self.quadratic(at);
        (mean, scale * (-discriminant).max(0.0).sqrt())
    }

    pub fn modulus(&self, at: usize) -> f64 {
        let (re, im) = self.value(at);
        re.hypot(im)
    }

    /// The real and imaginary parts of a unit eigenvector for [`value`](Self::value), in the
    /// coordinates of the first Schur vectors.
    pub fn eigenvector(&self, at: usize) -> [Vec<f64>; 2] {
        // Once the block is first, its Schur vectors span its eigenvectors.
        let (width, (re, im)) = (self.width(at), self.value(at));
        let mut moved = Self { t: self.t.corner(at + width), z: Square::identity(at + width) };
        let scale = moved.t.largest().max(1e-300);
        moved.t.scale(1.0 / scale);
        moved.raise(at, 0);
        let (first, second) = (moved.z.column(0), moved.z.column(width - 1));
        if width == 1 {
            return [first.to_vec(), vec![0.0; at + 1]];
        }
        // For the block (a b; c d), the vector is (b, λ − a).
        let (b, shifted, im) = (moved.t[(0, 1)], re / scale - moved.t[(0, 0)], im / scale);
        let norm = b.hypot(shifted).hypot(im).max(1e-300);
        let real = first.iter().zip(second).map(|(u, v)| (b * u + shifted * v) / norm).collect();
        [real, second.iter().map(|v| im * v / norm).collect()]
    }

    fn width(&self, at: usize) -> usize {
        1 + usize::from(at + 1 < self.t.size() && self.t[(at + 1, at)] != 0.0)
    }

    /// A 2 × 2 block's eigenvalues are mean ± scale · √discriminant.
    fn quadratic(&self, at: usize) -> (f64, f64, f64) {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| self.t[(at + i, at + j)]);
        let scale = (a - d).abs().max(b.abs()).max(c.abs());
        (0.5 * (a + d), (0.5 * (a - d) / scale).powi(2) + (b / scale) * (c / scale), scale)
    }

    /// Applies, from both sides, the reflection that takes `x` to a multiple of e₁ on the
    /// coordinates from `start` on. Returns its unit normal, or zero if none was needed.
    fn reflect(&mut self, start: usize, mut x: Vec<f64>) -> Vec<f64> {
        let norm = |x: &[f64]| x.iter().fold(0.0, |norm: f64, &x| norm.hypot(x));
        if x[1..].iter().all(|&x| x == 0.0) {
            return vec![0.0; x.len()];
        }
        x[0] += norm(&x).copysign(x[0]);
        let length = norm(&x);
        x.iter_mut().for_each(|x| *x /= length);
        let mirror = |matrix: &mut Square, place: fn(usize, usize) -> (usize, usize)| {
            for other in 0..matrix.size() {
                let along: f64 = (start..).zip(&x).map(|(k, v)| v * matrix[place(k, other)]).sum();
                (start..).zip(&x).for_each(|(k, v)| matrix[place(k, other)] -= 2.0 * along * v);
            }
        };
        mirror(&mut self.t, |k, other| (k, other));
        mirror(&mut self.t, |k, other| (other, k));
        mirror(&mut self.z, |k, other| (other, k));
        x
    }

    /// Gathers rows `start..end` of a column in the first of them.
    fn clear_below(&mut self, start: usize, end: usize, column: usize) {
        self.reflect(start, self.t.column(column)[start..end].to_vec());
        (start + 1..end).for_each(|row| self.t[(row, column)] = 0.0);
    }

    fn iterate(&mut self) -> Option<()> {
        let (mut end, mut sweeps) = (self.t.size(), 0);
        while end > 1 {
            let t = &self.t;
            // If a block has not deflated after many sweeps, its subdiagonal is compared with the
            // whole matrix, which is scaled to size 1.
            let least = if sweeps > PATIENT_SWEEPS { 1.0 } else { 1e-16 };
            let negligible = |&i: &usize| {
                let beside = t[(i, i)].abs() + t[(i - 1, i - 1)].abs();
                t[(i, i - 1)].abs() <= f64::EPSILON * beside.max(least)
            };
            let start = (1..end).rev().find(negligible).unwrap_or(0);
            if start > 0 {
                self.t[(start, start - 1)] = 0.0;
            }
            if end - start <= 2 {
                self.split(start);
                (end, sweeps) = (start, 0);
            } else if sweeps < 300 {
                sweeps += 1;
                self.sweep(start, end, sweeps % 10 == 0);
            } else {
                return None;
            }
        }
        Some(())
    }

    /// One QR step with two shifts: the last block's eigenvalues, or exceptional shifts to break a
    /// cycle.
    fn sweep(&mut self, start: usize, end: usize, odd: bool) {
        let (t, last) = (&self.t, end - 1);
        let (mut p, mut q) = (t[(last - 1, last - 1)], t[(last, last)]);
        let mut coupling = t[(last - 1, last)] * t[(last, last - 1)];
        if odd {
            let size = t[(last, last - 1)].abs() + t[(last - 1, last - 2)].abs();
            (p, q, coupling) = (q + 0.75 * size, q + 0.75 * size, -0.4375 * size * size);
        }
        // The first column of (T − p)(T − q) − coupling.
        let (head, below) = (t[(start, start)], t[(start + 1, start)]);
        let first = vec![
            (head - p) * (head - q) - coupling + t[(start, start + 1)] * below,
            below * ((head - p) + (t[(start + 1, start + 1)] - q)),
            below * t[(start + 2, start + 1)],
        ];
        self.reflect(start, first);
        for column in start..end - 2 {
            self.clear_below(column + 1, end.min(column + 4), column);
        }
    }

    /// Makes a 2 × 2 block triangular if its eigenvalues are real.
    fn split(&mut self, at: usize) {
        if self.width(at) == 1 {
            return;
        }
        let (_, discriminant, scale) = self.quadratic(at);
        if discriminant >= 0.0 {
            // (λ − d, c) is an eigenvector; the sign avoids cancellation.
            let half = 0.5 * (self.t[(at, at)] - self.t[(at + 1, at + 1)]);
            let shifted = half + (scale * discriminant.sqrt()).copysign(half);
            self.reflect(at, vec![shifted, self.t[(at + 1, at)]]);
            self.t[(at + 1, at)] = 0.0;
        }
    }

    fn sort(&mut self) {
        let mut done = 0;
        while done < self.t.size() {
            let rest = self.blocks().map(|(at, _)| at).filter(|&at| at >= done);
            let larger = |best, at| if self.modulus(at) > self.modulus(best) { at } else { best };
            let from = rest.fold(done, larger);
            self.raise(from, done);
            done += self.width(done);
        }
    }

    /// Moves the block at `from` up to `to`.
    fn raise(&mut self, mut from: usize, to: usize) {
        let width = self.width(from);
        while from > to {
            let above = if from >= 2 && self.width(from - 2) == 2 { 2 } else { 1 };
            from -= above;
            self.swap(from, above, width);
            self.split(from + width);
        }
        self.split(to);
    }

    /// Exchanges the blocks A and B of (A C; 0 B). If A X − X B = C, the columns of (−X; I) span
    /// B's invariant subspace, and their QR factorisation brings it to the front.
    fn swap(&mut self, at: usize, p: usize, q: usize) {
        let t = &self.t;
        let sylvester = Square::from_fn(p * q, |row, column| {
            let ((i, j), (k, l)) = ((row % p, row / p), (column % p, column / p));
            f64::from(j == l) * t[(at + i, at + k)]
                - f64::from(i == k) * t[(at + p + l, at + p + j)]
        });
        let mut x: Vec<f64> = (0..p * q).map(|k| -t[(at + k % p, at + p + k / p)]).collect();
        let size = Square::from_fn(p + q, |i, j| t[(at + i, at + j)]).largest();
        Lu::new(sylvester, f64::EPSILON * size).solve(&mut x);
        let column = |j: usize| -> Vec<f64> {
            x[j * p..][..p].iter().copied().chain((0..q).map(|i| f64::from(i == j))).collect()
        };
        let normal = self.reflect(at, column(0));
        if q == 2 {
            let second = column(1);
            let along: f64 = second.iter().zip(&normal).map(|(x, v)| x * v).sum();
            let mirrored = second.iter().zip(&normal).map(|(x, v)| x - 2.0 * along * v);
            self.reflect(at + 1, mirrored.skip(1).collect());
        }
        for (i, j) in (q..p + q).flat_map(|i| (0..q).map(move |j| (i, j))) {
            self.t[(at + i, at + j)] = 0.0;
        }
    }
}
