//! The complex sparse matrix that users hand over.

use num_complex::Complex64;

use super::{Index, Matrix, MatrixError};
use crate::comm::Ranks;
use crate::exec::memory::{self, Grow};
use crate::exec::out_of_memory::guarded;

/// A complex sparse matrix in compressed rows, each sorted by column and free of duplicates.
///
/// Cloning is cheap: clones share their storage until one of them is changed.
///
/// ```
/// use vcycle::{Complex64, ComplexMatrix};
///
/// let (one, i) = (Complex64::ONE, Complex64::I);
/// let a = ComplexMatrix::from_triplets(2, 2, [(0, 0, one + i), (0, 1, one), (1, 1, i)])?;
/// let mut y = [Complex64::ZERO; 2];
/// a.multiply(&[one, i], &mut y);
/// assert_eq!(y, [one + 2.0 * i, -one]);
/// # Ok::<(), vcycle::MatrixError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ComplexMatrix {
    real_form: Matrix,
}

fn check_dimensions(rows: usize, columns: usize) -> Result<(), MatrixError> {
    match rows.max(columns) {
        dimension if dimension > ComplexMatrix::MAX_DIMENSION => {
            Err(MatrixError::TooLargeForComplex { dimension })
        }
        _ => Ok(()),
    }
}

impl ComplexMatrix {
    /// The most rows or columns that a complex matrix can have.
    pub const MAX_DIMENSION: usize = Matrix::MAX_DIMENSION / 2;

    /// Copies compressed rows whose indices count from 0.
    ///
    /// A row may be unsorted, and its duplicates are summed.
    pub fn from_csr<S: Index, I: Index>(
        rows: usize,
        columns: usize,
        row_starts: &[S],
        column_indices: &[I],
        values: &[Complex64],
    ) -> Result<Self, MatrixError> {
        check_dimensions(rows, columns)?;
        guarded(0, || {
            let part = |of: fn(&Complex64) -> f64| {
                let values = memory::collect(values.iter().map(of));
                Matrix::from_csr(rows, columns, row_starts, column_indices, &values)
            };
            Ok(Self::joined(&part(|value| value.re)?, &part(|value| value.im)?))
        })?
    }

    /// Copies this rank's compressed rows of a square matrix, as [`Matrix::from_rows`] does. It is collective.
    pub fn from_rows<S: Index, I: Index>(
        ranks: &Ranks,
        row_starts: &[S],
        columns: &[I],
        values: &[Complex64],
    ) -> Result<Self, MatrixError> {
        ranks.guarded_together(0, || {
            let part = |of: fn(&Complex64) -> f64| {
                Matrix::from_rows(
                    ranks,
                    row_starts,
                    columns,
                    &memory::collect(values.iter().map(of)),
                )
            };
            let (real, imaginary) = (part(|value| value.re)?, part(|value| value.im)?);
            let [most] = ranks.max([real.columns() as f64]);
            check_dimensions(0, most as usize)?;
            Ok(Self::joined(&real, &imaginary))
        })?
    }

    /// Collects (row, column, value) entries whose indices count from 0.
    ///
    /// They may come in any order, and duplicates are summed.
    pub fn from_triplets<I: Index>(
        rows: usize,
        columns: usize,
        triplets: impl IntoIterator<Item = (I, I, Complex64)>,
    ) -> Result<Self, MatrixError> {
        check_dimensions(rows, columns)?;
        guarded(0, || {
            let mut imaginary = Vec::new();
            let real = triplets.into_iter().map(|(i, j, value)| {
                imaginary.add((i, j, value.im));
                (i, j, value.re)
            });
            let real = Matrix::from_triplets(rows, columns, real)?;
            Ok(Self::joined(&real, &Matrix::from_triplets(rows, columns, imaginary)?))
        })?
    }

    /// Forms `real` + i `imaginary`. The two have the same size, and may differ in their patterns.
    /// If ranks share them, it is collective.
    pub fn from_parts(real: &Matrix, imaginary: &Matrix) -> Result<Self, MatrixError> {
        if real.ranks().count() != imaginary.ranks().count() {
            return Err(MatrixError::ComplexAcrossRanks);
        } else if real.ranks().are_several() {
            return Self::from_shared_parts(real, imaginary);
        }
        let [expected, found] = [real, imaginary].map(|part| [part.rows(), part.columns()]);
        if found != expected {
            return Err(MatrixError::Parts { real: expected, imaginary: found });
        }
        let real = real.triplets().map(|(i, j, re)| (i, j, Complex64::new(re, 0.0)));
        let imaginary = imaginary.triplets().map(|(i, j, im)| (i, j, Complex64::new(0.0, im)));
        Self::from_triplets(expected[0], expected[1], real.chain(imaginary))
    }

