//! The sparse matrix that users hand over.

use std::ops::Range;
use std::sync::Arc;

use super::distributed::Share;
use super::{Pattern, prefetch};
use crate::exec::{memory, parallel};

/// A real sparse matrix in compressed rows, each sorted by column and free of duplicates.
///
/// Cloning is cheap: clones share their storage until one of them is changed.
///
/// ```
/// use vcycle::Matrix;
///
/// let a = Matrix::from_triplets(2, 2, [(0, 0, 2.0), (1, 1, 1.0), (0, 1, -1.0), (1, 1, 2.0)])?;
/// let mut y = [0.0; 2];
/// a.multiply(&[1.0, 1.0], &mut y);
/// assert_eq!(y, [1.0, 3.0]);
/// # Ok::<(), vcycle::MatrixError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub(super) pattern: Arc<Pattern>,
    pub(super) values: Arc<Vec<f64>>,
    /// If these are one rank's rows of a larger matrix.
    pub(super) share: Option<Arc<Share>>,
    /// Whether it is [the real form](super::real_form) of a complex matrix.
    pub(super) is_complex: bool,
}

impl Matrix {
    /// The most rows or columns that a matrix can have.
    pub const MAX_DIMENSION: usize = i32::MAX as usize;

    pub(crate) fn new(pattern: impl Into<Arc<Pattern>>, values: Vec<f64>) -> Self {
        let pattern = pattern.into();
        assert_eq!(pattern.entries(), values.len());
        Self { pattern, values: Arc::new(values), share: None, is_complex: false }
    }

    pub(crate) fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    /// This matrix, sharing the pattern of another if the two are equal.
    pub(crate) fn with_pattern_of(&self, other: &Self) -> Option<Self> {
        (self.pattern == other.pattern && self.share == other.share)
            .then(|| Self { pattern: other.pattern.clone(), ..self.clone() })
    }

    /// Whether this is a clone of another, whose values neither has changed.
    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.values, &other.values)
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.pattern.rows()
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.pattern.columns()
    }

    /// The number of stored entries, stored zeros included.
    #[inline]
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// The columns and values of a row.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        (self.pattern.row(row), &self.values[self.pattern.span(row)])
    }

    /// The value at a position, which is zero where nothing is stored.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.position(row, column).map_or(0.0, |at| self.values[at])
    }

    /// Where an entry stands in [`values`](Self::values), if it is stored.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        self.pattern.find(row, column)
    }

    /// Whether a row has several nonzero entries, which one that only fixes an unknown has not.
    pub(crate) fn is_coupled(&self, row: usize) -> bool {
        self.row(row).1.iter().filter(|&&value| value != 0.0).nth(1).is_some()
    }

    /// The stored values, row after row.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The stored values, to assemble the next Jacobian in place.
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.is_complex = false;
        memory::unshared(&mut self.values)
    }

    /// Every stored entry as (row, column, value), row after row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows()).flat_map(|i| {
            let (columns, values) = self.row(i);
            columns.iter().zip(values).map(move |(&j, &value)| (i, j as usize, value))
        })
    }

    /// The transpose. Of a rank's rows, it is that of those rows alone.
    pub fn transpose(&self) -> Self {
        super::BlockMatrix::from(self).transpose().to_matrix()
    }

    /// y = A x. For [a rank's rows](Self::from_rows) it is collective, and `x` is the rank's part.
    ///
    /// # Panics
    /// If `x` does not have one element for each column, or `y` one for each row.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        if let Some(share) = &self.share {
            return share.multiply(self, &(0..0), x, y);
        }
        assert_eq!((y.len(), x.len()), (self.rows(), self.columns()));
        parallel::chunks_mut(y, self.rows_per_task(), |rows, y| self.multiply_rows(rows, x, y));
    }

    /// y += `factor` · Aᵀ x, on one thread, for a matrix that one process holds whole.
    pub(crate) fn add_transposed(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        assert_eq!((x.len(), y.len()), (self.rows(), self.columns()));
        for (i, x) in x.iter().enumerate() {
            let ((columns, values), weight) = (self.row(i), factor * x);
            columns.iter().zip(values).for_each(|(&j, value)| y[j as usize] += weight * value);
        }
    }

    /// How many rows make a task worth handing to a thread. The two rows of a complex one stay together.
    pub(crate) fn rows_per_task(&self) -> usize {
        parallel::grain(self.rows(), self.entries()).next_multiple_of(self.parts())
    }

    /// The given rows of A x.
    pub(crate) fn multiply_rows(&self, rows: Range<usize>, x: &[f64], y: &mut [f64]) {
        assert_eq!(x.len(), self.columns());
        if self.is_complex && rows.start.is_multiple_of(2) && rows.end.is_multiple_of(2) {
            return self.multiply_complex_rows(rows, x, y);
        }
        // SAFETY: `x` has an element for each column.
        unsafe { self.multiply_rows_unchecked(rows, x, y) }
    }

    /// # Safety
    /// `x` has an element for each column that these rows use.
    pub(super) unsafe fn multiply_rows_unchecked(
        &self,
        rows: Range<usize>,
        x: &[f64],
        y: &mut [f64],
    ) {
        let (indices, values) = (self.pattern.indices(), self.values());
        for (y, span) in y.iter_mut().zip(self.pattern.starts()[rows.start..=rows.end].windows(2)) {
            // SAFETY: a `Pattern`'s spans lie within its entries, and the caller bounds the indices.
            let term = |k: usize| unsafe {
                values.get_unchecked(k) * x.get_unchecked(*indices.get_unchecked(k) as usize)
            };
            let (mut even, mut odd, mut k) = (0.0, 0.0, span[0]);
            while k + 4 <= span[1] {
                prefetch::stream(values.as_ptr().wrapping_add(k), false);
                prefetch::stream(indices.as_ptr().wrapping_add(k), false);
                even += term(k) + term(k + 2);
                odd += term(k + 1) + term(k + 3);
                k += 4;
            }
            if k + 2 <= span[1] {
                (even, odd, k) = (even + term(k), odd + term(k + 1), k + 2);
            }
            if k < span[1] {
                even += term(k);
            }
            *y = even + odd;
        }
    }
}
