//! A few complex vectors of one length.

use num_complex::Complex64;

use super::assemble::check_length;
use super::{DenseMatrix, MatrixError};
use crate::exec::memory::{self, CollectVec, Grow};

/// Complex vectors side by side: right-hand sides, solutions or near-null vectors.
///
/// Cloning is cheap: clones share their storage until one of them is changed.
#[derive(Clone, Debug, PartialEq)]
pub struct ComplexDenseMatrix {
    /// The real and imaginary parts take turns in each column.
    real_form: DenseMatrix,
}

impl ComplexDenseMatrix {
    /// Takes the values column after column.
    pub fn from_columns(
        rows: usize,
        columns: usize,
        values: Vec<Complex64>,
    ) -> Result<Self, MatrixError> {
        check_length("values", rows.saturating_mul(columns), values.len())?;
        let values = bytemuck::cast_vec(values);
        Ok(Self { real_form: DenseMatrix::from_columns(rows.saturating_mul(2), columns, values)? })
    }

    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { real_form: DenseMatrix::zeros(2 * rows, columns) }
    }

    /// Takes vectors of an even length, in which the real and imaginary parts take turns.
    pub(crate) fn from_real_form(real_form: DenseMatrix) -> Self {
        assert!(real_form.rows().is_multiple_of(2), "each number has two parts");
        Self { real_form }
    }

    pub(crate) fn into_real_form(self) -> DenseMatrix {
        self.real_form
    }

    /// The length of each vector.
    pub fn rows(&self) -> usize {
        self.real_form.rows() / 2
    }

    /// The number of vectors.
    pub fn columns(&self) -> usize {
        self.real_form.columns()
    }

    /// All values, column after column.
    pub fn values(&self) -> &[Complex64] {
        bytemuck::cast_slice(self.real_form.values())
    }

    /// One vector.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn column(&self, column: usize) -> &[Complex64] {
        bytemuck::cast_slice(self.real_form.column(column))
    }

    /// One vector, to change.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn column_mut(&mut self, column: usize) -> &mut [Complex64] {
        bytemuck::cast_slice_mut(self.real_form.column_mut(column))
    }

    /// Whether every imaginary part is zero.
    pub(crate) fn is_real(&self) -> bool {
        self.values().iter().all(|value| value.im == 0.0)
    }

    /// Real vectors whose span holds these: their real and imaginary parts, but for those that are
    /// zero beside another.
    pub(crate) fn real_span(&self) -> DenseMatrix {
        let (mut values, mut count) = (Vec::new(), 0);
        for vector in (0..self.columns()).map(|column| self.column(column)) {
            let has_im = vector.iter().any(|value| value.im != 0.0);
            let has_re = !has_im || vector.iter().any(|value| value.re != 0.0);
            values.add_all(vector.iter().filter(|_| has_re).map(|value| value.re));
            values.add_all(vector.iter().filter(|_| has_im).map(|value| value.im));
            count += usize::from(has_re) + usize::from(has_im);
        }
        DenseMatrix::from_columns(self.rows(), count, values).expect("the columns are counted")
    }

    /// Each vector v followed by i v, in the real form, where the two span what v spans over ℂ.
    pub(crate) fn span_in_real_form(&self) -> DenseMatrix {
        let pairs = (0..self.columns()).map(|column| self.column(column)).flat_map(|vector| {
            let turned = vector.iter().flat_map(|value| [-value.im, value.re]);
            vector.iter().flat_map(|value| [value.re, value.im]).chain(turned)
        });
        DenseMatrix::from_columns(2 * self.rows(), 2 * self.columns(), pairs.collect_vec())
            .expect("each column gives two")
    }
}

impl From<Vec<Complex64>> for ComplexDenseMatrix {
    /// A single column.
    fn from(values: Vec<Complex64>) -> Self {
        Self { real_form: bytemuck::cast_vec::<_, f64>(values).into() }
    }
}

impl From<&DenseMatrix> for ComplexDenseMatrix {
    /// Real vectors as complex ones.
    fn from(real: &DenseMatrix) -> Self {
        let values = memory::collect(real.values().iter().map(Complex64::from));
        Self::from_columns(real.rows(), real.columns(), values).expect("the size is the same")
    }
}
