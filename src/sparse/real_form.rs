//! The real form of a complex matrix, in which the library holds it.
//!
//! An entry a + ib is the block [a −b; b a], with all four numbers stored. A complex vector, with
//! its real and imaginary parts in turn, is then a vector of the real form.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::{Matrix, Pattern};
use crate::exec::memory;

impl Matrix {
    /// Whether this is the real form of a complex matrix. Only vcycle's crates hold one, and a matrix
    /// that is made from it, or whose values are changed, is a real one again.
    #[doc(hidden)]
    #[inline]
    pub fn is_complex(&self) -> bool {
        self.is_complex
    }

    /// The stored rows for each row that the user counts: 2 if it is complex, and else 1.
    #[doc(hidden)]
    #[inline]
    pub fn parts(&self) -> usize {
        1 + usize::from(self.is_complex)
    }

    /// The same numbers as a real matrix.
    pub(crate) fn as_real(&self) -> Self {
        Self { is_complex: false, ..self.clone() }
    }

    /// The real form of `real` + i `imaginary`, which have the same pattern.
    pub(super) fn real_form_of(real: &Self, imaginary: &Self) -> Self {
        let mut starts = memory::with_capacity(2 * real.rows() + 1);
        let mut indices = memory::with_capacity(4 * real.entries());
        starts.push(0);
        for row in 0..2 * real.rows() {
            indices.extend(real.row(row / 2).0.iter().flat_map(|j| [2 * j, 2 * j + 1]));
            starts.push(indices.len());
        }
        let values = memory::zeros(indices.len());
        let mut form = Self::new(Pattern::new(2 * real.columns(), starts, indices), values);
        form.fill_real_form(|at| Complex64::new(real.values[at], imaginary.values[at]));
        match real.halo() {
            Some(halo) => form.within(halo.by_unknown(2)),
            None => form,
        }
    }

    /// Sets each block from the complex value with its number, counted row after row.
    pub(super) fn fill_real_form(&mut self, value: impl Fn(usize) -> Complex64) {
        let values = memory::unshared(&mut self.values);
        for span in self.pattern.starts().windows(3).step_by(2) {
            let (even, odd) = values[span[0]..span[2]].split_at_mut(span[1] - span[0]);
            let blocks = even.as_chunks_mut().0.iter_mut().zip(odd.as_chunks_mut().0);
            for ((even, odd), at) in blocks.zip(span[0] / 4..) {
                let Complex64 { re, im } = value(at);
                (*even, *odd) = ([re, -im], [im, re]);
            }
        }
        self.is_complex = true;
    }

    /// This matrix marked as complex, if it is a real form in whole blocks.
    pub(super) fn as_real_form(&self) -> Option<Self> {
        let is_same = |a: f64, b: f64| a == b || a.is_nan() && b.is_nan();
        let is_pair = |i: usize| {
            let ((columns, even), (again, odd)) = (self.row(2 * i), self.row(2 * i + 1));
            let (pairs, rest) = columns.as_chunks();
            let mut blocks = even.as_chunks().0.iter().zip(odd.as_chunks().0);
            columns == again
                && rest.is_empty()
                && pairs.iter().all(|&[j, next]| j % 2 == 0 && next == j + 1)
                && blocks.all(|(&[a, b], &[c, d])| is_same(a, d) && is_same(-b, c))
        };
        let is_even = self.rows().is_multiple_of(2) && self.columns().is_multiple_of(2);
        (self.is_complex || is_even && (0..self.rows() / 2).all(is_pair))
            .then(|| Self { is_complex: true, ..self.clone() })
    }

    /// The columns and values of a row of the complex matrix.
    #[inline(always)]
    pub(crate) fn complex_row(&self, row: usize) -> impl Iterator<Item = (usize, Complex64)> {
        let (columns, values) = self.row(2 * row);
        let blocks = columns.as_chunks::<2>().0.iter().zip(values.as_chunks().0);
        blocks.map(|([j, _], &[re, minus_im])| (*j as usize / 2, Complex64::new(re, -minus_im)))
    }

    /// The pattern of the complex matrix.
    pub(crate) fn complex_pattern(&self) -> Arc<Pattern> {
        let starts = memory::collect(self.pattern.starts().iter().step_by(2).map(|at| at / 4));
        let mut indices = memory::with_capacity(self.entries() / 4);
        for row in 0..self.rows() / 2 {
            indices.extend(self.complex_row(row).map(|(j, _)| j as u32));
        }
        Arc::new(Pattern::new(self.columns() / 2, starts, indices))
    }

    /// The real matrix with a function of each complex value, given the
    /// [`complex_pattern`](Self::complex_pattern).
    pub(crate) fn mapped_to_real(
        &self,
        pattern: &Arc<Pattern>,
        map: impl Fn(Complex64) -> f64,
    ) -> Self {
        let mut values = memory::with_capacity(pattern.entries());
        for row in 0..pattern.rows() {
            values.extend(self.complex_row(row).map(|(_, value)| map(value)));
        }
        let real = Self::new(pattern.clone(), values);
        match self.halo() {
            Some(halo) => real.within(halo.in_nodes(2)),
            None => real,
        }
    }

    /// The given rows of A x, which come in whole pairs. It reads only the even ones.
    pub(super) fn multiply_complex_rows(&self, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        let x = x.as_chunks::<2>().0;
        for (row, y) in rows.step_by(2).zip(y.as_chunks_mut::<2>().0) {
            let (columns, values) = self.row(row);
            // Each half of a value multiplies both parts of x, which fills a vector register.
            let (mut by_re, mut by_minus_im) = ([0.0; 2], [0.0; 2]);
            for ([j, _], [re, minus_im]) in columns.as_chunks().0.iter().zip(values.as_chunks().0) {
                let x = x[*j as usize / 2];
                for part in 0..2 {
                    by_re[part] += re * x[part];
                    by_minus_im[part] += minus_im * x[part];
                }
            }
            *y = [by_re[0] + by_minus_im[1], by_re[1] - by_minus_im[0]];
        }
    }
}