    fn from_shared_parts(real: &Matrix, imaginary: &Matrix) -> Result<Self, MatrixError> {
        let ranks = real.ranks();
        let sizes = [real.rows(), imaginary.rows()];
        if let Some((_, sizes)) = ranks.first((sizes[0] != sizes[1]).then(|| sizes.to_vec())) {
            return Err(MatrixError::Parts { real: [sizes[0]; 2], imaginary: [sizes[1]; 2] });
        }
        ranks.guarded_together(0, || {
            let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
            for i in 0..real.rows() {
                for part in [real, imaginary] {
                    columns.add_all(part.row(i).0.iter().map(|&j| part.global_column(j as usize)));
                }
                values.add_all(real.row(i).1.iter().map(|&re| Complex64::new(re, 0.0)));
                values.add_all(imaginary.row(i).1.iter().map(|&im| Complex64::new(0.0, im)));
                starts.add(columns.len());
            }
            Self::from_rows(ranks, &starts, &columns, &values)
        })?
    }

    fn from_shared_form(form: &Matrix) -> Result<Self, MatrixError> {
        let (ranks, marked) = (form.ranks(), form.as_real_form());
        let has_pairs = form.halo().is_some_and(|halo| halo.has_whole_nodes(2));
        if let (true, Some(real_form)) = (ranks.every(has_pairs && marked.is_some()), marked) {
            return Ok(Self { real_form });
        }
        ranks.guarded_together(0, || {
            let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
            for i in 0..form.rows() {
                let unit = if i % 2 == 0 { Complex64::ONE } else { Complex64::I };
                let (row, parts) = form.row(i);
                let entries = row.iter().map(|&j| form.global_column(j as usize)).zip(parts);
                for (j, &part) in entries.filter(|(j, _)| j % 2 == 0) {
                    columns.add(j / 2);
                    values.add(unit * part);
                }
                starts.add_all((i % 2 == 1).then_some(columns.len()));
            }
            Self::from_rows(ranks, &starts, &columns, &values)
        })?
    }

    /// Joins two parts that have the same pattern.
    fn joined(real: &Matrix, imaginary: &Matrix) -> Self {
        Self { real_form: Matrix::real_form_of(real, imaginary) }
    }

    /// Takes the matrix whose real form has these even columns. If that is stored in whole blocks,
    /// its storage is shared.
    pub(crate) fn from_real_form(form: &Matrix) -> Result<Self, MatrixError> {
        if form.is_complex() {
            return Ok(Self { real_form: form.clone() });
        } else if form.ranks().are_several() {
            return Self::from_shared_form(form);
        } else if let Some(real_form) = form.as_real_form() {
            return Ok(Self { real_form });
        }
        let entries = form.triplets().filter(|(_, j, _)| j % 2 == 0).map(|(i, j, part)| {
            let (re, im) = if i % 2 == 0 { (part, 0.0) } else { (0.0, part) };
            (i / 2, j / 2, Complex64::new(re, im))
        });
        Self::from_triplets(form.rows() / 2, form.columns() / 2, entries)
    }

    /// The matrix that the solver works on, which knows that it is complex. With it, the bindings hold
    /// one kind of solver for both kinds of matrix.
    #[doc(hidden)]
    pub fn real_form(&self) -> &Matrix {
        &self.real_form
    }

    /// The processes that share the whole matrix.
    pub fn ranks(&self) -> &Ranks {
        self.real_form.ranks()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.real_form.rows() / 2
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.real_form.columns() / 2
    }

    /// The number of stored entries, stored zeros included.
    pub fn entries(&self) -> usize {
        self.real_form.entries() / 4
    }

    /// The value at a position, which is zero where nothing is stored.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        assert!(row < self.rows(), "there is no row {row}");
        let [re, im] = [0, 1].map(|k| self.real_form.get(2 * row + k, column.saturating_mul(2)));
        Complex64::new(re, im)
    }

    /// Every stored entry as (row, column, value), row after row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, Complex64)> + '_ {
        (0..self.rows())
            .flat_map(|i| self.real_form.complex_row(i).map(move |(j, value)| (i, j, value)))
    }

    /// Replaces the stored values, to assemble the next matrix in place. They come in the order of
    /// [`triplets`](Self::triplets).
    pub fn set_values(&mut self, values: &[Complex64]) -> Result<(), MatrixError> {
        super::assemble::check_length("values", self.entries(), values.len())?;
        Ok(guarded(0, || self.real_form.fill_real_form(|at| values[at]))?)
    }

    /// Re A, with the pattern of A.
    pub fn real_part(&self) -> Matrix {
        self.real_form.mapped_to_real(&self.real_form.complex_pattern(), |value| value.re)
    }

    /// Im A, with the pattern of A.
    pub fn imaginary_part(&self) -> Matrix {
        self.real_form.mapped_to_real(&self.real_form.complex_pattern(), |value| value.im)
    }

    /// y = A x. For [a rank's rows](Self::from_rows) it is collective, and `x` is the rank's part.
    ///
    /// # Panics
    /// If `x` does not have one element for each column, or `y` one for each row.
    pub fn multiply(&self, x: &[Complex64], y: &mut [Complex64]) {
        assert_eq!((y.len(), x.len()), (self.rows(), self.real_form.own_columns() / 2));
        self.real_form.multiply(bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y));
    }
}

impl TryFrom<&Matrix> for ComplexMatrix {
    type Error = MatrixError;

    /// Takes a real matrix as complex, with the same pattern.
    fn try_from(real: &Matrix) -> Result<Self, MatrixError> {
        let none = Matrix::from_triplets::<u32>(real.rows(), real.columns(), [])?.beside(real);
        Self::from_parts(real, &none)
    }
}
