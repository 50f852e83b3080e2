//! The numbers that GMRES computes with. Its vectors are real either way: in a complex one, the real
//! and imaginary parts take turns.

use std::fmt::Debug;
use std::ops::{Add, Div, DivAssign, Mul, Sub, SubAssign};

use bytemuck::Pod;
use num_complex::Complex64;

use crate::exec::parallel::{self, GRAIN};
use crate::exec::vector;
use crate::sparse::Columns;

/// `f64` or `Complex64`.
pub(crate) trait Scalar:
    Pod
    + Debug
    + Default
    + Send
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + SubAssign
    + DivAssign<f64>
{
    fn conjugate(self) -> Self;

    fn modulus(self) -> f64;

    fn real_part(self) -> f64;

    /// See [`Columns::dots`].
    fn dots<'r>(columns: Columns, vectors: [&[f64]; 2], room: &'r mut Vec<f64>) -> &'r mut [Self];

    /// See [`Columns::combine`].
    fn combine(
        terms: (Columns, &[Self]),
        keep: f64,
        y: &mut [f64],
        rounded: Option<&mut [f32]>,
    ) -> f64;

    /// y = `keep` · y + `self` · x.
    fn add_multiple(self, x: &[f64], keep: f64, y: &mut [f64]);
}

impl Scalar for f64 {
    fn conjugate(self) -> Self {
        self
    }

    fn modulus(self) -> f64 {
        self.abs()
    }

    fn real_part(self) -> f64 {
        self
    }

    fn dots<'r>(columns: Columns, vectors: [&[f64]; 2], room: &'r mut Vec<f64>) -> &'r mut [Self] {
        columns.dots(vectors, room)
    }

    fn combine(
        (columns, weights): (Columns, &[Self]),
        keep: f64,
        y: &mut [f64],
        rounded: Option<&mut [f32]>,
    ) -> f64 {
        columns.combine(weights, keep, y, rounded)
    }

    fn add_multiple(self, x: &[f64], keep: f64, y: &mut [f64]) {
        vector::update([y], [x], move |[y], [x]| *y = keep * *y + self * x);
    }
}

impl Scalar for Complex64 {
    fn conjugate(self) -> Self {
        self.conj()
    }

    fn modulus(self) -> f64 {
        self.norm()
    }

    fn real_part(self) -> f64 {
        self.re
    }

    fn dots<'r>(columns: Columns, vectors: [&[f64]; 2], room: &'r mut Vec<f64>) -> &'r mut [Self] {
        columns.complex_dots(vectors, room)
    }

    fn combine(
        (columns, weights): (Columns, &[Self]),
        keep: f64,
        y: &mut [f64],
        rounded: Option<&mut [f32]>,
    ) -> f64 {
        columns.complex_combine(weights, keep, y, rounded)
    }

    fn add_multiple(self, x: &[f64], keep: f64, y: &mut [f64]) {
        let x: &[Self] = bytemuck::cast_slice(x);
        parallel::chunks_mut(bytemuck::cast_slice_mut::<_, Self>(y), GRAIN / 2, |range, y| {
            y.iter_mut().zip(&x[range]).for_each(|(y, x)| *y = keep * *y + self * x);
        });
    }
}
