//! Small square matrices, and their LU factors.

use std::ops::{Index, IndexMut};

/// A small square matrix, stored column after column and indexed by (row, column).
#[derive(Clone, Debug, Default)]
pub(crate) struct Square {
    size: usize,
    values: Vec<f64>,
}

impl Square {
    pub fn new(size: usize, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), size * size);
        Self { size, values }
    }

    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::new(size, (0..size * size).map(|at| entry(at % size, at / size)).collect())
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |i, j| f64::from(i == j))
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.size..][..self.size]
    }

    /// The first so many columns.
    pub fn columns(&self, count: usize) -> &[f64] {
        &self.values[..count * self.size]
    }

    /// The leading block.
    pub fn corner(&self, size: usize) -> Self {
        Self::from_fn(size, |i, j| self[(i, j)])
    }

    /// The largest magnitude, which is NaN if an entry is.
    pub fn largest(&self) -> f64 {
        self.values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
    }

    pub fn scale(&mut self, factor: f64) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }
}

impl Index<(usize, usize)> for Square {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[column * self.size + row]
    }
}

impl IndexMut<(usize, usize)> for Square {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[column * self.size + row]
    }
}

/// LU factors with complete pivoting.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lu {
    factors: Square,
    swaps: Vec<(usize, usize)>,
    /// Whether a pivot was raised to the floor.
    pub singular: bool,
}

impl Lu {
    /// Factors a matrix, raising every pivot to at least `floor` in magnitude.
    pub fn new(mut a: Square, floor: f64) -> Self {
        let (size, floor) = (a.size, floor.max(1e-290));
        let (mut swaps, mut singular) = (Vec::new(), false);
        for k in 0..size {
            let places = (k..size).flat_map(|j| (k..size).map(move |i| (i, j)));
            let (row, column) =
                places.fold((k, k), |best, at| if a[at].abs() > a[best].abs() { at } else { best });
            (0..size).for_each(|j| a.values.swap(j * size + k, j * size + row));
            (0..size).for_each(|i| a.values.swap(k * size + i, column * size + i));
            swaps.push((row, column));
            if a[(k, k)].abs() < floor {
                (a[(k, k)], singular) = (floor, true);
            }
            for i in k + 1..size {
                a[(i, k)] /= a[(k, k)];
                (k + 1..size).for_each(|j| a[(i, j)] -= a[(i, k)] * a[(k, j)]);
            }
        }
        Self { factors: a, swaps, singular }
    }

    /// x ← A⁻¹ x.
    pub fn solve(&self, x: &mut [f64]) {
        let (a, size) = (&self.factors, self.factors.size);
        self.swaps.iter().enumerate().for_each(|(k, &(row, _))| x.swap(k, row));
        for k in 0..size {
            (k + 1..size).for_each(|i| x[i] -= a[(i, k)] * x[k]);
        }
        for k in (0..size).rev() {
            x[k] /= a[(k, k)];
            (0..k).for_each(|i| x[i] -= a[(i, k)] * x[k]);
        }
        self.swaps.iter().enumerate().rev().for_each(|(k, &(_, column))| x.swap(k, column));
    }
}
